"""Detection, response and loss: what a defence does beside blocking.

The functions take NumPy or JAX arrays alike. `strength` [M, N] is how strongly each of M
mitigations acts, from 0 to 1, in each of N episodes or portfolios.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsim.knowledge.catalogue import PLANT_PREFIX, SENSORS, Catalogue
from jaxsim.knowledge.platforms import Platforms
from jaxsim.knowledge.roles import EVERY_TACTIC, Role, roles
from jaxsim.model.defence.effectiveness import LIKELIHOOD
from jaxsim.rules import Constants, Rules


class Detection(NamedTuple):
    """What S sensing and Z responding work items do on the R rows of the world's likelihoods."""

    sensors: Any  # [S] mitigations
    share: Any  # [R, S] each one's part of the data that shows an attempt
    responders: Any  # [Z] mitigations
    answers: Any  # [R, Z] 1 where one is on duty for an attempt
    # The most that the sensors can show together. It is None unless added work senses, since the
    # shares of the other sensors sum to 1 at most.
    most_sensed: Any = None

    def at(self, rows: Any) -> "Detection":
        """Return the tables with only the given rows, in that order."""
        return self._replace(share=self.share[rows], answers=self.answers[rows])


class Losses(NamedTuple):
    """The loss from a success in each of K tactics, and the F work items that soften it.

    A loss depends on the tactic alone, so that no block can raise it.
    """

    full: Any  # [K] the loss with no softening; 0 for a tactic that is no objective
    softeners: Any  # [F] mitigations
    softens: Any  # [K, F] the share that each takes away at full strength
    ends_in: Any  # [contexts] the tactic of each context that a success reaches


def _weighted(table: Any, mitigations: Any, strength: Any) -> list[Any]:
    """Return each column of `table` times the strength of its mitigation, as [rows, N]."""
    return [
        table[:, i, None] * item_strength for i, item_strength in enumerate(strength[mitigations])
    ]


def eviction(detection: Detection, constants: Constants, strength: Any) -> Any:
    """Return the chance [R, N] that an attempt, blocked or not, gets the adversary evicted."""
    sensed: Any = sum(_weighted(detection.share, detection.sensors, strength))
    if detection.most_sensed is not None:
        sensed = sensed.clip(max=detection.most_sensed)
    visibility = constants.always_seen + sensed
    on_duty = sum(_weighted(detection.answers, detection.responders, strength))
    if_answered = constants.eviction * visibility
    return if_answered * (constants.office_hours + (1 - constants.office_hours) * on_duty)


def softened(losses: Losses, strength: Any) -> Any:
    """Return the loss [K, N] from a success in each tactic, after softening."""
    loss = losses.full[:, None]
    for cut in _weighted(losses.softens, losses.softeners, strength):
        loss = loss * (1 - cut)
    return loss


def giving_up(constants: Constants, outside: Any) -> Any:
    """Return the chance that a block ends the campaign. `outside` marks those at Initial Access."""
    return outside * constants.give_up_outside + ~outside * constants.give_up_inside


def _domains(catalogue: Catalogue, tactics: Sequence[str]) -> np.ndarray:
    """Return the ATT&CK domain of each tactic ID."""
    return np.where(np.isin(tactics, catalogue.plant), catalogue.parts[-1], catalogue.parts[0])


def _mitigations_that(catalogue: Catalogue, action: str) -> tuple[np.ndarray, list[Role]]:
    """Return the positions and the roles of the mitigations whose role includes `action`."""
    role_at = {
        position: role
        for position, mitigation in enumerate(catalogue.mitigations)
        if (role := roles().get(mitigation)) and getattr(role, action)
    }
    return np.array(list(role_at), np.int32), list(role_at.values())


def _added_that(
    catalogue: Catalogue, action: str, targets: Iterable[str]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the positions of the added items that sense or soften, and each one's shares.

    `targets` are the techniques or the tactics, and an item has a share for each of them.
    """
    targets, positions, shares = list(targets), [], []
    for position, mitigation in enumerate(catalogue.mitigations):
        if likert := getattr(catalogue.added.get(mitigation), action, None):
            positions.append(position)
            shares.append(LIKELIHOOD[[likert.get(target, 0) for target in targets]])
    return np.array(positions, np.int32), shares


def detection_of(platforms: Platforms) -> Detection:
    """Return a `Detection` with a row for each technique.

    Only the analytics of the platforms that are present count.
    """
    catalogue = platforms.catalogue
    components = np.zeros((len(catalogue.techniques), len(SENSORS)))  # data components, by sensor
    for row, technique in zip(components, catalogue.techniques, strict=True):
        for counts in platforms.analytics_of(technique):
            row += counts
    data_share = components / np.maximum(components.sum(axis=1, keepdims=True), 1)
    first_tactics = [technique.tactics[0] for technique in catalogue.techniques.values()]
    domain = _domains(catalogue, first_tactics)

    sensors, sensor_roles = _mitigations_that(catalogue, "senses")
    share = [
        data_share[:, SENSORS.index(role.senses)] * (domain == role.domain) for role in sensor_roles
    ]
    added_sensors, added_share = _added_that(catalogue, "senses", catalogue.techniques)
    for position, seen in zip(added_sensors, added_share, strict=True):
        mitigation = [*catalogue.mitigations][position]
        share.append(
            seen * [platforms.allows_mitigation(mitigation, t) for t in catalogue.techniques]
        )
    sensors = np.concatenate([sensors, added_sensors])
    usable = np.array([platforms.allows_mitigation(m) for m in catalogue.mitigations], np.float32)
    responders, responder_roles = _mitigations_that(catalogue, "responds")
    answers = [domain == role.domain for role in responder_roles]
    return Detection(
        sensors=sensors,
        share=np.array(share, np.float32).T * usable[sensors],
        responders=responders,
        answers=np.array(answers, np.float32).T,
        most_sensed=np.float32(1) if added_share else None,
    )


def losses_of(catalogue: Catalogue, rules: Rules, ends_in: np.ndarray) -> Losses:
    """Return the losses of the rules' objectives, and what softens them."""
    tactics = catalogue.tactics
    names = np.array([tactic.short_name.removeprefix(PLANT_PREFIX) for tactic in tactics])
    domain = _domains(catalogue, [tactic.id for tactic in tactics])
    softeners, softener_roles = _mitigations_that(catalogue, "softens")
    cuts = []
    for role in softener_roles:
        in_scope = (names == role.softens) | (role.softens == EVERY_TACTIC)
        cuts.append(role.by * (in_scope & (domain == role.domain)))
    added_softeners, added_cuts = _added_that(catalogue, "softens", (t.id for t in tactics))
    size = [
        rules.intrusions.plant_loss if tactic.id in catalogue.plant else 1 for tactic in tactics
    ]
    is_objective = [tactic.short_name in rules.objectives for tactic in tactics]
    return Losses(
        full=np.where(is_objective, size, 0).astype(np.float32),
        softeners=np.concatenate([softeners, added_softeners]),
        softens=np.array([*cuts, *added_cuts], np.float32).T,
        ends_in=ends_in.astype(np.int32),
    )
