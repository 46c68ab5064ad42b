"""Play several policies on the same episodes with the same luck."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim import devices
from jaxsim.devices import on_devices
from jaxsim.evaluation.blocks import Block
from jaxsim.evaluation.policies import Policy
from jaxsim.evaluation.tally import Scores, Tally, largest_loss_in
from jaxsim.model.world import World
from jaxsim.schedule import on_cpu
from jaxsim.sim import Episode, costs_of
from jaxsim.sim.rollout import results_and_losses

T = TypeVar("T")

# Playing is a small part of an evaluation. A rollout this narrow never regroups its lanes, so it
# takes less than half as long to compile.
CPU_LANES = 256

# Is called with each block, and with every policy's portfolios for it.
Watcher = Callable[[Block, dict[str, jax.Array]], None]


class _Started(NamedTuple):
    """A block on which the devices may still be working. The mappings are by policy."""

    block: Block
    portfolios: dict[str, jax.Array]
    score_tables: dict[str, jax.Array]


def _score_table(
    world: World, episodes: Episode, portfolios: jax.Array, keys: jax.Array
) -> jax.Array:
    """Play the episodes, and return their `Scores` as one array, with a column for each field."""
    lanes = CPU_LANES if on_cpu() else None
    outcome, loss = results_and_losses(world, episodes, portfolios, keys, lanes)
    scores = Scores(
        won=outcome.won,
        lost=outcome.breaches > 0,
        truncated=outcome.truncated,
        cost=jnp.sum(costs_of(world, episodes) * portfolios, axis=1),
        mitigations=portfolios.sum(axis=1),
        ticks=outcome.ticks,
        harm=loss,
    )
    return jnp.stack(scores, axis=1)


def _scores_in(table: np.ndarray | jax.Array) -> Scores:
    return Scores(**dict(zip(Scores._fields, table.T, strict=True)))


def _one_ahead(items: Iterator[T]) -> Iterator[T]:
    """Yield each item only once the one after it has been made."""
    waiting = list(itertools.islice(items, 1))
    while waiting:
        waiting.extend(itertools.islice(items, 1))
        yield waiting.pop(0)


def play(
    world: World,
    blocks: Iterable[Block],
    policies: Mapping[str, Policy],
    watch: Watcher | None = None,
    on_scores: Callable[[dict[str, Scores]], None] = lambda scores: None,
) -> Tally:
    """Play every policy on every block, and return the tally of their scores.

    `on_scores` is called with the scores of each block, by policy.
    """
    mesh = devices.mesh_of()
    tally = Tally(list(policies), largest_loss_in(world))
    world = devices.place(world, mesh)
    score = on_devices(_score_table, 1, 3, mesh)

    def start(block: Block) -> _Started:
        portfolios = {name: policy(block) for name, policy in policies.items()}
        tables = {
            name: score(world, block.episodes, portfolios[name], block.keys) for name in policies
        }
        return _Started(block=block, portfolios=portfolios, score_tables=tables)

    # The devices have the next block to play while the host counts this one.
    for started in _one_ahead(map(start, blocks)):
        tables = devices.to_host(started.score_tables)
        scores = {name: _scores_in(table[: started.block.size]) for name, table in tables.items()}
        tally.add(scores)
        on_scores(scores)
        if watch:
            watch(started.block, started.portfolios)
    return tally
