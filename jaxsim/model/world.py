"""The frozen pytree of tables that the simulator reads, and how its words are packed."""

from typing import NamedTuple

import jax
import numpy as np

from jaxsim.errors import InputError
from jaxsim.model.alias import MAX_COLUMNS, alias_table
from jaxsim.model.defence.exposure import Sites
from jaxsim.model.defence.links import Linked, Links
from jaxsim.model.defence.overlap import Overlap
from jaxsim.model.defence.response import Detection, Losses
from jaxsim.model.defence.standing import Standing
from jaxsim.model.offence.offence import Offence
from jaxsim.rules import Constants

COST_BITS = 8
CONTEXT_BITS = 12
SPAN_BITS = 16
OBJECTIVE, OUTSIDE = 1 << 2 * CONTEXT_BITS, 2 << 2 * CONTEXT_BITS  # the flags of a successor


class _Tables(NamedTuple):
    tactic_alias: jax.Array  # [G or 1, C, K]
    technique_alias: jax.Array  # [G or 1, C or 1, V], one table for each tactic's tokens
    tactic_span: jax.Array  # [K] first token, then their number
    successor: jax.Array  # [C, V] two flags, context after a block, context after a success
    move: jax.Array  # [G, V] row of `likelihood`, then cost
    links: Links  # the likelihoods [R, M] of a block at full maturity
    effectiveness: jax.Array  # [R, M] the same as a Likert value, 0 where there is no link
    token_technique: jax.Array  # [V]
    blocks_cost: jax.Array  # [] whether a blocked attempt is paid for
    tick_cap: jax.Array  # []
    spread_budget: jax.Array  # [G]
    pct_cost: jax.Array  # [M]
    selectable: jax.Array  # [M]
    practice_weights: jax.Array  # [P, M]
    cut_points: jax.Array  # [P, 3]
    observed: jax.Array  # [G, T] the paper's Z, weighted by how each technique was seen
    sophistication: jax.Array  # [G] 0 to 2
    exposure: jax.Array  # [G, M] blocks by each mitigation alone, when mature, at a budget of 100
    general_row: jax.Array  # [T] of `likelihood`, for an adversary with no ratings of its own
    constants: Constants
    overlap: Overlap
    standing: Standing | None  # None under rules in which the tiers deploy nothing
    sites: Sites | None  # what the agent sees of adversaries under those in which they do
    detection: Detection | None  # these two are None under rules in which only blocks count
    losses: Losses | None


class World(Linked, _Tables):
    """G adversaries, C contexts, K tactics, V tokens, T techniques, M mitigations, P practices.

    Every number is a traced value. What compiles anew is another shape, or another `overlap`.
    """

    __slots__ = ()


def movement_tables(offence: Offence) -> dict[str, np.ndarray]:
    """The fields of `World` that say how adversaries move."""
    behaviour, vocabulary = offence.behaviour, offence.vocabulary
    sizes = np.bincount(vocabulary.tactic, minlength=len(vocabulary.tactics))
    if len(behaviour.contexts) > 1 << CONTEXT_BITS or sizes.max() > MAX_COLUMNS:
        raise InputError(
            f"the adversary model exceeds the limit of {1 << CONTEXT_BITS:,} contexts or "
            f"{MAX_COLUMNS:,} techniques in a tactic. Use fewer flows, or the default rules."
        )
    starts = np.cumsum(sizes) - sizes
    parts = np.split(behaviour.technique, starts[1:], axis=-1)
    flags = OBJECTIVE * offence.objective | OUTSIDE * offence.outside
    successor = flags | behaviour.after_block << CONTEXT_BITS | behaviour.after_success
    return {
        "tactic_alias": alias_table(behaviour.tactic),
        "technique_alias": np.concatenate([alias_table(p) for p in parts if p.size], axis=-1),
        "tactic_span": (starts << SPAN_BITS | sizes).astype(np.int32),
        "successor": successor.astype(np.int32),
    }
