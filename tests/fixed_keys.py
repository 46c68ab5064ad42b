"""What `evaluate` and the environments give for fixed keys, through public names alone.

`stored/v3-runs/fixed-keys.json` holds what release 3 gave for these same calls.
"""

import jax
import numpy as np

import jaxsim
from jaxsim import policies

ENVIRONMENTS = {
    "sampled": ("Mitigation-v2", {"cycles": 2, "budget": 60}),
    "exact": ("Mitigation-v2", {"cycles": 2, "budget": 60, "reward": "exact"}),
    "attacker": ("Attacker-v0", {}),
}
COPIES, STEPS = 4, 12


def as_lists(tree):
    return jax.tree.map(lambda array: np.asarray(array).tolist(), tree)


def played(name):
    """Each copy takes one of its allowed actions by turns, so that episodes end and start again."""
    kind, options = ENVIRONMENTS[name]
    env, params = jaxsim.make(kind, **options)
    keys = jax.random.split(jax.random.key(7), (1 + STEPS, COPIES))
    observation, state = jax.vmap(env.reset, (0, None))(keys[0], params)
    first, steps = observation, []
    for turn in range(STEPS):
        allowed = [np.flatnonzero(mask) for mask in np.asarray(observation["action_mask"])]
        actions = np.array([a[(turn + copy) % len(a)] for copy, a in enumerate(allowed)], np.int32)
        observation, state, reward, terminated, _, info = jax.vmap(env.step, (0, 0, 0, None))(
            keys[1 + turn], state, actions, params
        )
        steps.append(
            {
                "actions": actions,
                "reward": reward,
                "terminated": terminated,
                "final_budget": info["final_observation"]["budget"],
            }
        )
    return as_lists({"first": first, "steps": steps, "last": observation})


def evaluated(model, **options):
    mine = {"mine": policies.greedy(model, cycles=options.get("cycles", 1))}
    evaluation = jaxsim.evaluate(mine, model=model, seed=5, **options)
    summary = evaluation.as_json()
    (summary["optimum"] or {}).pop("mean_nodes", None)  # a faster search is no other result
    return {
        "summary": summary,
        "bought": {name: np.argwhere(p).tolist() for name, p in evaluation.portfolios.items()},
        "expected_loss": as_lists(dict(evaluation.expected_loss)),
        "win_probability": as_lists(dict(evaluation.win_probability)),
        "exploited_loss": as_lists(dict(evaluation.exploited_loss)),
    }


EVALUATIONS = {
    "one cycle": {"episodes": 12, "optimum": True, "offered": 2},
    "two cycles": {"episodes": 3, "optimum": True, "cycles": 2, "budget": 50},
}
