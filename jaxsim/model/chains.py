"""The default rules reduced to what exact risk depends on.

A move matters only through its tactic, its cost and its chance of being blocked, so tokens are
pooled in cells of one tactic and one cost class. Remaining budgets from which the same sequences
of costs are affordable are pooled in one purse.
"""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsim.errors import InputError
from jaxsim.model.build import Model
from jaxsim.model.defence.exposure import BUNDLE, bundled
from jaxsim.model.defence.links import Linked, Links
from jaxsim.model.defence.overlap import Overlap
from jaxsim.model.defence.response import Detection, Losses
from jaxsim.rules import Constants

UNPAID = 0  # the purse after a move that the adversary cannot pay for


class Offers(NamedTuple):
    """The N moves one by one, for an adversary that chooses: each context's tokens in turn."""

    token: Any  # [N]
    context: Any  # [N] that a success reaches
    chance: Any  # [G, N] P(token | its tactic)
    row: Any  # [G, N]
    cost_class: Any  # [G, N]


class _Tables(NamedTuple):
    row: jax.Array  # [BUNDLE x J] of each column in the likelihoods
    weight: jax.Array  # [G, BUNDLE, J] P(column | its tactic)
    pooling: jax.Array  # [J, E x R] 1 where a bundle belongs to a cell
    mass: jax.Array  # [G, E, R] P(cost class | tactic)
    onward: jax.Array  # [G, R next, R] 0 from an objective
    ends: jax.Array  # [R] whether the success that reaches a context is a breach
    outside: jax.Array  # [R] whether it is a way in
    first: jax.Array  # [G, R] P(the first move tries for each context)
    after: jax.Array  # [G, S, E] the purse left after paying
    purse: jax.Array  # [G, budget + 1]
    offers: Offers
    links: Links  # this and the rest are the world's own
    overlap: Overlap
    constants: Constants
    detection: Detection | None
    losses: Losses | None


class Chains(Linked, _Tables):
    """G adversaries, R contexts that a success reaches, E cost classes, S purses, J bundles.

    A column stands for the tokens of one cell that have the same ratings.
    """

    __slots__ = ()


def _purses(prices: np.ndarray, budget: int) -> tuple[list[tuple[int, ...]], list[int]]:
    known: dict[tuple[int, ...], int] = {}
    purse: list[int] = []
    for left in range(budget + 1):
        after = tuple(purse[left - p] if p <= left else UNPAID for p in prices.tolist())
        purse.append(known.setdefault(after, len(known) + 1))
    return [(UNPAID,) * len(prices), *known], purse


def cost_classes(cost: np.ndarray) -> np.ndarray:
    """[G, V] each move's place among its adversary's distinct costs."""
    return np.array([np.unique(own, return_inverse=True)[1] for own in cost])


def _spending(cost: np.ndarray, budget: int) -> tuple[np.ndarray, np.ndarray]:
    """From costs [G, V]: the tables `after` and `purse`."""
    own_prices = [np.unique(own) for own in cost]
    classes = max(map(len, own_prices))
    prices = np.array([np.pad(p, (0, classes - len(p)), "edge") for p in own_prices])
    distinct, kind = np.unique(prices, axis=0, return_inverse=True)
    after, purse = zip(*(_purses(p, budget) for p in distinct), strict=True)
    depth = max(map(len, after))
    padded = np.array([np.pad(a, ((0, depth - len(a)), (0, 0))) for a in after])
    return padded[kind], np.array(purse)[kind]


def chains_of(model: Model, adversary_budget: int | str = 100) -> Chains:
    """Tables that serve any adversary budget up to the given one."""
    if not model.rules.features.exact_risk:
        raise InputError("there is no exact risk under the paper's rules. Use the default rules.")
    o, chain, world = model.offence, model.offence.chain, model.world
    tactic, ends_in, chance = o.vocabulary.tactic, chain.ends_in, chain.technique
    moves = chain.tactic[:, :, ends_in] * (chain.reaches[:, ends_in] == np.arange(len(ends_in)))
    ends, outside = (np.isin(ends_in, tactic[mask]) for mask in (o.objective, o.outside))
    onward = moves[:, 1:] * ~ends[:, None]
    budget = int(model.adversary_budgets(adversary_budget).max())
    price_class, (after, purse) = cost_classes(o.cost), _spending(o.cost, budget)

    tactics, classes, rows = len(o.vocabulary.tactics), after.shape[-1], len(model.likelihood)
    who, cell = np.indices(chance.shape)[0], price_class * tactics + tactic
    mass = np.zeros((len(chance), classes * tactics))
    np.add.at(mass, (who, cell), chance)
    kept = np.broadcast_to(np.isin(tactic, ends_in), cell.shape)
    columns, column = np.unique((cell * rows + o.row)[kept], return_inverse=True)
    column_cell, column_row = np.divmod(columns, rows)
    place, bundle = bundled(column_cell)
    bundle_cell = column_cell[place == 0]
    weight = np.zeros((len(chance), BUNDLE, len(bundle_cell)), np.float64)
    np.add.at(weight, (who[kept], place[column], bundle[column]), chance[kept])
    row = np.zeros((BUNDLE, len(bundle_cell)), np.int32)
    row[place, bundle] = column_row
    cells = np.arange(classes)[:, None] * tactics + ends_in  # [E, R]
    context, token = np.nonzero(ends_in[:, None] == tactic)
    whole = (np.asarray(x, np.int32) for x in (o.row[:, token], price_class[:, token]))
    tables = {
        "offers": Offers(token, context, chance[:, token].astype(np.float32), *whole),
        "row": row.ravel(),
        "weight": weight.astype(np.float32),
        "pooling": (bundle_cell[:, None] == cells.ravel()).astype(np.float32),
        "mass": mass[:, cells].astype(np.float32),
        "onward": onward.transpose(0, 2, 1).astype(np.float32),
        "ends": ends,
        "outside": outside,
        "first": moves[:, 0].astype(np.float32),
        "after": after.astype(np.int32),
        "purse": purse.astype(np.int32),
    }
    shared = {name: getattr(world, name) for name in Chains._fields if name not in tables}
    return Chains(**jax.device_put(tables), **shared)
