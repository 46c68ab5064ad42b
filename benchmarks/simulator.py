"""The simulator beside its baselines, on the same episodes and portfolios."""

import functools
import importlib.util
import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding

from benchmarks.baselines.numpy_batch import NumpyBatch
from benchmarks.baselines.python_loop import PythonLoop
from benchmarks.timing import Compiled, compiled, race, timed
from jaxsim import devices
from jaxsim.devices import SPLIT, on_devices
from jaxsim.evaluation.blocks import Setting, sampled_blocks
from jaxsim.evaluation.policies import oracle_policy
from jaxsim.model.build import Model
from jaxsim.sim import Reward, episode_returns, rollout

MAX_DISAGREEMENT = 4.5  # standard errors
DISTINCT = 16_384  # episodes that are sampled; more are these again with other luck
SHARES = {"python": 64, "numpy": 8}  # slow contenders play the first 1/n of the episodes


class Workload:
    """The paper's setting under the oracle's portfolios, all prepared before any timing."""

    def __init__(self, model: Model) -> None:
        self.model, choose = model, oracle_policy(model, Setting())
        blocks = sampled_blocks(model, Setting(), DISTINCT, seed=0)
        parts = devices.to_host([(block.episodes, choose(block)) for block in blocks])
        self.distinct = jax.tree.map(lambda *x: np.concatenate(x)[:DISTINCT], *parts)

    def on_host(self, count: int) -> Any:
        """Episodes and portfolios."""
        return jax.tree.map(lambda x: np.resize(x, (count, *x.shape[1:])), self.distinct)

    def program(self, function: Any, count: int) -> Compiled:
        """`function(world, episodes, portfolios, keys)`, as evaluation runs it."""
        mesh: Mesh = devices.mesh_of(jax.devices()[: math.gcd(count, jax.device_count())])
        keys = jax.device_put(
            jax.random.split(jax.random.key(1), count), NamedSharding(mesh, SPLIT)
        )
        split = devices.place(self.on_host(count), mesh, SPLIT)
        world = devices.place(self.model.world, mesh)
        return compiled(on_devices(function, 1, 3, mesh), world, *split, keys, devices=mesh.size)


def _baselines(model: Model) -> dict[str, Any]:
    found: dict[str, Any] = {"python": PythonLoop(model), "numpy": NumpyBatch(model)}
    if importlib.util.find_spec("numba"):
        from benchmarks.baselines.numba_loop import NumbaLoop

        found["compiled"] = NumbaLoop(model)
    return found


def _outcomes(result: Any) -> np.ndarray:
    """[N, 2] breaches and draws."""
    return (
        result if isinstance(result, np.ndarray) else np.stack([result.breaches, result.draws], 1)
    )


def disagreement(ours: np.ndarray, theirs: np.ndarray) -> float:
    """How many standard errors apart two contenders' win rates are, on the episodes of both."""
    count = min(len(ours), len(theirs))
    gap = (ours[:count, 0] == 0).astype(int) - (theirs[:count, 0] == 0)
    return float(abs(gap.sum()) / math.sqrt(np.count_nonzero(gap) or 1))


class Contest:
    def __init__(self, workload: Workload) -> None:
        self.workload, self.baselines = workload, _baselines(workload.model)
        self.compile_seconds = {}
        if "compiled" in self.baselines:
            play = functools.partial(self.baselines["compiled"].play, *workload.on_host(1), 0)
            self.compile_seconds["compiled"] = timed(play)[0]

    def at(self, count: int, rounds: int, least: int = 2048) -> dict[str, Any]:
        """One row of results. No baseline plays fewer than `least` of the episodes."""
        program = self.workload.program(rollout, count)
        contenders = {"jax": program.run}
        for name, baseline in self.baselines.items():
            own = self.workload.on_host(max(count // SHARES.get(name, 1), min(count, least)))
            contenders[name] = functools.partial(baseline.play, *own, 1)
        timings = race(contenders, rounds)
        played = {name: _outcomes(timing.result) for name, timing in timings.items()}
        columns = {
            "episodes": lambda t, o: len(o),
            "episodes_per_second": lambda t, o: len(o) / t.best,
            "median_episodes_per_second": lambda t, o: len(o) / t.median,
            "live_ticks_per_second": lambda t, o: int(o[:, 1].sum()) / t.best,
            "win_rate": lambda t, o: float(np.mean(o[:, 0] == 0)),
            "standard_errors_from_jax": lambda t, o: disagreement(played["jax"], o),
        }
        absent = dict.fromkeys(("jax", "python", "numpy", "compiled"))
        return {
            "num_envs": count,
            **{
                column: absent | {name: of(timings[name], played[name]) for name in timings}
                for column, of in columns.items()
            },
            "compile_seconds": {"jax": program.seconds, **self.compile_seconds},
            "jax_peak_megabytes": program.megabytes,
        }


def disagreeing(rows: Sequence[dict[str, Any]]) -> list[str]:
    errors = (item for row in rows for item in row["standard_errors_from_jax"].items())
    return sorted({name for name, error in errors if (error or 0) > MAX_DISAGREEMENT})


def _paper_returns(*arguments: Any) -> jax.Array:
    return jnp.stack(episode_returns(*arguments, Reward("paper")), axis=1)


def paper_rules(model: Model, count: int, rounds: int) -> dict[str, float]:
    program = Workload(model).program(_paper_returns, count)
    seconds = race({"jax": program.run}, rounds)["jax"].best
    return {"episodes_per_second": count / seconds, "compile_seconds": program.seconds}
