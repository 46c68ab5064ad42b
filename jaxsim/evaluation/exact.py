"""Exact win rates and losses of policies. These cannot be computed under the paper's rules.

N is the number of episodes, and M the number of mitigations.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import numpy as np

from jaxsim import devices
from jaxsim.devices import SPLIT, on_devices
from jaxsim.evaluation.blocks import Block
from jaxsim.evaluation.intervals import Z_95, mean_interval
from jaxsim.evaluation.tally import largest_loss_in
from jaxsim.model.build import Model
from jaxsim.model.chains import Chains, chains_of
from jaxsim.sim import Episode
from jaxsim.sim.best_response import EPISODES, exploited_loss
from jaxsim.sim.exact import win_and_loss

STANDARD_ERRORS = 5  # by chance, fewer than one comparison in a million is this far apart
_MEANS = ("exact_win_rate", "expected_loss", "exploited_loss")
EXACT_COLUMNS = (*_MEANS, "share", "excess_loss", "excess_loss_interval")
PART = 512  # episodes for each device and call
_FIXED_POINT = 2.0**40  # figures are summed as integers, so that no total depends on the blocks


def share(risk: float, risk_of_none: float, risk_of_optimum: float) -> float | None:
    """Return how much of the optimum's gain a policy has, or None if there is nothing to gain."""
    if risk_of_optimum >= risk_of_none:
        return None
    return (risk_of_none - risk) / (risk_of_none - risk_of_optimum)


def _loss_variance(row: Mapping[str, Any], episodes: int) -> float:
    """Return the variance of one episode's sampled loss, as the interval of its mean implies."""
    low, high = row["sampled_loss_interval"] or (0, math.inf)
    half_width = max(row["sampled_loss"] - low, high - row["sampled_loss"])  # one may be cut off
    return episodes * (half_width / Z_95) ** 2


def disagreements(
    rows: Mapping[str, Any], sampled_episodes: int, exact_episodes: int
) -> Iterator[str]:
    """Yield a warning for each sampled figure that is too far from the exact one for chance."""
    variance_factor = 1 / sampled_episodes  # from one episode's variance to that of the gap
    if exact_episodes < sampled_episodes:
        variance_factor += 1 / exact_episodes
    for name, row in rows.items():
        win_rate = row["exact_win_rate"]
        loss_variance = _loss_variance(row, sampled_episodes)
        for figure, sampled, exact, variance in (
            ("win rate", row["win_rate"], win_rate, win_rate * (1 - win_rate)),
            ("loss", row["sampled_loss"], row["expected_loss"], loss_variance),
        ):
            # The second term allows for rare events.
            error = math.sqrt(variance * variance_factor) + variance_factor
            if abs(sampled - exact) > STANDARD_ERRORS * error:
                yield (
                    f"the {figure} of {name} is {sampled:.4f} when sampled, but {exact:.4f} by "
                    "exact risk. The sampler and the exact programme follow different rules."
                )


def in_parts(
    function: Any, part_size: int, shared: tuple[Any, ...], episodes: Episode, roadmaps: np.ndarray
) -> np.ndarray:
    """Return `function(*shared, episodes, portfolios)`, as a mean over the cycles of roadmaps.

    The episodes and the roadmaps [N, cycles, M] are on the host, and the result's last axis is N.
    Each device gets `part_size` episodes in a call, so that one program serves, and little is
    computed only to pad.
    """
    mesh = devices.mesh_of()
    program = on_devices(function, len(shared), 2, mesh)
    count, call_size = len(roadmaps), part_size * mesh.size

    def by_cycle(rows: np.ndarray) -> list[Any]:
        part = devices.place(jax.tree.map(lambda array: array[rows], episodes), mesh, SPLIT)
        return [
            program(*shared, part, devices.place(portfolios, mesh, SPLIT))
            for portfolios in roadmaps[rows].swapaxes(0, 1)
        ]

    parts = [
        by_cycle(np.minimum(np.arange(first, first + call_size), count - 1))
        for first in range(0, count, call_size)
    ]
    means = [np.mean(part, axis=0, dtype=float) for part in devices.to_host(parts)]
    return np.concatenate(means, axis=-1)[..., :count]


