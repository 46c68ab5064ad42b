import runpy
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsim import sim

CAST = ("Akira", "LockBit", "APT29")


@pytest.fixture(scope="module")
def risk(model):
    """Loss and win from one value of each input, and their gradients."""
    chains = sim.chains_of(model)

    def both(x):
        own = sim.episodes_of(model, x["tiers"], CAST)
        own = own._replace(deployed=own.deployed * x["deployed"])
        own = own._replace(maturity=own.maturity * x["maturity"])
        played = chains._replace(likelihood=x["likelihood"]), own, x["portfolio"][None]
        return jnp.concatenate([sim.expected_loss(*played), sim.win_probability(*played)])

    return jax.jit(both), jax.jit(jax.jacrev(both))


def inputs(model, tier, share):
    width = len(model.mitigations)
    shares = dict.fromkeys(("deployed", "maturity", "portfolio"), jnp.zeros(width) + share)
    tiers = jnp.zeros(len(model.practices)) + tier
    return shares | {"tiers": tiers, "likelihood": jnp.asarray(model.likelihood)}


@pytest.mark.parametrize("name", ["tiers", "deployed", "maturity", "portfolio", "likelihood"])
def test_gradients_agree_with_finite_differences(model, risk, name):
    rng = np.random.default_rng(0)
    x = inputs(model, rng.uniform(1.6, 3.4, 50), rng.uniform(0.3, 0.7, 49))
    way = rng.uniform(0, 0.02, x[name].shape) * (x[name] > 0)
    above, below = (risk[0](x | {name: x[name] + sign * way}) for sign in (1, -1))
    slopes = (risk[1](x)[name] * way).reshape(2, -1).sum(axis=1)
    assert slopes[0] < 0 < slopes[1]
    assert np.asarray(slopes) == pytest.approx(np.asarray(above - below) / 2, rel=0.02)


@pytest.mark.parametrize("share", [0, 1])
@pytest.mark.parametrize("tier", [1, 2, 4])
def test_gradients_are_finite_at_the_ends(model, risk, tier, share):
    assert all(np.isfinite(own).all() for own in risk[1](inputs(model, tier, share)).values())


def test_a_first_control_has_its_slope_where_nothing_is_deployed(model, risk):
    x, mfa = inputs(model, 1, 0), model.mitigations.index("M1032")
    little = risk[0](x | {"portfolio": x["portfolio"].at[mfa].set(0.01)}) - risk[0](x)
    assert -0.01 < little[0] < 0
    assert float(risk[1](x)["portfolio"][0, mfa]) == pytest.approx(
        float(little[0]) / 0.01, rel=0.03
    )


def test_the_example_finds_that_authentication_matters():
    slopes = runpy.run_path(str(Path(__file__).parents[2] / "examples/gradient.py"))["slopes"]()
    assert "PR.AA-03" in sorted(slopes, key=slopes.get)[:3]
