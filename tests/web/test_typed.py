"""What was typed is never changed, lost or used again."""

import re
from pathlib import Path

import pytest

from tests.web.test_requests import CAST, at, error, saved, scores

WHAT_IF = {"budget": 100, "cycles": 1}


@pytest.fixture
def begun(client):
    return client.post("new/start", data={"example": "district-a"})


def sheet(client, reply, text, **table):
    return client.post(at(reply, "controls"), data=table, files={"file": ("c.csv", text.encode())})


def test_amounts_are_read_as_on_a_sheet(client, begun):
    table = {"cost-M1032": "50k", "cost-M1053": "12.000", "cost-M1051": "2500,50"}
    reply = client.post(
        at(begun, "controls"), data=table | {"deployed-M1032": "7,5", "currency": "EUR"}
    )
    own = saved(client, reply)["controls"]
    assert own["costs"] == {"M1032": 50_000, "M1053": 12_000, "M1051": 2500.5}
    assert (own["deployed"], 'value="50000"' in reply.text) == ({"M1032": 0.075}, True)


def test_a_refused_sheet_keeps_the_table_and_its_error_stays_on_its_step(client, begun):
    reply = sheet(client, begun, "Control,Needs\nMFA,EDR\nEDR,MFA", **{"cost-M1032": 9000})
    assert "need one another" in error(reply)
    assert "M1032" not in error(reply)
    assert saved(client, reply)["controls"]["costs"] == {"M1032": 9000}
    assert not error(client.get(at(reply, "adversaries")))


def test_prerequisites_are_shown_cleared_and_replaced(client, begun):
    reply = sheet(client, begun, "Control,Needs\nMFA,EDR")
    assert "Needs Behavior Prevention" in reply.text
    cleared = client.post(reply.url, data={"drop-needs": "M1032"})
    assert not saved(client, cleared)["controls"]["needs"]
    replaced = sheet(client, reply, "Control,Needs\nMFA,none")
    assert saved(client, replaced)["controls"]["needs"] == {"M1032": []}
    assert "c.csv replaces what you had for Multi-factor" in replaced.text


def test_another_currency_takes_the_budget_away(client, begun):
    euros = sheet(client, begun, "Control,Cost\nMFA,€9000")
    budgeted = client.post(at(euros, "plan"), data=WHAT_IF | {"budget": "60k", "next": "controls"})
    assert saved(client, budgeted)["budget"] == 60_000
    dollars = sheet(
        client, budgeted, "Control,Cost\nMFA,$9000", currency="EUR", **{"cost-M1032": 9000}
    )
    assert saved(client, dollars)["budget"] is None


def test_a_correction_changes_one_tile(client, begun):
    before = saved(client, begun)["assessment"]
    form = {p: f"{t:g}" for p, t in before["tiers"].items() if p not in before["assumed"]}
    reply = client.post(at(begun, "fill"), data=form | {"PR.DS-11": "1.5"})
    after = saved(client, reply)["assessment"]
    assert (after["source"], after["tiers"]["PR.DS-11"]) == ("district-a.csv", 1.5)
    assert before["cells"].keys() - after["cells"].keys() == {"PR.DS-11"}
    assert reply.text.count("<b>corrected</b>") == 1


def test_an_upload_to_a_forgotten_step_is_not_read(client, district):
    reply = client.post("gone/controls", files={"file": ("a.csv", district.read_bytes())})
    assert "no longer in memory" in error(reply)


def test_a_download_waits_for_its_plan(client, begun):
    assert client.get(at(begun, "files/plan.json")).json()["budget"] == 100


def test_chosen_adversaries_outlast_a_change_of_domain_and_a_removal(client, begun):
    added = client.post(at(begun, "adversaries"), data=CAST | {"add": "LockBit", "sector": ""})
    (named,) = saved(client, added)["adversaries"]
    assert "or adversary was given" not in added.text
    plant = client.post(added.url, data=CAST | {"domain": "ics"})
    assert not error(plant)
    assert saved(client, client.post(plant.url, data=CAST))["adversaries"] == [named]
    gone = client.post(added.url, data=CAST | {"remove": named})
    assert saved(client, client.post(gone.url, data=CAST | {"restore": named}))["adversaries"] == [
        named
    ]
    assert "come to 100%" in error(client.post(added.url, data=CAST | {f"weight-{named}": 100}))


def test_platforms_and_the_plants_tiers_are_kept(client, begun, district):
    ticked = CAST | {"platforms": 1, "platform-SaaS": 1, "platform-Windows": 1, "domain": "both"}
    reply = client.post(
        at(begun, "adversaries"),
        data=ticked,
        files={"plant-file": ("p.csv", district.read_bytes())},
    )
    found = saved(client, reply)
    assert (set(found["platforms"]), found["plant_assessment"]["source"]) == (
        {"SaaS", "Windows"},
        "p.csv",
    )


def test_beside_the_last_plan_gives_true_causes(client, begun):
    first = planned(client, sheet(client, begun, "Control,Deployed\npatching,no"))
    forced = planned(
        client, client.post(first.url, data=WHAT_IF | {"force": "M1016", "budget": 200})
    )
    assert forced.text.count("You forced in") == 1
    small = planned(client, client.post(forced.url, data=WHAT_IF | {"budget": 1}))
    assert "units of effort: Update Software" in small.text
    priced = client.post(at(forced, "controls"), data={"deployed-M1051": 0, "cost-M1032": 9})
    assert (
        "You changed the costs"
        in planned(client, client.post(at(priced, "plan"), data=WHAT_IF)).text
    )


