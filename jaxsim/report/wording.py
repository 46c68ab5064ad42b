"""What several formats say alike."""

from typing import Any

from jaxsim.planning.records import NotChosen, Plan, Practice, WorkItem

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
_CURRENCY_SIGNS = {"$": "$", "¥": "¥", "EUR": "€", "GBP": "£"}
_SECTIONS = {"T": "techniques", "M": "mitigations", "G": "groups", "S": "software"}
DOMAINS = {"enterprise": "Enterprise", "ics": "ICS", "both": "Enterprise and ICS"}


def attack_url(attack_id: str) -> str | None:
    if attack_id[:1] not in _SECTIONS or not attack_id[1:].replace(".", "").isdecimal():
        return None
    return f"https://attack.mitre.org/{_SECTIONS[attack_id[0]]}/{attack_id.replace('.', '/')}/"


def percent(chance: float) -> str:
    return "under 0.1%" if 0 < chance < 0.0005 else f"{chance:.1%}"


def points(change: float) -> str:
    return f"{100 * change:+.{1 if abs(change) >= 0.001 else 2}f}"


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
    figure = f"{value:,.2f}".removesuffix(".00")
    sign = _CURRENCY_SIGNS.get(plan.currency or "")
    return sign + figure if sign else f"{figure} {plan.currency or ''}".strip()


def short(value: float) -> str:
    """For the axis of a chart."""
    size, unit = next(
        ((s, u) for s, u in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if value >= s), (1, "")
    )
    return f"{value / size:.3g}{unit}"


def both_names(official: str, everyday: str) -> str:
    """ATT&CK's name, with the everyday one where that adds something."""
    return official if everyday.casefold() in official.casefold() else f"{official} ({everyday})"


def titled(plan: Plan, mitigation: str) -> str:
    return both_names(names(plan)[mitigation], plan.everyday_names.get(mitigation, ""))


def gap_closed(item: WorkItem) -> list[Practice]:
    """The practices from which the item's deployment was judged, the weakest first."""
    strongest = max((p.strength for p in item.practices), default=0)
    return sorted((p for p in item.practices if p.strength == strongest), key=lambda p: p.tier)


def why_not(plan: Plan, own: NotChosen) -> str:
    if own.reason in ("excluded", "deployed"):
        far = "" if own.deployed == 1 else f" ({about(own.deployed)})"
        return "You ruled it out." if own.reason == "excluded" else f"It is deployed already{far}."
    if own.reason == "needs":
        needs = " and ".join(titled(plan, m) for m in own.needs)
        return f"It helps only with {needs}, which is not in the plan."
    offer = f"{points(own.gain)} points for {amount(plan, own.cost or 0)}"
    if own.reason == "detection":
        return (
            "It is mainly of use for detection and response, which the model does not credit. "
            f"As prevention it would add {offer}."
        )
    if own.reason == "over budget":
        return f"It costs more than the whole budget. It would add {offer}."
    return (
        f"It is too dear for its gain: it would add {offer}, from {about(own.deployed)} deployed."
    )


def standing(plan: Plan) -> str:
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
        f"trials of ten. When the adversaries adapt, it keeps {kept.adapted:.0%} of the best found."
    )


def names(plan: Plan) -> dict[str, str]:
    """Of the adversaries, and of the mitigations that are planned or deployed."""
    items = [item for cycle in plan.cycles for item in cycle.mitigations]
    groups: Any = (
        items,
        plan.adversaries,
        plan.in_place,
        plan.excluded,
        plan.options,
        plan.deployment,
    )
    return {x.id: x.name for group in groups for x in group}
