"""Compile, check and time one part at one size."""

import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from benchmarks.device.parts import Inputs, Part
from benchmarks.timing import Compiled, compiled, timed
from jaxsim import devices
from jaxsim.model.build import Model
from jaxsim.schedule import ACCELERATOR, CPU, on_cpu, scheduled_for
from train.config import resolve
from train.memory import memory_of
from train.trainer import Trainer, chunk_function

CHECKED = 128  # episodes
TOLERANCE = 1e-4
# Devices round differently, which now and then tips a draw or a tie the other way.
LEAST_AGREEMENT = 0.97
_ENOUGH_SECONDS, _MOST_CALLS = 1.0, 20  # for timing one program
TRAINED_ITERATIONS = 2  # in one call


def program_of(part: Part, inputs: Inputs, count: int) -> Compiled:
    """Compile the part for as many devices as divide the episodes evenly."""
    mesh = devices.mesh_of(jax.devices()[: math.gcd(count, jax.device_count())])
    shared = devices.place(part.shared, mesh)
    batch = devices.place(inputs.batch(count), mesh, devices.SPLIT)
    return compiled(devices.on_devices(part.function, 1, 1, mesh), shared, batch, devices=mesh.size)


def training_program(model: Model, count: int) -> Compiled:
    trainer = Trainer(resolve(num_envs=count), model)
    chunk = chunk_function(trainer.shape, trainer.mesh, TRAINED_ITERATIONS)
    arguments = trainer.world, trainer.tuning, trainer.start(), devices.place(0, trainer.mesh)
    return compiled(chunk, *arguments, devices=trainer.mesh.size)


def agreement(part: Part, inputs: Inputs, result: Any) -> float:
    """Return the share of the first episodes for which the CPU gives the same `result`.

    Where the CPU is the only device, it lays the work out as an accelerator would.
    """
    count = min(len(jax.tree.leaves(result)[0]), CHECKED)
    cpu = jax.devices("cpu")[0]
    with scheduled_for(ACCELERATOR if on_cpu() else CPU), jax.default_device(cpu):
        arguments = jax.device_put((part.shared, inputs.batch(count)), cpu)
        expected = jax.jit(part.function)(*arguments)

    def agrees(ours: Any, theirs: Any) -> np.ndarray:
        close = np.isclose(np.asarray(ours)[:count], theirs, rtol=TOLERANCE, atol=TOLERANCE)
        return close.reshape(count, -1).all(axis=1)

    return float(np.all(jax.tree.leaves(jax.tree.map(agrees, result, expected)), axis=0).mean())


def measured(
    prepare: Callable[[], Compiled], units: int, check: Callable[[Any], float] | None
) -> dict[str, Any]:
    """Return the figures of one row. Those that a lack of memory prevents are None."""
    row: dict[str, Any] = dict.fromkeys(
        ("per_second", "compile_seconds", "peak_megabytes", "agreement")
    )
    try:
        program = prepare()
        row |= {"compile_seconds": program.seconds, "peak_megabytes": program.megabytes}
        if 1e6 * program.megabytes > memory_of(devices.mesh_of()):
            raise MemoryError  # on a CPU, the system would end the whole process
        seconds, result = timed(program.run)
        if check:
            row["agreement"] = check(result)
        del result
        calls = [seconds]
        while sum(calls) < _ENOUGH_SECONDS and len(calls) < _MOST_CALLS:
            calls.append(timed(program.run)[0])
    except (MemoryError, jax.errors.JaxRuntimeError) as error:
        if not isinstance(error, MemoryError) and "RESOURCE_EXHAUSTED" not in str(error):
            raise
        return row | {"out_of_memory": True}
    return row | {"per_second": units / min(calls), "out_of_memory": False}
