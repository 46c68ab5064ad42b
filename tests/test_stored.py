"""Files that earlier releases wrote must open whole. Add a folder for a new format."""

from pathlib import Path

import numpy as np
import pytest

from eval.episode_set import EpisodeSet
from jaxsim.agent.checkpoint import load_checkpoint
from jaxsim.sim import Episode, build_model, costs_of
from jaxsim.sources.pack import load_pack
from jaxsim.sources.profiles import read_profile
from train.folder import read_config

V1 = Path(__file__).parent / "stored" / "v1"


def test_a_pack_an_episode_set_and_a_checkpoint_of_format_1():
    model = build_model(load_pack(V1 / "pack"))
    saved = EpisodeSet.load(V1 / "episodes.npz", model)
    assert saved.digest.startswith("69120bb5b41fb01d")
    cast = saved.adversaries
    episodes = Episode(cast, cast >= 0, cast + 100, saved.maturity, np.full(4, 1000))
    costs, agent = (
        costs_of(model.world, episodes),
        load_checkpoint(V1 / "checkpoint").agent_for(model),
    )
    q = agent.scorer(model.world, episodes, costs)(costs < 0, episodes.budget)
    assert q[0].tolist() == pytest.approx([1.5800363, 1.3357425, 1.334591], abs=1e-4)


def test_a_profile_and_a_config_of_format_1():
    profile, config = read_profile(V1 / "profile.json"), read_config(V1)
    assert [profile.is_accepted(entry) for entry in profile.techniques] == [True] * 8
    assert {entry.labelled_by for entry in profile.techniques} == {"shipped ratings"}
    assert (config.rules, config.seed, config.warmup) == ("paper", 3, 500)
