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
    """The weights of the terms in a path's score. Every term lies within about 0 to 1."""

    reward: float = 1.0  # the discounted share of its steps that the defence stops
    likelihood: float = 1.0  # how likely its moves are, beside uniform ones
    uncertainty: float = 1.0  # the entropy of the choices along it
    impact: float = 1.0  # how many tactics it passes, and whether it breaches
    diversity: float = 0.5  # a penalty for the share of its techniques that a better path has


class Moves(NamedTuple):
    """The K candidate moves of each of A adversaries, which have C contexts and E prices."""

    token: Any  # [A, K]
    tactic: Any  # [A, K]
    technique: Any  # [A, K]
    family: Any  # [A, K] the technique, or for a sub-technique its parent
    cost: Any  # [A, K]
    row: Any  # [A, K] in the world's likelihoods
    log_chance: Any  # [A, C, K]
    entropy: Any  # [A, C] of the whole distribution of next moves
    prices: Any  # [A, E] the distinct costs of all moves, in rising order
    log_unpaid: Any  # [A, C, E + 1] of drawing too dear a move, by how many prices are affordable
    budget: Any  # [A]
    retries: Any  # [A] whether a blocked technique is tried again


class Odds(NamedTuple):
    """A path has no luck. A block or an eviction happens if it is likelier than the threshold."""

    cover: jax.Array  # [K] each candidate's chance of a block
    eviction: jax.Array  # [K]
    threshold: Any


class Sums(NamedTuple):
    """Sums over the steps of a path, from which it is scored."""

    blocks: jax.Array  # discounted
    log_chance: jax.Array
    entropy: jax.Array
    draws: Any

    def stacked(self) -> jax.Array:
        """Return the sums as one array, with a last axis of four."""
        return jnp.stack(jnp.broadcast_arrays(*self), axis=-1)

    @classmethod
    def of(cls, stacked: jax.Array) -> "Sums":
        return cls(**dict(zip(cls._fields, jnp.moveaxis(stacked, -1, 0), strict=True)))


class Paths(NamedTuple):
    steps: jax.Array  # [..., depth] candidates, then NO_STEP
    campaign: Campaign
    sums: jax.Array  # [..., 4] stacked `Sums`
    taken: list[jax.Array]  # bitset of the same candidates, which makes overlaps cheap to count
    passed: jax.Array  # bitset of tactics
    staying: jax.Array  # the chance of not having been evicted so far
    score: jax.Array  # without the diversity penalty; -inf where there is no path


def _bitset(masks: jax.Array | np.ndarray) -> list[jax.Array]:
    """Masks [B, K] as one array [B] of bits for each 32 candidates."""
    words = []
    for start in range(0, masks.shape[1], _WORD):
        part = masks[:, start : start + _WORD]
        bits = np.uint32(1) << np.arange(part.shape[1], dtype=np.uint32)
        words.append(jnp.sum(jnp.where(part, bits, 0), axis=1, dtype=jnp.uint32))
    return words


def _count_bits(words: list[jax.Array]) -> jax.Array:
    return jnp.asarray(sum(jax.lax.population_count(word) for word in words), jnp.int32)


def _log(chance: np.ndarray) -> np.ndarray:
    return np.log(chance, out=np.full(chance.shape, -np.inf), where=chance > 0)


