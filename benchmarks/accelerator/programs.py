"""The programs that are counted. Each is the one that the commands run."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.sharding import Mesh, NamedSharding

from benchmarks.accelerator import hlo
from benchmarks.accelerator.trips import watched_loops
from benchmarks.environment import random_steps
from benchmarks.timing import timed
from eval.ablations.study import batches_of, trainer_of
from eval.ablations.variants import ITERATIONS, SEEDS, variants
from jaxsim import devices
from jaxsim.agent.checkpoint import load_checkpoint, shipped_checkpoint
from jaxsim.agent.policy import act
from jaxsim.env import make
from jaxsim.evaluation.blocks import ACCELERATOR_BLOCK
from jaxsim.model.build import Model
from jaxsim.model.costs import budget_units
from jaxsim.schedule import ACCELERATOR, scheduled_for
from jaxsim.search.knapsack import capacity_for
from jaxsim.search.oracle import exposure_of, oracle
from jaxsim.sim import Scenario, chains_of, episode_keys, rollout, sample_episodes, win_probability
from train.config import Config
from train.trainer import Trainer, chunk_function

MEASURED_ITERATIONS = 4


class Program(NamedTuple):
    on: Callable[[Mesh], Any]  # gives the jitted function
    arguments: tuple[Any, ...]
    repeats: int = 1  # of the unit that is reported


def _one_cpu() -> Mesh:
    return devices.mesh_of(jax.devices()[:1])


def _iterations(trainer: Trainer) -> Program:
    """The first ones that learn."""
    first = devices.place(trainer.config.warmup, trainer.mesh)
    return Program(
        lambda mesh: chunk_function(trainer.shape, mesh, MEASURED_ITERATIONS),
        (trainer.world, trainer.tuning, trainer.start(), first),
        MEASURED_ITERATIONS,
    )


def training(config: Config, model: Model) -> Program:
    return _iterations(Trainer(config, model, _one_cpu()))


def study(model: Model) -> dict[str, Program]:
    """Each program of the ablation study, by the first of its variants."""
    with scheduled_for(ACCELERATOR):
        batches = batches_of(
            [run for v in variants(ITERATIONS, rules="default", seeds=SEEDS) for run in v.runs()],
            model,
        )
    return {
        f"{own[0].name} ({len(own)} runs)": _iterations(trainer_of(own, model, jax.devices()[0]))
        for own in batches
    }


def evaluation(model: Model) -> dict[str, Program]:
    """The parts of one block of `eval.run`."""
    world, keys = model.world, episode_keys(0, jnp.arange(ACCELERATOR_BLOCK))
    episodes = sample_episodes(world, Scenario.of(model), keys)
    agent = load_checkpoint(shipped_checkpoint(model)).agent
    chosen = act(agent, world, episodes)
    knapsack = functools.partial(oracle, capacity=capacity_for(budget_units(100)))

    def plain(function: Any, *arguments: Any) -> Program:
        return Program(lambda mesh: jax.jit(function), jax.device_put(arguments))

    return {
        "the DQN's choice": plain(act, agent, world, episodes),
        "the oracle's choice": plain(knapsack, world, exposure_of(model), episodes),
        "a rollout": plain(rollout, world, episodes, chosen, keys),
        "exact risk": plain(win_probability, chains_of(model), episodes, chosen),
    }


def environment(model: Model, count: int) -> Program:
    env, key = make("Mitigation-v2", model=model)[0], jax.random.key(0)
    start = jax.vmap(env.reset)(jax.random.split(key, count))
    return Program(
        lambda mesh: random_steps(env, MEASURED_ITERATIONS), (start, key), MEASURED_ITERATIONS
    )


def counted(program: Program, gpu: Any) -> dict[str, Any]:
    with watched_loops(measure=True) as trips:
        jax.block_until_ready(program.on(_one_cpu())(*program.arguments))
    mesh = devices.mesh_of([gpu])

    def shape(x: jax.Array) -> jax.ShapeDtypeStruct:
        spec = getattr(x.sharding, "spec", devices.SHARED)
        return jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=NamedSharding(mesh, spec))

    with watched_loops(measure=False):
        arguments = jax.tree.map(shape, program.arguments)
        seconds, compiled = timed(lambda: program.on(mesh).lower(*arguments).compile())
    counts, use = hlo.count(compiled.as_text(), trips), compiled.memory_analysis()
    held = use.argument_size_in_bytes + use.output_size_in_bytes + use.temp_size_in_bytes
    return {
        "host_waits": counts.host_waits / program.repeats,
        "launches": counts.launches / program.repeats,
        "peak_device_megabytes": held / 1e6,
        "compile_seconds": seconds,
        "trips": trips,
    }
