"""Batched NumPy: alias tables, the defence by BLAS, and finished campaigns dropped each tick."""

import numpy as np

from benchmarks.baselines.tables import response_of, tables_of
from jaxsim.model.alias import ALIAS_BITS, DRAW_BITS, MAX_COLUMNS
from jaxsim.model.build import Model
from jaxsim.model.world import COST_BITS
from jaxsim.sim import Episode
from jaxsim.sim.defence import strength_of

BLOCK = 2048  # episodes at a time, so that the arrays stay in cache


def _draw(table: np.ndarray, start: np.ndarray, scaled: np.ndarray) -> np.ndarray:
    column = scaled >> DRAW_BITS
    word = table.take(start + column)
    own = scaled & ((1 << DRAW_BITS) - 1) < word >> ALIAS_BITS
    return np.where(own, column, word & (MAX_COLUMNS - 1))


class NumpyBatch:
    def __init__(self, model: Model) -> None:
        self.tables = t = tables_of(model)
        self.response = response_of(model)
        rows = np.repeat(np.arange(len(t.starts) - 1), np.diff(t.starts))
        self.in_row = np.zeros((len(t.likelihood), len(t.starts) - 1), np.float32)
        self.in_row[t.pairs, rows] = 1

    def play(self, episodes: Episode, portfolios: np.ndarray, seed: int) -> np.ndarray:
        rng = np.random.Generator(np.random.SFC64(seed))
        strength = strength_of(episodes.maturity) * np.maximum(
            portfolios, np.asarray(episodes.deployed)
        )
        columns = (episodes.adversaries, episodes.adversary_budget, strength)
        starts = range(0, len(portfolios), BLOCK)
        blocks = ([np.asarray(column[i : i + BLOCK]) for column in columns] for i in starts)
        return np.concatenate([self._block(rng, *block) for block in blocks])

    def _block(
        self, rng: np.random.Generator, cast: np.ndarray, budgets: np.ndarray, strength: np.ndarray
    ) -> np.ndarray:
        t, (count, slots) = self.tables, cast.shape
        _, contexts, tactics = t.tactic_alias.shape
        terms = np.square(np.log(1 - strength.take(t.mitigation, axis=1) * t.likelihood))
        defence = terms @ self.in_row  # [N, R] squared hazards
        if r := self.response:
            evict = strength[:, r.sensors] @ r.seen.T + r.always
            evict *= strength[:, r.responders] @ r.answered.T + r.office_hours
        episode, g, budget = np.repeat(np.arange(count), slots), cast.ravel(), budgets.ravel()
        context, totals = np.zeros_like(g), np.zeros((count, 2), int)
        while len(g):
            bits = rng.integers(1 << DRAW_BITS, size=(2, len(g)), dtype=np.int32)
            k = _draw(t.tactic_alias, (g * contexts + context) * tactics, bits[0] * tactics)
            start = g * t.move.shape[1] + t.first.take(k)
            move = t.move.take(start + _draw(t.technique_alias, start, bits[1] * t.size.take(k)))
            budget = budget - (move & ((1 << COST_BITS) - 1))
            cell = episode * defence.shape[1] + (move >> COST_BITS)
            total, going = defence.take(cell), budget >= 0
            blocked = np.square(rng.standard_exponential(len(g), np.float32)) < total
            if r:
                staying = (1 - evict.take(cell)) * (1 - blocked * r.give_up.take(k))
                going &= rng.random(len(g), np.float32) < staying
            breached = going & ~blocked & t.objective.take(k)
            totals[:, 0] += np.bincount(episode[breached], minlength=count)
            totals[:, 1] += np.bincount(episode, minlength=count)
            context = t.after.take((context * tactics + k) * 2 + blocked)
            live = np.flatnonzero(going & ~breached)
            episode, g, budget, context = (x.take(live) for x in (episode, g, budget, context))
        return totals
