"""The variants of the study. Each changes the base in one way."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from train.config import Config, resolve

ITERATIONS = 2000
SEEDS = 3
BASE_BATCH, MANY_ADVERSARIES = 64, 20
BASE = {"budget": (100, 100), "adversaries": (10, 10), "batch_size": BASE_BATCH, "num_envs": 64}
# The default agent needs several updates for each batch of episodes, and no warm-up.
_DEFAULT_AGENT = {"updates": 2, "replay": 10_000, "learning_rate": 2e-3}
_DECAY = (250, 500, 1000)  # steps of exploration in 2,000 iterations; the last is the base's


@dataclass(frozen=True)
class Variant:
    name: str
    config: Config


def variants(iterations: int, **common: Any) -> list[Variant]:
    """Warm-up and decay keep their share of training at any length."""

    def steps(count: int) -> int:
        return max(count * iterations // ITERATIONS, 1)

    changes: dict[str, dict[str, Any]] = {"base": {}}
    changes |= {f"adversary-budget-{b}": {"adversary_budget": b} for b in (50, 150)}
    changes |= {f"defender-budget-{b}": {"budget": (b, b)} for b in (50, 150)}
    changes |= {f"batch-{n}": {"batch_size": n} for n in (32, 128)}
    changes["simple-reward"] = {"reward": "simple"}
    changes |= {f"organisations-{n}": {"organisations": n} for n in (50, 100)}
    changes |= {f"decay-{n}": {"epsilon_steps": steps(n)} for n in _DECAY[:-1]}
    for n in _DECAY:
        many = {"epsilon_steps": steps(n), "adversaries": (MANY_ADVERSARIES, MANY_ADVERSARIES)}
        changes[f"decay-{n}-adversaries-{MANY_ADVERSARIES}"] = many
    own = {"warmup": steps(500)} if common["rules"] == "paper" else _DEFAULT_AGENT
    base = {**common, **BASE, **own, "iterations": iterations, "epsilon_steps": steps(_DECAY[-1])}
    return [Variant(name, resolve(**{**base, **change})) for name, change in changes.items()]


def runs_of(chosen: Iterable[Variant], seeds: Iterable[int]) -> list[Variant]:
    """Each variant with each seed."""
    return [Variant(v.name, replace(v.config, seed=seed)) for v in chosen for seed in seeds]
