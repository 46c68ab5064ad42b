"""Plans that fit the organisation: its platforms, its plant, its country, and true reasons."""

import dataclasses
import itertools
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxsim
from eval.evidence.measures import peer
from jaxsim import report
from jaxsim.cli.main import main
from jaxsim.knowledge.catalogue import has_plant_id
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.knowledge.platforms import PLATFORMS, platforms_named
from jaxsim.model.adversaries import every_adversary
from jaxsim.model.build import compiled
from jaxsim.model.recipe import Recipe
from jaxsim.planning.threats.cast import Cast
from jaxsim.report import wording
from jaxsim.rules import rules_of
from jaxsim.search.optimum import optimum
from tests.helpers import json_of, refusal

CLOUD = ("IaaS", "SaaS", "Identity Provider", "Office Suite")
QUICK = {"method": "exact", "node_limit": 800}


def flat(pack, tier, **own):
    return jaxsim.Assessment(dict.fromkeys(pack.practices, tier) | own)


def ids(plan):
    return {item.id for item in plan.work}


def cast_of(pack, sector, country=None, version=None):
    cast = Cast(pack, rules_of(version=version))
    cast.add_likely(sector, country, 10)
    return cast.weights


def test_everyday_names_of_platforms(capsys, district):
    assert platforms_named(["macs, AWS", "vmware"]) == ("macOS", "ESXi", "IaaS")
    assert platforms_named(["Microsoft 365"]) == ("Identity Provider", "Office Suite")
    assert all(
        name in refusal(capsys, main, "plan", district, "--platforms", "BeOS") for name in PLATFORMS
    )
    old = ["--platforms", "AWS", "--rules-version", 2]
    assert "--rules-version 3" in refusal(capsys, main, "plan", district, *old)
    only_that = ["--platforms", "Okta", "--objective", "exfiltration"]
    assert "no objective" in refusal(capsys, main, "plan", district, *only_that)


def test_a_cloud_firm_gets_cloud_paths_and_cloud_work(pack, district):
    firm, named = district.with_name("cloud-firm.csv"), ["AWS", "Okta", "Google Workspace", "SaaS"]
    plan = jaxsim.plan(firm, sector="software", platforms=named, budget=500)
    assert (plan.basis.platforms, plan.optimal) == (CLOUD, True)
    for step in (step for path in plan.paths for step in path.steps):
        assert set(pack.catalogue.platforms[step.technique]) & set(CLOUD)
    assert "M1032" in ids(plan)
    assert ids(plan) & {"X002", "X003"}
    offered = {option.id for option in plan.options} | {d.id for d in plan.deployment}
    assert not offered & {"M1040", "M1024", "M1046", "M1049", "M1031", "X001"}
    assert {own.id: own.reason for own in plan.not_chosen}["M1040"] == "no platform"
    assert "restart" not in " ".join(step for m in plan.mitigations for step in m.first_steps)
    assert any("add `network` to --platforms" in note for note in plan.notes)


@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), platforms=st.sets(st.sampled_from([*PLATFORMS]), min_size=2))
def test_monotonicity_and_proofs_hold_on_any_platforms(pack, seed, platforms):
    rng, base = np.random.default_rng(seed), peer(pack, rules_of(), "finance")
    recipe = Recipe.of(pack, rules_of(), base.model.adversaries).tailored(platforms, None)
    model, tiers = compiled(recipe), rng.uniform(1, 3, len(pack.practices))
    items = rng.permutation(np.flatnonzero(model.world.selectable))[:7]
    closed = ~np.isin(np.arange(len(model.mitigations)), items)
    case = dataclasses.replace(base, model=model, tiers=tiers, budget=1500, excluded=closed)
    subsets = np.zeros((128, len(closed)), bool)
    subsets[:, items] = list(itertools.product([False, True], repeat=7))
    risks = case.risks(subsets)
    assert all((np.diff(risks.reshape([2] * 7), axis=i) <= 1e-6).all() for i in range(7))
    higher = dataclasses.replace(case, tiers=tiers + (rng.random(len(tiers)) < 0.2))
    assert (higher.risks(subsets) <= risks + 1e-6).all()
    best = risks[subsets @ np.minimum(case.problem.prices, 10**6) <= 1500].min()
    assert optimum(case.objective, case.problem, node_limit=10**6).risk == pytest.approx(
        best, rel=1e-5
    )


