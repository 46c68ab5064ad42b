"""Errors and notes in the page's words: names for IDs, and fields for flags."""

import re

from jaxsim.errors import InputError, listed, printable
from jaxsim.planning.inputs import Inputs
from jaxsim.report.wording import in_currency
from jaxsim.web.knowledge import in_money, work_items

_BY_KIND = {
    "over budget": "The work that you forced in or kept would cost {amount}: {work}. Raise the "
    "budget or the cycles, or undo some of it.",
    "over budget to run": "The work that you forced in or kept would cost {amount} to run in a "
    "cycle: {work}. Raise the budget, or undo some of it.",
    "too many items": "The work that you forced in or kept is more than your cycles may finish: "
    "{work}. Raise the cycles or the limit on items, or undo some of it.",
    "no quote": "The work that you forced in or kept needs a quote for {work}. Give its cost "
    "under Controls, or allow estimates again under Budget and team.",
    "needs excluded": "What you forced in needs {work}, which is ruled out. Undo one of the two.",
    "weights": "Your weights come to {share}, which leaves nothing for the other adversaries. "
    "Make them less than 100% together, or give every adversary one.",
}
_FIELDS = {
    r"add --domain both to plan": "choose both IT and the plant under Adversaries, to plan",
    r"Add --domain \w+|Check --domain": "Change what the plan covers",
    r" \(if the scale is another, give it, as in --scale 0-4\)| \(see `jaxsim template`\)": "",
    r"describe it with --layer": "add a layer for it",
    r"add `network` to --platforms": "tick Network Devices under Adversaries",
    r"add --more-work [a-z ]+": "tick it under Controls, in More kinds of work",
    r"reached --node-limit": "reached its limit",
    r"--column and --sheet": "the column and the sheet",
    r"Add --rules-version \d": "Move on to today's rules",
    r"Start from `jaxsim template[^`]*`": "Start from a blank sheet",
    r"start from `jaxsim template`": "start from a blank sheet",
    r"add --running-costs inside": "tick the box for running costs under Budget and team",
    r"^--quoted-only plans": "A plan of quoted work is made",
    r"Give some with --controls": "Give some under Controls, or allow estimates again",
    r"^--(weight|include|in-place):? ": "",
}
_FLAG = re.compile(r"(?<![\w'-])--[a-z]")
_WORK = re.compile(r"(?<![\w('])[MX]\d{3,4}\b")


def without_flags(message: str) -> str:
    """A later sentence that still names a flag is a remedy for the command line, so it goes."""
    for pattern, words in _FIELDS.items():
        message = re.sub(pattern, words, message)
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", message)
    return " ".join(
        [_FLAG.sub(lambda m: m[0][2:], first), *(s for s in rest if not _FLAG.search(s))]
    )


def worded(error: InputError, inputs: Inputs | None) -> str:
    titles = work_items(inputs) if inputs else {}
    if not (inputs and (facts := error.facts) and facts.kind in _BY_KIND):
        return _WORK.sub(lambda m: titles.get(m[0], m[0]), without_flags(printable(error)))
    money = in_currency(facts.amount, inputs.controls.currency)
    return _BY_KIND[facts.kind].format(
        work=listed(titles.get(m, m) for m in facts.work),
        amount=money if in_money(inputs) else f"{facts.amount:g} units of effort",
        share=f"{facts.amount:.0%}",
    )
