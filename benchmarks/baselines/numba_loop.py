"""A compiled scalar loop on every core.

It has the simulator's alias tables and sparse links, logarithms from a table, one 64-bit random
number for an attempt, unsigned indices (which spare Numba's wrap-around checks) and no allocation
per episode.
"""

from typing import Any

import numba
import numpy as np

from benchmarks.baselines.tables import Response, Tables, response_of, tables_of
from jaxsim.model.alias import ALIAS_BITS, DRAW_BITS, MAX_COLUMNS
from jaxsim.model.build import Model
from jaxsim.model.world import COST_BITS
from jaxsim.sim import Episode
from jaxsim.sim.defence import IMMATURE_STRENGTH
from jaxsim.sim.randomness import LUCK_BITS

CHUNK = 64  # episodes that a thread takes at a time
U = np.uint64
_DRAW, _DRAW_MASK = U(DRAW_BITS), U((1 << DRAW_BITS) - 1)
_SPLITMIX = U(0x9E3779B97F4A7C15), U(0xBF58476D1CE4E5B9), U(0x94D049BB133111EB)
_STEPS = 1024
_FATE_STEP = np.float32(2.0**-24)
_TERMS = np.square(np.log1p(-np.arange(_STEPS + 1) / (_STEPS + 1e-6))).astype(np.float32)


@numba.njit(inline="always")
def _term(scaled: Any) -> Any:
    """ln(1 - p) squared, for p times _STEPS, by linear interpolation."""
    i = np.uint32(scaled)
    return _TERMS[i] + (scaled - np.float32(i)) * (_TERMS[i + np.uint32(1)] - _TERMS[i])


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
    t: Tables,
    r: Response | None,
    episodes: Episode,
    chosen: np.ndarray,
    seed: int,
    out: np.ndarray,
    at: Any,
) -> None:
    contexts, tactics, tokens = U(t.after.shape[0]), U(t.after.shape[1]), U(t.move.shape[1])
    width = U(chosen.shape[1])
    tactic_alias, technique_alias = t.tactic_alias.ravel(), t.technique_alias.ravel()
    moves, after, starts, pairs = t.move.ravel(), t.after.ravel(), t.starts, t.pairs
    mitigation, likelihood = t.mitigation, t.likelihood
    deployed: Any = episodes.deployed
    first, size, objective = t.first, t.size, t.objective
    cast, budgets, maturity = episodes.adversaries, episodes.adversary_budget, episodes.maturity
    strength, terms = np.empty(width, np.float32), np.empty(len(likelihood), np.float32)
    if r is not None:
        seen_by, answered_by, give_up = r.seen, r.answered, r.give_up
        sensed, on_duty = strength[r.sensors], strength[r.responders]
    state = _mix(U(seed) * _SPLITMIX[0] + U(at))
    for e in range(at, min(at + CHUNK, len(chosen))):
        for m in range(width):
            own = IMMATURE_STRENGTH + (1 - IMMATURE_STRENGTH) * maturity[e, m]
            strength[m] = own * _STEPS * max(np.float32(chosen[e, m]), deployed[e, m])
        for q in range(U(len(likelihood))):
            terms[q] = _term(likelihood[q] * strength[U(mitigation[q])])
        if r is not None:
            for s in range(U(len(sensed))):
                sensed[s] = strength[U(r.sensors[s])] / _STEPS
            for z in range(U(len(on_duty))):
                on_duty[z] = strength[U(r.responders[z])] / _STEPS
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
                row, total = U(move >> COST_BITS), np.float32(0)
                for link in range(starts[row], starts[row + U(1)]):
                    total += terms[pairs[link]]
                luck = np.float32(np.int32(bits >> (_DRAW + _DRAW)))
                blocked = _term(luck * np.float32(_STEPS / (1 << LUCK_BITS))) < total
                if r is not None:  # Numba compiles this branch away under the other rules
                    seen, answered = r.always, r.office_hours
                    for s in range(U(len(sensed))):
                        seen += seen_by[row, s] * sensed[s]
                    for z in range(U(len(on_duty))):
                        answered += answered_by[row, z] * on_duty[z]
                    evict = seen * answered
                    fate = np.float32(np.int32((bits * _SPLITMIX[1]) >> U(40))) * _FATE_STEP
                    if fate < evict + (1 - evict) * give_up[k] * blocked:
                        break
                if objective[k] & ~blocked:
                    breaches += 1
                    break
                context = U(after[(context * tactics + k) * U(2) + U(blocked)])
        out[e, 0], out[e, 1] = breaches, draws


@numba.njit(parallel=True)
def _play(
    tables: Tables, response: Response | None, episodes: Episode, portfolios: np.ndarray, seed: int
) -> np.ndarray:
    out = np.empty((len(portfolios), 2), np.int32)
    for chunk in numba.prange(-(-len(portfolios) // CHUNK)):
        _chunk(tables, response, episodes, portfolios, seed, out, np.int64(chunk) * CHUNK)
    return out


class NumbaLoop:
    def __init__(self, model: Model) -> None:
        self.tables, self.response = tables_of(model), response_of(model)

    def play(self, episodes: Episode, portfolios: np.ndarray, seed: int) -> np.ndarray:
        return _play(self.tables, self.response, episodes, portfolios, seed)
