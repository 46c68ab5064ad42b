import pytest
from scipy.stats import spearmanr

import jaxsim
from eval.evidence import agreement, ctid, gain_kept, measures
from eval.evidence.command import main
from jaxsim.rules import rules_of
from tests.helpers import json_of, refusal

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
    result = json_of(capsys, main, "--examples")
    rows = {row["id"]: row for row in result["rows"]}
    with_ours = result["ratings"]["correlations"]["ours"]
    assert (with_ours["comparisons"], round(with_ours["spearman"], 2)) == (209, 0.17)
    assert with_ours["interval"][0] < with_ours["spearman"] < with_ours["interval"][1]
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


def test_the_importer_averages_blocking_scores_and_leaves_our_own_items_out(capsys, here):
    header = "framework,capability_id,category,score,technique\n"
    (here / "scores.csv").write_text(
        f"{header}aws,key,protect,partial,T1078\naws,token,protect,significant,T1078\n"
        "aws,key,detect,minimal,T1078\naws,key,protect,minimal,T1486\naws,edr,protect,partial,T1078\n"
    )
    (here / "kinds.csv").write_text(
        "framework,capability_id,mitigation\naws,key,M1032\naws,token,M1032\naws,edr,X002\n"
    )
    flags = ["scores.csv", "kinds.csv", "--out", "pairs.csv"]
    assert ctid.main(flags) == 0
    assert (here / "pairs.csv").read_text().splitlines()[1:] == ["T1078,M1032,aws,2.5,key|token"]
    (here / "scores.csv").write_text(f"{header}aws,key,protect,great,T1078\n")
    assert "great" in refusal(capsys, ctid.main, *flags)


def test_the_shipped_scores_are_those_of_the_source(pack, sources):
    folder = sources / "data" / "evidence"
    files = folder / "ctid-scores.csv", folder / "ctid-capabilities.csv"
    assert ctid.table_text(*files, pack.catalogue) == ctid.TABLE.read_text()


def test_the_correlations_are_scipys():
    pairs = [("T1", "M1"), ("T2", "M1"), ("T1", "M2"), ("T2", "M2")]
    ours = dict(zip(pairs, [1, 4, 4, 5], strict=True))
    scores = [{"a": 1, "b": 2}, {"a": 3, "b": 3}, {"a": 2}, {"b": 1, "a": 2}]
    rows = agreement.correlations(ours, dict(zip(pairs, scores, strict=True)), seed=0)
    assert rows["ours"].spearman == pytest.approx(spearmanr([1, 4, 4, 5], [1.5, 3, 2, 1.5])[0])
    assert rows["vendors"].spearman == pytest.approx(spearmanr([1, 3, 2], [2, 3, 1])[0])


def test_three_levels_are_read_on_our_scale():
    ours = {("T1", "M1"): 5, ("T2", "M1"): 2, ("T3", "M1"): 5}
    theirs = {("T1", "M1"): {"a": 1}, ("T2", "M1"): {"a": 2, "b": 3}}
    readings = gain_kept.readings(ours, theirs, seed=0)
    assert {name: [*ratings.values()] for name, ratings in readings.items()} == {
        "narrow": [2, 4],
        "wide": [1, 4],
        "extended": [2, 4, 2],
    }


def test_a_plan_is_valued_under_the_other_ratings(here, pack, district):
    options = {"sector": "school", "country": "US", "method": "exact"}
    work = [item.id for item in jaxsim.plan(district, **options).mitigations]
    weakened = {pair: 1 for pair in pack.catalogue.links if pair[1] in work}
    (row,) = gain_kept.gains_kept([district.stem], {"weakened": weakened})
    lines = [f"{technique},{mitigation},1" for technique, mitigation in weakened]
    (here / "r.csv").write_text("\n".join(["technique,mitigation,effectiveness", *lines]))
    best = jaxsim.plan(district, ratings=["r.csv"], **options).relative_loss
    done = jaxsim.plan(
        district, ratings=["r.csv"], in_place=work, budget=0, **options
    ).relative_loss
    assert row.gain == pytest.approx(best.before - done.before, abs=1e-5)
    assert row.kept == pytest.approx(
        (best.before - done.before) / (best.before - best.after), rel=1e-3
    )
    assert row.kept < 0.9
