"""What is kept, set aside or announced when new input meets old, over plain HTTP."""

import json
import re
from pathlib import Path

import pytest

import jaxsim
from jaxsim import shipped
from jaxsim.api import prepare
from jaxsim.report.exports import WRITERS
from tests.web.browsing import scores
from tests.web.test_requests import CAST, at, error, saved

STORED = Path(__file__).parents[1] / "stored"
PLANT = shipped.EXAMPLES / "utility-plant.csv"


@pytest.fixture
def address(address_without_plans):
    return address_without_plans


@pytest.fixture
def begun(client):
    return client.post("new/start", data={"example": "district-a"})


def layer(name):
    content = {
        "name": name,
        "domain": "enterprise-attack",
        "techniques": [{"techniqueID": "T1486"}],
    }
    return {"file": (f"{name}.json", json.dumps(content))}


def test_a_weight_stays_with_its_layer_wherever_that_moves(client, begun):
    reply = client.post(at(begun, "adversaries"), data=CAST, files=layer("first"))
    reply = client.post(reply.url, data=CAST, files=layer("second"))
    weighed = CAST | {"weight-layer-1": 10, "weight-layer-2": 20}
    without_first = saved(client, client.post(reply.url, data=weighed | {"detach": "first.json"}))
    assert (without_first["weights"], without_first["aside"]) == ({"layer-1": 0.2}, None)
    replaced = saved(client, client.post(reply.url, data=weighed, files=layer("first")))
    assert replaced["weights"] == {"layer-1": 0.2, "layer-2": 0.1}
    alone = client.post(reply.url, data=weighed | {"domain": "ics"})
    assert (saved(client, alone)["layers"], saved(client, alone)["weights"]) == ([], {})
    back = saved(client, client.post(alone.url, data=CAST))
    assert (back["weights"], back["aside"]) == ({"layer-1": 0.1, "layer-2": 0.2}, None)


def test_profiles_and_own_items_outlast_the_plant_alone(client, begun):
    items = {"items-file": ("items.csv", (shipped.EXAMPLES / "own-items.csv").read_bytes())}
    reply = client.post(at(begun, "controls"), files=items)
    reply = client.post(reply.url, data={"cost-U001": 900})
    profile = {"file": ("crew.json", (STORED / "v1" / "profile.json").read_bytes())}
    reply = client.post(at(reply, "adversaries"), data=CAST, files=profile)
    before = saved(client, reply)
    assert (before["controls"]["costs"], len(before["profiles"])) == ({"U001": 900}, 1)
    alone = client.post(reply.url, data=CAST | {"domain": "ics"})
    assert (error(alone), saved(client, alone)["items"]) == ("", [])
    assert saved(client, client.post(alone.url, data=CAST)) == before


def test_a_change_of_currency_says_what_it_clears(client, begun):
    priced = client.post(at(begun, "controls"), data={"cost-M1032": 900, "currency": "EUR"})
    asked = {"budget": "5k", "cycles": 1, "years": 3, "incidents_per_year": 1}
    reply = client.post(at(priced, "plan"), data=asked | {"typical_loss": "9k", "bad_loss": "90k"})
    pounds = client.post(at(reply, "controls"), data={"cost-M1032": 900, "currency": "GBP"})
    assert "enter your budget and your own incidents and losses again" in pounds.text
    assert "has changed" not in client.get(at(pounds, "adversaries")).text


def test_a_lower_share_undoes_work_in_place(client, begun):
    inputs = saved(client, begun) | {"in_place": ["M1032", "M1053"]}
    opened = client.post("new/start", files={"file": ("i.json", json.dumps(inputs))})
    typed = client.post(at(opened, "controls"), data={"deployed-M1032": 20})
    assert saved(client, typed)["in_place"] == ["M1053"]


def test_a_file_is_read_again_by_other_ids_or_as_another_framework(client, pack):
    practices = pack.practices[:20]
    rows = (
        f"{p},{other},{1 + i % 4}"
        for i, (p, other) in enumerate(zip(practices, practices[::-1], strict=True))
    )
    text = "\n".join(["Subcategory,Related,Tier", *rows])
    reply = client.post("new/start", files={"file": ("a.csv", text)})
    assert saved(client, reply)["assessment"]["tiers"][practices[0]] == 1
    again = client.post(
        reply.url, data={"id_column": "Related", "framework": "csf", "csf_version": "2.0"}
    )
    assert saved(client, again)["assessment"]["tiers"][practices[0]] == 4
    older = client.post(again.url, data={"csf_version": "1.1"})
    assert saved(client, older)["assessment"]["csf_version"] == "1.1"
    refused = client.post(again.url, data={"framework": "iso27001"})
    assert (error(refused)[:5], "--" in error(refused)) == ("a.csv", False)
    assert saved(client, refused) == saved(client, again)


def test_the_plant_is_filled_in_by_hand(client, begun, pack):
    assert "Who is likely" in client.get(at(begun, "plant-enter")).text
    both = client.post(at(begun, "adversaries"), data=CAST | {"domain": "both"})
    few = dict.fromkeys(pack.practices[:3], 4) | {"next": "adversaries"}
    left = client.post(at(both, "plant-enter"), data=few)
    assert client.get(at(left, "plant-enter")).text.count('value="4" selected') == 3
    done = client.post(at(left, "plant-enter"), data=dict.fromkeys(pack.practices[:9], 4))
    inputs = saved(client, done)
    assert set(inputs["plant_assessment"]["tiers"].values()) == {4}
    assert inputs["assessment"] == saved(client, begun)["assessment"]


def test_the_plant_alone_is_planned_from_its_tiers_on_the_page_as_by_flags(
    client, begun, here, district
):
    files = {"plant-file": (PLANT.name, PLANT.read_bytes())}
    reply = client.post(at(begun, "adversaries"), data=CAST | {"domain": "ics"}, files=files)
    (here / "inputs.json").write_text(json.dumps(saved(client, reply)))
    for request, inputs, _ in (
        prepare(here / "inputs.json"),
        prepare(district, domain="ics", plant_assessment=PLANT),
    ):
        assert request.organisation.assessment.tiers == jaxsim.read_assessment(PLANT).tiers
        assert (inputs.assessment.source, inputs.plant_assessment.source) == (
            district.name,
            PLANT.name,
        )
        assert any("tiers of utility-plant.csv and not" in note for note in request.cast.notes)


def test_the_report_and_the_brief_count_the_plants_assumed_tiers(here, pack):
    (here / "plant.csv").write_text(scores(pack.practices[:-7], Tier=2))
    office = shipped.EXAMPLES / "utility.csv"
    plan = jaxsim.plan(office, sector="water", node_limit=500, plant_assessment=here / "plant.csv")
    scored = len(pack.practices) - 7
    report = WRITERS["html"](plan)
    assert f"{scored} scores and 7 assumed ones for the plant" in report
    assert re.search(f"Assumed tiers in the plant: [^<]*{pack.practices[-1]} 2", report)
    assert f"The plant has {scored} of its own, and 7 assumed." in WRITERS["brief"](plan)
