"""Play several policies on the same episodes with the same luck."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

import jax
import jax.numpy as jnp

from jaxsim import devices
from jaxsim.devices import on_devices
from jaxsim.evaluation.blocks import Block
from jaxsim.evaluation.policies import Policy
from jaxsim.evaluation.tally import Scores, Tally
from jaxsim.model.world import World
from jaxsim.sim import Episode, costs_of
from jaxsim.sim.rollout import played

T = TypeVar("T")


def _score(world: World, episodes: Episode, portfolios: jax.Array, keys: jax.Array) -> jax.Array:
    result, loss = played(world, episodes, portfolios, keys)
    cost, picks = jnp.sum(costs_of(world, episodes) * portfolios, axis=1), portfolios.sum(axis=1)
    lost = result.breaches > 0
    scores = Scores(result.won, lost, result.truncated, cost, picks, result.ticks, loss)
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