def test_money_and_an_earlier_plan_are_on_the_page(client, begun):
    old = client.get(at(begun, "files/plan.json")).content
    asked = WHAT_IF | {"years": 3, "revenue": "20m"}
    reply = client.post(at(begun, "plan"), data=asked, files={"file": ("old.json", old)})
    kept = client.post(reply.url, data=asked | {"keep": 1})
    assert client.get(at(kept, "files/plan.xlsx")).content.startswith(b"PK")
    text = client.get(kept.url).text
    assert all(words in text for words in ("changed since old.json", "Insured claims", "Keeping "))


TERMS = {"budget": "20k", "cycles": 1, "cycle_months": 12, "running_costs": "inside"}


def planned(client, reply):
    client.get(at(reply, "files/plan.json"))
    return client.get(at(reply, "plan"))


@pytest.fixture
def subscribed(client, begun):
    """Two quotes, both only yearly."""
    table = {"yearly-M1032": "$6000", "yearly-M1053": "$9000"}
    return client.post(at(begun, "controls"), data=table)


def test_the_terms_of_a_budget_reach_the_plan(client, subscribed):
    assert "Enter your budget" in client.get(at(subscribed, "plan")).text
    terms = {"cycle_months": 6, "max_items": 1, "quoted_only": True}
    terms |= {"organisation": "<b>Elm</b>", "date": "2027-03-31", "running_costs": "inside"}
    reply = client.post(at(subscribed, "plan"), data=TERMS | terms)
    plan = client.get(at(reply, "files/plan.json")).json()
    assert ({name: plan[name] for name in terms}, plan["money"]) == (terms, True)
    assert "&lt;b&gt;Elm" in planned(client, reply).text
    assert "&lt;b&gt;Elm" in client.get(at(reply, "files/brief.html")).text
    for name, value in (("date", "31/03"), ("max_items", 0), ("cycle_months", 1.5)):
        assert str(value) in error(client.post(reply.url, data=TERMS | terms | {name: value}))


@pytest.mark.parametrize(
    ("terms", "forced", "words"),
    [
        ({"quoted_only": 1}, ["M1017"], "needs a quote for User Training"),
        ({"max_items": 1}, ["M1032", "M1053"], "more than your cycles may finish"),
        ({"budget": 5000}, ["M1053"], "would cost $9,000 to run in a cycle"),
    ],
)
def test_work_that_cannot_be_forced_in_is_refused_without_flags(
    client, subscribed, terms, forced, words
):
    reply = subscribed
    for work in forced:
        asked = TERMS | terms | {"force": work, "next": "controls"}
        reply = client.post(at(reply, "plan"), data=asked)
    message = re.search('role="alert">([^<]+)</p>', planned(client, reply).text)[1]
    assert (words in message, "--" in message) == (True, False)


def test_inputs_of_a_release_say_how_to_count_running_costs(client):
    file = Path(__file__).parents[1] / "stored" / "v3-runs" / "inputs.json"
    opened = client.post("new/start", files={"file": (file.name, file.read_bytes())})
    text = planned(client, opened).text
    assert "tick the box for running costs under Budget and team" in text
    assert 'value="inside">' in text
    ticked = client.post(at(opened, "plan"), data=TERMS | {"next": "controls"})
    assert saved(client, ticked)["running_costs"] == "inside"


def test_a_share_that_is_typed_over_an_echo_is_no_echo(client, begun):
    shares = {"deployed-M1032": 12.5, "deployed-M1053": 40}
    typed = client.post(at(begun, "controls"), data=shares)
    workbook = client.get(at(typed, "files/plan.xlsx")).content
    read = client.post(at(begun, "controls"), files={"file": ("plan.xlsx", workbook)})
    edited = client.post(read.url, data=shares | {"deployed-M1053": 50})
    assert saved(client, edited)["controls"]["echoed"] == ["M1032"]


def test_an_open_question_is_noticed_and_its_words_can_be_changed(client, begun, pack):
    file = {"file": ("w.csv", scores(pack, "Status", lambda i: ("Low", "High")[i % 2]))}
    asked = client.post(at(begun, "start"), files=file)
    assert "still rests on district-a.csv" in client.get(at(asked, "controls")).text
    read = client.post(asked.url, data={"word-0": 2, "word-1": 1})
    again = client.post(
        client.post(read.url, data={"words": 1}).url, data={"word-0": 4, "word-1": 1}
    )
    assert max(saved(client, again)["assessment"]["tiers"].values()) == 4
    other = client.post(asked.url, files={"file": ("o.csv", scores(pack, "Tier", lambda i: 2))})
    assert saved(client, other)["assessment"]["source"] == "o.csv"


def test_a_few_tiers_can_be_saved_and_left(client, pack):
    few = dict.fromkeys(pack.practices[:3], 4)
    left = client.post("new/fill", data=few | {"next": "start"})
    opened = client.post(
        "new/start", files={"file": ("t.csv", client.post("new/files/tiers.csv", data=few).content)}
    )
    for reply in (client.get(at(left, "fill")), opened):
        assert (reply.text.count('value="4" selected'), "written policy" in reply.text) == (3, True)


def test_sets_of_work_are_ticked_saved_and_kept_while_they_have_figures(client, begun):
    assert 'name="cost-X201"' not in client.get(at(begun, "controls")).text
    reply = client.post(at(begun, "controls"), data={"sets": 1, "set-identity": 1})
    assert 'name="cost-X201"' in reply.text
    reply = sheet(client, reply, "Control,Cost\nsecrets management,9000")
    assert saved(client, reply)["more_work"] == ["identity", "cloud"]
    refused = client.post(at(reply, "controls"), data={"sets": 1, "cost-X401": 9000})
    assert "Secrets management, which that leaves out" in error(refused)
    assert saved(client, client.post(at(reply, "controls"), data={"sets": 1}))["more_work"] == []
