import dataclasses
import json
import shutil

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsim import shipped
from jaxsim.agent.checkpoint import MismatchError, load_checkpoint, shipped_checkpoint
from jaxsim.agent.policy import act
from jaxsim.errors import InputError
from jaxsim.model.build import build_model
from jaxsim.search.picking import Exploration, select
from jaxsim.sim import costs_of
from tests.helpers import batch


@pytest.fixture(scope="module")
def saved(model):
    return load_checkpoint(shipped_checkpoint(model))


@jax.jit
def explore(scores, costs, budget, key, epsilon):
    return select(lambda *_: scores, costs, budget, Exploration(key, epsilon, 0.1)).portfolio


@given(
    st.integers(0, 10**6), st.sampled_from([0.0, 0.5, 1.0]), st.sampled_from([1, np.nan, np.inf])
)
def test_no_selection_exceeds_its_budget_or_stops_early(seed, epsilon, scale):
    rng = np.random.default_rng(seed)
    costs, budget = rng.integers(1, 500, (64, 12)), rng.integers(0, 1500, 64)
    scores = rng.normal(size=costs.shape) * scale
    chosen = np.asarray(explore(scores, costs, budget, jax.random.key(seed), epsilon))
    left = budget - (costs * chosen).sum(axis=1)
    assert (left >= 0).all()
    assert (chosen | (costs > left[:, None])).all()


def test_no_policy_exceeds_its_budget_or_picks_what_is_no_work_item(model, saved):
    episodes, at_random, _ = batch(model, 256, budget=(0, 400))
    barred = [model.mitigations.index(m) for m in ("M1055", "M1056")]
    for chosen in (at_random, act(saved.agent, model.world, episodes)):
        assert ((costs_of(model.world, episodes) * chosen).sum(axis=1) <= episodes.budget).all()
        assert not chosen[:, barred].any()


def test_q_values_ignore_the_order_of_adversaries_and_empty_slots(model, saved):
    @jax.jit
    def q(episodes):
        score = saved.agent.scorer(model.world, episodes, costs_of(model.world, episodes))
        return score(jnp.zeros((8, len(model.mitigations)), bool), episodes.budget)

    episodes, _, _ = batch(model, 8, slots=20, adversaries=(1, 20))
    reordered = episodes._replace(
        adversaries=episodes.adversaries[:, ::-1], present=episodes.present[:, ::-1]
    )
    padded = episodes._replace(adversaries=episodes.adversaries * episodes.present)
    chex.assert_trees_all_close(q(episodes), q(reordered), q(padded), atol=1e-5)
    assert not np.allclose(q(episodes), q(episodes._replace(adversaries=episodes.adversaries // 2)))


def test_a_mismatch_is_named(pack, paper_model, saved):
    with pytest.raises(MismatchError, match="default rules"):
        saved.agent_for(paper_model)
    fewer = {m: name for m, name in pack.catalogue.mitigations.items() if m != "M1013"}
    links = tuple(link for link in pack.catalogue.links if link[1] in fewer)
    catalogue = dataclasses.replace(pack.catalogue, mitigations=fewer, links=links)
    with pytest.raises(MismatchError, match=r"mitigations differ.*M1013"):
        saved.agent_for(build_model(dataclasses.replace(pack, catalogue=catalogue)))


def test_a_later_format_is_refused(saved, tmp_path):
    path = shutil.copytree(saved.folder, tmp_path / "copy") / "agent.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    with pytest.raises(InputError, match="format 99"):
        load_checkpoint(path.parent)


def test_the_shipped_checkpoints_are_small():
    sizes = {
        folder.name: sum(f.stat().st_size for f in folder.rglob("*") if f.is_file())
        for folder in shipped.CHECKPOINTS.iterdir()
    }
    # The paper's network has 900,000 weights, and is shipped for both of the paper's rule sets.
    assert 0 < sizes.pop("enterprise-paper-fitted") < 3.5e6
    assert 0 < sum(sizes.values()) < 5e6
