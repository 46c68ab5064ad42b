"""The default rules reduced to what exact risk depends on.

A move matters only through its tactic, its cost and its chance of being blocked, so tokens are
pooled in cells of one tactic and one cost class. Remaining budgets from which the same sequences
of costs are affordable are pooled in one purse. An amount that a campaign can have spent is called
a level.
"""

import math
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsim.errors import InputError
from jaxsim.knowledge.ratings import LEVELS
from jaxsim.model.build import Model
from jaxsim.model.defence.exposure import BUNDLE, bundled
from jaxsim.model.defence.links import Linked, Links
from jaxsim.model.defence.overlap import Overlap
from jaxsim.model.defence.response import Detection, Losses
from jaxsim.model.offence.offence import Offence
from jaxsim.rules import Constants
from jaxsim.schedule import Static

UNPAID = 0  # the purse after a move that the adversary cannot pay for

# These two pad the table of levels, so that another cast of adversaries rarely compiles anything.
_LEAST_PRICE_LISTS = len(LEVELS)  # one for each sophistication
_WINDOW_STEP = 16


class Levels(NamedTuple):
    """The L levels within the largest budget, in rising order, under each of P lists of prices.

    At least one level that no budget reaches pads the end of each row.
    """

    spent: Any  # [P, L]
    before: Any  # [P, L, E] the level from which paying a cost class leads here, or -1
    window: Static  # how many of the latest levels a pass must keep


class Offers(NamedTuple):
    """The N moves that can be offered to an adversary that chooses, listed context by context."""

    token: Any  # [N]
    context: Any  # [N] the context that a success reaches
    chance: Any  # [G, N] P(token | its tactic)
    row: Any  # [G, N] the move's row in the likelihoods
    cost_class: Any  # [G, N]


class _Tables(NamedTuple):
    row: jax.Array  # [BUNDLE x J] each column's row in the likelihoods
    weight: jax.Array  # [G, BUNDLE, J] P(column | its tactic)
    pooling: jax.Array  # [J, E x R] 1 where a bundle belongs to a cell
    mass: jax.Array  # [G, E, R] P(cost class | tactic)
    onward: jax.Array  # [G, R next, R] P(the next move tries for a context); 0 after a breach
    ends: jax.Array  # [R] whether the success that reaches a context is a breach
    outside: jax.Array  # [R] whether it is a way in
    first: jax.Array  # [G, R] P(the first move tries for each context)
    after: jax.Array  # [G, S, E] the purse left after paying
    purse: jax.Array  # [G, budget + 1] the purse of each remaining budget
    price_list: jax.Array  # [G] each adversary's row in `levels`
    levels: Levels
    offers: Offers
    links: Links  # this field and those below are shared with the world
    overlap: Overlap
    constants: Constants
    detection: Detection | None
    losses: Losses | None


class Chains(Linked, _Tables):
    """The adversaries' Markov chains, from which exact risk is computed.

    There are G adversaries, R contexts that a success reaches, E cost classes, S purses and J
    bundles. A column stands for the tokens of one cell that have the same ratings, and a bundle
    holds up to BUNDLE columns of one cell.
    """

    __slots__ = ()


def _purses(prices: np.ndarray, budget: int) -> tuple[list[tuple[int, ...]], list[int]]:
    """Return one adversary's `after` [S, E] and `purse` [budget + 1], from its prices [E]."""
    # Two remaining budgets share a purse if each price leaves them in the same purse.
    purse_by_after: dict[tuple[int, ...], int] = {}
    purse: list[int] = []
    for left in range(budget + 1):
        after = tuple(purse[left - price] if price <= left else UNPAID for price in prices.tolist())
        purse.append(purse_by_after.setdefault(after, len(purse_by_after) + 1))
    return [(UNPAID,) * len(prices), *purse_by_after], purse


def cost_classes(cost: np.ndarray) -> np.ndarray:
    """Return each move's place [G, V] among its adversary's distinct costs, for V tokens."""
    return np.array([np.unique(move_costs, return_inverse=True)[1] for move_costs in cost])


def _levels(price_lists: np.ndarray, budget: int) -> Levels:
    """Return the levels up to `budget` under the lists of prices [P, E]."""
    amounts_by_list = []
    for prices in price_lists.tolist():
        payable = {0}
        for amount in range(1, budget + 1):
            if any(amount - price in payable for price in prices):
                payable.add(amount)
        amounts_by_list.append(sorted(payable))
    # A pass starts by looking at level 1, and ends by looking one level ahead.
    shape = max(len(price_lists), _LEAST_PRICE_LISTS), max(*map(len, amounts_by_list), 2) + 1
    spent = np.full(shape, np.iinfo(np.int32).max, np.int32)
    before = np.full((*shape, price_lists.shape[1]), -1, np.int32)
    for row, (prices, amounts) in enumerate(zip(price_lists, amounts_by_list, strict=True)):
        level_of = {amount: level for level, amount in enumerate(amounts)}
        spent[row, : len(amounts)] = amounts
        for level, amount in enumerate(amounts):
            before[row, level] = [level_of.get(amount - price, -1) for price in prices.tolist()]
    furthest_back = np.max(np.arange(shape[1])[:, None] - before, where=before >= 0, initial=1)
    window = Static(math.ceil(furthest_back / _WINDOW_STEP) * _WINDOW_STEP)
    return Levels(spent=spent, before=before, window=window)


