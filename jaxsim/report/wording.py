"""What several formats say alike."""

import math
import re
from dataclasses import astuple
from typing import Any

from jaxsim.knowledge.catalogue import BOTH
from jaxsim.knowledge.roles import is_ours
from jaxsim.limits import MONTHS
from jaxsim.planning.answers import rules_out
from jaxsim.planning.records import INSIDE, AttackPath, Change, NotChosen, Plan, WorkItem
from jaxsim.report.answers import answers_for, cited_answers

CAVEAT = (
    "The probabilities rank options within a model, and are no forecast of a real breach. "
    "The shipped ratings are model-labelled."
)
PATH_KINDS = {
    "typical": "Typical breach",
    "plausible": "Plausible path",
    "breach": "Likeliest breach",
    "trace": "Where a pick acts",
}
OUTCOMES = {"breached": "Breach", "depleted": "Out of resources", "open": "Still trying"}
OUTCOMES |= {"evicted": "Noticed and evicted", "gave up": "Gives up"}
DOES = {"blocks": "blocks attempts", "senses": "notices intruders"}
DOES |= {"responds": "evicts those who are noticed", "softens": "softens the loss"}
_CURRENCY_SIGNS = {"$": "$", "USD": "US$", "¥": "¥", "EUR": "€", "GBP": "£"}
_SECTIONS = {"T": "techniques", "M": "mitigations", "G": "groups", "S": "software"}
DOMAINS = {"enterprise": "Enterprise", "ics": "ICS", "both": "Enterprise and ICS"}


def has_sets(plan: Plan) -> bool:
    """Tell whether a shipped set of work is on. Most of their ratings are not model-labelled."""
    return any(item.work_set for item in plan.added_work)


def caveat(plan: Plan) -> str:
    credit = (
        " In the identity, email and cloud sets, most are computed instead from scores by the "
        "Center for Threat-Informed Defense."
    )
    return CAVEAT + credit * has_sets(plan)


def attack_url(attack_id: str) -> str | None:
    if not re.fullmatch(r"[TMGS]\d{4}(\.\d{3})?", attack_id):
        return None
    return f"https://attack.mitre.org/{_SECTIONS[attack_id[0]]}/{attack_id.replace('.', '/')}/"


def defined_by(mitigation: str) -> str:
    """Return who defines a work item. A user's own never has an ID of the others' forms."""
    if attack_url(mitigation):
        return "MITRE ATT&CK"
    return "mitigation-jaxsim" if is_ours(mitigation) else "you"


def marked_id(mitigation: str) -> str:
    return mitigation + " (not in ATT&CK)" * (attack_url(mitigation) is None)


def measure(plan: Plan) -> str:
    """What the plan's risk is."""
    return "expected loss" if plan.relative_loss else "chance of a breach"


def level(plan: Plan, risk: float) -> str:
    return f"{risk:.0%}" + " of a typical peer's" * bool(plan.relative_loss)


def movement(plan: Plan, risk: Change) -> str:
    """Every format leads with this."""
    if f"{risk.before:.0%}" == f"{risk.after:.0%}":
        return f"the {measure(plan)} stays at {level(plan, risk.after)}"
    return f"the {measure(plan)} falls from {risk.before:.0%} to {level(plan, risk.after)}"


def scale(plan: Plan) -> str:
    if plan.relative_loss:
        return (
            "A typical peer has tier 2 throughout and faces the same adversaries. "
            "A point is 1% of its expected loss."
        )
    return (
        "A breach is one by any of the adversaries. A point is one percentage point of its chance."
    )


def evicted_along(path: AttackPath) -> Change | None:
    """The chance of an eviction somewhere on a path."""
    own = [astuple(s.eviction_probability) for s in path.steps if s.eviction_probability]
    return Change.of(
        [1 - math.prod(1 - x for x in side) for side in zip(*own, strict=True)] or [None]
    )


def percent(chance: float) -> str:
    return "under 0.1%" if 0 < chance < 0.0005 else f"{chance:.1%}"


