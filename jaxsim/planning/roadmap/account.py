"""Describe a decision as the cycles of a plan, with the notes that it needs."""

import dataclasses
from collections.abc import Container, Iterator, Sequence

import numpy as np

from jaxsim.planning import records
from jaxsim.planning.case import Case
from jaxsim.planning.explanation import Explainer
from jaxsim.planning.paths.reconstruction import breach_routes, reconstruct, traces
from jaxsim.planning.paths.typical import typical_routes
from jaxsim.planning.roadmap.decision import Decision
from jaxsim.planning.roadmap.timetable import Timetable

# Work is marginal if it removes less of the risk than this, or buys far less for its cost than
# the plan does as a whole.
MARGINAL_SHARE = 0.0025
MARGINAL_RETURN = 0.35
LARGEST_GAINS = 3, 5  # the better half of a plan's items, but at least and at most so many


def _ongoing(
    case: Case, timetable: Timetable, cycle: int, new: bool
) -> tuple[records.Started, ...]:
    """Return the work that a cycle pays for but does not finish: the `new` work, or the rest."""
    spent, names = timetable.spent, case.model.pack.catalogue.mitigations
    paid = (spent[cycle] > 0) & (timetable.ends > cycle) & (spent[:cycle].any(axis=0) != new)
    return tuple(
        records.Started(
            id=mitigation,
            name=names[mitigation],
            cost=case.amount(case.problem.costs[m]),
            spent=case.amount(spent[cycle, m]),
            ends=int(timetable.ends[m]) + 1,
        )
        for m, mitigation in enumerate(case.model.mitigations)
        if paid[m]
    )


def _placed(
    item: records.WorkItem, case: Case, timetable: Timetable, risks: np.ndarray
) -> records.WorkItem:
    """Return the item with its payments, its prerequisites and whether it is marginal.

    `risks` has the risk before the plan and after each cycle.
    """
    m = case.model.mitigations.index(item.id)
    plan_cost = case.amount(case.problem.price_of(timetable.roadmap[-1]))
    plan_return = (risks[0] - risks[-1]) / plan_cost if plan_cost else 0
    fair_gain = plan_return * case.amount(case.problem.prices[m])
    slight = item.gain < max(MARGINAL_SHARE * risks[0], MARGINAL_RETURN * fair_gain)
    needed = any(
        need == m and timetable.ends[dependant] < len(timetable.spent)
        for dependant, need in case.problem.needs
    )
    paid = timetable.spent[:, m]
    return dataclasses.replace(
        item,
        starts=int(np.argmax(paid > 0)) + 1 if paid.any() else item.cycle,
        spent=case.amount(paid[item.cycle - 1]),
        marginal=bool(slight and not needed),
        needs=tuple(
            case.model.mitigations[need] for dependant, need in case.problem.needs if dependant == m
        ),
    )


