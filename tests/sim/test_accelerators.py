"""No GPU is needed: each kernel must lower for CUDA, and run without implicit transfers."""

import functools
import re

import chex
import jax
import numpy as np
import pytest

from jaxsim import devices
from jaxsim.agent.checkpoint import load_checkpoint, shipped_checkpoint
from jaxsim.agent.policy import act
from jaxsim.model.chains import chains_of
from jaxsim.schedule import ACCELERATOR, scheduled_for
from jaxsim.search import beam, trials, valuation
from jaxsim.search.knapsack import best_subsets
from jaxsim.search.oracle import exposure_of, oracle
from jaxsim.sim import (
    Reward,
    Scenario,
    costs_of,
    episode_returns,
    rollout,
    sample_episodes,
    win_probability,
)
from tests.helpers import batch, row
from train.config import resolve
from train.trainer import Trainer, chunk_function


def kernel(name, model):
    if name == "training":
        trainer = Trainer(resolve(num_envs=128, batch_size=128, replay=512, iterations=10), model)
        state = (trainer.world, trainer.tuning, trainer.start(), devices.place(0, trainer.mesh))
        return chunk_function(trainer.shape, trainer.mesh, 1), state
    episodes, portfolios, keys = batch(model, 300)
    if name == "beam":
        moves = beam.candidate_moves(model, np.full(2, 100))
        inputs = jax.device_put((moves, moves.cost / 50, beam.Weights()))
        return beam.search_paths, (model.world, *inputs)
    costs = costs_of(model.world, episodes)
    return {
        "rollout": (rollout, (model.world, episodes, portfolios, keys)),
        "exact": (win_probability, (chains_of(model), episodes, portfolios)),
        "knapsack": (
            functools.partial(best_subsets, capacity=1024),
            (episodes.maturity, costs, episodes.budget),
        ),
    }[name]


@pytest.mark.parametrize("name", ["rollout", "training", "exact", "beam", "knapsack"])
def test_a_kernel_is_ready_for_a_gpu(model, name):
    function, arguments = kernel(name, model)
    with jax.transfer_guard("disallow"):
        result = jax.block_until_ready(function(*arguments))
    assert any(np.any(leaf) for leaf in jax.tree.leaves(result))
    with scheduled_for(ACCELERATOR):
        exported = jax.export.export(jax.jit(function), platforms=["cuda"])(*arguments)
    assert exported.platforms == ("cuda",)
    assert not any(word in exported.mlir_module() for word in ("callback", "infeed", "outfeed"))


def under_both_schedules(function, *arguments):
    on_cpu = function(*arguments)
    with scheduled_for(ACCELERATOR):
        return on_cpu, function(*arguments)


def test_both_schedules_play_alike(each_model):
    played = batch(each_model, 1100, adversaries=(1, 10))
    chex.assert_trees_all_equal(*under_both_schedules(rollout, each_model.world, *played))
    lost = under_both_schedules(episode_returns, each_model.world, *played, Reward("loss"))
    chex.assert_trees_all_equal(*lost)


def test_both_schedules_truncate_and_reward_alike(paper_model):
    world = paper_model.world._replace(tick_cap=np.int32(6))
    played = batch(paper_model, 1100, adversaries=(1, 10))
    ours, theirs = under_both_schedules(rollout, world, *played)
    assert ours.truncated.any()
    chex.assert_trees_all_equal(ours, theirs)
    returns = under_both_schedules(episode_returns, world, *played, Reward("paper"))
    chex.assert_trees_all_close(*returns, rtol=1e-5)


def test_both_schedules_choose_and_value_alike(model):
    episodes, portfolios, _ = batch(model, 300, budget=(0, 100))
    agent = load_checkpoint(shipped_checkpoint(model)).agent
    chex.assert_trees_all_equal(*under_both_schedules(act, agent, model.world, episodes))
    chosen = under_both_schedules(oracle, model.world, exposure_of(model), episodes, 1024)
    chex.assert_trees_all_equal(*chosen)
    wins = under_both_schedules(win_probability, chains_of(model), episodes, portfolios)
    chex.assert_trees_all_close(*wins, atol=1e-6)


def test_both_schedules_train_alike(model):
    function, arguments = kernel("training", model)
    (ours, one), (theirs, other) = under_both_schedules(function, *arguments)
    chex.assert_trees_all_equal(ours.buffer.selection, theirs.buffer.selection)
    chex.assert_trees_all_equal(ours.buffer.episode_return, theirs.buffer.episode_return)
    chex.assert_trees_all_close(one, other, rtol=1e-4)


@pytest.mark.parametrize("name", ["risk", "episodes", "tables", "bounds", "oracle"])
def test_what_must_be_exact_asks_for_full_float32_products(model, name):
    episodes, portfolios, keys = batch(model, 64)
    chains, episode, items = chains_of(model), row(episodes, 0), np.arange(49)
    strength = np.zeros((49, 64), np.float32)
    hope = trials.Hope(strength=strength, blocks=np.zeros((64, 10, 5, 13), np.float32))
    trial = trials.Trial(episode.adversaries, episode.adversary_budget, strength, hope)
    prepared = (chains, episode.adversaries, episode.maturity, episode.maturity, items, items)
    function, *arguments = {
        "risk": (win_probability, chains, episodes, portfolios),
        "episodes": (jax.jit(sample_episodes), model.world, Scenario.of(model), keys),
        "tables": (jax.jit(valuation._most_blocks), *prepared),
        "bounds": (jax.jit(trials.harm_in), chains, trial),
        "oracle": (oracle, model.world, exposure_of(model), episodes, 1024),
    }[name]
    with scheduled_for(ACCELERATOR):
        products = re.findall(r"stablehlo\.dot_general.*", function.lower(*arguments).as_text())
    assert products
    assert all("[HIGHEST, HIGHEST]" in product for product in products)
