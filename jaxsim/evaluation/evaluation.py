"""Score policies beside the baselines, on the same episodes: `jaxsim.evaluate` and `eval.run`.

N is the number of episodes, and M the number of mitigations.
"""

import copy
import dataclasses
import math
import statistics
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxsim import devices, limits
from jaxsim.agent.checkpoint import load_checkpoint, shipped_checkpoint
from jaxsim.agent.policy import Agent
from jaxsim.errors import InputError, listed, quoted
from jaxsim.evaluation.baselines import BASELINES, Choose, Ingredients
from jaxsim.evaluation.blocks import Block, Setting, sampled_blocks
from jaxsim.evaluation.compare import Watcher, play
from jaxsim.evaluation.exact import EXACT_COLUMNS, ExactRates, disagreements
from jaxsim.evaluation.intervals import Interval, mean_interval
from jaxsim.evaluation.policies import Checked, Policy, baseline_policy, dqn_policy
from jaxsim.evaluation.tally import largest_loss_in
from jaxsim.model.build import Model, build_model
from jaxsim.model.costs import UNITS
from jaxsim.sim import Episode, costs_of
from jaxsim.sim.arguments import (
    check_checkpoint,
    check_model,
    checked_adversary_budget,
    checked_count,
    checked_plain_budget,
    checked_switch,
)
from jaxsim.sim.rollout_queued import MAX_SLOTS

_MAX_EPISODES = 2**31
# The figures whose mean and standard deviation over an agent's seeds are reported.
_OVER_SEEDS = ("win_rate", "j", "exact_win_rate", "expected_loss", "exploited_loss", "share")

Rows = dict[str, dict[str, Any]]  # each policy's figures, by name


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """What is scored, and how."""

    episodes: int
    seed: int = 0
    cycles: int = 1
    optimum: bool = False
    offered: int | None = None
    exact_episodes: int = limits.EXACT_EPISODES
    node_limit: int = limits.NODE_LIMIT
    keep: bool = False  # whether to return each episode, with its portfolios and figures
    fixed: bool = True  # whether to score the fixed ranking, which takes seconds to find

    @property
    def reference(self) -> str:
        """The baseline with which every policy is paired."""
        return "oracle" if self.cycles == 1 else "greedy"

    def check(self, model: Model) -> None:
        """Refuse options that need exact risk where there is none."""
        wanted = {"--optimum": self.optimum, "--offered": self.offered, "--cycles": self.cycles > 1}
        flags = [flag for flag, is_wanted in wanted.items() if is_wanted]
        if flags and not model.rules.features.exact_risk:
            raise InputError(f"{flags[0]} needs exact risk, which the paper's rules lack. Drop it.")
        if (self.offered or self.cycles > 1) and not self.exact_episodes:
            raise InputError(f"{flags[0]} needs exact risk. Raise --exact-episodes.")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The result of `evaluate`. Each mapping has an array for each policy, with a row per episode.

    Over several cycles, a figure is the mean at their ends, and portfolios are [N, cycles, M].
    The paper's rules have no exact risk, so under them only `portfolios` has entries.
    """

    summary: dict[str, Any]
    episodes: Episode | None = None
    portfolios: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)
    expected_loss: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)
    win_probability: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)
    exploited_loss: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)
    largest_loss: float = math.inf  # that one campaign can cause

    def difference(self, policy: str, other: str) -> tuple[float, Interval]:
        """Return one policy's mean exact loss less another's, and its paired 95% interval."""
        if not self.expected_loss:
            raise InputError("there is no exact loss under the paper's rules. See as_json().")
        if unknown := [quoted(name) for name in (policy, other) if name not in self.expected_loss]:
            raise InputError(f"no exact loss for {unknown[0]}. Use {listed(self.expected_loss)}.")
        excess = self.expected_loss[policy] - self.expected_loss[other]
        mean = float(excess.mean())
        mean_square = np.square(excess).mean()
        limit = self.largest_loss
        return mean, mean_interval(len(excess), mean, mean_square, -limit, limit)

    def as_json(self) -> dict[str, Any]:
        return copy.deepcopy(self.summary)


def _baseline_names(model: Model, scoring: Scoring) -> list[str]:
    """Return the baselines to score, in the order of their table."""
    if scoring.cycles > 1:  # the others cannot plan several cycles
        names = {"none", "greedy", "optimum"} if scoring.optimum else {"none", "greedy"}
    elif scoring.optimum:
        names = set(BASELINES)
    else:
        names = {"none", "random", "oracle", "dqn"}
        if scoring.fixed and model.rules.features.response:
            names.add("fixed")
    return [name for name in BASELINES if name in names]


def _baselines(
    ingredients: Ingredients, setting: Setting, scoring: Scoring, agents: Mapping[str, Agent]
) -> dict[str, Policy]:
    """Return the baselines by name, followed by any further seeds of the DQN."""
    model = ingredients.model
    trained = {}
    if scoring.cycles == 1:
        trained = {name: dqn_policy(model, setting, agent) for name, agent in agents.items()}
    baselines = {
        name: trained.get(name) or baseline_policy(name, ingredients, scoring.seed)
        for name in _baseline_names(model, scoring)
        if agents or name not in ("dqn", "untrained")
    }
    return baselines | trained


def _roadmap_rows(
    model: Model, blocks: Iterable[Block], policies: Mapping[str, Policy], watch: Watcher
) -> Rows:
    """Return the mean cost and size of each policy's roadmaps. No campaign is played."""
    totals = {name: {"cost": 0.0, "mitigations": 0.0} for name in policies}
    count = 0
    for block in blocks:
        roadmaps = {name: policy(block) for name, policy in policies.items()}
        costs = np.asarray(costs_of(model.world, devices.to_host(block.episodes)), float)
        for name, roadmap in devices.to_host(roadmaps).items():
            bought = roadmap[:, -1]
            totals[name]["cost"] += float(np.sum(costs * bought)) / UNITS
            totals[name]["mitigations"] += int(np.sum(bought))
        count += block.size
        watch(block, roadmaps)
    return {
        name: {column: total / count for column, total in totals[name].items()} for name in totals
    }


