"""A masked PPO in one jitted scan, for the defender or the attacker.

python examples/ppo.py [defender | roadmap | attacker]
"""

import sys
from typing import Any

import jax
import jax.numpy as jnp
import optax
from flax import linen as nn

import jaxsim
from jaxsim import sim

STEPS, EPOCHS, BATCHES, CLIP, LAMBDA, ENTROPY = 16, 2, 4, 0.2, 0.9, 0.003


def features(seen: Any) -> tuple[jax.Array, jax.Array]:
    """Of each action [actions, F], and of the whole situation."""
    if "gains" not in seen:
        each = [4 * seen["blocked"], 20 * seen["evicted"], 10 * seen["cost"]]
        return jnp.stack(each, axis=1), jnp.concatenate([seen["tactic"], seen["budget"]])
    gains, cost, money = 30 * seen["gains"], seen["cost"], seen["budget"][0]
    rate = gains.sum(axis=0) / cost
    each = [*gains, rate / (1e-6 + rate.max()), cost, jnp.tanh(4 * (money - cost))]
    situation = jnp.concatenate([seen["summary"] / 4, seen["budget"], seen["cycles_left"] / 4])
    return jnp.pad(jnp.stack(each, axis=1), ((0, 1), (0, 0))), situation  # the last ends a cycle


class Network(nn.Module):
    """One scorer is shared by all actions, so what it learns of one holds for the others."""

    @nn.compact
    def __call__(self, seen: Any) -> tuple[jax.Array, jax.Array]:
        each, situation = features(seen)
        each = nn.relu(nn.Dense(32)(each))
        whole = nn.tanh(nn.Dense(32)(jnp.concatenate([each.max(axis=0), situation])))
        scores = nn.Dense(1)(nn.relu(nn.Dense(32)(each) + nn.Dense(32)(whole)))[:, 0]
        value, scores = nn.Dense(1)(whole)[0], 3 * scores + nn.Dense(len(each))(whole) / 3
        return nn.log_softmax(jnp.where(seen["action_mask"], scores, -1e9)), value / 4


def train(env: Any, params: Any, updates: int, num_envs: int, seed: int = 0) -> tuple[Any, Any]:
    """A greedy `act(key, observation)`, and the mean return of the episodes in each update."""
    network, key = Network(), jax.random.key(seed)
    apply, step = jax.vmap(network.apply, (None, 0)), jax.vmap(env.step, (0, 0, 0, None))
    rate = optax.cosine_decay_schedule(5e-3, updates * EPOCHS * BATCHES, 0.05)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), optax.adam(rate))

    def loss(weights: Any, seen: Any, action: Any, old: Any, advantage: Any, target: Any) -> Any:
        logs, value = apply(weights, seen)
        ratio = jnp.exp(logs[jnp.arange(len(action)), action] - old)
        advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
        gain = jnp.minimum(ratio * advantage, ratio.clip(1 - CLIP, 1 + CLIP) * advantage)
        entropy = -(jnp.exp(logs) * logs).sum(axis=1)
        return jnp.mean(10 * jnp.square(value - target) - gain - ENTROPY * entropy)

    def update(carry: Any, key: jax.Array) -> tuple[Any, jax.Array]:
        def play(now: Any, key: jax.Array) -> tuple[Any, Any]:
            (seen, state), keys = now, jax.random.split(key, num_envs + 1)
            logs, value = apply(carry[0][0], seen)
            action = jax.random.categorical(keys[0], logs)
            after, state, reward, terminated, truncated, _ = step(keys[1:], state, action, params)
            taken = seen, action, logs[jnp.arange(num_envs), action]
            return (after, state), (taken, value, reward, terminated | truncated)

        def back(later: Any, now: Any) -> tuple[Any, jax.Array]:
            (advantage, ahead), (value, reward, done) = later, now
            advantage = reward - value + ~done * (ahead + LAMBDA * advantage)
            return (advantage, value), advantage

        def learn(learner: Any, rows: jax.Array) -> tuple[Any, None]:
            gradient = jax.grad(loss)(learner[0], *jax.tree.map(lambda x: x[rows], data))
            change, moments = optimiser.update(gradient, learner[1])
            return (optax.apply_updates(learner[0], change), moments), None

        now, (taken, *told) = jax.lax.scan(play, carry[1], jax.random.split(key, STEPS))
        last = jnp.zeros(num_envs), apply(carry[0][0], now[0])[1]
        advantage = jax.lax.scan(back, last, told, reverse=True)[1]
        data = jax.tree.map(
            lambda x: jax.lax.collapse(x, 0, 2), (*taken, advantage, advantage + told[0])
        )
        order = jax.random.permutation(jax.random.fold_in(key, STEPS), STEPS * num_envs)
        learner = jax.lax.scan(
            learn, carry[0], jnp.tile(order, EPOCHS).reshape(EPOCHS * BATCHES, -1)
        )[0]
        return (learner, now), told[1].sum() / told[2].sum()

    @jax.jit
    def run(keys: jax.Array) -> Any:
        start = jax.vmap(env.reset, (0, None))(jax.random.split(keys[0], num_envs), params)
        weights = network.init(keys[1], jax.tree.map(lambda x: x[0], start[0]))
        return jax.lax.scan(update, ((weights, optimiser.init(weights)), start), keys[2:])

    ((weights, _), _), returns = run(jax.random.split(key, updates + 2))
    return (lambda key, seen: network.apply(weights, seen)[0].argmax()), returns


def defend(cycles: int, budget: float, updates: int, num_envs: int, episodes: int) -> Any:
    env, params = jaxsim.make("Mitigation-v2", cycles=cycles, budget=budget, reward="exact")
    policy = {"ppo": env.as_policy(train(env, params, updates, num_envs)[0])}
    setting: Any = {"cycles": cycles, "budget": budget, "model": env.model}
    return jaxsim.evaluate(policy, episodes=episodes, optimum=cycles == 1, **setting)


def attack(updates: int, num_envs: int) -> float:
    """The share of the gap that it closes, from no choice to the exact best response."""
    env, params = jaxsim.make("Attacker-v0", offered=3)
    act, keys = train(env, params, updates, num_envs)[0], jax.random.split(jax.random.key(1), 61)

    def play(now: Any, key: jax.Array) -> tuple[Any, jax.Array]:
        seen, state, reward, *_ = env.step_env(key, now[1], act(key, now[0]), params)
        return (seen, state), reward  # a campaign that has ended earns nothing more

    def campaign(number: jax.Array) -> jax.Array:
        own = jax.vmap(jax.random.fold_in, (0, None))(keys, number)
        return jax.lax.scan(play, env.reset(own[0], params), own[1:])[1].sum()

    loss = jax.jit(jax.vmap(campaign))(jnp.arange(100 * num_envs)).mean()
    played = jax.tree.map(lambda x: x[None], (params.episode, params.portfolio))
    none, best = (sim.exploited_loss(sim.chains_of(env.model), *played, k)[0] for k in (1, 3))
    return float((loss - none) / (best - none))


if __name__ == "__main__":
    if "attacker" in sys.argv:
        print(f"It closes {attack(60, 512):.0%} of the gap to the best response.")
    elif "roadmap" in sys.argv:
        excess, interval = defend(6, 50, 100, 128, 100).difference("ppo", "greedy")
        print(
            f"Its loss less greedy choice's: {excess:.4f} ({interval[0]:.4f} to {interval[1]:.4f})"
        )
    else:
        print("Its share:", defend(1, 100, 40, 128, 300).as_json()["policies"]["ppo"]["share"])
