"""`jaxsim intel review`."""

import argparse
import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsim.commands import common
from jaxsim.commands.common import console, say, table, whole
from jaxsim.commands.world_flags import planning_data
from jaxsim.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

    from jaxsim.knowledge.catalogue import Catalogue
    from jaxsim.knowledge.threats.profiles import Entry, Profile

_PROMPT = "[a]ccept, [c]hange, [r]eject, [s]kip or [q]uit? "
_WORDS = ("accept", "change", "reject", "skip")
_CHANGE = "Change what? Such as `effort 4`, `M1032 effectiveness 5` or `M1032 reject`: "


def add_action(actions: Any) -> None:
    p = actions.add_parser("review", help="accept, change or reject each entry of a draft")
    p.add_argument("draft", type=Path)
    p.add_argument("--out", type=Path, metavar="PROFILE", help="by default beside the draft")
    p.add_argument("--force", action="store_true", help="replace a file made from another report")
    p.add_argument("--reviewer", metavar="NAME", help="by default your login name")
    p.add_argument("--reviewers", type=whole(1, 10), metavar="N", help="who must accept an entry")
    how = p.add_mutually_exclusive_group()
    how.add_argument("--accept-all", action="store_true", help="unseen; the profile records that")
    how.add_argument("--again", action="store_true", help="also show what is decided already")
    p.add_argument(
        "--with-likely", action="store_true", help="--accept-all takes the likely suggestions too"
    )
    p.add_argument("--data", type=Path, metavar="DIR", help="a data pack")
    common.add_json_flag(p)
    p.set_defaults(run=_review)


def _show(out: "Console", entry: "Entry") -> None:
    say(
        out, f"{entry.id} {entry.name}, {entry.tactic}, effort {entry.effort} ({entry.labelled_by})"
    )
    say(
        out,
        f"Evidence: {entry.evidence}",
        *[f"Procedure: {entry.procedure}"] * bool(entry.procedure),
    )
    rows = [
        [m.id, m.name, " Detect: ".join(filter(None, [m.guidance, m.detection]))]
        + [str(value or "-") for value in (m.effectiveness, m.cost, m.difficulty)]
        for m in entry.mitigations
    ]
    if rows:
        out.print(table(["mitigation", "", "", "effectiveness", "cost", "difficulty"], rows, 3))


def _answer(out: "Console", prompt: str) -> str | None:
    out.print(prompt, end="")
    try:
        return input().strip()
    except (EOFError, UnicodeDecodeError):
        out.print()
        return None


def _step_through(
    args: argparse.Namespace, draft: "Profile", reviewer: str, c: "Catalogue"
) -> None:
    """The draft is saved after every answer."""
    from jaxsim.intel import review
    from jaxsim.knowledge.threats.profiles import Suggestion

    out = console(args)
    due = [
        e
        for e in (*draft.techniques, *draft.suggestions)
        if args.again or review.awaits(e, reviewer)
    ]
    for number, entry in enumerate(due, 1):
        choice = ""
        while choice not in ("a", "r", "s"):
            say(out, "", f"{number} of {len(due)}")
            if isinstance(entry, Suggestion):
                how = "Likely" if entry.likely else "Unlikely"
                say(
                    out,
                    f"Suggested from the report's words. {how}, with a score of {entry.score:.2f}.",
                )
            _show(out, entry)
            if (answer := _answer(out, _PROMPT)) is None or answer.lower() in ("q", "quit"):
                return
            choice = answer[:1].lower() if answer.lower() in _WORDS else answer.lower()
            if choice in ("a", "r"):
                review.decide(entry, reviewer, "accept" if choice == "a" else "reject")
            elif choice == "c" and (order := _answer(out, _CHANGE)):
                try:
                    review.change(entry, order, reviewer, c)
                except InputError as error:
                    say(out, f"Not changed: {error}")
            draft.write(args.draft)


def _reviewer(name: str | None) -> str:
    try:
        if found := " ".join((getpass.getuser() if name is None else name).split()):
            return found
    except (KeyError, OSError):
        pass
    raise InputError("give your name with --reviewer.")


def _check_target(path: Path, draft: "Profile") -> None:
    from jaxsim.knowledge.threats.profiles import read_profile

    try:
        earlier = read_profile(path)
        if (earlier.kind, earlier.source) == ("profile", draft.source):
            return
    except InputError:
        pass
    raise InputError(
        f"{path} exists, and is not this report's profile. Add --force, or change --out."
    )


def _review(args: argparse.Namespace) -> None:
    from jaxsim.intel import review
    from jaxsim.knowledge.packs.storage import load_pack
    from jaxsim.knowledge.threats.profiles import check_entries, read_profile

    if args.with_likely and not args.accept_all:
        raise InputError("--with-likely goes with --accept-all.")
    target = args.out or args.draft.with_name(f"{args.draft.stem}.profile.json")
    common.check_outputs([target, args.json], [args.draft])
    draft, reviewer, out = read_profile(args.draft), _reviewer(args.reviewer), console(args)
    catalogue = load_pack(planning_data(args.data), draft.domain).catalogue
    check_entries(draft, catalogue, args.draft)
    if target.exists() and not args.force:
        _check_target(target, draft)
    if (args.reviewers or draft.required_reviewers) < draft.required_reviewers:
        raise InputError(
            f"{args.draft} requires {draft.required_reviewers} reviewers. Drop --reviewers."
        )
    draft.required_reviewers = args.reviewers or draft.required_reviewers
    if args.accept_all:
        likely = [s for s in draft.suggestions if s.likely and args.with_likely]
        for entry in (e for e in (*draft.techniques, *likely) if review.awaits(e, reviewer)):
            review.decide(entry, reviewer, "accept", in_bulk=True)
    else:
        _step_through(args, draft, reviewer, catalogue)
    draft.write(args.draft)

    profile = review.profile_of(draft)
    counts, suggested = (review.tally(draft, own) for own in (draft.techniques, draft.suggestions))
    say(out, ", ".join(f"{count} {state}" for state, count in counts.items()) + ".")
    if draft.suggestions:
        say(
            out, "Suggestions: " + ", ".join(f"{n} {state}" for state, n in suggested.items()) + "."
        )
    if args.accept_all and not profile.techniques and draft.suggestions:
        say(out, "To take suggestions, add --with-likely or drop --accept-all.")
    if counts["pending"]:
        say(out, f"An entry needs {draft.required_reviewers} reviewer(s). Run this again to go on.")
    if written := bool(profile.techniques or target.exists()):
        profile.write(target)
        say(out, f"Wrote {target}. Next: jaxsim plan ASSESSMENT --profile {target}")
    common.write_json(
        args.json, {**counts, "suggestions": suggested, "profile": str(target) if written else None}
    )