def _spread_over_seeds(rows: Rows, seeds: list[str]) -> dict[str, Any] | None:
    """Return each figure's mean and standard deviation over the named seeds of the DQN."""
    if len(seeds) < 2:
        return None
    spread: dict[str, Any] = {"policies": seeds}
    for column in _OVER_SEEDS:
        values = [rows[seed][column] for seed in seeds]
        if values[0] is not None:
            spread[column] = {"mean": statistics.fmean(values), "sd": statistics.stdev(values)}
    return spread


def _check_names(names: Iterable[str], agents: Iterable[str] = ()) -> None:
    if taken := [quoted(name) for name in names if name in (*BASELINES, *agents)]:
        raise InputError(f"{listed(taken)}: a baseline has that name. Give your policy another.")


def compare(
    model: Model,
    setting: Setting,
    scoring: Scoring,
    agents: Mapping[str, Agent],
    user_policies: Mapping[str, Choose] | None = None,
    advance: Callable[[int], None] = lambda count: None,
) -> Evaluation:
    """Score the baselines, the agents and the user's policies on the same episodes.

    `agents` has "dqn" and any further seeds of it, or is empty. `advance` is called with the
    number of episodes or searches that have just been finished.
    """
    scoring.check(model)
    _check_names(user_policies or (), agents)
    ingredients = Ingredients(
        model=model,
        adversary_budget=setting.adversary_budget,
        largest_budget=setting.budget,
        agent=agents.get("dqn"),
        cycles=scoring.cycles,
        node_limit=scoring.node_limit,
        on_solved=advance,
    )
    baselines = _baselines(ingredients, setting, scoring, agents)
    users = {
        name: Checked(name, choose, model, scoring.seed, scoring.cycles)
        for name, choose in (user_policies or {}).items()
    }
    exact = None
    if model.rules.features.exact_risk and scoring.exact_episodes:
        exact = ExactRates(
            model,
            setting.adversary_budget,
            scoring.exact_episodes,
            reference=scoring.reference,
            offered=scoring.offered,
            keep=scoring.keep,
        )
    kept_blocks = []  # each block's episodes, and its portfolios by policy

    def watch(block: Block, portfolios: dict[str, jax.Array]) -> None:
        if exact:
            exact(block, portfolios)
        if scoring.keep:
            on_host = devices.to_host((block.episodes, portfolios))
            kept_blocks.append(jax.tree.map(lambda array: array[: block.size], on_host))
        advance(block.size)

    blocks = sampled_blocks(model, setting, scoring.episodes, scoring.seed)
    policies = users | baselines  # so that a fault in a user's is told before any search runs
    if scoring.cycles > 1:
        rows = _roadmap_rows(model, blocks, policies, watch)
    else:
        tally = play(model.world, blocks, policies, watch)
        rows = {
            name: tally.columns(name, scoring.reference, setting.adversaries) for name in policies
        }
    rows = {
        name: rows[name] | (exact.columns(name) if exact else dict.fromkeys(EXACT_COLUMNS))
        for name in (*baselines, *users)
    }

    warnings = []
    if exact and scoring.cycles == 1:
        warnings = list(disagreements(rows, scoring.episodes, exact.count))
    summary = {
        "rules": model.rules.name,
        "rules_version": model.rules.version,
        "rule_changes": dict(model.rules.changes),
        "domain": model.pack.catalogue.domain,
        "exact_episodes": exact.count if exact else 0,
        **{name: getattr(scoring, name) for name in ("episodes", "seed", "cycles", "offered")},
        **dataclasses.asdict(setting),
        "reference": scoring.reference,
        "policies": rows,
        "seeds": _spread_over_seeds(rows, [name for name in agents if name in rows]),
        "optimum": ingredients.searcher.summary(scoring.node_limit) if scoring.optimum else None,
        "warnings": warnings,
    }
    if not scoring.keep:
        return Evaluation(summary=summary)
    episodes, portfolios = jax.tree.map(lambda *parts: np.concatenate(parts), *kept_blocks)
    return Evaluation(
        summary=summary,
        episodes=episodes,
        portfolios=portfolios,
        expected_loss=exact.by_episode("expected_loss") if exact else {},
        win_probability=exact.by_episode("exact_win_rate") if exact else {},
        exploited_loss=exact.by_episode("exploited_loss") if exact else {},
        largest_loss=largest_loss_in(model.world),
    )


