"""Decide the work of every cycle, by the method that was asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jaxsim.agent.policy import Agent
from jaxsim.planning.case import Case
from jaxsim.planning.pipeline import Pipeline, run_pipeline
from jaxsim.planning.roadmap.timetable import Timetable, cycle_by_cycle, spanning
from jaxsim.search.optimum import optimum
from jaxsim.search.roadmap import best_roadmap

Progress = Callable[[str, int, int], None]  # what is running, how much of it is done, and of what
CYCLES = "cycles"


@dataclass(frozen=True, kw_only=True)
class Decision:
    timetable: Timetable
    gaps: list[float | None]  # of each cycle, or of all together; 0 is proved, None no search
    together: bool  # or else each cycle is the best for itself
    pipeline: Pipeline | None  # the first cycle's
    stepwise: list[np.ndarray]  # what is complete after each cycle, if each is planned alone


def _stepwise(
    case: Case, agent: Agent | None, improve: bool, node_limit: int, pipeline_in_every_cycle: bool
) -> Decision:
    """Plan one cycle after another. The first that has money and buys nothing is the last.

    With an `agent` the paper's pipeline runs. With `improve` the exact search has the last word.
    """
    problem, done = case.problem, np.zeros_like(case.in_place)
    roadmap, gaps, pipelines = list[np.ndarray](), list[float | None](), []
    for cycle in range(problem.cycles):
        forcing = (problem.forced_work & ~done).any()
        now = case.given(done)
        due, choice = problem.next_cycle(roadmap)
        if agent and not improve:
            pipeline = run_pipeline(now.given(due), choice, agent)
            portfolio, gap = pipeline.portfolio, None
        else:
            pipeline = None
            if agent and (pipeline_in_every_cycle or not cycle):  # as if nothing were forced
                pipeline = run_pipeline(
                    now, replace(problem, forced=()).next_cycle(roadmap)[1], agent
                )
            start = pipeline.portfolio if pipeline and not forcing else None
            best = optimum(now.objective.given(due), choice, start=start, node_limit=node_limit)
            portfolio, gap = best.portfolio, 0.0 if best.proved else max(best.gap, 1e-12)
        done = done | due | portfolio
        roadmap.append(done)
        gaps.append(gap)
        pipelines.append(pipeline)
        if not (portfolio.any() or forcing):
            break
    return Decision(
        timetable=cycle_by_cycle(problem, roadmap),
        gaps=gaps,
        together=False,
        pipeline=pipelines[0],
        stepwise=roadmap,
    )


def _padded(roadmap: list[np.ndarray], cycles: int) -> list[np.ndarray]:
    """Return the roadmap with as many idle cycles at its end as make it that long."""
    return roadmap + roadmap[-1:] * (cycles - len(roadmap))


def decide(
    case: Case, agent: Agent | None, improve: bool, node_limit: int, progress: Progress
) -> Decision:
    """Plan the cycles together. Rules without roadmaps, and the pipeline alone, take one by one."""
    problem = case.problem
    together = problem.cycles > 1 and improve and case.model.rules.features.roadmaps
    if together and problem.forced:  # asking for work that is planned anyway changes nothing
        unforced = decide(case.unforced(), agent, improve, node_limit, progress)
        if problem.allows(unforced.timetable.roadmap):
            start = _padded(_stepwise(case, None, True, node_limit, False).stepwise, problem.cycles)
            return replace(unforced, stepwise=start)
    decision = _stepwise(case, agent, improve, node_limit, pipeline_in_every_cycle=not together)
    if not together:
        return decision
    start = _padded(decision.stepwise, problem.cycles)
    best = best_roadmap(
        case.objective,
        problem,
        start,
        node_limit,
        report=lambda nodes: progress(CYCLES, nodes, node_limit),
    )
    return replace(
        decision,
        timetable=spanning(problem, best.roadmap),
        gaps=[best.gap] * problem.cycles,
        together=True,
        stepwise=start,
    )
