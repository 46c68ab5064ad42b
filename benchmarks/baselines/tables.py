"""Small flat tables for the array baselines, with the simulator's own alias words."""

from typing import NamedTuple

import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.world import SPAN_BITS


class Tables(NamedTuple):
    tactic_alias: np.ndarray  # [G, C, K]
    technique_alias: np.ndarray  # [G, V]
    first: np.ndarray  # [K] token
    size: np.ndarray  # [K]
    move: np.ndarray  # [G, V]
    likelihood: np.ndarray  # [R, M]
    objective: np.ndarray  # [K]
    after: np.ndarray  # [C, K, 2] the context after a success, and after a block


def tables_of(model: Model) -> Tables:
    world, behaviour = model.world, model.campaigns.behaviour
    first, size = np.divmod(np.array(world.tactic_span), 1 << SPAN_BITS)
    after = np.stack([behaviour.after_success[:, first], behaviour.after_block[:, first]], axis=-1)
    return Tables(
        np.array(world.tactic_alias),
        np.array(world.technique_alias[:, 0]),
        first,
        size,
        np.array(world.move),
        np.array(world.likelihood),
        model.campaigns.objective[first],
        np.ascontiguousarray(after, np.int32),
    )