def candidate_moves(model: Model, budgets: np.ndarray, branching: int = BRANCHING) -> Moves:
    """The likeliest techniques of each tactic, for the model's first adversaries.

    There is one adversary for each of the `budgets`. A technique that it has been seen to use
    counts as `OBSERVED_BIAS` times as likely.
    """
    offence, vocabulary = model.offence, model.offence.vocabulary
    family = np.unique([t.partition(".")[0] for t in model.techniques], return_inverse=True)[1]
    by_tactic = [np.flatnonzero(vocabulary.tactic == k) for k in range(len(vocabulary.tactics))]
    prices = np.unique(offence.cost)

    def moves_of(adversary: int) -> Moves:
        observed = offence.observed[adversary, vocabulary.technique] > 0
        chance = offence.behaviour.next_move(vocabulary, adversary)
        chance = chance * np.where(observed, OBSERVED_BIAS, 1.0)
        chance /= chance.sum(axis=1, keepdims=True)
        liking, cost = chance.sum(axis=0), offence.cost[adversary]
        token = np.concatenate(
            [tokens[np.argsort(-liking[tokens], kind="stable")[:branching]] for tokens in by_tactic]
        )
        return Moves(
            token=token,
            tactic=vocabulary.tactic[token],
            technique=vocabulary.technique[token],
            family=family[vocabulary.technique[token]],
            cost=cost[token],
            row=offence.row[adversary, token],
            log_chance=_log(chance[:, token]),
            entropy=-np.sum(chance * np.log(np.where(chance > 0, chance, 1)), axis=1),
            prices=prices,
            log_unpaid=_log(chance @ (cost[:, None] > np.append(-1, prices))),
            budget=budgets[adversary],
            retries=model.rules.features.same_technique,
        )

    return jax.tree.map(lambda *rows: np.array(rows), *map(moves_of, range(len(budgets))))


def _scored(world: World, weights: Weights, paths: Paths, possible: jax.Array) -> Paths:
    sums = Sums.of(paths.sums)
    uniform_entropy = sums.draws * np.log(len(world.token_technique))
    advance = jnp.minimum(jax.lax.population_count(paths.passed) / TYPICAL_TACTICS, 1)
    score = (
        weights.reward * sums.blocks * (1 - DISCOUNT) / (1 - DISCOUNT**sums.draws)
        + weights.likelihood * (1 + sums.log_chance / uniform_entropy)
        + weights.uncertainty * sums.entropy / uniform_entropy
        + weights.impact * (3 * advance + (paths.campaign.status == BREACHED)) / 4
    )
    possible &= jnp.isfinite(sums.log_chance)
    return paths._replace(score=jnp.where(possible, score, -jnp.inf).astype(jnp.float32))


def _children(
    world: World, moves: Moves, odds: Odds, weights: Weights, depth: jax.Array, path: Paths
) -> Paths:
    """[K + 1] the path after each candidate move, and after drawing one that it cannot pay for.

    No technique repeats within a path, unless the rules try a blocked one again.
    """
    before, filled = path.campaign, path.steps != NO_STEP
    staying = path.staying * (1 - odds.eviction)
    verdict = Verdict(
        stopped=odds.cover > odds.threshold,
        evicted=1 - staying > odds.threshold,
        give_up_draw=odds.threshold,
    )
    campaign, attempt = resolve(world, before, moves.budget, moves.token, moves.cost, verdict)
    foiled = attempt.blocked | (campaign.status == EVICTED)
    repeats = jnp.any((moves.technique[:, None] == moves.technique[path.steps]) & filled, axis=1)
    move = np.append(np.arange(len(foiled)), NO_STEP).astype(np.int32)
    repeats &= ~(moves.retries & (move[:-1] == path.steps[depth - 1]))
    affordable_prices = jnp.sum(moves.prices <= moves.budget - before.spent)
    log_unpaid = moves.log_unpaid[before.context, affordable_prices]
    step = Sums(
        blocks=jnp.append(foiled, False) * DISCOUNT**depth,
        log_chance=jnp.append(moves.log_chance[before.context], log_unpaid),
        entropy=moves.entropy[before.context],
        draws=1.0,
    )
    children = Paths(
        steps=jnp.where(jnp.arange(len(filled)) == depth, move[:, None], path.steps),
        campaign=jax.tree.map(jnp.append, campaign, before._replace(status=jnp.int32(DEPLETED))),
        sums=path.sums + step.stacked(),
        taken=[a | b for a, b in zip(path.taken, _bitset(move[:, None] == move[:-1]), strict=True)],
        passed=path.passed | jnp.append(jnp.where(foiled, 0, 1 << moves.tactic), 0),
        staying=jnp.append(staying, path.staying),
        score=path.score,
    )
    possible = jnp.append(attempt.attempted & ~repeats, depth > 0) & jnp.isfinite(path.score)
    return _scored(world, weights, children, possible)


