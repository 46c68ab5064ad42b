import runpy
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from jaxsim.gym import ENV_ID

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


def test_the_example_agent_learns():
    wins = runpy.run_path(str(ROOT / "examples/own_agent.py"))["train"](30)
    assert wins[-5:].mean() > wins[:2].mean() + 0.02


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
