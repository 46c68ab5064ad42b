"""Errors and notes in the page's words: names for IDs, and fields for flags."""

import re
from dataclasses import replace

from jaxsim.errors import InputError, listed, printable
from jaxsim.planning.inputs import Inputs
from jaxsim.planning.records import Plan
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
_NEWEST_RULES = "Press Move on to today's rules, under What if."
_OWN_ITEMS = "under Controls, in Your own work items"
_AGAIN = "under Reading, where you can read the file again"
_WORDS = r"\S+=[^\s,]+(?:,[^=,]+=[^\s,]+?)*(?=\.?(?: |$))"  # as in None=1,Defined=2.5
# Each pattern is a phrase of ours with its flag in it, so that a user's own words match none.
_FIELDS = {
    # notes on a plan
    r"add --domain both to plan": "choose both IT and the plant under Adversaries, to plan",
    r"add `network` to --platforms": "tick Network Devices under Adversaries",
    r"that work, add --more-work [a-z ]+": "that work, tick it under Controls, in More kinds of "
    "work",
    r"all the same, add --include\.": "all the same, choose it under Force in.",
    r"If so, add --in-place\.": "If so, set it to 100% deployed under Controls.",
    r"give its file with --items\.": f"add its file {_OWN_ITEMS}.",
    r"budget, add --running-costs inside": "budget, tick the box for running costs under Budget "
    "and team",
    r"search reached --node-limit": "search reached its limit",
    r" Raise --node-limit to search on\.": "",
    r"(?<=\. )Add --rules-version \d+( for better advice)?\.": _NEWEST_RULES,
    r" `jaxsim data update` or `jaxsim data build` adds them.*": " A newer release has them.",
    r"(?<=\. )Run `jaxsim data update`\.": "Techniques that this data lacks cannot count.",
    # what a plan refuses
    r"^--quoted-only plans": "A plan of quoted work is made",
    r"Give some with --controls": "Give some under Controls, or allow estimates again",
    r"^--budget is": "The budget is",
    r"give costs with --controls": "give costs under Controls",
    r"so give --budget in": "so give the budget in",
    r"^--plant-assessment stands": "The plant's assessment stands",
    r"^--(weight|include|in-place|map|more-work):? ": "",
    r"^--scale ": "The scale ",
    r"^unknown --(sector|country)": r"unknown \1",
    r"Name one with --adversary": "Add one under Adversaries",
    r"describe it with --layer": "add a layer for it",
    r"(?<=\. )(Add --domain \S+?|Check --domain)\.": "Change what the plan covers, under "
    "Adversaries.",
    r"or check --domain": "or change what the plan covers, under Adversaries",
    r", or check --data\b": "",
    r"Make a profile of it with `jaxsim intel review`": "Have it reviewed, and add its profile",
    r"and run `jaxsim intel review` again": "and have it reviewed again",
    # work items
    r"the sets of --more-work": "the sets under More kinds of work",
    r"shipped set needs --more-work": "shipped set needs its tick under More kinds of work",
    r"`jaxsim template` lists them": "The step Reading lists them",
    r" To link a mitigation that exists to another technique, use --ratings\.": "",
    # assessments and sheets
    r"([Ss])tart from `jaxsim template[^`]*`": r"\1tart from a blank sheet",
    r" \(see `jaxsim template`\), or check --column and --sheet": ", or check the column and the "
    "sheet",
    r"(Open it|Open them) with `jaxsim plan`": r"\1 on the first step",
    r"give it, as in --scale 0-4\)": f"give it {_AGAIN})",
    r"name it with --sheet\.": f"name it {_AGAIN}.",
    r"To change that, give --map": f"You can change that {_AGAIN}",
    r"turned into tiers by --map": "turned into tiers as you chose",
    r"and is read if --sheet names it": "and is read once you unhide it",
    r"tables\. Add --sheet\.": "tables. Keep only the sheet with the scores.",
    r", or name their column with --column": ", or name their column",
    r"Choose one with --(sheet|column|id-column)\.": "Choose one.",
    r"(?<=\. )Add --(framework|csf-version) \S+ or --\1 \S+\.": "Choose one.",
    r", add --framework \S+( or --framework \S+)*\.": ", choose that.",
    r"it cites, add --id-column": "it cites, choose the column",
    r"Give the ends of the scale(, as in| with) --scale\b.*?, or an uneven one with --map": "Give "
    "the ends of the scale",
    rf"(tier)(?: with --map)?, as in --map {_WORDS}": r"\1",
    r"is not in --map\. Add it there": "has no tier. Give it one",
    r"Correct it, or --scale": "Correct it, or the scale",
}
_WORK = re.compile(r"(?<![\w('])[MX]\d{3,4}\b")


def without_flags(message: str) -> str:
    """Return a message with the page's own remedy in the place of each for the command line."""
    for pattern, words in _FIELDS.items():
        message = re.sub(pattern, words, message)
    return message


def plan_without_flags(plan: Plan) -> Plan:
    """Return the plan with all of its notes in the page's words."""

    def reworded(notes: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(without_flags, notes))

    plant = plan.basis.plant
    basis = replace(
        plan.basis,
        reading=reworded(plan.basis.reading),
        plant=plant and replace(plant, reading=reworded(plant.reading)),
    )
    return replace(plan, notes=reworded(plan.notes), warnings=reworded(plan.warnings), basis=basis)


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
