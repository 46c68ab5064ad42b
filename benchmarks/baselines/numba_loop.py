"""A compiled scalar loop on every core.

It has the simulator's alias tables and short lists of picks, one 64-bit random number for an
attempt, unsigned indices (which spare Numba's wrap-around checks) and no allocation per episode.
"""

from typing import Any

import numba
import numpy as np

from benchmarks.baselines.tables import Tables, tables_of
from jaxsim.model.alias import ALIAS_BITS, DRAW_BITS, MAX_COLUMNS
from jaxsim.model.build import Model
from jaxsim.model.world import COST_BITS
from jaxsim.sim import Episode
from jaxsim.sim.attempt import IMMATURE_STRENGTH
from jaxsim.sim.randomness import LUCK_BITS

CHUNK = 64  # episodes that a thread takes at a time
U = np.uint64
_DRAW, _DRAW_MASK = U(DRAW_BITS), U((1 << DRAW_BITS) - 1)
_SPLITMIX = U(0x9E3779B97F4A7C15), U(0xBF58476D1CE4E5B9), U(0x94D049BB133111EB)


@numba.njit(inline="always")
def _mix(z: Any) -> Any:
    z = (z ^ (z >> U(30))) * _SPLITMIX[1]
    z = (z ^ (z >> U(27))) * _SPLITMIX[2]
    return z ^ (z >> U(31))


@numba.njit(inline="always")
def _draw(table: np.ndarray, start: Any, scaled: Any) -> Any:
    column = scaled >> _DRAW
    word = U(table[start + column])
    own = (scaled & _DRAW_MASK) < (word >> U(ALIAS_BITS))
    return column if own else word & U(MAX_COLUMNS - 1)


@numba.njit(fastmath=True, error_model="numpy", nogil=True)
def _chunk(
    t: Tables, episodes: Episode, chosen: np.ndarray, seed: int, out: np.ndarray, at: Any
) -> None:
    contexts, tactics, tokens = U(t.after.shape[0]), U(t.after.shape[1]), U(t.move.shape[1])
    width = U(chosen.shape[1])
    tactic_alias, technique_alias = t.tactic_alias.ravel(), t.technique_alias.ravel()
    moves, likelihood, after = t.move.ravel(), t.likelihood.ravel(), t.after.ravel()
    first, size, objective = t.first, t.size, t.objective
    cast, budgets, maturity = episodes.adversaries, episodes.adversary_budget, episodes.maturity
    picks, strength = np.empty(width + U(1), U), np.empty(width + U(1), np.float32)
    state = _mix(U(seed) * _SPLITMIX[0] + U(at))
    for e in range(at, min(at + CHUNK, len(chosen))):
        count = U(0)
        for m in range(width):
            picks[count] = m
            count += U(chosen[e, m])
        for i in range(count):
            own = IMMATURE_STRENGTH + (1 - IMMATURE_STRENGTH) * maturity[e, picks[i]]
            strength[i] = own * (1 << LUCK_BITS)
        breaches = draws = 0
        for slot in range(cast.shape[1]):
            g, budget, context = U(cast[e, slot]), budgets[e, slot], U(0)
            while True:
                draws += 1
                state += _SPLITMIX[0]
                bits = _mix(state)
                row = (g * contexts + context) * tactics
                k = _draw(tactic_alias, row, (bits & _DRAW_MASK) * tactics)
                start = g * tokens + U(first[k])
                scaled = (bits >> _DRAW & _DRAW_MASK) * U(size[k])
                move = moves[start + _draw(technique_alias, start, scaled)]
                budget -= move & ((1 << COST_BITS) - 1)
                if budget < 0:
                    break
                row, best = U(move >> COST_BITS) * width, np.float32(0)
                for i in range(count):
                    best = max(best, likelihood[row + picks[i]] * strength[i])
                blocked = np.float32(np.int32(bits >> (_DRAW + _DRAW))) < best
                if objective[k] & ~blocked:
                    breaches += 1
                    break
                context = U(after[(context * tactics + k) * U(2) + U(blocked)])
        out[e, 0], out[e, 1] = breaches, draws


@numba.njit(parallel=True)
def _play(tables: Tables, episodes: Episode, portfolios: np.ndarray, seed: int) -> np.ndarray:
    out = np.empty((len(portfolios), 2), np.int32)
    for chunk in numba.prange(-(-len(portfolios) // CHUNK)):
        _chunk(tables, episodes, portfolios, seed, out, np.int64(chunk) * CHUNK)
    return out


class NumbaLoop:
    def __init__(self, model: Model) -> None:
        self.tables = tables_of(model)

    def play(self, episodes: Episode, portfolios: np.ndarray, seed: int) -> np.ndarray:
        return _play(self.tables, episodes, portfolios, seed)
