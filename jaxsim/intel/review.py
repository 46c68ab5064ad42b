"""What a reviewer can do to a draft, and the profile that comes of it."""

from collections.abc import Sequence
from typing import Any, Literal

from pydantic import ValidationError

from jaxsim.errors import InputError, listed, quoted
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.threats.profiles import Countermeasure, Entry, Profile, Review

_FIELDS: dict[type, tuple[str, ...]] = {
    Entry: ("effort", "tactic", "procedure"),
    Countermeasure: ("effectiveness", "cost", "difficulty", "guidance", "detection"),
}
_LIKERT_FIELDS = ("effort", "effectiveness", "cost", "difficulty")


def awaits(entry: Entry, reviewer: str) -> bool:
    return not entry.reviewers("reject") and reviewer.casefold() not in entry.reviewers("accept")


def decide(
    entry: Entry, reviewer: str, verdict: Literal["accept", "reject"], in_bulk: bool = False
) -> None:
    others = [r for r in entry.reviews if r.reviewer.casefold() != reviewer.casefold()]
    own = Review(reviewer=reviewer, verdict=verdict, of=entry.state, in_bulk=in_bulk)
    entry.reviews = [*others, own]


def change(entry: Entry, order: str, reviewer: str, catalogue: Catalogue) -> None:
    """`effort 4`, `M1032 effectiveness 5` or `M1032 reject`."""
    first, _, rest = order.strip().partition(" ")
    part: Entry | Countermeasure = next(
        (m for m in entry.mitigations if m.id == first.upper()), entry
    )
    field, _, text = (order if part is entry else rest).strip().partition(" ")
    field, text = field.lower(), text.strip()
    if part is not entry and field == "reject":
        entry.mitigations = [m for m in entry.mitigations if m is not part]
        return
    if field not in _FIELDS[type(part)]:
        raise InputError(
            f"cannot change {quoted(field)}. Name {listed(_FIELDS[Entry])}; or one of the "
            f"mitigations, and then reject or {listed(_FIELDS[Countermeasure])}."
        )
    value: Any = int(text) if field in _LIKERT_FIELDS and text in set("12345") else text
    if field == "tactic":
        value = catalogue.find_tactic(text)
        own = catalogue.techniques[str(catalogue.live_technique(entry.id))].tactics
        if value not in own:
            raise InputError(f"{entry.id} serves only {listed(own)}.")
    try:
        setattr(part, field, value)
    except ValidationError as error:
        raise InputError(f"{field} must be a whole number from 1 to 5.") from error
    part.signed(f"changed by {reviewer}")


def tally(draft: Profile, entries: Sequence[Entry]) -> dict[str, int]:
    accepted = sum(map(draft.is_accepted, entries))
    rejected = sum(bool(entry.reviewers("reject")) for entry in entries)
    return {
        "accepted": accepted,
        "rejected": rejected,
        "pending": len(entries) - accepted - rejected,
    }


def profile_of(draft: Profile) -> Profile:
    accepted = [entry for entry in draft.techniques if draft.is_accepted(entry)]
    known = {entry.id for entry in draft.techniques}
    accepted += [
        s.as_entry() for s in draft.suggestions if draft.is_accepted(s) and s.id not in known
    ]
    kept: dict[str, Any] = {"kind": "profile", "techniques": accepted, "suggestions": []}
    return draft.model_copy(
        update=kept | {"followed": {}, "unknown": [], "deprecated": [], "dropped": []}
    )
