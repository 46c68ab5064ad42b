"""Time the environments beside Gymnasium's adapter, and each policy's decisions."""

import argparse
import functools
import importlib.util
from collections.abc import Callable, Sequence
from typing import Any

from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, table, whole

SIZES = (1, 64, 1024, 65_536)
STEPS = 16_384  # of all environments together in one timing, and at least two of each
MOST_STEPS = 64
ROUNDS = 3
DECISIONS = {"fixed": 4096, "untrained": 4096, "dqn": 4096, "oracle": 4096}
DECISIONS |= {"greedy": 64, "optimum": 64}


def random_steps(env: Any, length: int) -> Callable[..., Any]:
    """A jitted scan of that many steps, in which each environment takes a random allowed action."""
    import jax

    def advance(carry: Any, key: jax.Array) -> Any:
        seen, state = carry
        own, keys = jax.random.split(key)
        action = jax.random.categorical(own, jax.numpy.where(seen["action_mask"], 0, -1e9))
        seen, state, reward, *_ = jax.vmap(env.step)(
            jax.random.split(keys, len(action)), state, action
        )
        return (seen, state), reward.sum()

    return jax.jit(lambda start, key: jax.lax.scan(advance, start, jax.random.split(key, length)))


def _rate(work: Callable[[], Any], count: int) -> float:
    from benchmarks.timing import race

    work()
    return count / race({"own": work}, ROUNDS)["own"].best


def _adapter_rate(model: Any, count: int, length: int) -> float | None:
    if not importlib.util.find_spec("gymnasium"):
        return None
    from jaxsim.env.gymnasium import Vector

    envs = Vector(count, model=model, autoreset_mode="SameStep")
    envs.reset(seed=0)

    def play() -> None:
        for _ in range(length):
            mask = envs.action_masks()
            envs.step((envs.np_random.random(mask.shape, "f") + mask).argmax(axis=1))

    return _rate(play, count * length)


def measure(sizes: Sequence[int]) -> dict[str, Any]:
    import jax

    import jaxsim
    from jaxsim import policies, sim

    model, key, rows = sim.build_model(), jax.random.key(0), []
    envs = {
        "sampled": jaxsim.make("Mitigation-v2", model=model)[0],
        "exact": jaxsim.make("Mitigation-v2", model=model, reward="exact")[0],
        "attacker": jaxsim.make("Attacker-v0", model=model)[0],
    }
    for count in sizes:
        say(console(), f"timing {count:,} environments")
        length, row = min(max(STEPS // count, 2), MOST_STEPS), dict[str, Any](num_envs=count)
        for name, env in envs.items():
            own = min(count, STEPS // 16) if name == "exact" else count  # it is flat from there
            start = jax.vmap(env.reset)(jax.random.split(key, own))
            row[name] = _rate(
                functools.partial(random_steps(env, length), start, key), own * length
            )
        rows.append(row | {"gymnasium": _adapter_rate(model, count, length)})
    seconds = {}
    for name, count in DECISIONS.items():
        episodes = sim.sample_episodes(
            model.world, sim.Scenario.of(model), jax.random.split(key, count)
        )
        choose = functools.partial(getattr(policies, name)(model), key, episodes)
        seconds[name] = 1 / _rate(choose, count)
    return {"steps_per_second": rows, "seconds_per_decision": seconds}


def command(args: argparse.Namespace) -> None:
    common.start_jax(cpu_devices=1)
    common.announce_devices()
    result, out = measure(args.num_envs), console(args)
    common.write_json(args.json, result)
    rows = [[f"{x:,.0f}" if x else "-" for x in row.values()] for row in result["steps_per_second"]]
    say(out, "Steps a second. The exact reward is timed on at most 1,024 environments.")
    out.print(
        table(["environments", "sampled reward", "exact reward", "attacker", "Gymnasium"], rows, 0)
    )
    rows = [[name, f"{1e6 * own:,.1f}"] for name, own in result["seconds_per_decision"].items()]
    out.print(table(["policy", "microseconds a decision"], rows))


def main(argv: Sequence[str] | None = None) -> int:
    p = Parser(prog="python -m benchmarks.environment", description=__doc__)
    p.add_argument("--num-envs", type=whole(1, 2**20), nargs="+", default=SIZES, metavar="N")
    common.add_json_flag(p)
    return common.run_command(p, command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
