"""Decide the work of every cycle, by the method that was asked for."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jaxsim.agent.policy import Agent
from jaxsim.planning.case import Case
from jaxsim.planning.pipeline import Pipeline, run_pipeline
from jaxsim.planning.roadmap.search import best_chain
from jaxsim.planning.roadmap.timetable import Commitments, Timetable, cycle_by_cycle, spanning

Progress = Callable[[str, int, int], None]  # what is running, how much of it is done, and of what
CYCLES = "cycles"


@dataclass(frozen=True)
class Decision:
    timetable: Timetable
    gaps: list[float | None]  # of each cycle, or of all together; 0 is proved, None no search
    together: bool  # or else each cycle is the best for itself
    pipeline: Pipeline | None  # the first cycle's
    stepwise: list[np.ndarray]  # what is complete after each cycle, if each is planned alone


def _stepwise(
    case: Case, agent: Agent | None, improve: bool, cycles: int, node_limit: int, every: bool
) -> Decision:
    """The first cycle that has money and buys nothing is the last.

    The pipeline runs in the first cycle, or in `every` one.
    """
    chain, gaps, pipelines, done = [], list[float | None](), [], np.zeros_like(case.in_place)
    bound = Commitments.of(case, cycles)
    for cycle, (due, room) in enumerate(zip(bound.due, bound.room.tolist(), strict=True)):
        now = dataclasses.replace(case, in_place=case.in_place | done) if cycle else case
        pipeline = run_pipeline(now, agent) if agent and (every or not cycle) else None
        if pipeline and not improve:
            portfolio, gap = pipeline.portfolio, None
        else:
            start = pipeline.portfolio if pipeline and not now.included else None
            money, barred = min(max(room, 0), case.budget), bound.work | (room < 0)
            best = now.best_addition(due & ~done, money, node_limit, barred, start)
            portfolio, gap = best.portfolio, 0.0 if best.proved else max(best.gap, 1e-12)
        done = done | due | portfolio
        chain.append(done)
        gaps.append(gap)
        pipelines.append(pipeline)
        if not (portfolio.any() or now.included):
            break
    return Decision(cycle_by_cycle(case, chain), gaps, False, pipelines[0], chain)


def decide(
    case: Case,
    agent: Agent | None,
    improve: bool,
    cycles: int,
    node_limit: int,
    progress: Progress,
) -> Decision:
    """Rules without roadmaps, and the paper's pipeline, take one cycle after another."""
    together = cycles > 1 and improve and case.model.rules.features.roadmaps
    first = _stepwise(case, agent, improve, cycles, node_limit, every=not together)
    if not together:
        return first
    start = first.stepwise + first.stepwise[-1:] * (cycles - len(first.stepwise))
    found = best_chain(case, start, node_limit, lambda nodes: progress(CYCLES, nodes, node_limit))
    gaps = list[float | None]([found.gap] * cycles)
    return Decision(spanning(case, found.chain), gaps, True, first.pipeline, start)
