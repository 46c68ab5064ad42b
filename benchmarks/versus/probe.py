"""Time one kernel through the public interface, so that any release can run this file.

`python probe.py NAME FILE` saves the best time, the time of the first call and the results.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxsim
from jaxsim import policies, sim

ROUNDS = 3
RISK_EPISODES, SEARCH_EPISODES, ENVIRONMENTS, STEPS = 8192, 256, 4096, 8
KEY = jax.random.key(0)

# The work to time, and a function that turns what it returns into figures that must agree.
Probe = tuple[Callable[[], Any], Callable[[Any], Any]]


def _episodes(model: Any, count: int) -> Any:
    return sim.sample_episodes(model.world, sim.Scenario.of(model), jax.random.split(KEY, count))


def expected_loss(model: Any) -> Probe:
    chains, episodes = sim.chains_of(model), _episodes(model, RISK_EPISODES)
    portfolios = policies.random(model)(KEY, episodes)
    return lambda: sim.expected_loss(chains, episodes, portfolios), lambda losses: losses


def search(model: Any, choose: Any) -> Probe:
    chains, episodes = sim.chains_of(model), _episodes(model, SEARCH_EPISODES)
    return lambda: choose(KEY, episodes), lambda bought: sim.expected_loss(chains, episodes, bought)


def steps(model: Any, reward: str) -> Probe:
    """Step with random allowed actions, from states at which the episodes are out of step."""
    env, _ = jaxsim.make("Mitigation-v2", model=model, reward=reward)

    @jax.jit
    def step(key: jax.Array, observation: Any, state: Any) -> Any:
        action_key, step_key = jax.random.split(key)
        logits = jnp.where(observation["action_mask"], 0, -1e9)
        keys = jax.random.split(step_key, ENVIRONMENTS)
        return jax.vmap(env.step)(keys, state, jax.random.categorical(action_key, logits))

    start = jax.vmap(env.reset)(jax.random.split(KEY, ENVIRONMENTS))

    def play() -> list[jax.Array]:
        (observation, state), rewards = start, []
        for key in jax.random.split(KEY, STEPS):
            observation, state, step_reward, *_ = step(key, observation, state)
            rewards.append(step_reward)
        return rewards

    return play, jnp.stack


PROBES: dict[str, Callable[[Any], Probe]] = {
    "expected-loss": expected_loss,
    "greedy": lambda model: search(model, policies.greedy(model)),
    "optimum": lambda model: search(model, policies.optimum(model)),
    "step": lambda model: steps(model, "sampled"),
    "exact-step": lambda model: steps(model, "exact"),
}


def main(name: str, file: str) -> None:
    work, figures_of = PROBES[name](sim.build_model())
    seconds = []
    for _ in range(1 + ROUNDS):
        started = time.perf_counter()
        returned = jax.block_until_ready(work())
        seconds.append(time.perf_counter() - started)
    np.savez(file, first=seconds[0], best=min(seconds[1:]), figures=figures_of(returned))


if __name__ == "__main__":
    main(*sys.argv[1:])
