import dataclasses
import itertools

import numpy as np
import pytest

import jaxsim
from jaxsim import report
from jaxsim.cli.main import main
from jaxsim.errors import InputError
from jaxsim.knowledge.attack.bundle import StixObject
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.knowledge.threats.places import SECTORS
from jaxsim.model.adversaries import group_adversary
from jaxsim.planning.threats import checked_sector, find_adversary
from jaxsim.planning.threats.cast import Cast
from jaxsim.planning.threats.ranking import matches
from jaxsim.rules import rules_of
from tests.helpers import json_of, refusal


def cast_of(pack, word, *named, country=None):
    cast = Cast(pack)
    cast.add_names(named)
    cast.add_likely(checked_sector(word), country, 10)
    return cast


@pytest.mark.parametrize(
    ("text", "entry"),
    [
        ("apt29", "G0016"),
        ("COZY BEAR", "G0016"),
        ("g0016", "G0016"),
        ("APT 29", "G0016"),
        ("Thrip", "G0076"),
        ("LockBit 3.0", "S1202"),
        ("lockbit ransomware gang", "S1202"),
        ("ALPHV", "S1068"),
        ("Cl0p", "G0092"),
        ("Clop", "G0092"),
        ("TA505", "G0092"),
        ("Qilin", "G1050"),
        ("RansomHub", "S1212"),
        ("ransomware", "RANSOMWARE"),
    ],
)
def test_an_adversary_is_found_by_name_alias_or_id(pack, text, entry):
    assert find_adversary(pack, text) == entry


@pytest.mark.parametrize(
    ("text", "cause"), [("UAC-0056", "Ember Bear.*Saint Bear"), ("Akirra", "Did you mean Akira")]
)
def test_a_name_that_is_not_one_group_says_what_it_may_mean(pack, text, cause):
    with pytest.raises(InputError, match=cause):
        find_adversary(pack, text)


@pytest.mark.parametrize("country", [None, "US", "DE"])
@pytest.mark.parametrize("word", ["Schools", "hospital", "retailer", "manufacturer", "BANK"])
def test_an_ordinary_organisation_faces_todays_criminals(pack, word, country):
    cast = cast_of(pack, word, country=country)
    weights = cast.weights
    assert (len(weights), sum(weights.values())) == (10, pytest.approx(1))
    named = weights.keys() - {"EMAIL-FRAUD"}
    assert min(pack.threats.last_reported[entry] for entry in named) >= 2022
    assert sum(w for e, w in weights.items() if cast.adversaries[e].type == "criminal") >= 0.7
    assert sum(w for e, w in weights.items() if e in pack.operations) >= 0.5
    sector = checked_sector(word)
    assert all(sector in pack.targets[e].sectors for e in named if e not in pack.operations)


@pytest.mark.parametrize("domain", ["enterprise", "both"])
def test_no_sole_adversary_of_a_lesser_motive_leads_a_cast(domain):
    pack = pack_under(rules_of(), None, domain)
    for sector, country in itertools.product(SECTORS, [None, "US", "KE"]):
        cast = cast_of(pack, sector, country=country)
        weights = cast.weights
        assert (len(weights), sum(weights.values())) == (10, pytest.approx(1))
        sole = [entry for entry in weights if cast.why_weight(entry).startswith("100%")]
        assert max(weights, key=weights.get) not in sole, (sector, country)
        if sector in ("education", "healthcare"):
            assert max(weights, key=weights.get) in pack.operations


@pytest.mark.parametrize("domain", ["ics", "both"])
def test_a_water_utility_faces_those_who_have_attacked_such_plants(domain):
    pack = pack_under(rules_of(), None, domain)
    weights = cast_of(pack, "water", country="US").weights
    assert (
        min(weights[find_adversary(pack, name)] for name in ("CyberAv3ngers", "Sandworm Team"))
        > 0.1
    )


def test_criminals_known_only_abroad_leave_their_place_to_ransomware(pack):
    assert find_adversary(pack, "Malteiro") in cast_of(pack, "telecom", country="MX").weights
    assert find_adversary(pack, "Malteiro") not in cast_of(pack, "telecom", country="US").weights