def _best(moves: Moves, paths: Paths, width: int, diversity: float) -> Paths:
    """The best `width` paths, each judged by its score less its overlap with those kept before."""
    length = jnp.maximum(_count_bits(paths.taken), 1)

    def keep_one(carry: tuple[jax.Array, jax.Array], _: None) -> tuple[Any, Any]:
        score, overlap = carry
        best = jnp.argmax(score - diversity * overlap)
        steps = paths.steps[best]
        same_family = (moves.family[:, None] == moves.family[steps]) & (steps != NO_STEP)
        related = _bitset(same_family.any(axis=1)[None])
        shared = _count_bits([a & b for a, b in zip(paths.taken, related, strict=True)])
        carry = score.at[best].set(-jnp.inf), jnp.maximum(overlap, shared / length)
        return carry, (best, score[best])

    _, (kept, score) = jax.lax.scan(keep_one, (paths.score, jnp.zeros(len(length))), length=width)
    return jax.tree.map(lambda x: x[kept], paths)._replace(score=score)


def _empty_beams(width: int, depth: int, candidates: int) -> Paths:
    """[2, width] the live paths and the finished ones. Only one live path exists, with no step."""
    zeros = jnp.zeros((2, width), jnp.int32)
    return Paths(
        steps=jnp.full((2, width, depth), NO_STEP, jnp.int32),
        campaign=Campaign(context=zeros, spent=zeros, status=zeros + ACTIVE),
        sums=jnp.zeros((2, width, len(Sums._fields))),
        taken=[zeros.astype(jnp.uint32)] * -(-candidates // _WORD),
        passed=zeros,
        staying=jnp.ones((2, width)),
        score=jnp.full((2, width), -jnp.inf, jnp.float32).at[0, 0].set(0),
    )


@functools.partial(jax.jit, static_argnames=("width", "depth"))
def search_paths(
    world: World,
    moves: Moves,
    cover: jax.Array,
    weights: Weights,
    threshold: float = LIKELY_ON_A_PATH,
    width: int = WIDTH,
    depth: int = DEPTH,
    eviction: jax.Array | None = None,
) -> Paths:
    """[A, width] the finished paths of each adversary, the best first.

    `cover` and `eviction` [A, K] are each candidate's chances of a block and of an eviction.
    """

    def one_adversary(moves: Moves, cover: jax.Array, eviction: jax.Array) -> Paths:
        odds = Odds(cover, eviction, threshold)

        def deepen(beams: Paths, level: jax.Array) -> tuple[Paths, None]:
            live, finished = (jax.tree.map(lambda x, i=i: x[i], beams) for i in range(2))
            grow = functools.partial(_children, world, moves, odds, weights, level)
            pool = jax.tree.map(
                lambda old, new: jnp.concatenate([old, *new], dtype=old.dtype),
                finished,
                jax.vmap(grow)(live),
            )
            ended = (pool.campaign.status != ACTIVE) | (level == depth - 1)

            def best_among(wanted: jax.Array) -> Paths:
                eligible = pool._replace(score=jnp.where(wanted, pool.score, -jnp.inf))
                return _best(moves, eligible, width, weights.diversity)

            return jax.vmap(best_among)(jnp.stack([~ended, ended])), None

        beams, _ = jax.lax.scan(deepen, _empty_beams(width, depth, len(cover)), jnp.arange(depth))
        return jax.tree.map(lambda x: x[1], beams)

    return jax.vmap(one_adversary)(moves, cover, 0 * cover if eviction is None else eviction)
