"""A decision as the cycles of a plan, with the notes that it needs."""

import dataclasses
from collections.abc import Iterator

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


def _ongoing(
    case: Case, timetable: Timetable, cycle: int, new: bool
) -> tuple[records.Started, ...]:
    spent, names = timetable.spent, case.model.pack.catalogue.mitigations
    paid = (spent[cycle] > 0) & (timetable.ends > cycle) & (spent[:cycle].any(axis=0) != new)
    return tuple(
        records.Started(
            own,
            names[own],
            case.amount(case.problem.prices[m]),
            case.amount(spent[cycle, m]),
            int(timetable.ends[m]) + 1,
        )
        for m, own in enumerate(case.model.mitigations)
        if paid[m]
    )


def _placed(
    item: records.WorkItem, case: Case, timetable: Timetable, risks: np.ndarray
) -> records.WorkItem:
    """With when it is paid for, and whether it is worth much. `risks` are by cycle."""
    m, cost = case.model.mitigations.index(item.id), case.amount(timetable.spent.sum())
    usual = (risks[0] - risks[-1]) / cost if cost else 0
    slight = item.gain < max(MARGINAL_SHARE * risks[0], MARGINAL_RETURN * usual * item.cost)
    needed = any(
        need == m and timetable.ends[own] < len(timetable.spent) for own, need in case.problem.needs
    )
    paid = timetable.spent[:, m]
    return dataclasses.replace(
        item,
        starts=int(np.argmax(paid > 0)) + 1 if paid.any() else item.cycle,
        spent=case.amount(paid[item.cycle - 1]),
        marginal=bool(slight and not needed),
        needs=tuple(case.model.mitigations[need] for own, need in case.problem.needs if own == m),
    )


def cycles_of(case: Case, decision: Decision, explainer: Explainer) -> Iterator[records.Cycle]:
    timetable = decision.timetable
    roadmap = [np.zeros_like(case.in_place), *timetable.roadmap]
    wins, risks = case.wins(np.array(roadmap)), case.risks(np.array(roadmap))
    losses, breaches = case.losses(np.array(roadmap)), breach_routes(case, roadmap[1])
    typical = (
        list(typical_routes(case, breaches)) if case.model.rules.features.typical_paths else []
    )
    explainer.add_paths(case, roadmap[-1], typical, len(roadmap) - 1, planned=roadmap[-1])
    first = reconstruct(case, roadmap[1], breaches, typical)
    for cycle, gap in enumerate(decision.gaps):
        now = case.given(roadmap[cycle])
        portfolio = timetable.ends == cycle
        routes = list(traces(now, portfolio)) if cycle else first
        explainer.add_paths(now, portfolio, routes, cycle + 1, planned=roadmap[cycle + 1])
        items = explainer.work_items(now, portfolio, cycle + 1)
        yield records.Cycle(
            cycle + 1,
            case.amount(timetable.spent[cycle].sum()),
            gap == 0,
            gap,
            records.Change(*wins[cycle : cycle + 2].tolist()),
            tuple(_placed(item, case, timetable, risks) for item in items),
            started=_ongoing(case, timetable, cycle, new=True),
            continued=_ongoing(case, timetable, cycle, new=False),
            relative_loss=records.Change.of(losses[cycle : cycle + 2]),
        )


def pipeline_result(case: Case, decision: Decision) -> records.PipelineResult | None:
    if (p := decision.pipeline) is None:
        return None
    ids = np.array(case.model.mitigations)
    values = dict(zip(ids[p.values > 0].tolist(), p.values[p.values > 0].tolist(), strict=True))
    root, chosen = (tuple(ids[mask].tolist()) for mask in (p.root, p.portfolio))
    win, loss = float(case.wins(p.portfolio[None])[0]), case.losses(p.portfolio[None])[0]
    return records.PipelineResult(root, values, chosen, win, loss)


def _why_empty(case: Case, done: np.ndarray, budget: int, searched: bool) -> str:
    if not len(left := np.flatnonzero(~case.problem.ruled_out & ~done)):
        return "Every mitigation is in place or excluded."
    m = left[case.problem.prices[left].argmin()]
    if case.problem.prices[m] <= budget:
        finder = "There is no" if searched else "The pipeline found no"
        return f"{finder} affordable mitigation that lowers the risk."
    own = case.model.mitigations[m]
    return (
        f"A budget of {case.amount(budget):,.12g} buys nothing: the cheapest item, "
        f"{case.model.pack.catalogue.mitigations[own]} ({own}), costs "
        f"{case.amount(case.problem.prices[m]):,.12g}."
    )


def notes_on(case: Case, decision: Decision) -> Iterator[str]:
    timetable, count = decision.timetable, len(decision.gaps)
    if decision.together:
        if not timetable.roadmap[-1].any():
            yield _why_empty(case, timetable.roadmap[-1], count * case.budget, searched=True)
        return
    for cycle, gap in enumerate(decision.gaps):
        start = f"Cycle {cycle + 1}: " if count > 1 else ""
        if not (timetable.ends == cycle).any():
            yield start + _why_empty(case, timetable.complete(cycle), case.budget, gap is not None)
        if gap:
            yield (
                f"{start}The search reached --node-limit. No plan is better than this one by "
                f"more than {100 * gap:.2f} points."
            )
