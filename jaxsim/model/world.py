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

COST_BITS = 8  # of the cost in a word of `move`
CONTEXT_BITS = 12  # of each context in a word of `successor`
SPAN_BITS = 16  # of the number of tokens in a word of `tactic_span`
OBJECTIVE, OUTSIDE = 1 << 2 * CONTEXT_BITS, 2 << 2 * CONTEXT_BITS  # the flags of a successor


class _Tables(NamedTuple):
    tactic_alias: jax.Array  # [G or 1, C, K] alias tables for the next tactic
    technique_alias: jax.Array  # [G or 1, C or 1, V] an alias table for each tactic's tokens
    tactic_span: jax.Array  # [K] first token, then their number
    successor: jax.Array  # [C, V] two flags, context after a block, context after a success
    move: jax.Array  # [G, V] row of `likelihood`, then cost
    links: Links  # the likelihoods [R, M] of a block at full maturity
    effectiveness: jax.Array  # [R, M] the same as a Likert value, 0 where there is no link
    token_technique: jax.Array  # [V] each token's technique
    blocks_cost: jax.Array  # [] whether a blocked attempt is paid for
    tick_cap: jax.Array  # [] the most ticks that an episode takes
    spread_budget: jax.Array  # [G] the budgets that "spread" stands for
    pct_cost: jax.Array  # [M] cost as a share of the standard budget, before maturity
    selectable: jax.Array  # [M] whether the defender may pick it
    practice_weights: jax.Array  # [P, M] each practice's weight in each mitigation's maturity
    cut_points: jax.Array  # [P, 3] the latent maturities that part the four tiers
    observed: jax.Array  # [G, T] the paper's Z, weighted by how each technique was seen
    sophistication: jax.Array  # [G] 0 to 2
    exposure: jax.Array  # [G, M] blocks by each mitigation alone, when mature, at a budget of 100
    general_row: jax.Array  # [T] row of `likelihood`, for an adversary with no special ratings
    constants: Constants
    overlap: Overlap
    standing: Standing | None  # None under rules in which the tiers deploy nothing
    sites: Sites | None  # what the agent sees of adversaries; None where `standing` is
    detection: Detection | None  # these two are None under rules in which only blocks count
    losses: Losses | None
    stalls: jax.Array  # [] whether an episode with no breach lasts until the tick cap, and is won


class World(Linked, _Tables):
    """The tables that the simulator reads.

    There are G adversaries, C contexts, K tactics, V tokens, T techniques, M mitigations, P
    practices and R distinct rows of likelihoods. A token is a technique under one of its tactics,
    and a context is the recent history on which an adversary's next move depends.

    Every number is a traced value. Only another shape, or another `overlap`, compiles anew.
    """

    __slots__ = ()


def movement_tables(offence: Offence) -> dict[str, np.ndarray]:
    """Return the fields of `World` that say how adversaries move."""
    behaviour, vocabulary = offence.behaviour, offence.vocabulary
    sizes = np.bincount(vocabulary.tactic, minlength=len(vocabulary.tactics))
    if len(behaviour.contexts) > 1 << CONTEXT_BITS or sizes.max() > MAX_COLUMNS:
        raise InputError(
            f"the adversary model exceeds the limit of {1 << CONTEXT_BITS:,} contexts or "
            f"{MAX_COLUMNS:,} techniques in a tactic. Use fewer flows, or the default rules."
        )
    starts = np.cumsum(sizes) - sizes
    by_tactic = np.split(behaviour.technique, starts[1:], axis=-1)
    technique_aliases = [alias_table(chances) for chances in by_tactic if chances.size]
    flags = OBJECTIVE * offence.objective | OUTSIDE * offence.outside
    successor = flags | behaviour.after_block << CONTEXT_BITS | behaviour.after_success
    return {
        "tactic_alias": alias_table(behaviour.tactic),
        "technique_alias": np.concatenate(technique_aliases, axis=-1),
        "tactic_span": (starts << SPAN_BITS | sizes).astype(np.int32),
        "successor": successor.astype(np.int32),
    }
