import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxsim
from eval.advice import backtest
from eval.advice.command import main
from eval.advice.hindsight import best_value
from eval.advice.methods import Trial
from tests.helpers import json_of, refusal


def test_advice_is_measured_beside_its_rivals(capsys, monkeypatch, pack):
    real, met = backtest.incidents, []
    monkeypatch.setattr(backtest, "incidents", lambda pack: real(pack)[:3])
    cast = Trial.cast
    monkeypatch.setattr(Trial, "cast", lambda *a: met.append(cast(*a)) or met[-1])
    flags = ["--sectors", "school", "--controls", "m1032", "--uneven", 1, "--cycles", 2]
    result = json_of(capsys, main, *flags)
    found, gains = {m["name"]: m for m in result["methods"]}, result["sector_gains"]["education"]
    assert gains["own_gain"] >= gains["gain_with_no_sector"] - 1e-5
    drawn = np.random.default_rng(0).integers(1, 5, len(pack.practices)).tolist()
    plans = [
        jaxsim.plan(
            jaxsim.Assessment(dict(zip(pack.practices, tiers, strict=False))),
            sector="school",
            cycles=2,
            method="exact",
        ).summary
        for tiers in (itertools.repeat(2), itertools.repeat(3), drawn)
    ]
    planned = np.mean([s.relative_loss.before - s.mean_relative_loss for s in plans])
    assert gains["own_gain"] == pytest.approx(planned, abs=1e-5)
    moves = result["first_moves"]["education"]
    assert sum(moves.values()) == pytest.approx(1, abs=1e-5)
    assert 0 < moves["phishing"] < moves["exploits"]
    assert list(found) == ["plan", "checklist", "most links", "random", "best in hindsight"]
    assert found["checklist"]["controls"] == {"M1032": {"weak": 1, "strong": 0}}
    assert found["plan"]["advised_where_weak"] > found["plan"]["advised_where_strong"]
    for kind, name in itertools.product(("flat", "uneven"), backtest.MEASURES):
        ceiling = found["best in hindsight"]["back_test"][kind][name]
        assert 0 < found["checklist"]["back_test"][kind][name] <= ceiling + 1e-9
    responses = found["checklist"]["back_test"]["flat"]
    assert 0.1 < responses["objectives_loss_softened"] < 0.7
    assert found["plan"]["back_test"]["flat"]["steps_added_eviction"] > 0
    every = met[0].model.pack.flows
    assert [set(every) - set(m.model.pack.flows) for m in met[1:4]] == [{f} for f in every[:3]]
    assert "M9999" in refusal(capsys, main, "--controls", "M9999")


@given(st.integers(0, 10**6))
def test_the_best_in_hindsight_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    links, costs = rng.random((9, 20)) < 0.2, rng.integers(1, 40, 9)
    weights, subsets = rng.random(20), np.array(list(itertools.product([False, True], repeat=9)))

    def measure(portfolios):
        return (portfolios @ links) @ weights

    assert best_value(measure, costs, 60) == pytest.approx(
        measure(subsets[subsets @ costs <= 60]).max()
    )
