"""Exact risk of many portfolios for one organisation: the kernel under every exact search.

A trial is B portfolios of one organisation, which all meet the same A adversaries. Shapes also name
M mitigations, and the E cost classes and R contexts of `Chains`.
"""

import math
import threading
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.model.alias import take
from jaxsim.model.chains import Chains
from jaxsim.model.defence.response import eviction
from jaxsim.programs import remembered
from jaxsim.schedule import first_of, in_separate_kernel, on_cpu
from jaxsim.sim.defence import cover_table, loss_table
from jaxsim.sim.exact import Harm
from jaxsim.sim.reach import Campaigns, breach_chances

# Portfolios in a trial. A search asks for few at a time, and on a CPU more are no cheaper each.
CPU_PORTFOLIOS, ACCELERATOR_PORTFOLIOS = 16, 64


def portfolios_per_trial() -> int:
    return CPU_PORTFOLIOS if on_cpu() else ACCELERATOR_PORTFOLIOS


class Hope(NamedTuple):
    """The most that further work could add to each portfolio, from which a bound is made."""

    strength: Any  # [M, B] with every further item that could be afforded by itself
    blocks: Any  # [B, A, E, R] the most blocks that the money left could add in each cell


class Trial(NamedTuple):
    adversaries: Any  # [A]
    budgets: Any  # [A] the adversaries'
    strength: Any  # [M, B] of each mitigation, under each portfolio
    hope: Hope | None = None  # with it, the result is the least harm that more work could leave


def pool_by_cell(chains: Chains, adversaries: jax.Array, chance: jax.Array) -> jax.Array:
    """Return P(cost class and an event | the context that is tried for), as [A, E, R, B].

    `chance` [rows, B] is the chance of the event at an attempt, on each row of the likelihoods.
    """
    weight = take(chains.weight, adversaries).transpose(1, 2, 0)[..., None]  # [BUNDLE, J, A, 1]
    by_column = in_separate_kernel(take, chance, chains.row).reshape(*weight.shape[:2], 1, -1)
    bundles = jnp.asarray(sum(weight[i] * part for i, part in enumerate(by_column)))  # [J, A, B]
    cells = jnp.matmul(chains.pooling.T, bundles.reshape(len(bundles), -1), precision="highest")
    return jnp.moveaxis(cells.reshape(*chains.mass.shape[1:], *bundles.shape[1:]), 2, 0)


def not_evicted(chains: Chains, strength: jax.Array) -> jax.Array | float:
    """Return the chance [rows, B] that an attempt does not get its adversary evicted."""
    if chains.detection is None:
        return 1.0
    return 1 - eviction(chains.detection, chains.constants, strength)


def harm_in(chains: Chains, trial: Trial) -> Harm:
    """Return what each adversary is expected to do against each portfolio, as [A, B].

    Sensing, responding and softening complement one another, so a bound takes all such work that
    could still be afforded. For blocks it takes the lower of two limits: one ignores that controls
    overlap, and the other ignores the budget.
    """
    strongest = trial.hope.strength if trial.hope else trial.strength
    staying = not_evicted(chains, strongest)

    def blocks_with(strength: jax.Array) -> jax.Array:
        cover = cover_table(chains.links, chains.overlap, strength)
        return pool_by_cell(chains, trial.adversaries, cover * staying)

    blocked = blocks_with(trial.strength)
    if trial.hope:
        without_overlap = blocked + jnp.moveaxis(trial.hope.blocks, 0, -1)
        blocked = jnp.minimum(without_overlap, blocks_with(strongest))
    evicted: Any = 0.0
    if chains.detection is not None:
        evicted = pool_by_cell(chains, trial.adversaries, jnp.asarray(1 - staying))
    campaigns = Campaigns.of_one_adversary_each(chains, trial.adversaries, trial.budgets)
    breaches = breach_chances(chains, campaigns, evicted, blocked)
    loss = loss_table(chains.losses, strongest)
    losses = breaches if loss is None else breaches * loss
    return Harm(breach=breaches.sum(axis=1), loss=losses.sum(axis=1))


@remembered
def _harm_in_each(chains: Chains, trials: Trial, count: jax.Array) -> jax.Array:
    """Return the fields of `Harm` for the first `count` of T trials, as [T, 2, A, B]."""
    return first_of(count, lambda trial: jnp.stack(harm_in(chains, trial)), trials)


@dataclass(eq=False)
class _Request:
    trial: Trial
    harm: np.ndarray | None = None


class Runner:
    """Runs trials that are held on the host, up to `capacity` of them in one call to the device.

    Searches in several threads may share a runner. Whichever of them finds the device free runs
    the waiting trials of all. No result depends on which trials shared its call.
    """

    def __init__(self, chains: Chains, capacity: int) -> None:
        self.chains, self.capacity = chains._replace(offers=None, after=None, purse=None), capacity
        self._waiting: list[_Request] = []
        self._device = threading.Lock()

    def _run_some(self) -> None:
        requests = self._waiting[: self.capacity]

        def stacked(*arrays: np.ndarray) -> np.ndarray:
            stack = np.zeros((self.capacity, *arrays[0].shape), arrays[0].dtype)
            np.stack(arrays, out=stack[: len(arrays)])
            return stack

        trials = jax.tree.map(stacked, *(request.trial for request in requests))
        harms = np.asarray(_harm_in_each(self.chains, trials, np.int32(len(requests))))
        for request, harm in zip(requests, harms, strict=False):
            request.harm = harm
        del self._waiting[: len(requests)]

    def harm(self, trial: Trial) -> Harm:
        """Return the harm [N, A] in a trial with a hope, and with any number N of portfolios."""
        assert trial.hope is not None
        count, size = trial.strength.shape[1], portfolios_per_trial()
        padded = np.minimum(np.arange(math.ceil(count / size) * size), count - 1)
        requests = [
            _Request(
                trial._replace(
                    strength=trial.strength[:, part],
                    hope=Hope(trial.hope.strength[:, part], trial.hope.blocks[part]),
                )
            )
            for part in padded.reshape(-1, size)
        ]
        self._waiting.extend(requests)
        while requests[-1].harm is None:
            with self._device:
                if requests[-1].harm is None:
                    self._run_some()
        breach, loss = np.concatenate([request.harm for request in requests], axis=2)[..., :count]
        return Harm(breach=breach.T.astype(float), loss=loss.T.astype(float))