def test_a_water_utility_gets_work_in_its_plant(pack):
    options = {"sector": "water", "domain": "both", "budget": 400, **QUICK}
    assert any(map(has_plant_id, ids(jaxsim.plan(flat(pack, 2), **options))))
    direct = jaxsim.plan(flat(pack, 2), weights={"CyberAv3ngers": 0.5}, **options)
    assert sum(map(has_plant_id, ids(direct))) >= 2
    assert {p.steps[0].tactic for p in direct.paths if p.adversary == "G1027"} == {"TA0108"}
    free = jaxsim.plan(flat(pack, 2), plant_loss=0, **options)
    assert (free.basis.plant.loss, direct.basis.plant.loss) == (0, 5)
    board = report.to_html(direct).partition("Beside a checklist")[0]
    assert "An incident in the plant counts as 5 in the office" in board
    assert not ids(free) & {"M0953", "X105"}


def test_the_plant_has_its_own_tiers_and_names(capsys, here, district):
    (here / "c.csv").write_text("Control,Deployed\nMFA,30%\nplant backups,40%\nM1051,10%\n")
    files = [district.with_name(f"{name}.csv") for name in ("utility", "utility-plant")]
    flags = ["plan", files[0], "--sector", "water", "--node-limit", 500, "--controls", "c.csv"]
    own = json_of(capsys, main, *flags, "--plant-assessment", files[1])
    same = json_of(capsys, main, *flags, "--domain", "both")
    assert own["deployed"]["M0930"] < 0.05 < same["deployed"]["M0930"]
    assert all(own["deployed"][m] == x for m, x in same["deployed"].items() if not has_plant_id(m))
    assert (own["deployed"]["M1032"], own["deployed"]["M0953"]) == (0.3, 0.4)
    assert "c.csv: 'MFA' went to the work in IT. For the plant's, write 'MFA (OT)'." in own["notes"]


def test_a_plant_is_ranked_on_evidence_and_a_lack_of_it_strengthens_nobody():
    pack = pack_under(rules_of(), None, "ics")
    assert all(pack.catalogue.groups[g].techniques for g in cast_of(pack, "utilities"))
    assert pack.threats.last_reported["G1000"] == 2018
    known = every_adversary(pack)
    blank = [dataclasses.replace(a, techniques={}) for a in known]
    offence = compiled(Recipe.of(pack, rules_of(), [*known, *blank])).offence
    ending = offence.chain.tactic @ (offence.vocabulary.by_tactic(offence.objective) > 0)
    assert (ending[len(known) :] <= ending[: len(known)] + 1e-9).all()


def test_casts_have_email_fraud_and_fit_the_country(pack):
    weights = cast_of(pack, "healthcare", "US")
    crime = {g for g in weights if g != "EMAIL-FRAUD"}
    crime = sum(
        weights[g] for g in crime if pack.ratings["groups"][g,].values["type"] == "criminal"
    )
    assert weights["EMAIL-FRAUD"] == pytest.approx(crime / 9)
    assert (len(weights), sum(weights.values())) == (10, pytest.approx(1))
    assert ("G1026" in weights, "G1026" in cast_of(pack, "healthcare", "MX")) == (False, True)
    earlier = cast_of(pack_under(rules_of(version=2)), "healthcare", "US", 2)
    assert ("G1026" in earlier, "EMAIL-FRAUD" in earlier) == (True, False)


