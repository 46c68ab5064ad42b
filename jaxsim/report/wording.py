"""What several formats say alike."""

from typing import Any

from jaxsim.planning.records import Plan

CAVEAT = (
    "The probabilities rank options within a model, and are no forecast of a real breach. "
    "The shipped ratings are model-labelled."
)
PATH_KINDS = {
    "plausible": "Plausible path",
    "breach": "Likeliest breach",
    "trace": "Where a pick acts",
}
OUTCOMES = {"breached": "Breach", "depleted": "Out of resources", "open": "Still trying"}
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


def standing(plan: Plan) -> str:
    if all(cycle.optimal for cycle in plan.cycles):
        if len(plan.cycles) > 1:
            return "Within the model, each cycle is the best next step at this budget."
        return "Within the model, no other plan at this budget does better."
    if plan.gap is None:
        return "This is the answer of the paper's pipeline; a better plan may exist."
    return "This is the best plan that the search found; it is not proved optimal."


def names(plan: Plan) -> dict[str, str]:
    """Of the adversaries, and of the mitigations that are planned or deployed."""
    items = [item for cycle in plan.cycles for item in cycle.mitigations]
    groups: Any = (items, plan.adversaries, plan.in_place, plan.deployment)
    return {x.id: x.name for group in groups for x in group}
