"""The simulator's half stands alone, also in what it loads while it runs."""

import subprocess
import sys

ADVISOR = {"api", "cli", "fleets", "intel", "planning", "progress", "report", "sheets", "web"}
RESEARCH = """
import sys, jax, jaxsim, train.run, train.loop
from jaxsim import policies
env, params = jaxsim.make("Mitigation-v2")
jaxsim.evaluate({"mine": policies.none(env.model)}, episodes=2, model=env.model, optimum=True)
print(*{name.split(".")[1] for name in sys.modules if name.startswith("jaxsim.")})
"""


def test_an_environment_and_an_evaluation_load_nothing_of_the_advisor():
    done = subprocess.run([sys.executable, "-c", RESEARCH], capture_output=True, text=True)
    loaded = set(done.stdout.split())
    assert {"env", "evaluation", "search"} <= loaded, done.stderr
    assert not loaded & ADVISOR
