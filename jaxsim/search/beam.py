"""The paper's beam search over simulator states, batched over adversaries and beams.

Finished paths move to a list of their own, so that short ones cannot crowd out the search.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.world import World
from jaxsim.rules import LIKELY_ON_A_PATH
from jaxsim.sim.attempt import Verdict, resolve
from jaxsim.sim.types import ACTIVE, BREACHED, DEPLETED, EVICTED, Campaign

WIDTH = 8
DEPTH = 20
BRANCHING = 6  # candidates in each tactic
OBSERVED_BIAS = 4.0  # the factor on an observed technique's probability
DISCOUNT = 0.9  # the paper's
TYPICAL_TACTICS = 8  # a campaign that has passed this many is as advanced as any
NO_STEP = -1
_WORD = 32


class Weights(NamedTuple):
    """Of the score R + P + U + I - lambda D. Every term lies within about 0 to 1."""

    reward: float = 1.0
    likelihood: float = 1.0
    uncertainty: float = 1.0
    impact: float = 1.0
    diversity: float = 0.5


class Moves(NamedTuple):
    """The N candidate moves of each of A adversaries, in each of C contexts."""

    token: Any  # [A, N]
    tactic: Any
    technique: Any
    family: Any  # a sub-technique's parent
    cost: Any
    log_chance: Any  # [A, C, N]
    entropy: Any  # [A, C] of the whole distribution of next moves
    log_unpaid: Any  # [A, C, budget + 1] of drawing a move that costs more than is left
    budget: Any  # [A]


class Odds(NamedTuple):
    """A block, giving up and an eviction so far each happen if likelier than the threshold."""

    cover: jax.Array  # [N]
    eviction: jax.Array  # [N]
    threshold: Any


class Paths(NamedTuple):
    steps: jax.Array  # [..., depth] candidates, then NO_STEP
    campaign: Campaign
    sums: jax.Array  # [..., 4] discounted blocks, log-likelihood, entropy, draws
    taken: list[jax.Array]  # bitset of the same candidates, which makes overlaps cheap to count
    passed: jax.Array  # bitset of tactics
    staying: jax.Array  # the chance of not having been evicted so far
    score: jax.Array  # without the diversity penalty; -inf where there is no path


def _bitset(masks: jax.Array | np.ndarray) -> list[jax.Array]:
    """[B, N] masks as one [B] array for each 32 candidates."""
    words = []
    for start in range(0, masks.shape[1], _WORD):
        part = masks[:, start : start + _WORD]
        bits = np.uint32(1) << np.arange(part.shape[1], dtype=np.uint32)
        words.append(jnp.sum(jnp.where(part, bits, 0), axis=1, dtype=jnp.uint32))
    return words


def _count(words: list[jax.Array]) -> jax.Array:
    return jnp.asarray(sum(jax.lax.population_count(word) for word in words), jnp.int32)


def _log(chance: np.ndarray) -> np.ndarray:
    return np.log(chance, out=np.full(chance.shape, -np.inf), where=chance > 0)


def candidate_moves(model: Model, budgets: np.ndarray, branching: int = BRANCHING) -> Moves:
    """The likeliest techniques of each tactic, after the bias toward observed ones."""
    c, vocabulary = model.offence, model.offence.vocabulary
    family = np.unique([t.partition(".")[0] for t in model.techniques], return_inverse=True)[1]
    spans = [np.flatnonzero(vocabulary.tactic == k) for k in range(len(vocabulary.tactics))]
    rows = []
    for g, budget in enumerate(budgets):
        bias = np.where(c.observed[g, vocabulary.technique] > 0, OBSERVED_BIAS, 1.0)
        chance = c.behaviour.next_move(vocabulary, g) * bias
        chance /= chance.sum(axis=1, keepdims=True)
        liking = chance.sum(axis=0)
        token = np.concatenate(
            [s[np.argsort(-liking[s], kind="stable")[:branching]] for s in spans]
        )
        technique = vocabulary.technique[token]
        entropy = -np.sum(chance * np.log(np.where(chance > 0, chance, 1)), axis=1)
        prices, price = np.unique(c.cost[g], return_inverse=True)
        by_price = np.stack([chance[:, price == i].sum(axis=1) for i in range(len(prices))], axis=1)
        unpaid = by_price @ (prices[:, None] > np.arange(budgets.max() + 1.0))
        named = (token, vocabulary.tactic[token], technique, family[technique], c.cost[g, token])
        rows.append((*named, _log(chance[:, token]), entropy, _log(unpaid), budget))
    return Moves(*map(np.array, zip(*rows, strict=True)))


def _scored(world: World, weights: Weights, paths: Paths, possible: jax.Array) -> Paths:
    blocks, log_chance, entropy, draws = jnp.moveaxis(paths.sums, -1, 0)
    uniform = draws * np.log(len(world.token_technique))
    advance = jnp.minimum(jax.lax.population_count(paths.passed) / TYPICAL_TACTICS, 1)
    score = (
        weights.reward * blocks * (1 - DISCOUNT) / (1 - DISCOUNT**draws)
        + weights.likelihood * (1 + log_chance / uniform)
        + weights.uncertainty * entropy / uniform
        + weights.impact * (3 * advance + (paths.campaign.status == BREACHED)) / 4
    )
    return paths._replace(score=jnp.where(possible & jnp.isfinite(log_chance), score, -jnp.inf))


def _children(
    world: World, moves: Moves, odds: Odds, weights: Weights, depth: jax.Array, path: Paths
) -> Paths:
    """[N + 1] one path after each candidate move, and after running out. No technique repeats."""
    before, taken = path.campaign, path.steps != NO_STEP
    stopped, staying = odds.cover > odds.threshold, path.staying * (1 - odds.eviction)
    verdict = Verdict(stopped, 1 - staying > odds.threshold, odds.threshold)
    campaign, attempt = resolve(world, before, moves.budget, moves.token, moves.cost, verdict)
    foiled = attempt.blocked | (campaign.status == EVICTED)
    used = jnp.any((moves.technique[:, None] == moves.technique[path.steps]) & taken, axis=1)
    move = np.append(np.arange(len(stopped)), NO_STEP)
    unpaid = moves.log_unpaid[before.context, moves.budget - before.spent]
    terms = (
        jnp.append(foiled, False) * DISCOUNT**depth,
        jnp.append(moves.log_chance[before.context], unpaid),
        moves.entropy[before.context],
        1.0,
    )
    children = Paths(
        jnp.where(jnp.arange(len(taken)) == depth, move[:, None], path.steps),
        jax.tree.map(jnp.append, campaign, before._replace(status=jnp.int32(DEPLETED))),
        path.sums + jnp.stack(jnp.broadcast_arrays(*terms), axis=1),
        [a | b for a, b in zip(path.taken, _bitset(move[:, None] == move[:-1]), strict=True)],
        path.passed | jnp.append(jnp.where(foiled, 0, 1 << moves.tactic), 0),
        jnp.append(staying, path.staying),
        path.score,
    )
    possible = jnp.append(attempt.attempted & ~used, depth > 0) & jnp.isfinite(path.score)
    return _scored(world, weights, children, possible)


def _best(moves: Moves, paths: Paths, width: int, diversity: float) -> Paths:
    """Greedily by score, less each path's overlap with the better ones that were kept."""
    length = jnp.maximum(_count(paths.taken), 1)

    def keep(carry: tuple[jax.Array, jax.Array], _: None) -> tuple[Any, Any]:
        score, overlap = carry
        i = jnp.argmax(score - diversity * overlap)
        steps = paths.steps[i]
        kin = (moves.family[:, None] == moves.family[steps]) & (steps != NO_STEP)
        shared = [a & b for a, b in zip(paths.taken, _bitset(kin.any(axis=1)[None]), strict=True)]
        own = _count(shared) / length
        return (score.at[i].set(-jnp.inf), jnp.maximum(overlap, own)), (i, score[i])

    _, (kept, score) = jax.lax.scan(keep, (paths.score, jnp.zeros(len(length))), length=width)
    return jax.tree.map(lambda x: x[kept], paths)._replace(score=score)


