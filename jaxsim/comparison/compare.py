"""Play several policies on the same episodes with the same luck."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

from jaxsim import devices
from jaxsim.comparison.blocks import Block, Setting, sampled_blocks
from jaxsim.comparison.exact import ExactRates, OptimumPolicy, share
from jaxsim.comparison.policies import Policy
from jaxsim.comparison.tally import Scores, Tally
from jaxsim.devices import on_devices
from jaxsim.limits import EXACT_EPISODES
from jaxsim.model.build import Model
from jaxsim.model.world import World
from jaxsim.sim import Episode, costs_of, rollout

T = TypeVar("T")


def _score(world: World, episodes: Episode, portfolios: jax.Array, keys: jax.Array) -> jax.Array:
    result = rollout(world, episodes, portfolios, keys)
    cost, picks = jnp.sum(costs_of(world, episodes) * portfolios, axis=1), portfolios.sum(axis=1)
    scores = Scores(result.won, result.breaches > 0, result.truncated, cost, picks, result.ticks)
    return jnp.stack(scores, axis=1)


def _one_ahead(items: Iterator[T]) -> Iterator[T]:
    """Each item, once the one after it has been made."""
    waiting = list(itertools.islice(items, 1))
    while waiting:
        waiting.extend(itertools.islice(items, 1))
        yield waiting.pop(0)


def play(
    world: World,
    blocks: Iterable[Block],
    policies: Mapping[str, Policy],
    watch: Callable[[Block, dict[str, jax.Array]], None] | None = None,
) -> Tally:
    """`watch` sees each block with its portfolios."""
    mesh, tally = devices.mesh_of(), Tally(list(policies))
    world, score = devices.place(world, mesh), on_devices(_score, 1, 3, mesh)

    def started(block: Block) -> tuple[Block, dict[str, jax.Array], dict[str, jax.Array]]:
        chosen = {name: policy(block) for name, policy in policies.items()}
        scores = {name: score(world, block.episodes, p, block.keys) for name, p in chosen.items()}
        return block, chosen, scores

    # The devices have the next block to play while the host counts this one.
    for block, chosen, scores in _one_ahead(map(started, blocks)):
        tally.add({name: Scores(*s[: block.size].T) for name, s in devices.to_host(scores).items()})
        if watch:
            watch(block, chosen)
    return tally


def compare(
    model: Model,
    setting: Setting,
    policies: Mapping[str, Policy],
    count: int,
    seed: int,
    exact_episodes: int = EXACT_EPISODES,
    played: Callable[[int], None] = lambda count: None,
) -> dict[str, Any]:
    """The JSON of `python -m eval.run`."""
    exact = None
    if model.rules.retry and exact_episodes:
        exact = ExactRates(model, setting.adversary_budget, exact_episodes)

    def watch(block: Block, chosen: dict[str, jax.Array]) -> None:
        if exact:
            exact(block, chosen)
        played(block.size)

    tally = play(model.world, sampled_blocks(model, setting, count, seed), policies, watch)
    wins, best = exact.means() if exact else {}, policies.get("optimum")
    rows = {name: tally.columns(name, "oracle") for name in policies}
    for name, row in rows.items():
        row["exact_win_rate"] = wins.get(name)
        row["share"] = share(wins[name], wins["none"], wins["optimum"]) if best and wins else None
    return {
        "rules": model.rules.name,
        "rules_version": model.rules.version,
        "domain": model.pack.catalogue.domain,
        "episodes": count,
        "exact_episodes": exact.count if exact else 0,
        "seed": seed,
        **dataclasses.asdict(setting),
        "policies": rows,
        "optimum": best.summary() if isinstance(best, OptimumPolicy) else None,
    }