def _spending_tables(cost: np.ndarray, budget: int) -> dict[str, Any]:
    """Return the fields of `Chains` that follow a budget, from the moves' costs [G, V]."""
    price_lists = [np.unique(move_costs) for move_costs in cost]
    classes = max(map(len, price_lists))
    padded_lists = [np.pad(prices, (0, classes - len(prices)), "edge") for prices in price_lists]
    distinct_lists, list_of_adversary = np.unique(padded_lists, axis=0, return_inverse=True)
    afters, purses = zip(*(_purses(prices, budget) for prices in distinct_lists), strict=True)
    most_purses = max(map(len, afters))
    padded_afters = [np.pad(after, ((0, most_purses - len(after)), (0, 0))) for after in afters]
    return {
        "after": np.array(padded_afters, np.int32)[list_of_adversary],
        "purse": np.array(purses, np.int32)[list_of_adversary],
        "price_list": list_of_adversary.astype(np.int32),
        "levels": _levels(distinct_lists, budget),
    }


def _transition_tables(offence: Offence) -> dict[str, np.ndarray]:
    """Return the fields of `Chains` that say how one context leads to another."""
    chain, token_tactic = offence.chain, offence.vocabulary.tactic
    ends_in = chain.ends_in
    leads_there = chain.reaches[:, ends_in] == np.arange(len(ends_in))  # [1 + R, R next]
    tries_for = chain.tactic[:, :, ends_in] * leads_there  # [G, 1 + R, R next]; 0 is the start
    ends = np.isin(ends_in, token_tactic[offence.objective])
    onward = tries_for[:, 1:] * ~ends[:, None]
    return {
        "onward": onward.transpose(0, 2, 1).astype(np.float32),
        "ends": ends,
        "outside": np.isin(ends_in, token_tactic[offence.outside]),
        "first": tries_for[:, 0].astype(np.float32),
    }


def _cell_tables(
    offence: Offence, cost_class: np.ndarray, classes: int, rows: int
) -> dict[str, np.ndarray]:
    """Return the fields of `Chains` that pool tokens in columns, bundles and cells.

    `cost_class` is [G, V], and `rows` is the number of rows in the likelihoods.
    """
    token_tactic, tactics = offence.vocabulary.tactic, len(offence.vocabulary.tactics)
    ends_in, chance = offence.chain.ends_in, offence.chain.technique
    adversary = np.indices(chance.shape)[0]  # [G, V]
    cell = cost_class * tactics + token_tactic  # [G, V]
    mass = np.zeros((len(chance), classes * tactics))
    np.add.at(mass, (adversary, cell), chance)

    simulated = np.broadcast_to(np.isin(token_tactic, ends_in), cell.shape)
    column_codes, column = np.unique((cell * rows + offence.row)[simulated], return_inverse=True)
    column_cell, column_row = np.divmod(column_codes, rows)
    place, bundle = bundled(column_cell)
    bundle_cell = column_cell[place == 0]
    weight = np.zeros((len(chance), BUNDLE, len(bundle_cell)), np.float64)
    np.add.at(weight, (adversary[simulated], place[column], bundle[column]), chance[simulated])
    row = np.zeros((BUNDLE, len(bundle_cell)), np.int32)
    row[place, bundle] = column_row

    context_cells = np.arange(classes)[:, None] * tactics + ends_in  # [E, R]
    return {
        "row": row.ravel(),
        "weight": weight.astype(np.float32),
        "pooling": (bundle_cell[:, None] == context_cells.ravel()).astype(np.float32),
        "mass": mass[:, context_cells].astype(np.float32),
    }


def _offers(offence: Offence, cost_class: np.ndarray) -> Offers:
    chain = offence.chain
    context, token = np.nonzero(chain.ends_in[:, None] == offence.vocabulary.tactic)
    return Offers(
        token=token,
        context=context,
        chance=chain.technique[:, token].astype(np.float32),
        row=offence.row[:, token].astype(np.int32),
        cost_class=cost_class[:, token].astype(np.int32),
    )


def chains_of(model: Model, adversary_budget: int | str = 100) -> Chains:
    """Return the tables of exact risk, which serve any adversary budget up to the given one."""
    if not model.rules.features.exact_risk:
        raise InputError("there is no exact risk under the paper's rules. Use the default rules.")
    offence = model.offence
    largest_budget = int(model.adversary_budgets(adversary_budget).max())
    cost_class = cost_classes(offence.cost)
    spending = _spending_tables(offence.cost, largest_budget)
    classes = spending["after"].shape[-1]
    tables = {
        **_transition_tables(offence),
        **_cell_tables(offence, cost_class, classes, rows=len(model.likelihood)),
        "offers": _offers(offence, cost_class),
        **spending,
    }
    shared = {name: getattr(model.world, name) for name in Chains._fields if name not in tables}
    return Chains(**jax.device_put(tables), **shared)