@functools.partial(jax.jit, static_argnames=("width", "depth"))
def beam_search(
    world: World,
    moves: Moves,
    cover: jax.Array,
    weights: Weights,
    threshold: float = LIKELY_ON_A_PATH,
    width: int = WIDTH,
    depth: int = DEPTH,
    eviction: jax.Array | None = None,
) -> Paths:
    """[A, width] finished paths, the best first.

    `cover` and `eviction` [A, N] are each candidate's EffCov and its chance of an eviction.
    """

    def one_adversary(moves: Moves, cover: jax.Array, eviction: jax.Array) -> Paths:
        odds = Odds(cover, eviction, threshold)

        def deepen(beams: Paths, level: jax.Array) -> tuple[Paths, None]:
            live, done = (jax.tree.map(lambda x, i=i: x[i], beams) for i in range(2))
            grow = functools.partial(_children, world, moves, odds, weights, level)
            pool = jax.tree.map(
                lambda old, new: jnp.concatenate([old, *new]), done, jax.vmap(grow)(live)
            )
            ended = (pool.campaign.status != ACTIVE) | (level == depth - 1)

            def among(wanted: jax.Array) -> Paths:
                own = pool._replace(score=jnp.where(wanted, pool.score, -jnp.inf))
                return _best(moves, own, width, weights.diversity)

            return jax.vmap(among)(jnp.stack([~ended, ended])), None

        zeros = jnp.zeros((2, width), jnp.int32)  # the live beam, then the finished paths
        start = Paths(
            jnp.full((2, width, depth), NO_STEP, jnp.int32),
            Campaign(zeros, zeros, zeros),
            jnp.zeros((2, width, 4)),
            [zeros.astype(jnp.uint32) for _ in _bitset(cover[None] > 0)],
            zeros,
            jnp.ones((2, width)),
            jnp.full((2, width), -jnp.inf, jnp.float32).at[0, 0].set(0),
        )
        return jax.tree.map(lambda x: x[1], jax.lax.scan(deepen, start, jnp.arange(depth))[0])

    return jax.vmap(one_adversary)(moves, cover, 0 * cover if eviction is None else eviction)
