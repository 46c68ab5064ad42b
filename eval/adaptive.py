"""An adversary that learns Q-values over techniques against one defender.

Q is the chance that a campaign ends in a breach after drawing the technique, estimated by Monte
Carlo. In each round it plays by a hybrid of Q and the VOMM, whose weight falls from 1.
"""

import functools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim import devices
from jaxsim.devices import on_devices
from jaxsim.evaluation.blocks import Setting, sampled_blocks
from jaxsim.evaluation.policies import Policy
from jaxsim.model.build import Model
from jaxsim.model.offence.adaptation import HYBRIDS, reshaped
from jaxsim.model.world import World
from jaxsim.sim import Episode, State, reset, step
from jaxsim.sim.episodes import VALIDATION
from jaxsim.sim.types import ACTIVE, BREACHED

PSEUDO_COUNT = 8.0  # draws at the mean outcome, so that one lucky draw does not dominate
MEMORY = 0.5  # the weight that earlier rounds keep, since they played another policy


@dataclass(frozen=True)
class Adaptation:
    policy: str  # "mixture" or "product"
    tau: float
    prior_weight: float  # lambda or beta after the last round
    rounds: int
    episodes: int  # in each round


def _experience(
    world: World, episodes: Episode, portfolios: jax.Array, keys: jax.Array
) -> jax.Array:
    """[1, 2, V] how often each token was drawn, and how often a breach followed."""
    tick = functools.partial(jax.vmap(step, in_axes=(None, 0, 0, 0)), world, episodes)
    start = jax.vmap(reset, in_axes=(None, 0, 0))(world, episodes, portfolios)

    def live(state: State) -> jax.Array:
        return ~(state.terminated | state.truncated)

    # The same keys give the same campaigns, so a first pass learns each one's end.
    end = jax.lax.while_loop(lambda s: live(s).any(), lambda s: tick(s, keys)[0], start)
    breached = end.campaigns.status == BREACHED

    def count(carry: tuple[State, jax.Array]) -> tuple[State, jax.Array]:
        state, counts = carry
        drew = (state.campaigns.status == ACTIVE) & live(state)[:, None]
        after, outcome = tick(state, keys)
        return after, counts.at[:, outcome.attempts.token].add(jnp.stack([drew, drew & breached]))

    empty = jnp.zeros((2, len(world.token_technique)), jnp.int32)
    return jax.lax.while_loop(lambda c: live(c[0]).any(), count, (start, empty))[1][None]


def adapt(
    model: Model, setting: Setting, defender: Policy, how: Adaptation, seed: int
) -> tuple[Model, np.ndarray]:
    """The world with the adapted adversary, and its Q-values [V]."""
    mesh, offence = devices.mesh_of(), model.offence
    counts, adapted = np.zeros((2, len(offence.vocabulary.tokens))), model
    q, play = np.zeros(counts.shape[1]), on_devices(_experience, 1, 3, mesh)
    for number, weight in enumerate(np.linspace(1, how.prior_weight, how.rounds + 1)[1:]):
        counts *= MEMORY
        world = devices.place(adapted.world, mesh)
        for block in sampled_blocks(model, setting, how.episodes, seed + number, stream=VALIDATION):
            counts += np.sum(play(world, block.episodes, defender(block), block.keys), axis=0)
        draws, breaches = counts
        q = (breaches + PSEUDO_COUNT * breaches.sum() / draws.sum()) / (draws + PSEUDO_COUNT)
        policy = functools.partial(HYBRIDS[how.policy], q=q, tau=how.tau, weight=weight)  # type: ignore[call-arg]
        adapted = model.with_behaviour(reshaped(offence.behaviour, offence.vocabulary, policy))
    return adapted, q
