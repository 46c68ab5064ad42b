"""What several formats say alike."""

import math
from dataclasses import astuple
from typing import Any

from jaxsim.knowledge.catalogue import BOTH, is_plant_work
from jaxsim.knowledge.roles import OURS
from jaxsim.planning.records import AttackPath, Change, NotChosen, Plan, WorkItem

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


def attack_url(attack_id: str) -> str | None:
    if attack_id[:1] not in _SECTIONS or not attack_id[1:].replace(".", "").isdecimal():
        return None
    return f"https://attack.mitre.org/{_SECTIONS[attack_id[0]]}/{attack_id.replace('.', '/')}/"


def is_ours(mitigation: str) -> bool:
    return mitigation.startswith(OURS)


def marked_id(mitigation: str) -> str:
    return mitigation + " (not in ATT&CK)" * is_ours(mitigation)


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


def short_name(plan: Plan, mitigation: str) -> str:
    """The everyday one if there is one, with its side in a plan of both domains."""
    if mitigation not in plan.everyday_names:
        return names(plan)[mitigation]
    side = " (OT)" if is_plant_work(mitigation) else " (IT)"
    return plan.everyday_names[mitigation] + side * (plan.basis.domain == BOTH)


def _forcing(plan: Plan, own: NotChosen) -> str:
    if own.forcing_cost is None:
        return "The work that you asked for leaves no room for it."
    *others, last = (short_name(plan, m) for m in own.displaces)
    dropped = f"{', '.join(others)} and {last}" if others else last
    more = f"{size(own.forcing_cost)} {'more' if own.forcing_cost > 0 else 'less'}"
    mean = " on average over the cycles" * (len(plan.cycles) > 1)
    return f"Dropping {dropped} to make room would leave {more} loss{mean}."


def why_not(plan: Plan, own: NotChosen) -> str:
    needs = " and ".join(titled(plan, m) for m in own.needs)
    offer = f"{points(own.gain)} points for {amount(plan, own.cost or 0)}"
    left = len(plan.cycles) * plan.budget - sum(cycle.cost for cycle in plan.cycles)
    far = "" if own.deployed == 1 else f" ({about(own.deployed)})"
    if own.reason in ("no room", "too dear"):
        unfit = f"It would add {offer}, but does not fit the {amount(plan, left)} that is left."
        if own.reason == "no room":
            return f"{unfit} {_forcing(plan, own)}"
        return unfit if (own.cost or 0) > left else f"It would add {offer}."
    return {
        "no platform": "It applies to none of your platforms.",
        "excluded": "You ruled it out.",
        "deployed": f"It is deployed already{far}.",
        "needs": f"It helps only with {needs}, which is not in the plan.",
        "detection": "It is mainly of use for finding things out, for which the model gives it no "
        f"credit. As prevention it would add {offer}.",
        "over budget": f"It costs more than the whole budget. It would add {offer}.",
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


def to_find_out(plan: Plan) -> list[str]:
    """The estimates and the assumed tiers that the plan leans on most."""
    found, items = [], [m for m in plan.work if m.estimated]
    if items and plan.summary:
        largest = sorted(items, key=lambda item: -item.cost)[:3]
        quotes = ", ".join(f"{short_name(plan, m.id)} ({amount(plan, m.cost)})" for m in largest)
        found.append(
            f"{amount(plan, plan.summary.estimated_cost)} of the {amount(plan, plan.summary.cost)} "
            f"is estimated. Get quotes first for {quotes}."
        )
    if plan.doubts:
        tiers = "; ".join(
            f"{d.name.lower()}{' in the plant' * d.plant} ({d.id}, {size(d.effect)})"
            for d in plan.doubts
        )
        found.append(
            "Some tiers are assumed. From one tier lower to one higher, these move the plan's gain "
            f"most, so assess them next: {tiers}."
        )
    return found


def proof(plan: Plan) -> str:
    """What is proved, and what is not."""
    held = " that holds the work you asked for" * bool(plan.included)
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
