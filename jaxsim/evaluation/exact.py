"""Exact win rates and losses of policies, which the paper's rules lack."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import numpy as np

from jaxsim import devices
from jaxsim.devices import SPLIT, on_devices
from jaxsim.evaluation.blocks import Block
from jaxsim.evaluation.tally import Z_95, interval
from jaxsim.model.build import Model
from jaxsim.model.chains import Chains, chains_of
from jaxsim.sim import Episode
from jaxsim.sim.best_response import EPISODES, exploited_loss
from jaxsim.sim.exact import win_and_loss

STANDARD_ERRORS = 5  # by chance, fewer than one comparison in a million is this far apart
_MEANS = ("exact_win_rate", "expected_loss", "exploited_loss")
EXACT_COLUMNS = (*_MEANS, "share", "excess_loss", "excess_loss_interval")
PART = 512  # episodes for each device and call
_FIXED = 2.0**40  # figures are summed as whole multiples of its inverse, so in any order


def share(own: float, none: float, best: float) -> float | None:
    """How much of the optimum's gain a policy has, from risks. None if there is none to gain."""
    return (none - own) / (none - best) if best < none else None


def disagreements(rows: Mapping[str, Any], sampled: int, exact: int) -> Iterator[str]:
    """A warning for each sampled figure that chance cannot explain, given the exact one."""
    draws = 1 / sampled + (1 / exact if exact < sampled else 0)
    for name, row in rows.items():
        win, (low, high) = row["exact_win_rate"], row["sampled_loss_interval"] or (0, math.inf)
        loss_variance = sampled * ((high - low) / 2 / Z_95) ** 2
        for what, found, expected, variance in (
            ("win rate", row["win_rate"], win, win * (1 - win)),
            ("loss", row["sampled_loss"], row["expected_loss"], loss_variance),
        ):
            # The second term allows for rare events.
            if abs(found - expected) > STANDARD_ERRORS * (math.sqrt(variance * draws) + draws):
                yield (
                    f"the {what} of {name} is {found:.4f} when sampled, but {expected:.4f} by "
                    "exact risk. The sampler and the exact programme follow different rules."
                )


def paired(differences: np.ndarray) -> list[float] | None:
    """The 95% interval of their mean."""
    return interval(len(differences), differences.mean(), np.square(differences).mean())


def in_parts(
    function: Any, width: int, shared: tuple[Any, ...], episodes: Episode, portfolios: np.ndarray
) -> np.ndarray:
    """[figures, N] means over the cycles of portfolios [N, cycles, M], from the host.

    The parts have one size, so that one program serves, and little is computed only to pad.
    """
    mesh, count, parts = devices.mesh_of(), len(portfolios), []
    program, size = on_devices(function, len(shared), 2, mesh), width * mesh.size
    for first in range(0, count, size):
        rows = np.minimum(np.arange(first, first + size), count - 1)
        own = devices.place(jax.tree.map(lambda x, r=rows: x[r], episodes), mesh, SPLIT)
        chosen = (devices.place(p, mesh, SPLIT) for p in portfolios[rows].swapaxes(0, 1))
        parts.append([program(*shared, own, p) for p in chosen])
    means = [np.mean(part, axis=0, dtype=float) for part in devices.to_host(parts)]
    return np.concatenate(means, axis=-1)[..., :count]


class ExactRates:
    """Each policy's exact figures over the first `limit` episodes.

    Losses are paired with the `reference` policy's. With `offered`, each policy also meets the
    best response. With `keep`, every episode's figures are kept, so that memory grows.
    """

    def __init__(
        self,
        model: Model,
        adversary_budget: int | str,
        limit: int,
        *,
        reference: str = "oracle",
        offered: int | None = None,
        keep: bool = False,
    ) -> None:
        self.mesh, self.on_loss = devices.mesh_of(), model.rules.features.response
        self.chains = devices.place(chains_of(model, adversary_budget), self.mesh)
        self.limit, self.count, self.reference, self.offered = limit, 0, reference, offered
        self.sums: dict[str, Counter[str]] = defaultdict(Counter)
        self.kept: dict[str, list[dict[str, np.ndarray]]] | None = (
            defaultdict(list) if keep else None
        )

    def _figures(self, episodes: Episode, portfolios: np.ndarray) -> dict[str, np.ndarray]:
        """For portfolios [N, cycles, M], as means over the cycles."""
        exact = in_parts(win_and_loss, PART, (self.chains,), episodes, portfolios)
        found = dict(zip(_MEANS, exact, strict=False))
        if self.offered:
            shared = self.chains, devices.place(self.offered, self.mesh)
            found["exploited_loss"] = in_parts(_exploited, EPISODES, shared, episodes, portfolios)
        return found

    def __call__(self, block: Block, chosen: Mapping[str, Any]) -> None:
        if not (size := min(block.size, self.limit - self.count)):
            return
        episodes, portfolios = jax.tree.map(
            lambda x: x[:size], devices.to_host((block.episodes, dict(chosen)))
        )
        found = {
            name: self._figures(episodes, own.reshape(size, -1, own.shape[-1]))
            for name, own in portfolios.items()
        }
        for name, own in found.items():
            excess = own["expected_loss"] - found[self.reference]["expected_loss"]
            for column, x in (own | {"excess": excess, "square": excess**2}).items():
                self.sums[name][column] += sum(np.rint(x * _FIXED).astype(int).tolist())
            if self.kept is not None:
                self.kept[name].append(own | {"portfolios": portfolios[name]})
        self.count += size

    def _mean(self, name: str, column: str) -> float:
        return self.sums[name][column] / _FIXED / self.count

    def risk(self, name: str) -> float:
        """What the rules minimise."""
        win, loss = (self._mean(name, column) for column in _MEANS[:2])
        return loss if self.on_loss else 1 - win

    def columns(self, name: str) -> dict[str, Any]:
        found = {c: self._mean(name, c) if c in self.sums[name] else None for c in _MEANS}
        known, excess = {"none", "optimum"} <= self.sums.keys(), self._mean(name, "excess")
        return found | {
            "share": share(*map(self.risk, (name, "none", "optimum"))) if known else None,
            "excess_loss": excess,
            "excess_loss_interval": interval(self.count, excess, self._mean(name, "square")),
        }


def _exploited(chains: Chains, offered: jax.Array, *played: Any) -> jax.Array:
    return exploited_loss(chains, *played, offered)
