"""No GPU is needed: each kernel must lower for CUDA, and run without implicit transfers."""

import functools

import jax
import numpy as np
import pytest

from jaxsim import devices
from jaxsim.model.chains import chains_of
from jaxsim.planning import beam
from jaxsim.planning.knapsack import knapsack
from jaxsim.sim import costs_of, rollout, win_probability
from tests.helpers import batch
from train.config import resolve
from train.trainer import Trainer, chunk_function


def kernel(name, model):
    if name == "training":
        trainer = Trainer(resolve(num_envs=128, batch_size=128, replay=512, iterations=10), model)
        state = (trainer.world, trainer.schedule, trainer.start(), devices.place(0, trainer.mesh))
        return chunk_function(trainer.shape, trainer.mesh, 1), state
    episodes, portfolios, keys = batch(model, 300)
    if name == "beam":
        moves = beam.candidate_moves(model, np.full(2, 100))
        inputs = jax.device_put((moves, moves.cost / 50, beam.Weights()))
        return beam.beam_search, (model.world, *inputs)
    costs = costs_of(model.world, episodes)
    return {
        "rollout": (rollout, (model.world, episodes, portfolios, keys)),
        "exact": (win_probability, (chains_of(model), episodes, portfolios)),
        "knapsack": (
            functools.partial(knapsack, capacity=1024),
            (episodes.maturity, costs, episodes.budget),
        ),
    }[name]


@pytest.mark.parametrize("name", ["rollout", "training", "exact", "beam", "knapsack"])
def test_a_kernel_is_ready_for_a_gpu(monkeypatch, model, name):
    function, arguments = kernel(name, model)
    with jax.transfer_guard("disallow"):
        result = jax.block_until_ready(function(*arguments))
    assert any(np.any(leaf) for leaf in jax.tree.leaves(result))
    # A change of configuration makes JAX trace again, this time down an accelerator's branches.
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    with jax.default_matmul_precision("float32"):
        exported = jax.export.export(jax.jit(function), platforms=["cuda"])(*arguments)
    assert exported.platforms == ("cuda",)
    assert not any(word in exported.mlir_module() for word in ("callback", "infeed", "outfeed"))
