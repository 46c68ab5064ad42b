"""Small flat tables for the array baselines, with the simulator's own alias words."""

from typing import NamedTuple

import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.links import pairs_of
from jaxsim.model.world import SPAN_BITS


class Tables(NamedTuple):
    tactic_alias: np.ndarray  # [G, C, K]
    technique_alias: np.ndarray  # [G, V]
    first: np.ndarray  # [K] token
    size: np.ndarray  # [K]
    move: np.ndarray  # [G, V]
    mitigation: np.ndarray  # [Q] of each pair, which is a mitigation at one likelihood
    likelihood: np.ndarray  # [Q]
    starts: np.ndarray  # [R + 1] of each row's part of `pairs`
    pairs: np.ndarray
    objective: np.ndarray  # [K]
    after: np.ndarray  # [C, K, 2] the context after a success, and after a block


def tables_of(model: Model) -> Tables:
    world, behaviour = model.world, model.campaigns.behaviour
    first, size = np.divmod(np.array(world.tactic_span), 1 << SPAN_BITS)
    after = np.stack([behaviour.after_success[:, first], behaviour.after_block[:, first]], axis=-1)
    mitigation, likelihood, pair = pairs_of(model.campaigns.likelihood)
    return Tables(
        np.array(world.tactic_alias),
        np.array(world.technique_alias[:, 0]),
        first,
        size,
        np.array(world.move),
        mitigation,
        likelihood,
        np.append(0, np.cumsum(np.count_nonzero(pair, axis=1))).astype(np.uint32),
        pair[pair > 0].astype(np.uint32),
        model.campaigns.objective[first],
        np.ascontiguousarray(after, np.int32),
    )
