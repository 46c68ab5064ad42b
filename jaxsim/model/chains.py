"""The default rules reduced to what exact risk depends on.

A move matters only through its tactic, its cost and its chance of being blocked, so tokens are
pooled in cells of one tactic and one cost class. Remaining budgets from which the same sequences
of costs are affordable are pooled in one stage.
"""

from typing import NamedTuple

import jax
import numpy as np

from jaxsim.errors import InputError
from jaxsim.model.build import Model
from jaxsim.model.exposure import BUNDLE, bundled
from jaxsim.model.links import Links
from jaxsim.model.overlap import Overlap

UNPAID = 0  # the stage after a move that the adversary cannot pay for


class Chains(NamedTuple):
    """G adversaries, R contexts that a success reaches, E cost classes, S stages, J bundles.

    A column stands for the tokens of one cell that have the same ratings.
    """

    likelihood: jax.Array  # [M, BUNDLE x J] of a block at full maturity
    weight: jax.Array  # [G, BUNDLE, J] P(column | its tactic)
    pooling: jax.Array  # [J, E x R] 1 where a bundle belongs to a cell
    mass: jax.Array  # [G, E, R] P(cost class | tactic)
    onward: jax.Array  # [G, R next, R] 0 from an objective
    first: jax.Array  # [] the context that a successful first move reaches
    after: jax.Array  # [G, S, E] the stage left after paying
    stage: jax.Array  # [G, budget + 1]
    row: jax.Array  # [BUNDLE x J] of each column in the world's likelihoods
    links: Links | None  # the world's
    overlap: Overlap


def _stages(prices: np.ndarray, budget: int) -> tuple[list[tuple[int, ...]], list[int]]:
    known: dict[tuple[int, ...], int] = {}
    stage: list[int] = []
    for left in range(budget + 1):
        after = tuple(stage[left - p] if p <= left else UNPAID for p in prices.tolist())
        stage.append(known.setdefault(after, len(known) + 1))
    return [(UNPAID,) * len(prices), *known], stage


def chains_of(model: Model, adversary_budget: int | str = 100) -> Chains:
    """Tables that serve any adversary budget up to the given one."""
    if not model.rules.retry:
        raise InputError("there is no exact risk under the paper's rules. Use --rules default.")
    c, groups = model.campaigns, len(model.adversaries)
    behaviour, tactic = c.behaviour, c.vocabulary.tactic
    if behaviour.technique.shape[1] > 1:
        raise InputError("there is no exact risk for an adversary that adapts.")
    contexts = (len(behaviour.contexts) - 1) // 2
    tactic_of = behaviour.tactic[0, 1 + contexts :].argmax(axis=1)  # [R], from its retry
    token_of = np.searchsorted(tactic, tactic_of)
    reaches = behaviour.after_success[: 1 + contexts, token_of] == 1 + np.arange(contexts)
    moves = behaviour.tactic[:, : 1 + contexts, tactic_of] * reaches
    onward = moves[:, 1:] * ~c.objective[token_of, None]

    own_prices = [np.unique(cost) for cost in c.cost]
    classes = max(map(len, own_prices))
    prices = np.array([np.pad(p, (0, classes - len(p)), "edge") for p in own_prices])
    price_class = np.array([np.searchsorted(*pair) for pair in zip(prices, c.cost, strict=True)])
    distinct, kind = np.unique(prices, axis=0, return_inverse=True)
    budget = int(model.adversary_budgets(adversary_budget).max())
    after, stage = zip(*(_stages(p, budget) for p in distinct), strict=True)
    depth = max(map(len, after))
    padded = np.array([np.pad(a, ((0, depth - len(a)), (0, 0))) for a in after])

    chance = behaviour.technique[:, 0]  # [G, V]
    tactics, who = len(c.vocabulary.tactics), np.indices(chance.shape)[0]
    cell = price_class * tactics + tactic
    mass = np.zeros((groups, classes * tactics))
    np.add.at(mass, (who, cell), chance)
    ratings, row_of, rating = np.unique(
        c.likelihood, axis=0, return_index=True, return_inverse=True
    )
    kept = (ratings.max(axis=1) > 0)[rating[c.row]] & np.isin(tactic, tactic_of)
    columns, column = np.unique((cell * len(ratings) + rating[c.row])[kept], return_inverse=True)
    column_cell, column_rating = np.divmod(columns, len(ratings))
    place, bundle = bundled(column_cell)
    bundle_cell = column_cell[place == 0]
    weight = np.zeros((groups, BUNDLE, len(bundle_cell)))
    np.add.at(weight, (who[kept], place[column], bundle[column]), chance[kept])
    likelihood = np.zeros((ratings.shape[1], BUNDLE, len(bundle_cell)))
    likelihood[:, place, bundle] = ratings[column_rating].T
    row = np.zeros((BUNDLE, len(bundle_cell)))
    row[place, bundle] = row_of[column_rating]
    cells = np.arange(classes)[:, None] * tactics + tactic_of  # [E, R]

    real = (
        likelihood.reshape(len(likelihood), -1),
        weight,
        bundle_cell[:, None] == cells.ravel(),
        mass[:, cells],
        onward.transpose(0, 2, 1),
    )
    whole = (moves[0, 0].argmax(), padded[kind], np.array(stage)[kind], row.ravel())
    tables = [np.asarray(x, np.float32) for x in real] + [np.asarray(x, np.int32) for x in whole]
    return Chains(*jax.device_put([*tables, model.world.links, model.world.overlap]))
