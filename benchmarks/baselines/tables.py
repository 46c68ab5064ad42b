"""Small flat tables for the array baselines, with the simulator's own alias words."""

from typing import NamedTuple

import jax
import numpy as np

from jaxsim.model.build import Model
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


class Response(NamedTuple):
    """For rules in which adversaries give up or are evicted."""

    sensors: np.ndarray  # [S]
    seen: np.ndarray  # [R, S] each sensor's share, times the rate of eviction
    always: np.float32  # the same with no sensor
    responders: np.ndarray  # [Z]
    answered: np.ndarray  # [R, Z] what each adds to `office_hours`
    office_hours: np.float32
    give_up: np.ndarray  # [K]


def response_of(model: Model) -> Response | None:
    if model.response is None:
        return None
    detection, c, offence = model.response[0], model.rules.constants, model.offence
    outside = offence.vocabulary.by_tactic(offence.outside) > 0
    return Response(
        sensors=np.array(detection.sensors),
        seen=np.ascontiguousarray(c.eviction * detection.share),
        always=np.float32(c.eviction * c.always_seen),
        responders=np.array(detection.responders),
        answered=np.ascontiguousarray((1 - c.office_hours) * detection.answers),
        office_hours=np.float32(c.office_hours),
        give_up=np.where(outside, c.give_up_outside, c.give_up_inside).astype(np.float32),
    )


def tables_of(model: Model) -> Tables:
    world, behaviour = model.world, model.offence.behaviour
    links = jax.tree.map(np.array, world.links)
    first, size = np.divmod(np.array(world.tactic_span), 1 << SPAN_BITS)
    after = np.stack([behaviour.after_success[:, first], behaviour.after_block[:, first]], axis=-1)
    mitigation, likelihood, pair = links.mitigation, links.likelihood, links.pair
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
        model.offence.objective[first],
        np.ascontiguousarray(after, np.int32),
    )
