"""Plan cycle after cycle, with earlier work in place."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from jaxsim.model.costs import UNITS
from jaxsim.planning import records
from jaxsim.planning.case import Case
from jaxsim.planning.explanation import Explainer
from jaxsim.planning.pipeline import Pipeline, run_pipeline
from jaxsim.planning.reconstruction import reconstruct, traces
from jaxsim.sim.episodes import UNAFFORDABLE

if TYPE_CHECKING:
    from jaxsim.agent.policy import Agent


@dataclass(frozen=True)
class Decision:
    case: Case
    portfolio: np.ndarray
    pipeline: Pipeline | None
    optimal: bool
    gap: float | None

    def cycle(self, number: int, explainer: Explainer) -> records.Cycle:
        case, portfolio = self.case, self.portfolio
        routes = reconstruct(case, portfolio) if number == 1 else list(traces(case, portfolio))
        explainer.add_paths(case, portfolio, routes, number)
        wins = records.Change(*case.wins(np.array([portfolio & False, portfolio])).tolist())
        items = explainer.work_items(case, portfolio, number)
        cost = int(case.costs @ portfolio) / UNITS
        return records.Cycle(number, cost, self.optimal, self.gap, wins, items)

    def pipeline_result(self) -> records.PipelineResult | None:
        if (p := self.pipeline) is None:
            return None
        ids = np.array(self.case.model.mitigations)
        values = dict(zip(ids[p.values > 0].tolist(), p.values[p.values > 0].tolist(), strict=True))
        win = float(self.case.wins(p.portfolio[None])[0])
        root, chosen = (tuple(ids[mask].tolist()) for mask in (p.root, p.portfolio))
        return records.PipelineResult(root, values, chosen, win)

    def why_empty(self) -> str:
        costs, model = self.case.costs, self.case.model
        if costs.min() == UNAFFORDABLE:
            return "Every mitigation is in place or excluded."
        if costs.min() <= self.case.budget:
            finder = "The pipeline found no" if self.gap is None else "There is no"
            return f"{finder} affordable mitigation that lowers the risk."
        cheapest = model.mitigations[costs.argmin()]
        return (
            f"A budget of {self.case.budget / UNITS:g} buys nothing: the cheapest item, "
            f"{model.pack.catalogue.mitigations[cheapest]} ({cheapest}), costs "
            f"{costs.min() / UNITS:g}."
        )


def roadmap(
    case: Case, agent: "Agent | None", improve: bool, cycles: int, node_limit: int
) -> list[Decision]:
    """Each cycle is the best for itself. The first one that buys nothing is the last."""
    decisions: list[Decision] = []
    while len(decisions) < cycles and (not decisions or decisions[-1].portfolio.any()):
        pipeline = run_pipeline(case, agent) if agent else None
        if pipeline and not improve:
            decisions.append(Decision(case, pipeline.portfolio, pipeline, False, None))
        else:
            best = case.solve(node_limit, pipeline.portfolio if pipeline else None)
            decisions.append(Decision(case, best.portfolio, pipeline, best.proved, best.gap))
        case = dataclasses.replace(case, in_place=case.in_place | decisions[-1].portfolio)
    return decisions
