"""Train an agent of your own on the functional API: here, one ranking, by evolution strategies."""

import jax
import jax.numpy as jnp

from jaxsim import sim

EPISODES, NOISE, RATE = 4096, 1.0, 12.0


def portfolio(scores: jax.Array, costs: jax.Array, budget: jax.Array) -> jax.Array:
    """Take mitigations in the order of their scores, wherever they still fit."""
    order = jnp.argsort(-scores)
    _, taken = jax.lax.scan(
        lambda left, c: (left - c * (c <= left), c <= left), budget, costs[order]
    )
    return jnp.zeros_like(taken).at[order].set(taken)


def train(steps: int = 60) -> jax.Array:
    """The win rate at each step."""
    model = sim.build_model()
    world, scenario = model.world, sim.Scenario.of(model, budget=100, adversaries=10)

    def improve(scores: jax.Array, key: jax.Array) -> tuple[jax.Array, jax.Array]:
        noise_key, episode_key = jax.random.split(key)
        keys = jax.random.split(episode_key, EPISODES)
        episodes = sim.sample_episodes(world, scenario, keys)
        noise = jax.random.normal(noise_key, (EPISODES, len(scores)))
        costs = sim.costs_of(world, episodes)
        chosen = jax.vmap(portfolio)(scores + NOISE * noise, costs, episodes.budget)
        returns, won = sim.episode_returns(world, episodes, chosen, keys, sim.Reward())
        return scores + RATE * (returns - returns.mean()) @ noise / EPISODES, won.mean()

    start = jnp.zeros(len(model.mitigations))
    return jax.lax.scan(improve, start, jax.random.split(jax.random.key(0), steps))[1]


if __name__ == "__main__":
    wins = train()
    print(f"The win rate went from {wins[0]:.1%} to {wins[-1]:.1%}.")