def points(change: float) -> str:
    """With its sign, and never as a gain of nothing."""
    if abs(change) < 0.00005:
        return "under 0.01"
    return f"{100 * change:+.{1 if abs(change) >= 0.001 else 2}f}"


def size(change: float) -> str:
    return f"{points(abs(change)).removeprefix('+')} points"


def about(share: float) -> str:
    """A deployment, to the nearest 5%, since it is an estimate."""
    step = min(round(20 * share), 19)
    return "complete" if share >= 1 else f"about {5 * step}%" if step else "next to nothing"


def progress(share: float) -> str:
    return f"from {about(share)} to complete"


def amount(plan: Plan, value: float) -> str:
    """A cost or a budget, to the cent if it is money."""
    if not plan.money:
        return f"{round(value, 1):g}"
    return in_currency(value, plan.currency)


def with_unit(plan: Plan, value: float) -> str:
    return amount(plan, value) + " units of effort" * (not plan.money)


def price(plan: Plan, cost: float, yearly_cost: float | None) -> str:
    """Return the one-off and the yearly cost of some work, leaving out one that is nothing."""
    if not yearly_cost:
        return amount(plan, cost)
    yearly = f"{amount(plan, yearly_cost)} a year"
    return f"{amount(plan, cost)} and then {yearly}" if cost else yearly


def running_by_cycle(plan: Plan, item: WorkItem) -> list[float]:
    """Return what the item costs to run in each cycle, from the one in which it is finished."""
    running = round((item.yearly_cost or 0) * plan.cycle_months / MONTHS, 2)
    return [running if cycle.cycle >= item.cycle else 0.0 for cycle in plan.cycles]


def spent_on(plan: Plan, item: WorkItem) -> float:
    """Return the item's one-off and running costs in all the cycles."""
    return round(item.cost + sum(running_by_cycle(plan, item)), 2)


def yearly_is_estimated(plan: Plan, item: WorkItem) -> bool:
    """Return whether the yearly cost is an estimate. It may be quoted where the one-off is not."""
    quoted = (plan.inputs or {}).get("controls", {}).get("yearly", {})
    return item.estimated and item.id not in quoted


def estimated_spending(plan: Plan) -> float:
    """Return the part of all that the plan spends which rests on estimates."""
    estimates = (
        spent_on(plan, item) if yearly_is_estimated(plan, item) else item.cost
        for item in plan.work
        if item.estimated
    )
    return min(sum(estimates), sum(cycle.cost + cycle.running_cost for cycle in plan.cycles))


def counted(number: int, thing: str) -> str:
    return f"one {thing}" if number == 1 else f"{number} {thing}s"


def in_currency(value: float, currency: str | None) -> str:
    figure = f"{value:,.2f}".removesuffix(".00")
    sign = _CURRENCY_SIGNS.get(currency or "")
    return sign + figure if sign else f"{figure} {currency or ''}".strip()


def short(value: float) -> str:
    """For the axis of a chart."""
    step, unit = next(
        ((s, u) for s, u in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if value >= s), (1, "")
    )
    return f"{value / step:.3g}{unit}"


def both_names(official: str, everyday: str) -> str:
    """ATT&CK's name, with the everyday one where that adds something."""
    if everyday.casefold() in official.casefold():
        return official
    if official.endswith((" (IT)", " (OT)")):
        return f"{official[:-1]}, {everyday})"
    return f"{official} ({everyday})"


def titled(plan: Plan, mitigation: str) -> str:
    return both_names(names(plan)[mitigation], plan.everyday_names.get(mitigation, ""))


def begun(plan: Plan) -> list[str]:
    """Return the work that a workbook marked as started, and that is not complete since."""
    started = (plan.inputs or {}).get("controls", {}).get("started", ())
    return [m for m in started if m in names(plan) and plan.deployed.get(m, 0) < 1]


def begun_and_dropped(plan: Plan) -> list[str]:
    return [m for m in begun(plan) if all(item.id != m for item in plan.work)]


