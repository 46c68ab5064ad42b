"""What several test modules use."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxsim.search.picking import random_portfolios
from jaxsim.sim import Scenario, costs_of, episode_keys, sample_episodes

# One small shape for every test that trains, so that it compiles once.
SMALL = [
    "--num-envs",
    128,
    "--batch-size",
    128,
    "--replay",
    512,
    "--iterations",
    10,
    "--episodes",
    200,
]


def batch(model, count, seed=0, slots=10, **scenario):
    """Episodes, random portfolios and keys."""
    keys = episode_keys(seed, jnp.arange(count))
    scenario.setdefault("adversaries", slots)
    episodes = sample_episodes(model.world, Scenario.of(model, **scenario), keys, slots)
    other = episode_keys(seed + 1000, jnp.arange(count))
    costs = costs_of(model.world, episodes)
    return episodes, jax.jit(random_portfolios)(other, costs, episodes.budget), keys


def row(tree, i):
    return jax.tree.map(lambda x: x[i], tree)


def assert_follows(samples, probabilities):
    """A chi-square test, with the rare outcomes pooled."""
    seen = np.bincount(np.ravel(samples), minlength=len(probabilities))
    expected = np.asarray(probabilities, float) / np.sum(probabilities) * seen.sum()
    assert not seen[expected == 0].any()
    rare = expected < 10
    seen, expected = (np.append(x[~rare], x[rare].sum()) for x in (seen, expected))
    assert stats.chisquare(seen[expected > 0], expected[expected > 0]).pvalue > 1e-4


def json_of(capsys, main, *arguments):
    status = main([*map(str, arguments), "--json", "-"])
    captured = capsys.readouterr()
    assert status == 0, captured.err
    return json.loads(captured.out)


def refusal(capsys, main, *arguments):
    """The one line with which a command refuses."""
    assert main(list(map(str, arguments))) == 2
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 1
    return lines[0]


def assert_holds(found, stored, place=""):
    """`found` has all of the JSON that is `stored`, and perhaps more fields."""
    if isinstance(stored, dict):
        for name, value in stored.items():
            assert_holds(found[name], value, f"{place}/{name}")
    elif isinstance(stored, list):
        assert len(found) == len(stored), place
        for i, pair in enumerate(zip(found, stored, strict=True)):
            assert_holds(*pair, f"{place}/{i}")
    elif type(stored) is float:  # sums of money are large, and come from risks in float32
        assert found == pytest.approx(stored, abs=1e-5, rel=1e-6), place
    else:
        assert found == stored, place