def _exploited_loss(
    chains: Chains, offered: jax.Array, episodes: Episode, portfolios: jax.Array
) -> jax.Array:
    """Call `exploited_loss` with the arguments that all devices share first."""
    return exploited_loss(chains, episodes, portfolios, offered)


class ExactRates:
    """Sums each policy's exact figures over the first `limit` episodes. Call it with each block.

    Losses are paired with the `reference` policy's. If `offered` is given, each policy also meets
    the best response. If `keep` is set, every episode's figures are kept, so that memory grows.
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
        self.mesh = devices.mesh_of()
        self.chains = devices.place(chains_of(model, adversary_budget), self.mesh)
        self.minimises_loss = model.rules.features.response
        self.largest_loss = largest_loss_in(model.world)
        self.limit = limit
        self.reference = reference
        self.offered = offered
        self.keep = keep
        self.count = 0
        self.sums: dict[str, Counter[str]] = defaultdict(Counter)  # by policy, then by figure
        # By figure, then by policy: the values of each block.
        self._kept: dict[str, dict[str, list[np.ndarray]]] = {mean: {} for mean in _MEANS}

    def _figures(self, episodes: Episode, portfolios: np.ndarray) -> dict[str, np.ndarray]:
        """Return each figure [N] of portfolios [N, M], or its mean over [N, cycles, M]."""
        roadmaps = portfolios.reshape(len(portfolios), -1, portfolios.shape[-1])
        win_rate, loss = in_parts(win_and_loss, PART, (self.chains,), episodes, roadmaps)
        figures = {"exact_win_rate": win_rate, "expected_loss": loss}
        if self.offered:
            shared = self.chains, devices.place(self.offered, self.mesh)
            figures["exploited_loss"] = in_parts(
                _exploited_loss, EPISODES, shared, episodes, roadmaps
            )
        return figures

    def __call__(self, block: Block, portfolios: Mapping[str, Any]) -> None:
        size = min(block.size, self.limit - self.count)
        if not size:
            return
        on_host = devices.to_host((block.episodes, dict(portfolios)))
        episodes, portfolios = jax.tree.map(lambda array: array[:size], on_host)
        by_policy = {name: self._figures(episodes, portfolios[name]) for name in portfolios}
        for name, figures in by_policy.items():
            excess = figures["expected_loss"] - by_policy[self.reference]["expected_loss"]
            for figure, values in (
                figures | {"excess": excess, "excess_squared": excess**2}
            ).items():
                self.sums[name][figure] += sum(np.rint(values * _FIXED_POINT).astype(int).tolist())
            if self.keep:
                for figure, values in figures.items():
                    self._kept[figure].setdefault(name, []).append(values)
        self.count += size

    def by_episode(self, figure: str) -> dict[str, np.ndarray]:
        """Return a figure's values [N] by policy. There are none unless `keep` is set."""
        return {name: np.concatenate(blocks) for name, blocks in self._kept[figure].items()}

    def _mean(self, name: str, figure: str) -> float:
        return self.sums[name][figure] / _FIXED_POINT / self.count

    def risk(self, name: str) -> float:
        """Return what the rules minimise: a policy's expected loss, or its chance of a breach."""
        if self.minimises_loss:
            return self._mean(name, "expected_loss")
        return 1 - self._mean(name, "exact_win_rate")

    def columns(self, name: str) -> dict[str, Any]:
        """Return a policy's `EXACT_COLUMNS`, with None for those that were not computed."""
        means = {
            figure: self._mean(name, figure) if figure in self.sums[name] else None
            for figure in _MEANS
        }
        gain_share = None
        if {"none", "optimum"} <= self.sums.keys():
            gain_share = share(self.risk(name), self.risk("none"), self.risk("optimum"))
        excess = self._mean(name, "excess")
        interval = mean_interval(
            self.count,
            excess,
            self._mean(name, "excess_squared"),
            -self.largest_loss,
            self.largest_loss,
        )
        return means | {
            "share": gain_share,
            "excess_loss": excess,
            "excess_loss_interval": interval,
        }
