"""The knapsack and the beam search as researchers call them: checked, batched and jittable."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.errors import InputError, check_range
from jaxsim.model.build import Model
from jaxsim.model.defence.response import eviction
from jaxsim.model.world import World
from jaxsim.schedule import in_blocks_of, on_cpu
from jaxsim.search import beam
from jaxsim.search.knapsack import best_subsets, capacity_for
from jaxsim.sim.arguments import check_model, checked_count
from jaxsim.sim.defence import cover_table, strengths
from jaxsim.sim.types import DEPLETED, Episode

MAX_CAPACITY = 1_000_000  # a problem's table has this many cells for each item
MAX_AMOUNT = 2**30  # larger costs and budgets do not fit the 32-bit arithmetic
MAX_WIDTH, MAX_DEPTH = 1024, 200
CPU_EPISODES, ACCELERATOR_EPISODES = 2, 128  # whose beams are searched together


def _is_traced(*values: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def _numbers(name: str, given: Any) -> Any:
    """Return an array of numbers, none of them NaN. A traced one passes as it is."""
    if _is_traced(given):
        return jnp.asarray(given)
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf" or np.isnan(array).any():
        raise InputError(f"{name} must be an array of numbers, and none of them may be NaN.")
    return array


def _amounts(name: str, given: Any, round_up: bool) -> Any:
    """Return costs or budgets as int32. Rounding never lets a subset exceed its budget."""
    amounts = _numbers(name, given)
    if not _is_traced(amounts):
        if (amounts < 0).any() or (not round_up and (amounts >= MAX_AMOUNT).any()):
            raise InputError(f"{name} must lie from 0 to {MAX_AMOUNT - 1:,}.")
        if round_up and (amounts != np.floor(amounts)).any():
            raise InputError(f"{name} must be whole numbers. Use a smaller unit, such as cents.")
        return np.minimum(amounts.astype(float), MAX_AMOUNT).astype(np.int32)
    if jnp.issubdtype(amounts.dtype, jnp.floating):
        amounts = jnp.nan_to_num(amounts, nan=MAX_AMOUNT if round_up else 0)
        amounts = jnp.minimum(jnp.ceil(amounts) if round_up else amounts, MAX_AMOUNT)
    return jnp.clip(amounts.astype(jnp.int32), 0, MAX_AMOUNT if round_up else MAX_AMOUNT - 1)


def _table_size(budgets: Any, capacity: int | None) -> int:
    """Return how many amounts the table holds. Budgets that are known always fit in it."""
    if capacity is not None:
        capacity = checked_count("capacity", capacity, 1, MAX_CAPACITY)
    if _is_traced(budgets):
        if capacity is None:
            raise InputError("under jit or vmap, give capacity: the largest of the budgets.")
        return capacity + 1
    largest = int(budgets.max(initial=0))
    if largest > MAX_CAPACITY:
        raise InputError(
            f"a budget is {largest:,}, and the limit is {MAX_CAPACITY:,}. Use a larger unit."
        )
    return capacity + 1 if capacity and largest <= capacity else capacity_for(largest)


@functools.partial(jax.jit, static_argnames="size")
def _knapsack(values: jax.Array, costs: jax.Array, budgets: jax.Array, size: int) -> jax.Array:
    """Solve each problem in the smallest whole unit in which its budget fits the table."""
    unit = jnp.maximum(-(-budgets // (size - 1)), 1)[:, None]
    coarse_budgets = budgets[:, None] // unit
    # An item that fits alone must still fit alone after its cost is rounded up.
    coarse_costs = jnp.minimum(-(-costs // unit), coarse_budgets)
    coarse_costs = jnp.where(costs <= budgets[:, None], coarse_costs, size)
    values = jnp.nan_to_num(values.astype(jnp.float32))
    return best_subsets(values, coarse_costs, coarse_budgets[:, 0], size)


def knapsack(values: Any, costs: Any, budgets: Any, *, capacity: int | None = None) -> jax.Array:
    """Return the most valuable subset [N, M] of M items within each of N budgets.

    `values` and `costs` are [N, M] and `budgets` is [N], or each can be broadcast to that. Costs
    are whole numbers. An item is taken only if it adds value.

    Traced budgets need `capacity`, which is the largest budget that is solved exactly. A traced
    budget above it is solved with costs that are rounded up to a coarser unit. That subset still
    fits the budget, but may not be the best.
    """
    values = _numbers("values", values)
    costs, budgets = _amounts("costs", costs, True), _amounts("budgets", budgets, False)
    if not _is_traced(values) and not np.isfinite(values).all():
        raise InputError("values must be finite.")
    try:
        shape = np.broadcast_shapes(values.shape, costs.shape, (*budgets.shape, 1))
    except ValueError:
        shape = ()
    if not shape or not values.ndim:
        raise InputError(
            f"values {values.shape}, costs {costs.shape} and budgets {budgets.shape} do not have "
            "the shapes [N, M], [N, M] and [N]."
        )
    size = _table_size(budgets, capacity)
    if 0 in shape:
        return jnp.zeros(shape, bool)
    values, costs = (jnp.broadcast_to(x, shape).reshape(-1, shape[-1]) for x in (values, costs))
    budgets = jnp.broadcast_to(budgets, shape[:-1]).reshape(-1)
    return _knapsack(values, costs, budgets, size).reshape(shape)


class AttackPaths(NamedTuple):
    """The paths of A adversaries in each of N episodes, with the best first."""

    tokens: jax.Array  # [N, A, width, depth] places in `Model.tokens`, and -1 after the end
    score: jax.Array  # [N, A, width] -inf where there are fewer paths, or the slot only pads
    status: jax.Array  # [N, A, width] how the campaign stands at the path's end


@functools.lru_cache(maxsize=2)
def _moves_of_all(model: Model) -> beam.Moves:
    with jax.ensure_compile_time_eval():
        return jax.device_put(beam.candidate_moves(model, np.zeros(len(model.adversaries), int)))


@functools.partial(jax.jit, static_argnames=("width", "depth"))
def _search_episodes(
    world: World,
    all_moves: beam.Moves,
    weights: beam.Weights,
    episodes: Episode,
    portfolios: jax.Array,
    width: int,
    depth: int,
) -> AttackPaths:
    def one_episode(episode: Episode, portfolio: jax.Array) -> AttackPaths:
        moves = jax.tree.map(lambda table: table[episode.adversaries], all_moves)
        moves = moves._replace(budget=episode.adversary_budget)
        strength = strengths(world.overlap, episode, portfolio)[:, None]
        cover = cover_table(world.links, world.overlap, strength)[moves.row, 0]
        evicted = jnp.zeros_like(cover)
        if world.detection is not None:
            evicted = eviction(world.detection, world.constants, strength)[moves.row, 0]
        paths = beam.search_paths(
            world, moves, cover, weights, width=width, depth=depth, eviction=evicted
        )
        exists = jnp.isfinite(paths.score) & episode.present[:, None]
        tokens = jax.vmap(lambda token, steps: token[steps])(moves.token, paths.steps)
        is_step = exists[..., None] & (paths.steps != beam.NO_STEP)
        return AttackPaths(
            tokens=jnp.where(is_step, tokens, beam.NO_STEP),
            score=jnp.where(exists, paths.score, -jnp.inf),
            status=jnp.where(exists, paths.campaign.status, DEPLETED),
        )

    block = CPU_EPISODES if on_cpu() else ACCELERATOR_EPISODES
    return in_blocks_of(jax.vmap(one_episode), block, episodes, portfolios)


def beam_search(
    model: Model,
    episodes: Episode,
    portfolios: Any,
    *,
    width: int = beam.WIDTH,
    depth: int = beam.DEPTH,
    diversity: float = beam.Weights().diversity,
) -> AttackPaths:
    """Return each adversary's best paths against the portfolios [N, M], by the paper's search.

    `diversity` weighs the penalty on a path that shares techniques with a better one. Under `jit`,
    close over the model or make it static.
    """
    check_model(model)
    width = checked_count("width", width, 1, MAX_WIDTH)
    depth = checked_count("depth", depth, 1, MAX_DEPTH)
    if not _is_traced(diversity):
        check_range("diversity", diversity, 0, 1000, whole=False)
    portfolios = _numbers("portfolios", portfolios)
    if not isinstance(episodes, Episode) or np.ndim(episodes.maturity) != 2:
        raise InputError("give a batch of episodes, as sim.sample_episodes returns it.")
    shape = (len(episodes.maturity), len(model.mitigations))
    if portfolios.shape != shape or episodes.maturity.shape != shape:
        raise InputError(f"portfolios must have the shape {shape}, and episodes be this model's.")
    weights = beam.Weights(diversity=diversity)
    return _search_episodes(
        model.world, _moves_of_all(model), weights, episodes, portfolios, width, depth
    )