def short_name(plan: Plan, mitigation: str) -> str:
    """The everyday one if there is one, with its side in a plan of both domains."""
    if mitigation not in plan.everyday_names:
        return names(plan)[mitigation]
    side = " (OT)" if plan.is_plant_work(mitigation) else " (IT)"
    return plan.everyday_names[mitigation] + side * (plan.basis.domain == BOTH)


def _forcing(plan: Plan, own: NotChosen) -> str:
    if own.forcing_cost is None:
        return "The work that you asked for leaves no room for it."
    *others, last = (short_name(plan, m) for m in own.displaces)
    dropped = f"{', '.join(others)} and {last}" if others else last
    more = f"{size(own.forcing_cost)} {'more' if own.forcing_cost > 0 else 'less'}"
    mean = " on average over the cycles" * (len(plan.cycles) > 1)
    return f"Dropping {dropped} to make room would leave {more} loss{mean}."


def _no_room(plan: Plan, unchosen: NotChosen) -> str:
    """Return what the work does not fit, or nothing if it would fit."""
    left = sum(cycle.left for cycle in plan.cycles)
    if (unchosen.cost or 0) > left:
        return f"the {amount(plan, left)} that is left"
    if plan.max_items:
        return f"the budget and the limit of {counted(plan.max_items, 'item')} a cycle"
    if unchosen.yearly_cost and plan.running_costs == INSIDE:
        return "the budget with its running costs"
    return "the budget" if unchosen.reason == "no room" else ""


def why_not(plan: Plan, own: NotChosen) -> str:
    needs = " and ".join(titled(plan, m) for m in own.needs)
    offer = f"{points(own.gain)} points for {price(plan, own.cost or 0, own.yearly_cost)}"
    far = "" if own.deployed == 1 else f" ({about(own.deployed)})"
    answers = answers_for(plan, own.id)
    answered = f", by your answer for {cited_answers(answers)}" if answers else ""
    if own.reason in ("no room", "too dear"):
        limit = _no_room(plan, own)
        unfit = f"It would add {offer}" + f", but does not fit {limit}" * bool(limit) + "."
        return f"{unfit} {_forcing(plan, own)}" if own.reason == "no room" else unfit
    to_run = " to buy and run" * bool(own.yearly_cost and plan.running_costs == INSIDE)
    return {
        "no platform": "It applies to none of your platforms.",
        "excluded": f"You ruled it out{answered * rules_out(answers)}.",
        "deployed": f"It is deployed already{far}{answered}.",
        "needs": f"It helps only with {needs}, which is not in the plan.",
        "detection": "It is mainly of use for finding things out, for which the model gives it no "
        f"credit. As prevention it would add {offer}.",
        "over budget": f"It costs more{to_run} than the whole budget. It would add {offer}.",
        "no quote": "You gave no quote for it, and this plan holds only quoted work.",
        "no gain": "It would remove next to no loss against these adversaries.",
        "passed over": f"This method passed it over. It would add {offer}.",
    }[own.reason]


def why_chosen(item: WorkItem) -> str:
    """Where the item removes loss, to follow "It" in a sentence."""
    does = " and ".join(DOES[own] for own in item.does)
    top = [c for c in item.counters[:2] if c.loss_removed and c.loss_removed >= 0.2 * item.gain]
    if not (top and item.does == ("blocks",)):
        return does + " at many steps" * (item.does == ("blocks",))
    share = sum(c.loss_removed or 0 for c in top) / item.gain
    return f"{does}, with {share:.0%} of its gain against {' and '.join(c.name for c in top)}"


