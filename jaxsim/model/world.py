"""The frozen pytree of tables that the simulator reads, and how its words are packed."""

from typing import NamedTuple

import jax
import numpy as np

from jaxsim.errors import InputError
from jaxsim.model.alias import MAX_COLUMNS, alias_table
from jaxsim.model.behaviour import Behaviour
from jaxsim.model.exposure import Sites
from jaxsim.model.links import Links
from jaxsim.model.overlap import Overlap
from jaxsim.model.standing import Standing
from jaxsim.model.vomm import Vocabulary

COST_BITS = 8
CONTEXT_BITS = 12
SPAN_BITS = 16


class World(NamedTuple):
    """G adversaries, C contexts, K tactics, V tokens, T techniques, M mitigations, P practices.

    Every number is a traced value. What compiles anew is another shape, or another `overlap`.
    """

    tactic_alias: jax.Array  # [G or 1, C, K]
    technique_alias: jax.Array  # [G or 1, C or 1, V], one table for each tactic's tokens
    tactic_span: jax.Array  # [K] first token, then their number
    successor: jax.Array  # [C, V] objective flag, context after a block, context after a success
    move: jax.Array  # [G, V] row of `likelihood`, then cost
    likelihood: jax.Array  # [R, M] of a block at full maturity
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
    links: Links  # `likelihood` again, as lists
    overlap: Overlap
    standing: Standing | None  # None under rules in which the tiers deploy nothing
    sites: Sites | None  # what the agent sees of adversaries under those in which they do


def movement_tables(
    behaviour: Behaviour, vocabulary: Vocabulary, objective: np.ndarray
) -> dict[str, np.ndarray]:
    """The fields of `World` that say how adversaries move."""
    sizes = np.bincount(vocabulary.tactic, minlength=len(vocabulary.tactics))
    if len(behaviour.contexts) > 1 << CONTEXT_BITS or sizes.max() > MAX_COLUMNS:
        raise InputError(
            f"the adversary model exceeds the limit of {1 << CONTEXT_BITS:,} contexts or "
            f"{MAX_COLUMNS:,} techniques in a tactic. Use fewer flows, or the default rules."
        )
    starts = np.cumsum(sizes) - sizes
    parts = np.split(behaviour.technique, starts[1:], axis=-1)
    successor = objective.astype(int) << CONTEXT_BITS | behaviour.after_block
    return {
        "tactic_alias": alias_table(behaviour.tactic),
        "technique_alias": np.concatenate([alias_table(p) for p in parts if p.size], axis=-1),
        "tactic_span": (starts << SPAN_BITS | sizes).astype(np.int32),
        "successor": (successor << CONTEXT_BITS | behaviour.after_success).astype(np.int32),
    }
