import pytest

import jaxsim
from eval.evidence import measures
from eval.evidence.command import main
from jaxsim.rules import rules_of
from tests.helpers import json_of

RANGES = {
    "effect_mfa": (1.2, 1.7),
    "effect_patching": (1.2, 2),
    "effect_edr": (1.25, 1.7),
    "effect_backups": (1.2, 2),
    "effect_response": (1.1, 1.7),
    "effect_response_plan": (1.1, 1.35),
    "effect_training": (1, 1.15),
    "breach_steps": (8, 20),
    "breach_credentials": (0.45, 1),
    "breach_lateral": (0.25, 1),
    "way_in_phishing": (0.05, 0.25),
}


def test_the_model_stays_near_the_evidence_and_says_where_it_misses(capsys, pack):
    rows = {row["id"]: row for row in json_of(capsys, main)["rows"]}
    for name, (low, high) in RANGES.items():
        assert rows[name]["fitted"]
        assert all(low <= x <= high for x in rows[name]["by_sector"].values()), rows[name]
    assert (rows["blocked_attempts"]["holds"], rows["blocked_attempts"]["fitted"]) == (False, False)

    def loss(deployed):
        peer = jaxsim.Assessment(dict.fromkeys(pack.practices, 2))
        own = jaxsim.Controls(deployed={"M1032": deployed})
        return jaxsim.plan(peer, sector="bank", controls=own, budget=0, method="exact").risk.before

    assert rows["effect_mfa"]["by_sector"]["finance"] == pytest.approx(loss(0) / loss(1), rel=1e-4)


def test_the_factors_of_the_ways_in_give_the_shares_that_they_were_fitted_to(pack):
    found = measures.first_attempts(measures.peer(pack, rules_of(), None, fraud=False))
    assert found == pytest.approx(
        {k: share for k, (_, share) in measures.WAYS_IN.items()}, abs=0.01
    )
