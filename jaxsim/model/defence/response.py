"""Detection, response and loss: what a defence does beside blocking.

The functions take NumPy or JAX arrays alike. `strength` is [M, N], for N episodes or portfolios.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsim.knowledge.catalogue import PLANT_PREFIX, SENSORS, Catalogue
from jaxsim.knowledge.platforms import Platforms
from jaxsim.knowledge.roles import EVERY_TACTIC, roles
from jaxsim.rules import Constants, Rules


class Detection(NamedTuple):
    """S work items sense and Z respond, on the R rows of the world's likelihoods."""

    sensors: Any  # [S] mitigations
    share: Any  # [R, S] each one's part of the data that shows an attempt
    responders: Any  # [Z] mitigations
    answers: Any  # [R, Z] 1 where one is on duty for an attempt

    def at(self, rows: Any) -> "Detection":
        return self._replace(share=self.share[rows], answers=self.answers[rows])


class Losses(NamedTuple):
    """F work items soften. A loss depends on the tactic alone, so that no block can raise it."""

    full: Any  # [K] of a success in each tactic; 0 for one that is no objective
    softeners: Any  # [F] mitigations
    softens: Any  # [K, F] the share that each takes away at full strength
    ends_in: Any  # [contexts] the tactic of each context that a success reaches


def _weighted(table: Any, items: Any, strength: Any) -> list[Any]:
    return [table[:, i, None] * own for i, own in enumerate(strength[items])]


def eviction(detection: Detection, c: Constants, strength: Any) -> Any:
    """[R, N] the chance that an attempt, blocked or not, gets the adversary evicted."""
    seen = c.always_seen + sum(_weighted(detection.share, detection.sensors, strength))
    on_duty = sum(_weighted(detection.answers, detection.responders, strength))
    return c.eviction * seen * (c.office_hours + (1 - c.office_hours) * on_duty)


def softened(losses: Losses, strength: Any) -> Any:
    """[K, N] the loss from a success in each tactic."""
    loss = losses.full[:, None]
    for cut in _weighted(losses.softens, losses.softeners, strength):
        loss = loss * (1 - cut)
    return loss


def giving_up(c: Constants, outside: Any) -> Any:
    """The chance that a block ends the campaign, by whether it is at Initial Access."""
    return outside * c.give_up_outside + ~outside * c.give_up_inside


def _domains(c: Catalogue, tactics: Sequence[str]) -> np.ndarray:
    return np.where(np.isin(tactics, c.plant), c.parts[-1], c.parts[0])


def _with(c: Catalogue, role: str) -> tuple[np.ndarray, list[Any]]:
    """The mitigations that have that role: their places, and their roles."""
    found = [(m, roles()[own]) for m, own in enumerate(c.mitigations) if own in roles()]
    places, kept = zip(*((m, own) for m, own in found if getattr(own, role)), strict=True)
    return np.array(places, np.int32), list(kept)


def detection_of(platforms: Platforms) -> Detection:
    """With a row for each technique. The analytics of the platforms that are present count."""
    c = platforms.catalogue
    counts = np.zeros((len(c.techniques), len(SENSORS)))
    for row, technique in zip(counts, c.techniques, strict=True):
        for platform, own in c.analytics.get(technique, {}).items():
            row += np.array(own) * (platform not in platforms.absent)
    parts = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    domain = _domains(c, [own.tactics[0] for own in c.techniques.values()])
    (sensors, sensing), (responders, responding) = _with(c, "senses"), _with(c, "responds")
    share = [parts[:, SENSORS.index(own.senses)] * (domain == own.domain) for own in sensing]
    usable = np.array([platforms.allow(m) for m in c.mitigations], "f")[sensors]
    answers = [domain == own.domain for own in responding]
    return Detection(sensors, np.array(share, "f").T * usable, responders, np.array(answers, "f").T)


def losses_of(c: Catalogue, rules: Rules, ends_in: np.ndarray) -> Losses:
    names = np.array([t.short_name.removeprefix(PLANT_PREFIX) for t in c.tactics])
    domain, (softeners, softening) = _domains(c, [t.id for t in c.tactics]), _with(c, "softens")
    cuts = [
        own.by * ((domain == own.domain) & ((names == own.softens) | (own.softens == EVERY_TACTIC)))
        for own in softening
    ]
    size = {t.id: rules.intrusions.plant_loss if t.id in c.plant else 1 for t in c.tactics}
    full = np.array([size[t.id] * (t.short_name in rules.objectives) for t in c.tactics], "f")
    return Losses(full, softeners, np.array(cuts, "f").T, ends_in.astype(np.int32))
