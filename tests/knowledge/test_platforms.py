"""The office's platforms never filter the plant, although newer ICS techniques name platforms."""

import json
import re

import pytest

import jaxsim
from jaxsim.cli.main import main
from jaxsim.knowledge.catalogue import has_plant_id
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.knowledge.platforms import PLATFORMS, Platforms, platforms_named
from jaxsim.model.defence.response import detection_of
from jaxsim.rules import rules_of
from jaxsim.sheets.guidance import evidence_of_done, mitigation_guidance
from tests.knowledge import made_up

PLANT_IDS = {"enterprise-attack": "ics-attack", "T900": "T190", "M900": "M070", "TA00": "TA01"}
NO_WINDOWS = frozenset(PLATFORMS) - {"Linux"}


def on_platforms(bundle, platforms_of):
    """Give each live technique its platforms, and an analytic that reads network traffic there."""
    objects = bundle["objects"]
    objects.append({"type": "x-mitre-data-component", "id": "d--1", "name": "Network Traffic Flow"})
    for entry in [entry for entry in objects if "kill_chain_phases" in entry]:
        technique, platforms = entry["id"], platforms_of(entry["id"])
        entry["x_mitre_platforms"] = platforms
        analytic = {"type": "x-mitre-analytic", "id": f"a-{technique}"}
        analytic["x_mitre_platforms"] = platforms[:1]
        analytic["x_mitre_log_source_references"] = [{"x_mitre_data_component_ref": "d--1"}]
        strategy = {"type": "x-mitre-detection-strategy", "id": f"s-{technique}"}
        strategy["x_mitre_analytic_refs"] = [analytic["id"]]
        link = {"type": "relationship", "id": f"r-{technique}", "relationship_type": "detects"}
        objects += [
            analytic,
            strategy,
            link | {"source_ref": strategy["id"], "target_ref": technique},
        ]
    return bundle


def built_pack(folder):
    """Of the office's techniques only T9002 needs Windows, and all the plant's but one name it."""
    office = on_platforms(made_up.bundle(), lambda t: ["Windows" if "T9002" in t else "Linux"])
    text = json.dumps(made_up.bundle())
    for office_id, plant_id in PLANT_IDS.items():
        text = text.replace(office_id, plant_id)
    plant = on_platforms(json.loads(text), lambda t: ["Embedded" if "T1903" in t else "Windows"])
    for name, bundle in (("office.json", office), ("plant.json", plant)):
        file = made_up.saved(folder / name, bundle)
        assert main(["data", "build", "--attack", str(file), "--out", "pack"]) == 0
    return pack_under(rules_of(), folder / "pack", "both")


def test_an_office_with_no_windows_keeps_the_whole_plant(here, district):
    catalogue = built_pack(here).catalogue
    assert catalogue.platforms["T1901"] == ("Windows",)
    platforms = Platforms(catalogue, NO_WINDOWS)
    assert [t for t in catalogue.techniques if not platforms.has_technique(t)] == ["T9002"]
    assert all(platforms.allows_mitigation(m, t) for t, m in catalogue.links if has_plant_id(m))
    seen = dict(zip(catalogue.techniques, detection_of(platforms).share.sum(axis=1), strict=True))
    assert [t for t, share in seen.items() if not share] == ["T9002"]

    options = {"data": "pack", "domain": "both", "adversaries": ["G9001"], "method": "exact"}
    plan = jaxsim.plan(district, platforms=["Linux"], **options)
    assert {"M0701", "M0702", "M0703"} <= {option.id for option in plan.options}


def test_the_plants_work_and_first_steps_are_the_same_for_any_office():
    catalogue = pack_under(rules_of(), None, "both").catalogue
    usual, without = mitigation_guidance(), mitigation_guidance(frozenset(PLATFORMS))
    platforms = Platforms(catalogue, frozenset(PLATFORMS))
    for item in filter(has_plant_id, catalogue.mitigations):
        assert platforms.allows_mitigation(item)
        assert usual.get(item) == without.get(item)


NEEDS_A_NETWORK = ("X001", "M1031", "M1020", "M1015", "M1024")
OF_A_NETWORK = re.compile(
    "active directory|group policy|registry|network (map|traffic|socket|device)|guest network"
    "|data centre|perimeter|internal servers|off site|the directory",
    re.IGNORECASE,
)


def running(pack, *names):
    return Platforms(pack.catalogue, frozenset(PLATFORMS) - set(platforms_named(names)))


@pytest.mark.parametrize("computers", ["", "Macs", "Linux", "Windows", "Windows, Macs, Linux"])
@pytest.mark.parametrize("services", ["Okta, Microsoft 365, AWS", "Google Workspace", "AWS, K8s"])
def test_a_firm_without_a_network_is_offered_no_work_on_one(pack, computers, services):
    platforms = running(pack, computers, services)
    assert not any(map(platforms.allows_mitigation, NEEDS_A_NETWORK))
    assert not platforms.has_technique("T1003.006")  # DCSync
    guidance, evidence = mitigation_guidance(platforms.absent), evidence_of_done()
    offered = [m for m in guidance if platforms.allows_mitigation(m) and not has_plant_id(m)]
    assert "M1032" in offered
    for item in offered:
        words = " ".join([guidance[item].summary, *guidance[item].steps, evidence.get(item, "")])
        assert not OF_A_NETWORK.search(words), item


@pytest.mark.parametrize(
    "names", ["Windows", "Windows, AWS, network", "Windows, Okta, VMware", "Active Directory, M365"]
)
def test_a_network_brings_that_work_back(pack, names):
    platforms = running(pack, names)
    assert all(map(platforms.allows_mitigation, NEEDS_A_NETWORK))
    assert platforms.has_technique("T1003.006")
