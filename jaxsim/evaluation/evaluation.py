"""Score policies beside the baselines, on the same episodes: `jaxsim.evaluate` and `eval.run`."""

import copy
import dataclasses
import functools
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxsim import devices, limits
from jaxsim.agent.checkpoint import load_checkpoint, shipped_checkpoint
from jaxsim.agent.networks import initial_weights
from jaxsim.agent.policy import Agent
from jaxsim.errors import InputError, check_range, listed, quoted
from jaxsim.evaluation import policies as shipped
from jaxsim.evaluation.blocks import Block, Setting, sampled_blocks
from jaxsim.evaluation.compare import play
from jaxsim.evaluation.exact import EXACT_COLUMNS, ExactRates, disagreements, paired
from jaxsim.evaluation.policies import Checked, Choose, Policy
from jaxsim.evaluation.searches import Searcher
from jaxsim.model.build import Model, build_model
from jaxsim.model.costs import UNITS
from jaxsim.sim import Episode, costs_of

BASELINES = ("none", "random", "fixed", "oracle", "untrained", "dqn", "greedy", "optimum")
_SPREAD = ("win_rate", "j", "exact_win_rate", "expected_loss", "exploited_loss", "share")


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
    keep: bool = False  # each episode's own figures
    fixed: bool = True  # the fixed ranking, which takes seconds to find

    def check(self, model: Model) -> None:
        check_range("episodes", self.episodes, 1, 2**31)
        check_range("seed", self.seed, 0, limits.MAX_SEED)
        check_range("cycles", self.cycles, 1, limits.MAX_CYCLES)
        check_range("node_limit", self.node_limit, 1, limits.MAX_NODES)
        if self.offered is not None:
            check_range("offered", self.offered, 1, limits.MAX_OFFERED)
        wanted = {"--optimum": self.optimum, "--offered": self.offered, "--cycles": self.cycles > 1}
        if (flag := next((f for f in wanted if wanted[f]), None)) is None:
            return
        if not model.rules.features.exact_risk:
            raise InputError(f"{flag} needs exact risk, which the paper's rules lack. Drop it.")
        if (self.offered or self.cycles > 1) and not self.exact_episodes:
            raise InputError(f"{flag} needs exact risk. Raise --exact-episodes.")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The mappings are by policy, and have an entry for each episode.

    Over several cycles, a figure is the mean at their ends, and portfolios are [N, cycles, M].
    """

    summary: dict[str, Any]
    episodes: Episode | None = None
    portfolios: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)
    expected_loss: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)
    win_probability: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)
    exploited_loss: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)

    def difference(self, policy: str, other: str) -> tuple[float, list[float] | None]:
        """The first one's mean exact loss less the other's, with its paired 95% interval."""
        if unknown := [quoted(own) for own in (policy, other) if own not in self.expected_loss]:
            raise InputError(f"no exact loss for {unknown[0]}. Use {listed(self.expected_loss)}.")
        excess = self.expected_loss[policy] - self.expected_loss[other]
        return float(excess.mean()), paired(excess)

    def as_json(self) -> dict[str, Any]:
        return copy.deepcopy(self.summary)


def _baselines(
    model: Model, setting: Setting, scoring: Scoring, agents: Mapping[str, Agent], searcher: Any
) -> dict[str, Policy]:
    """The costlier ones come with the optimum. Over several cycles, only those that plan them."""
    searches: dict[str, Choose] = {}
    if scoring.optimum or scoring.cycles > 1:
        searches["greedy"] = searcher.greedy
    if scoring.optimum:
        searches["optimum"] = functools.partial(searcher.optimum, node_limit=scoring.node_limit)
    found: dict[str, Policy] = {}
    if scoring.cycles > 1:
        width = len(model.mitigations)
        searches["none"] = lambda key, own: np.zeros((len(own.budget), scoring.cycles, width), bool)
    else:
        agent = agents["dqn"]
        found = shipped.standard_policies(model, setting, agent)
        found |= {name: shipped.dqn_policy(model, setting, own) for name, own in agents.items()}
        if scoring.optimum or (scoring.fixed and model.rules.features.response):
            found["fixed"] = shipped.fixed_policy(model, setting)
        if scoring.optimum:
            blank = Agent(
                agent.architecture, initial_weights(agent.architecture, jax.random.key(0))
            )
            found["untrained"] = shipped.dqn_policy(model, setting, blank)
    found |= {
        n: Checked(n, own, model, scoring.seed, scoring.cycles) for n, own in searches.items()
    }
    return {name: found[name] for name in BASELINES if name in found} | found


def _over_cycles(
    model: Model, blocks: Any, policies: Mapping[str, Policy], watch: Any, count: int
) -> dict[str, dict[str, Any]]:
    """Nothing is sampled, so the columns are what the roadmaps buy."""
    totals = {name: np.zeros(2) for name in policies}
    for block in blocks:
        chosen = {name: policy(block) for name, policy in policies.items()}
        costs = np.asarray(costs_of(model.world, devices.to_host(block.episodes)), float)
        for name, chain in devices.to_host(chosen).items():
            totals[name] += np.sum(costs * chain[:, -1]) / UNITS, np.sum(chain[:, -1])
        watch(block, chosen)
    return {n: {"cost": own[0] / count, "mitigations": own[1] / count} for n, own in totals.items()}


def _spread(rows: Mapping[str, Any], seeds: list[str]) -> dict[str, Any] | None:
    if len(seeds) < 2:
        return None
    columns = {c: [rows[s][c] for s in seeds] for c in _SPREAD if rows[seeds[0]][c] is not None}
    figures = {
        c: {"mean": statistics.fmean(x), "sd": statistics.stdev(x)} for c, x in columns.items()
    }
    return {"policies": seeds, **figures}


def compare(
    model: Model,
    setting: Setting,
    scoring: Scoring,
    agents: Mapping[str, Agent],
    own: Mapping[str, Choose] | None = None,
    advance: Callable[[int], None] = lambda count: None,
) -> Evaluation:
    """`agents` has "dqn", and any further seeds of it. `advance` hears of episodes and searches."""
    scoring.check(model)
    if taken := [quoted(name) for name in own or () if name in (*BASELINES, *agents)]:
        raise InputError(f"{listed(taken)}: a baseline has that name. Give your policy another.")
    resources, reference = setting.adversary_budget, "oracle" if scoring.cycles == 1 else "greedy"
    searcher = exact = None
    if scoring.optimum or scoring.cycles > 1:
        searcher = Searcher(model, resources, scoring.cycles, advance)
    if model.rules.features.exact_risk and scoring.exact_episodes:
        more: Any = {"reference": reference, "offered": scoring.offered, "keep": scoring.keep}
        exact = ExactRates(model, resources, scoring.exact_episodes, **more)
    users = {
        n: Checked(n, choose, model, scoring.seed, scoring.cycles)
        for n, choose in (own or {}).items()
    }
    baselines, kept = _baselines(model, setting, scoring, agents, searcher), []

    def watch(block: Block, chosen: dict[str, jax.Array]) -> None:
        if exact:
            exact(block, chosen)
        if scoring.keep:
            kept.append(jax.tree.map(lambda x: x[: block.size], devices.to_host(block.episodes)))
        advance(block.size)

    # The users' go first, so that a fault in one is told before any search runs.
    blocks, policies = (
        sampled_blocks(model, setting, scoring.episodes, scoring.seed),
        users | baselines,
    )
    if scoring.cycles > 1:
        rows = _over_cycles(model, blocks, policies, watch, scoring.episodes)
    else:
        tally = play(model.world, blocks, policies, watch)
        rows = {name: tally.columns(name, reference, setting.adversaries) for name in policies}
    rows = {
        name: rows[name] | (exact.columns(name) if exact else dict.fromkeys(EXACT_COLUMNS))
        for name in (*baselines, *users)
    }
    checked = exact and scoring.cycles == 1
    summary = {
        "rules": model.rules.name,
        "rules_version": model.rules.version,
        "domain": model.pack.catalogue.domain,
        "exact_episodes": exact.count if exact else 0,
        **{name: getattr(scoring, name) for name in ("episodes", "seed", "cycles", "offered")},
        **dataclasses.asdict(setting),
        "reference": reference,
        "policies": rows,
        "seeds": _spread(rows, [name for name in agents if name in rows]),
        "optimum": searcher.summary(scoring.node_limit) if searcher and scoring.optimum else None,
        "warnings": [*disagreements(rows, scoring.episodes, exact.count)]
        if exact and checked
        else [],
    }
    parts = exact.kept.items() if exact and exact.kept else ()

    def each(column: str) -> dict[str, np.ndarray]:
        return {n: np.concatenate([p[column] for p in own]) for n, own in parts if column in own[0]}

    return Evaluation(
        summary=summary,
        episodes=jax.tree.map(lambda *x: np.concatenate(x), *kept) if kept else None,
        portfolios=each("portfolios"),
        expected_loss=each("expected_loss"),
        win_probability=each("exact_win_rate"),
        exploited_loss=each("exploited_loss"),
    )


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
    """Score each `choose(key, episodes)` beside the baselines.

    It gives portfolios [N, M], or over several cycles what is complete after each, [N, cycles, M].
    `optimum` adds greedy choice, the optimum and each policy's share of its gain. `offered` adds
    the loss against adversaries that take the best of that many techniques.
    """
    if not isinstance(policies, Mapping | None) or not all(
        map(callable, (policies or {}).values())
    ):
        raise InputError('give policies by name, as in {"mine": choose}.')
    model = model or build_model()
    scoring = Scoring(
        episodes=episodes,
        seed=seed,
        cycles=cycles,
        optimum=optimum,
        offered=offered,
        exact_episodes=episodes,
        node_limit=node_limit,
        keep=True,
    )
    agent = load_checkpoint(checkpoint or shipped_checkpoint(model)).agent_for(model)
    setting = Setting(budget, adversaries, adversary_budget)
    return compare(model, setting, scoring, {"dqn": agent}, policies)
