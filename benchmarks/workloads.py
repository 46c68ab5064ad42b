"""Everything but the simulator: exact risk, the optimum, beam search, the knapsack, training."""

import functools
import time
from typing import Any

import jax
import numpy as np

from benchmarks.simulator import Workload
from benchmarks.timing import Compiled, compiled, race, timed
from jaxsim import devices
from jaxsim import policies as shipped
from jaxsim.evaluation.blocks import Setting, sampled_blocks
from jaxsim.evaluation.exact import ExactRates
from jaxsim.evaluation.policies import Checked, dqn_policy, oracle_policy
from jaxsim.model.build import Model, build_model
from jaxsim.model.chains import chains_of
from jaxsim.search import beam
from jaxsim.search.knapsack import best_subsets, capacity_for
from jaxsim.search.optimum import optimum
from jaxsim.search.oracle import benefit, exposure_of
from jaxsim.search.problem import Problem
from jaxsim.search.valuation import objective_of
from jaxsim.sim import costs_of, win_probability
from jaxsim.sim.defence import cover_table, strengths
from train.config import resolve
from train.trainer import Trainer, chunk_length

BATCH = 8192
ORGANISATIONS = 200  # whose optimum is timed
CURVE_EPISODES = 1000
GOAL_SHARE = 0.95


def _row(program: Compiled, count: int, unit: str, rounds: int) -> dict[str, Any]:
    seconds = race({"jax": program.run}, rounds)["jax"].best
    costs = {"compile_seconds": program.seconds, "peak_megabytes": program.megabytes}
    return {"per_second": count / seconds, "unit": unit, **costs}


def kernels(workload: Workload, rounds: int) -> dict[str, dict[str, Any]]:
    """Exact risk and the knapsack use every device, as in evaluation; a plan's beams use one."""
    model, mesh = workload.model, devices.mesh_of()
    count = BATCH - BATCH % mesh.size
    episodes, portfolios = workload.on_host(count)

    def spread(function: Any, shared: tuple[Any, ...], *split: Any) -> Compiled:
        arguments = (*devices.place(shared, mesh), *devices.place(split, mesh, devices.SPLIT))
        program = devices.on_devices(function, len(shared), len(split), mesh)
        return compiled(program, *arguments, devices=mesh.size)

    exact = spread(win_probability, (chains_of(model),), episodes, portfolios)
    pack = functools.partial(best_subsets, capacity=capacity_for(int(episodes.budget.max())))
    values = jax.jit(benefit)(model.world, exposure_of(model), episodes)
    costs = costs_of(model.world, episodes)
    cast = build_model(
        model.pack,
        adversaries=[model.adversaries[g] for g in episodes.adversaries[0]],
        rules_version=model.rules.version,
    )
    moves = beam.candidate_moves(cast, episodes.adversary_budget[0])
    strength = strengths(cast.world.overlap, episodes, portfolios)[0]
    cover_by_row = cover_table(cast.world.links, cast.world.overlap, strength[:, None])[:, 0]
    cover = cover_by_row[moves.row]
    beams = compiled(beam.search_paths, cast.world, *jax.device_put((moves, cover)), beam.Weights())
    return {
        "exact risk": _row(exact, count, "episodes", rounds),
        "knapsack": _row(
            spread(pack, (), values, costs, episodes.budget), count, "problems", rounds
        ),
        "beam search": _row(beams, len(cover), "adversaries", rounds),
    }


def optimum_search(workload: Workload) -> dict[str, Any]:
    """One organisation after another, on one device."""
    episodes, chains = workload.on_host(ORGANISATIONS)[0], chains_of(workload.model)
    costs = np.asarray(costs_of(workload.model.world, episodes))
    ruled_out = ~np.asarray(workload.model.world.selectable)

    def solve(i: int) -> bool:
        episode = jax.tree.map(lambda x: x[i], episodes)
        problem = Problem(costs=costs[i], budget=int(episode.budget), ruled_out=ruled_out)
        return optimum(objective_of(chains, episode), problem).proved

    first = timed(lambda: solve(0))[0]
    seconds, proved = timed(lambda: sum(map(solve, range(ORGANISATIONS))))
    rate = {"per_second": proved / seconds, "unit": "proofs"}
    return {**rate, "compile_seconds": first, "peak_megabytes": None}


def _shares(model: Model, agents: list[Any]) -> tuple[float | None, list[float | None]]:
    """The oracle's, and each agent's."""
    setting, rates = Setting(), ExactRates(model, Setting.adversary_budget, CURVE_EPISODES)
    policies = {str(i): dqn_policy(model, setting, agent) for i, agent in enumerate(agents)}
    policies["oracle"] = oracle_policy(model, setting)
    policies["optimum"] = Checked("optimum", shipped.optimum(model), model, seed=0)
    for block in sampled_blocks(model, setting, CURVE_EPISODES, seed=0):
        chosen = {name: policy(block) for name, policy in policies.items()}
        rates(block, chosen | {"none": chosen["oracle"] & False})
    shares = [rates.columns(str(i))["share"] for i in range(len(agents))]
    return rates.columns("oracle")["share"], shares


def training(iterations: int = 0, rules_version: int | None = None) -> dict[str, Any]:
    """The default run. Its clock includes building the tables and compiling."""
    started, config = (
        time.perf_counter(),
        resolve(iterations=iterations, rules_version=rules_version),
    )
    trainer = Trainer(config, build_model(rules_version=rules_version))
    length = chunk_length(config.iterations, config.num_envs)
    compiling = timed(lambda: trainer.program(length))[0]
    learners, agents, clock = jax.block_until_ready(trainer.start()), [], []
    ready = time.perf_counter() - started
    for first in range(0, config.iterations, length):
        learners, _ = trainer.advance(learners, first, length)
        agents.append(trainer.agents(learners)[0])
        clock.append(time.perf_counter() - started)
    oracle, shares = _shares(trainer.model, agents)

    def reaches(level: float | None) -> float | None:
        return next(
            (t for t, s in zip(clock, shares, strict=True) if s and level and s >= level), None
        )

    return {
        "episodes_per_second": config.iterations * config.num_envs / (clock[-1] - ready),
        "compile_seconds": compiling,
        "oracle_share": oracle,
        "seconds_to_oracle": reaches(oracle),
        "seconds_to_goal": reaches(GOAL_SHARE),
        "goal_share": GOAL_SHARE,
        "curve": [{"seconds": t, "share": s} for t, s in zip(clock, shares, strict=True)],
    }
