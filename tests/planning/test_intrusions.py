"""Plans under rules with detection, response and loss."""

import json
import shutil
from pathlib import Path

import pytest

import jaxsim
from jaxsim import report, shipped
from jaxsim.cli.main import main
from tests.helpers import json_of

STORED = Path(__file__).parents[1] / "stored"
BASICS = {"M1032", "M1051", "M1053", "X005", "M1040"}


def flat(pack, tier):
    return jaxsim.Assessment(dict.fromkeys(pack.core_practices, tier))


@pytest.fixture(scope="module")
def weak(pack):
    return jaxsim.plan(flat(pack, 1.5), sector="hospital", budget=600)


def test_a_typical_peer_is_at_1_and_practices_of_response_are_assumed(pack):
    plan = jaxsim.plan(flat(pack, 2), adversaries=["LockBit"], method="exact")
    assert plan.relative_loss.before == pytest.approx(1, abs=1e-6)
    assert set(plan.basis.assumed) == set(pack.practices) - set(pack.core_practices)
    alone = plan.adversaries[0].breach_probability.before
    assert plan.win_probability.before == pytest.approx((1 - alone) ** 10, rel=1e-5)


def test_a_weak_organisation_buys_the_basics(weak):
    assert weak.optimal
    assert {item.id for item in weak.mitigations} >= BASICS
    loss = weak.summary.relative_loss
    assert weak.summary.risk_removed == pytest.approx(1 - loss.after / loss.before)


def test_what_blocks_nothing_is_traced_too(weak):
    paths, items = {path.id: path for path in weak.paths}, {m.id: m for m in weak.mitigations}
    for own, does in (("M1053", "softens"), ("X004", "responds"), ("X005", "softens")):
        assert items[own].does == (does,)
        path = paths[items[own].paths[0]]
        assert (own, does) in {(r.id, r.does) for r in path.steps[-1].responses}
        assert path.loss.after < path.loss.before
    assert "M1053" not in {c.id for p in weak.paths for s in p.steps for c in s.controls}
    for item in weak.mitigations:
        assert 0.5 * item.gain < sum(c.loss_removed for c in item.counters) <= item.gain * 1.0001
    assert items["M1051"].counters[0].technique == "T1190"


def test_every_format_leads_with_the_same_measure(capsys, here, district):
    assert main(["plan", str(district), "--sector", "school", "--out", "o"]) == 0
    loss = json.loads((here / "o/plan.json").read_text())["relative_loss"]
    lead = f"falls from {loss['before']:.0%} to {loss['after']:.0%} of a typical peer"
    assert lead in capsys.readouterr().out.splitlines()[0]
    assert lead in (here / "o/report.html").read_text()


def test_our_own_items_say_so(weak):
    assert "X005 (not in ATT&amp;CK)" in report.to_html(weak)
    assert "softens,mitigation-jaxsim" in report.to_csv(weak)


def test_a_pack_of_an_earlier_release_plans_and_says_what_it_lacks(here, district):
    shutil.copytree(shipped.DATA / "version-2", "old")
    plan = jaxsim.plan(district, sector="school", budget=300, data="old", method="exact")
    assert "lacks ratings for detection and response" in plan.notes[0]
    assert "X004" in {item.id for item in plan.mitigations}


def test_todays_pack_plans_under_version_2_without_the_new_work(here, district):
    shutil.copytree(shipped.DATA, "new")
    plan = jaxsim.plan(district, sector="school", data="new", method="exact", rules_version=2)
    assert (len(plan.basis.tiers), len(plan.alone), plan.relative_loss) == (42, 42, None)


def test_saved_inputs_keep_their_rules_until_they_are_moved_on(capsys):
    assert main(["plan", str(STORED / "v2/inputs.json"), "--json", "-"]) == 0
    said = capsys.readouterr()
    assert (json.loads(said.out)["rules_version"], "--rules-version 3" in said.err) == (2, True)
    moved = json_of(capsys, main, "plan", STORED / "v2/inputs.json", "--rules-version", 3)
    assert "RS.MA-01" in moved["basis"]["assumed"]
