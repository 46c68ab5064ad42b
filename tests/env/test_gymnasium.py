import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from jaxsim.gym import ENV_ID, ENV_ID_V1

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_environment_passes_gymnasiums_checks():
    check_env(gymnasium.make(ENV_ID).unwrapped)


def test_the_vector_environment_keeps_the_budget_and_restarts():
    envs = gymnasium.make_vec(ENV_ID, num_envs=64, adversaries=(1, 10))
    seen, _ = envs.reset(seed=1)
    done, returns = np.zeros(64, bool), []
    for _ in range(12):
        restarts = done
        seen, rewards, done, _, info = envs.step(seen["action_mask"].argmax(axis=1))
        assert seen in envs.observation_space
        spent = (seen["cost"] * seen["portfolio"]).sum(axis=1)
        assert spent + seen["budget"][:, 0] == pytest.approx(1, abs=1e-5)
        assert not seen["portfolio"][restarts].any()
        assert not rewards[~done].any()
        assert (info["won"] == (done & (rewards == 0))).all()
        returns += rewards[done].tolist()
    assert len(returns) > 128
    assert min(returns) < 0 == max(returns)


def test_importing_leaves_jax_as_it_was():
    code = (
        "import sys, jaxsim.cli.main; assert 'jax' not in sys.modules\n"
        "import jax; before = dict(jax.config.values)\n"
        "import jaxsim.api, jaxsim.sim, jaxsim.planning.planner, jaxsim.devices\n"
        "assert before.items() <= jax.config.values.items()\n"
        "jax.config.update('jax_num_cpu_devices', 3); assert jax.device_count() == 3"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_each_id_has_its_own_rules_and_observations():
    old, new = (gymnasium.make(name, render_mode=None).unwrapped for name in (ENV_ID, ENV_ID_V1))
    check_env(new)
    assert (old.model.rules.version, new.model.rules.version) == (1, 2)
    before, now = (env.reset(seed=3)[0] for env in (old, new))
    assert set(before) == {"action_mask", "budget", "cost", "maturity", "portfolio", "techniques"}
    assert now.keys() - before.keys() == {"deployed"}
    assert now["deployed"].any()
    assert np.array_equal(new.action_masks(), now["action_mask"] == 1)


def test_seeds_one_by_one_and_a_partial_reset():
    envs = gymnasium.make_vec(ENV_ID, num_envs=64, adversaries=(1, 10), render_mode=None)
    seen, _ = envs.reset(seed=[7, 8] * 32)
    assert np.array_equal(seen["maturity"][0], seen["maturity"][2])
    assert not np.array_equal(seen["maturity"][0], seen["maturity"][1])
    alone = gymnasium.make(ENV_ID).reset(seed=8)[0]
    assert np.array_equal(alone["maturity"], seen["maturity"][1])

    seen = envs.step(envs.action_masks().argmax(axis=1))[0]
    mask = np.arange(64) < 10
    after, _ = envs.reset(options={"reset_mask": mask})
    assert all(np.array_equal(after[name][~mask], seen[name][~mask]) for name in seen)
    assert seen["portfolio"][mask].any()
    assert not after["portfolio"][mask].any()
    for wrong in ({"seed": [1, 2]}, {"options": {"reset_mask": mask[1:]}}):
        with pytest.raises(ValueError, match="64"):
            envs.reset(**wrong)