def _check_policies(policies: Any) -> None:
    if policies is None:
        return
    if not isinstance(policies, Mapping) or not all(
        isinstance(name, str) and callable(choose) for name, choose in policies.items()
    ):
        raise InputError('give policies by name, as in {"mine": choose}.')
    _check_names(policies)


def evaluate(
    policies: Mapping[str, Choose] | None = None,
    *,
    episodes: int = 1000,
    optimum: bool = False,
    offered: int | None = None,
    cycles: int = 1,
    budget: float = 100,
    adversaries: int = 10,
    adversary_budget: int | str = 100,
    seed: int = 0,
    model: Model | None = None,
    checkpoint: Path | str | None = None,
    node_limit: int = limits.NODE_LIMIT,
) -> Evaluation:
    """Score each `choose(key, episodes)` beside the baselines, on the same episodes.

    For N episodes and M mitigations, `choose` returns portfolios [N, M]. Over several cycles it
    returns what is complete after each, as [N, cycles, M].

    `optimum` adds greedy choice, the optimum and each policy's share of the optimum's gain.
    `offered` adds the loss against adversaries that take the best of that many techniques.
    """
    _check_policies(policies)
    check_checkpoint(checkpoint)
    episodes = checked_count("episodes", episodes, 1, _MAX_EPISODES)
    if offered is not None:
        offered = checked_count("offered", offered, 1, limits.MAX_OFFERED)
    scoring = Scoring(
        episodes=episodes,
        seed=checked_count("seed", seed, 0, limits.MAX_SEED),
        cycles=checked_count("cycles", cycles, 1, limits.MAX_CYCLES),
        optimum=checked_switch("optimum", optimum),
        offered=offered,
        exact_episodes=episodes,
        node_limit=checked_count("node_limit", node_limit, 1, limits.MAX_NODES),
        keep=True,
    )
    setting = Setting(
        budget=checked_plain_budget(budget),
        adversaries=checked_count("adversaries", adversaries, 1, MAX_SLOTS),
        adversary_budget=checked_adversary_budget(adversary_budget),
    )

    if model is None:
        model = build_model()
    check_model(model)
    checked_count("adversaries", setting.adversaries, 1, len(model.adversaries))
    scoring.check(model)
    if model.pack.catalogue.added and not checkpoint:  # no shipped agent knows those items
        return compare(model, setting, scoring, {}, policies)
    agent = load_checkpoint(checkpoint or shipped_checkpoint(model)).agent_for(model)
    return compare(model, setting, scoring, {"dqn": agent}, policies)
