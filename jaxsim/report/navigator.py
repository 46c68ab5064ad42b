"""A plan as an ATT&CK Navigator layer of format 4.5."""

from collections import defaultdict
from typing import Any

from jaxsim.knowledge.catalogue import BOTH
from jaxsim.output import fit_to_show, json_text
from jaxsim.planning.records import Plan
from jaxsim.report.wording import caveat, marked_id, names

_OPEN = "#f4b6b0"


def to_navigator(plan: Plan, domain: str = "enterprise") -> str:
    """A technique's score is the chance, in per cent, that an attempt at it is blocked.

    A layer has one domain, so for a plan of both, `domain` says which.
    """
    name = names(plan)
    entries: dict[str, dict[str, Any]] = {}
    for gap, why in (
        (plan.uncovered, "No mitigation covers this."),
        (plan.unaddressed, "This plan does not cover this."),
    ):
        entries |= {t.technique: {"color": _OPEN, "comment": why} for t in gap.techniques}
    acting: dict[str, list[str]] = defaultdict(list)
    for cycle in plan.cycles:
        for item in cycle.mitigations:
            for c in item.counters:
                users = ", ".join(name[a] for a in c.adversaries) or "none of these adversaries"
                acting[c.technique].append(
                    f"Cycle {cycle.cycle}: {item.name} ({marked_id(item.id)})."
                )
                entries[c.technique] = {
                    "score": round(100 * c.block_probability),
                    "comment": f"{' '.join(acting[c.technique])} Seen with {users}.",
                }
    if plan.basis.domain == BOTH:
        plant = plan.basis.ics_techniques
        entries = {t: entry for t, entry in entries.items() if (t in plant) == (domain == "ics")}
    else:
        domain = plan.basis.domain
    layer = {
        "name": "Mitigation plan",
        "description": f"Scores are the chance of a block, in per cent. {caveat(plan)}",
        "versions": {
            "layer": "4.5",
            "navigator": "5.1.0",
            "attack": plan.basis.attack_version.partition(".")[0],
        },
        "domain": f"{domain}-attack",
        "layout": {"expandedSubtechniques": "annotated"},
        "gradient": {"colors": ["#ffffff", "#2e8b6b"], "minValue": 0, "maxValue": 100},
        "legendItems": [{"label": "often attempted, and not covered", "color": _OPEN}],
        "techniques": [{"techniqueID": t, "enabled": True, **entries[t]} for t in sorted(entries)],
    }
    return json_text(fit_to_show(layer))