def test_a_defence_ministry_faces_mostly_states(pack):
    cast = cast_of(pack, "defence ministry")
    assert sum(w for e, w in cast.weights.items() if cast.adversaries[e].type == "state") > 0.6


def test_a_dormant_group_can_be_named_and_none_counts_twice(pack):
    assert "G0008" not in matches(pack, "finance", None)[0]
    cast = cast_of(pack, "bank", "Carbanak", "Qilin", "Water Galura", "Cl0p", "TA505")
    assert list(cast.weights.items())[:3] == [("G0008", 0.1), ("G1050", 0.1), ("G0092", 0.1)]
    assert (len(cast.weights), sum(cast.weights.values())) == (10, pytest.approx(1))


def test_an_operation_has_a_way_in_and_says_what_is_assumed(pack):
    crew, typical = (group_adversary(pack, entry) for entry in ("S1212", "RANSOMWARE"))
    assert (crew.techniques["T1486"], "T1486" in crew.assumed) == (1, False)
    assert "T1190" in crew.assumed
    assert typical.assumed == typical.techniques.keys()


def test_the_day_of_reading_is_no_date_of_publication():
    texts = ["A. (2019, May 1). B. Retrieved June 2, 2025.", "C. (n.d.). Retrieved (2024)."]
    cited = StixObject(type="x", id="x", external_references=[{"description": t} for t in texts])
    assert cited.years == {2019}


def test_the_country_changes_the_ranking(pack):
    def japanese(country):
        top = list(matches(pack, "finance", country)[0])[:10]
        return sum("JP" in pack.targets[g].countries for g in top if g in pack.targets)

    assert japanese("JP") > japanese(None)


def test_with_nothing_to_match_the_most_active_are_used(pack):
    found, note = matches(pack, None, None)
    assert "most widely active" in note
    assert "G0007" in list(found)[:10]


def test_a_pack_with_no_dates_weighs_all_alike(pack):
    assert set(cast_of(dataclasses.replace(pack, threats=None), "bank").weights.values()) == {0.1}


def test_own_weights_steer_the_risk_and_equal_ones_change_nothing(capsys, district):
    flags = ["plan", district, "--sector", "school", "--method", "exact"]
    found = json_of(capsys, main, *flags, "--weight", "akira=40%", "--without", "LockBit")
    weights = {a["id"]: a["weight"] for a in found["adversaries"]}
    assert (weights["G1024"], sum(weights.values())) == (0.4, pytest.approx(1))
    assert "S1202" not in weights
    logs = [np.log1p(-a["breach_probability"]["after"]) for a in found["adversaries"]]
    expected = np.exp(len(logs) * np.dot(logs, list(weights.values())))
    assert found["win_probability"]["after"] == pytest.approx(expected, rel=1e-5)
    plain = jaxsim.plan(district, adversaries=list(weights), method="exact")
    equal = jaxsim.plan(
        district, adversaries=list(weights), weights=dict.fromkeys(weights, 3), method="exact"
    )
    survive = np.prod([1 - a.breach_probability.after for a in equal.adversaries])
    assert equal.win_probability.after == pytest.approx(survive, rel=1e-5)
    assert equal.mitigations == plain.mitigations
    for wrong, cause in (("akira=1", "leaves nothing"), ("akira=-1", "number"), ("akira", "NAME=")):
        assert cause in refusal(capsys, main, *flags, "--weight", wrong)


def test_a_utility_plans_for_it_and_the_plant_together(capsys, here, district):
    found = json_of(
        capsys, main, "plan", district, "--sector", "utility", "--domain", "both", "--out", "o"
    )
    assert (found["optimal"], found["method"]) == (True, "best")
    names = {option["id"]: option["name"] for option in found["options"]}
    assert [names[m][-4:] for m in ("M1032", "M0932")] == ["(IT)", "(OT)"]
    assert {path["steps"][0]["tactic"] for path in found["paths"]} == {"TA0001", "TA0108"}
    assert any(
        p["steps"][-1]["tactic"] == "TA0105" for p in found["paths"] if p["outcome"] == "breached"
    )
    assert '"ics-attack"' in (here / "o/layer-ics.json").read_text()
    alone = jaxsim.plan(district, sector="utility", method="exact")
    assert any("--domain both" in note for note in alone.notes)
    assert "Assumed from affiliates in general" in report.to_html(alone)