@settings(max_examples=5)
@given(seed=st.integers(0, 10**6), budget=st.integers(40, 250))
def test_every_reason_is_true_of_the_plan(pack, seed, budget):
    rng = np.random.default_rng(seed)
    tiers = jaxsim.Assessment(
        dict(zip(pack.practices, rng.integers(1, 5, 50).tolist(), strict=True))
    )
    options = {"sector": "school", "method": "exact", "exclude": ["M1057"]}
    plan = jaxsim.plan(tiers, budget=budget, **options)
    costs, left = {o.id: o.cost for o in plan.options}, budget - plan.cost
    for own in plan.not_chosen:
        assert {
            "excluded": own.id == "M1057",
            "deployed": plan.deployed[own.id] >= 0.899,
            "needs": own.needs and not ids(plan) & set(own.needs),
            "detection": own.id in ("M1016", "M1019", "M1020", "M1047"),
            "over budget": (own.cost or 0) > budget,
            "no gain": own.gain < 5e-5,
            "no room": left < (own.cost or 0) <= budget,
        }[own.reason], own
    for own in [own for own in plan.not_chosen if own.reason == "no room"][:2]:
        swapped = (ids(plan) - set(own.displaces)) | {own.id}
        assert sum(costs[m] for m in swapped) <= budget + 1e-6
        loss = jaxsim.plan(tiers, budget=0, in_place=[*swapped], **options).risk.before
        assert own.forcing_cost == pytest.approx(loss - plan.risk.after, abs=1e-5)
        assert own.forcing_cost >= -1e-5
    for item in plan.mitigations:
        assert 1 <= len(item.paths) <= 3
        assert all(p.tier == tiers.tiers[p.id] < 4 for p in item.closes)
        removed = [c.loss_removed for c in item.counters]
        assert removed == sorted(removed, reverse=True)
        assert sum(removed) <= item.gain * 1.0001
    assert not re.search(r"[+-]0\.00? ", report.to_html(plan))


def test_web_filtering_closes_no_gap_in_segmentation(pack):
    weak = flat(pack, 2, **{"PR.IR-01": 1})
    plan = jaxsim.plan(weak, sector="school", budget=300, include=["M1021", "M1037"], **QUICK)
    closes = {m.id: [p.id for p in m.closes] for m in plan.mitigations}
    assert (closes["M1021"], closes["M1037"]) == ([], ["PR.IR-01"])
    assert wording.points(0.00004) == "under 0.01"


def test_the_first_screen_says_what_to_find_out_and_the_report_what_was_not_used(pack, here):
    scored = [p for p in pack.practices if p not in ("PR.AA-03", "DE.CM-02")]
    rows = "".join(f"{p},2\n" for p in (*scored, "GV.OC-01", "RS.CO-02"))
    (here / "a.csv").write_text("practice,tier\n" + rows)
    own = jaxsim.Controls(costs={"M1032": 10_000}, currency="$")
    plan = jaxsim.plan(here / "a.csv", sector="school", controls=own, budget=50_000)
    assert plan.summary.estimated_cost == pytest.approx(plan.summary.cost - 10_000)
    assert (plan.basis.unused, [d.id for d in plan.doubts]) == (
        ("GV.OC-01", "RS.CO-02"),
        ["PR.AA-03"],
    )

    def gain(tier):
        tiers = flat(pack, 2, **{"PR.AA-03": tier})
        return -np.diff(
            [
                jaxsim.plan(tiers, sector="school", budget=0, in_place=had, **QUICK).risk.before
                for had in ([], [*ids(plan)])
            ]
        )[0]

    assert plan.doubts[0].effect == pytest.approx(gain(1) - gain(3), abs=1e-4)
    first_screen, _, rest = report.to_html(plan).partition("Beside a checklist")
    assert f"${plan.summary.estimated_cost:,.0f} of the" in first_screen
    assert "PR.AA-03" in first_screen.partition("assess them next")[2]
    assert "does not use 2 of your scores" in rest
