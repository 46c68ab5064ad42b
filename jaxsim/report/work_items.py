"""A plan as CSV, a row for each work item."""

from jaxsim.output import csv_text
from jaxsim.planning.records import Plan, WorkItem
from jaxsim.report.wording import attack_url, defined_by, names, running_by_cycle, spent_on

_HEADER = "cycle id name cost gain summary first_steps practices techniques adversaries paths url"
_HEADER += " deployed everyday_name starts unit estimated marginal does defined_by"
_HEADER += " yearly_cost own_controls"


def spending(plan: Plan, item: WorkItem) -> list[float]:
    """Return what each cycle pays of the item's one-off `cost`."""
    return [
        sum(own.spent for own in (*c.started, *c.continued) if own.id == item.id)
        + item.spent * (c.cycle == item.cycle)
        for c in plan.cycles
    ]


def to_csv(plan: Plan) -> str:
    name, core = names(plan), plan.summary.core if plan.summary else ()
    rows = (
        [
            item.cycle,
            item.id,
            item.name,
            item.cost,
            round(item.gain, 6),
            item.summary,
            " ".join(item.first_steps),
            "; ".join(practice.id for practice in item.practices),
            "; ".join(counter.technique for counter in item.counters),
            "; ".join(dict.fromkeys(name[a] for c in item.counters for a in c.adversaries)),
            "; ".join(item.paths),
            attack_url(item.id),
            round(item.deployed, 2),
            plan.everyday_names.get(item.id, ""),
            item.starts,
            (plan.currency or "your unit") if plan.money else "relative effort",
            "yes" if item.estimated else "no",
            "yes" if item.marginal else "no",
            "; ".join(item.does),
            defined_by(item.id),
            "" if item.yearly_cost is None else item.yearly_cost,
            "; ".join(item.own_controls),
            *spending(plan, item),
            *running_by_cycle(plan, item),
            spent_on(plan, item),
            "yes" if item.id in core else "no",
        ]
        for cycle in plan.cycles
        for item in cycle.mitigations
    )
    by_cycle = (f"{kind}_in_cycle_{c.cycle}" for kind in ("spent", "running") for c in plan.cycles)
    return csv_text([*_HEADER.split(), *by_cycle, "total_with_running", "core"], rows)