def without_false_marginals(
    cycles: Sequence[records.Cycle], core: Container[str]
) -> tuple[records.Cycle, ...]:
    """Clear the mark from the core and from the largest gains, however much they cost."""
    least = MARGINAL_SHARE * cycles[0].risk.before
    gains = sorted(item.gain for cycle in cycles for item in cycle.mitigations)
    count = int(np.clip(len(gains) // 2, *LARGEST_GAINS))
    large = max(min(gains[-count:], default=0), least)

    def judged(item: records.WorkItem) -> records.WorkItem:
        matters = item.gain >= large or item.id in core
        return dataclasses.replace(item, marginal=item.marginal and not matters)

    return tuple(
        dataclasses.replace(cycle, mitigations=tuple(map(judged, cycle.mitigations)))
        for cycle in cycles
    )


def cycles_of(case: Case, decision: Decision, explainer: Explainer) -> Iterator[records.Cycle]:
    """Yield the record of each cycle, and add its attack paths to the explainer."""
    timetable = decision.timetable
    roadmap = [np.zeros_like(case.in_place), *timetable.roadmap]
    wins, risks = case.wins(np.array(roadmap)), case.risks(np.array(roadmap))
    losses = case.losses(np.array(roadmap))
    one_off, running = timetable.spent.sum(axis=1), case.running_costs(timetable.roadmap)
    left = case.budget - one_off - np.array(timetable.roadmap) @ case.problem.running_costs
    breaches = breach_routes(case, roadmap[1])
    typical = (
        list(typical_routes(case, breaches)) if case.model.rules.features.typical_paths else []
    )
    explainer.add_paths(case, roadmap[-1], typical, len(roadmap) - 1, planned=roadmap[-1])
    first_routes = reconstruct(case, roadmap[1], breaches, typical)
    for cycle, gap in enumerate(decision.gaps):
        case_now = case.given(roadmap[cycle])
        portfolio = timetable.ends == cycle
        routes = list(traces(case_now, portfolio)) if cycle else first_routes
        explainer.add_paths(case_now, portfolio, routes, cycle + 1, planned=roadmap[cycle + 1])
        items = explainer.work_items(case_now, portfolio, cycle + 1)
        yield records.Cycle(
            cycle=cycle + 1,
            cost=case.amount(one_off[cycle]),
            running_cost=case.amount(running[cycle]),
            left=case.amount(left[cycle]),
            optimal=gap == 0,
            gap=gap,
            win_probability=records.Change(before=float(wins[cycle]), after=float(wins[cycle + 1])),
            mitigations=tuple(_placed(item, case, timetable, risks) for item in items),
            started=_ongoing(case, timetable, cycle, new=True),
            continued=_ongoing(case, timetable, cycle, new=False),
            relative_loss=records.Change.of(losses[cycle : cycle + 2]),
        )


def pipeline_result(case: Case, decision: Decision) -> records.PipelineResult | None:
    """Return what the paper's pipeline chose in the first cycle, if it ran."""
    if (pipeline := decision.pipeline) is None:
        return None
    ids = np.array(case.model.mitigations)
    valued = pipeline.values > 0
    return records.PipelineResult(
        root=tuple(ids[pipeline.root].tolist()),
        candidates=dict(zip(ids[valued].tolist(), pipeline.values[valued].tolist(), strict=True)),
        mitigations=tuple(ids[pipeline.portfolio].tolist()),
        win_probability=float(case.wins(pipeline.portfolio[None])[0]),
        relative_loss=case.losses(pipeline.portfolio[None])[0],
    )


def _why_empty(case: Case, done: np.ndarray, budget: int, searched: bool) -> str:
    """Say why a budget buys nothing once the work `done` is complete."""
    if not len(available := np.flatnonzero(~case.problem.ruled_out & ~done)):
        if case.quoted_only:
            return "All the work that has a quote is in place or excluded."
        return "Every mitigation is in place or excluded."
    cheapest = available[case.problem.prices[available].argmin()]
    if running := case.problem.running_costs @ done:
        return (
            f"Running the earlier work takes {case.amount(running):,.12g} of the budget, and "
            "nothing that lowers the risk fits beside it."
        )
    if case.problem.prices[cheapest] <= budget:
        finder = "There is no" if searched else "The pipeline found no"
        return f"{finder} affordable mitigation that lowers the risk."
    mitigation = case.model.mitigations[cheapest]
    return (
        f"A budget of {case.amount(budget):,.12g} buys nothing: the cheapest item, "
        f"{case.model.pack.catalogue.mitigations[mitigation]} ({mitigation}), costs "
        f"{case.amount(case.problem.prices[cheapest]):,.12g}."
    )


def notes_on(case: Case, decision: Decision) -> Iterator[str]:
    """Yield notes on what work in place costs to run, on idle cycles and on unproved searches."""
    if pricing := case.pricing:
        standing_bill = pricing.yearly[case.in_place & ~pricing.estimated].sum()
        if pricing.running_inside and standing_bill:
            amount = case.amount(standing_bill)
            yield (
                f"By your figures, the work that is in place costs {amount:,.12g} a year to run. "
                "The budget is new money, so it does not cover that."
            )
    timetable, cycles = decision.timetable, len(decision.gaps)
    if decision.together:
        if not timetable.roadmap[-1].any():
            yield _why_empty(case, timetable.roadmap[-1], cycles * case.budget, searched=True)
        return
    for cycle, gap in enumerate(decision.gaps):
        prefix = f"Cycle {cycle + 1}: " if cycles > 1 else ""
        if not (timetable.ends == cycle).any():
            yield prefix + _why_empty(case, timetable.complete(cycle), case.budget, gap is not None)
        if gap:
            yield (
                f"{prefix}The search reached --node-limit. No plan is better than this one by "
                f"more than {100 * gap:.2f} points."
            )