def _quotes_to_get(plan: Plan) -> list[str]:
    if plan.quotes_wanted:
        quotes = "; ".join(
            f"{both_names(quote.name, plan.everyday_names.get(quote.id, ''))}, {size(quote.gain)} "
            f"for an estimated {price(plan, quote.cost, quote.yearly_cost)}"
            for quote in plan.quotes_wanted
        )
        return [f"This plan holds only quoted work. The quotes most worth getting: {quotes}."]
    estimates = sorted((m for m in plan.work if m.estimated), key=lambda m: -spent_on(plan, m))
    if not estimates:
        return []
    total = sum(cycle.cost + cycle.running_cost for cycle in plan.cycles)
    quotes = "; ".join(
        f"{short_name(plan, m.id)} ({price(plan, m.cost, m.yearly_cost)})" for m in estimates[:3]
    )
    return [
        f"{amount(plan, estimated_spending(plan))} of the {amount(plan, total)} is estimated. "
        f"Get quotes first for {quotes}."
    ]


def to_find_out(plan: Plan) -> list[str]:
    """The estimates and the assumed tiers that the plan leans on most."""
    lines = _quotes_to_get(plan)
    if plan.doubts:
        tiers = "; ".join(
            f"{d.name.lower()}{' in the plant' * d.plant} ({d.id}, {size(d.effect)})"
            for d in plan.doubts
        )
        lines.append(
            "Some tiers are assumed. From one tier lower to one higher, these move the plan's gain "
            f"most, so assess them next: {tiers}."
        )
    return lines


def proof(plan: Plan) -> str:
    """What is proved, and what is not."""
    limits = ["holds the work you asked for"] * bool(plan.included)
    limits += ["has only quoted work"] * plan.quoted_only
    if plan.max_items:
        limits.append(f"finishes at most {counted(plan.max_items, 'item')} a cycle")
    held = f" that {' and '.join(limits)}" if limits else ""
    if plan.summary and plan.summary.together:
        if plan.optimal:
            return (
                f"Within the model, no other roadmap at this budget{held} has less risk on "
                "average over its cycles."
            )
        return (
            "This is the best roadmap that the search found. It is not proved best: another may "
            f"have up to {100 * (plan.gap or 0):.2f} points less risk on average over the cycles. "
            "Raise --node-limit to search on."
        )
    if all(cycle.optimal for cycle in plan.cycles):
        if len(plan.cycles) > 1:
            return "Within the model, each cycle is the best next step at this budget."
        return f"Within the model, no other plan at this budget{held} does better."
    if plan.gap is None:
        return "This is the answer of the paper's pipeline; a better plan may exist."
    return "This is the best plan that the search found; it is not proved optimal."


def regret(plan: Plan) -> str:
    if not plan.analyses or not (kept := plan.analyses.regret):
        return ""
    subject = "the roadmap's first work" if len(plan.cycles) > 1 else "this plan"
    return (
        f"When the ratings and constants move, {subject} "
        f"keeps {kept.mean:.0%} of the best gain on average, and at least {kept.low:.0%} in nine "
        f"trials of ten. When adversaries pick the best of three techniques at each step, "
        f"it keeps {kept.adapted:.0%} of the best found."
    )


def beyond_the_core(plan: Plan) -> list[WorkItem]:
    """Return the work outside the core. In a plan that gains nothing, no work is set apart."""
    core = plan.summary.core if plan.summary else ()
    return [item for item in plan.work if core and item.id not in core]


def core_work(plan: Plan) -> list[WorkItem]:
    """Return the work that every format leads with, in the plan's order."""
    others = {item.id for item in beyond_the_core(plan)}
    return [item for item in plan.work if item.id not in others]


def core_sentence(plan: Plan) -> str:
    if not (plan.summary and beyond_the_core(plan)):
        return ""
    core = core_work(plan)
    spent = with_unit(plan, sum(spent_on(plan, item) for item in core))
    subject = "This one gives" if len(core) == 1 else f"These {len(core)} give"
    share = min(plan.summary.core_share, 0.99)  # the others give something, however little
    return f"{subject} {share:.0%} of the plan's gain, for {spent}."


def names(plan: Plan) -> dict[str, str]:
    """Of the adversaries, and of the mitigations that are planned or deployed."""
    items = plan.work
    groups: Any = (
        items,
        plan.adversaries,
        plan.in_place,
        plan.excluded,
        plan.options,
        plan.deployment,
        plan.not_chosen,
    )
    return {x.id: x.name for group in groups for x in group}
