"""What the page says is true, and is in its own words."""

import ast
import dataclasses
import io
import json
import re
from pathlib import Path

import openpyxl
import pytest

import jaxsim
from jaxsim import shipped
from jaxsim.cli.main import main
from jaxsim.planning.inputs import Inputs
from jaxsim.report import given
from jaxsim.report.changes import Outline, causes
from jaxsim.sheets.controls import Controls
from jaxsim.web import downloads
from jaxsim.web.messages import without_flags
from tests.helpers import refusal
from tests.web.test_requests import STORED, at, error, saved, scores
from tests.web.test_typed import WHAT_IF, planned, sheet

FLAG = re.compile(r"(?<![\w(-])--[a-z][a-z-]*(?![\w-]*:)|jaxsim (?:plan|data|template|intel)")
ITEMS = (shipped.EXAMPLES / "own-items.csv").read_bytes()
MONEY = WHAT_IF | {"years": 3, "next": "controls"}


@pytest.fixture
def begun(client):
    return client.post("new/start", data={"example": "district-a"})


@pytest.fixture(scope="module")
def plan():
    controls = Controls(deployed={"M1032": 0.07, "M1053": 0.5}, needs={"M1032": ("M1017", "M1018")})
    district = shipped.EXAMPLES / "district-a.csv"
    return jaxsim.plan(district, sector="education", country="US", top=10, controls=controls)


def told(plan, **changes):
    inputs = json.loads(json.dumps(plan.inputs))
    for name, value in changes.items():
        (inputs if name in inputs else inputs["controls"])[name] = value
    return causes(Outline.of(plan), Outline.of(dataclasses.replace(plan, inputs=inputs)))


def test_every_input_is_in_one_group_or_has_no_effect():
    fields = [*Inputs.model_fields, *(field.name for field in dataclasses.fields(Controls))]
    grouped = [name for names in given.GROUPS.values() for name in names]
    placed = [*grouped, *given.TOLD_APART, *given.WITHOUT_EFFECT, "controls"]
    assert sorted(placed) == sorted(fields)


def test_another_spelling_or_order_is_no_change(plan):
    assessment = plan.inputs["assessment"] | {"source": "b.csv", "notes": ["New."], "cells": {}}
    assert not told(
        plan,
        assessment=assessment,
        deployed={"M1053": 0.5, "M1032": 7.000000000000001 / 100},
        needs={"M1032": ["M1018", "M1017"]},
        implied={"M1032": 0.3},
        notes=["A sheet was read."],
        years=3.0,
        top=None,
    )
    priced = dataclasses.replace(plan, inputs=plan.inputs | {"revenue": "3k", "keep": ["a", "b"]})
    assert not told(priced, revenue=3000, keep=["b", "a"])


@pytest.mark.parametrize(
    ("name", "value", "what"),
    [
        ("costs", {"M1032": 0.01}, "the costs"),
        ("currency", "EUR", "the currency"),
        ("in_place", ["M1017"], "what is deployed"),
        ("started", ["M1017"], "which work has started"),
        ("items", [{"name": "a.csv", "text": "a"}], "your own work items"),
        ("more_work", ["email"], "the kinds of work to choose from"),
        ("revenue", "5m", "the revenue"),
    ],
)
def test_a_change_is_named_alone(plan, name, value, what):
    assert told(plan, **{name: value}) == [f"You changed {what}."]


@pytest.mark.parametrize(
    ("costs", "typed", "words"),
    [
        ("$9000", {"revenue": "80m €"}, "revenue in US dollars"),
        ("€9000", {"revenue": "80m €"}, "revenue in US dollars"),
        ("", {"revenue": "80m €"}, "revenue in US dollars"),
        ("£9000", {"budget": "60k €"}, "needed in GBP, the currency of your costs"),
        ("£9000", {"bad_loss": "1m €"}, "needed in GBP, the currency of your costs"),
        ("", {"budget": "60 €"}, "with no costs it is relative effort"),
        ("", {"incidents_per_year": 1, "typical_loss": "€9k", "bad_loss": "£1m"}, "typical loss"),
    ],
)
def test_a_foreign_currency_is_refused_for_its_true_cause(client, begun, costs, typed, words):
    priced = client.post(at(begun, "controls"), data={"cost-M1032": costs})
    assert words in error(client.post(at(priced, "plan"), data=MONEY | typed))


def test_a_budget_in_another_currency_is_refused_on_the_command_line(capsys, here, district):
    (here / "c.csv").write_text("Control,Cost\nMFA,$9000")
    asked = ("plan", district, "--sector", "education", "--controls", "c.csv", "--budget", "9k €")
    assert "in EUR, but it is needed in $" in refusal(capsys, main, *asked)


def test_a_loss_keeps_its_currency_where_the_costs_have_none(client, begun):
    losses = {"incidents_per_year": 1, "typical_loss": "€9k", "bad_loss": "€1m"}
    reply = client.post(at(begun, "plan"), data=MONEY | losses)
    assert client.get(at(reply, "files/plan.json")).json()["value"]["bases"][0]["currency"] == "EUR"


def sentences_in(file):
    """Yield the texts of a module that are not docstrings, with 1 for whatever is filled in."""
    nodes = list(ast.walk(ast.parse(file.read_text("utf-8"))))
    inner = {id(n.value) for n in nodes if isinstance(n, ast.Expr)}
    inner |= {id(part) for n in nodes if isinstance(n, ast.JoinedStr) for part in n.values}
    for node in (n for n in nodes if id(n) not in inner):
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        text = "".join(str(p.value) if isinstance(p, ast.Constant) else "1" for p in parts)
        if len(text.split()) > 2:
            yield text


# What the test cannot fill in, and the errors that the page words from their facts.
FILLED_IN = {
    "--more-work 1": "--more-work email cloud",
    "as in 1, or": "as in --scale 0-5 or --scale 1-5, or",
    "--map 1.": "--map 1=4,2=2.5.",
    "1 with `jaxsim plan`": "Open it with `jaxsim plan`",
}
BY_FACTS = ("or include less.", "or drop --quoted-only.")


def test_no_message_of_the_planner_or_the_readers_keeps_a_flag():
    package, left, seen = Path(jaxsim.__file__).parent, [], 0
    files = [f for name in ("planning", "sheets", "report") for f in (package / name).rglob("*.py")]
    files += [
        package / "knowledge/packs" / f"{n}.py" for n in ("items", "added_items", "work_sets")
    ]
    for text in (text for file in files for text in sentences_in(file)):
        if FLAG.search(text) and not text.endswith(BY_FACTS):
            for blank, filled in FILLED_IN.items():
                text = text.replace(blank, filled)
            seen += 1
            left += [text] if FLAG.search(without_flags(text)) else []
    assert (left, seen > 50) == ([], True)


def all_that_is_handed_out(client, reply):
    texts = [planned(client, reply).text]
    assert 'id="plan"' in texts[0]
    for name in downloads.OF_A_PLAN.keys() - {"plan.json", "layer-ics.json"}:
        file = client.get(at(reply, f"files/{name}")).raise_for_status()
        if name.endswith("xlsx"):
            texts.append(
                str([[*tab.values] for tab in openpyxl.load_workbook(io.BytesIO(file.content))])
            )
        else:
            texts.append(file.text)
    return "\n".join(texts)


def test_nothing_that_is_handed_out_speaks_of_flags(client, begun):
    inputs = saved(client, begun)
    controls = inputs["controls"] | {"costs": {"M1032": 9000}, "yearly": {"M1032": 500}}
    inputs |= {"controls": controls, "budget": 9000, "running_costs": "separate", "cycles": 2}
    inputs |= {"sector": "utilities", "platforms": ["SaaS", "Office Suite"], "node_limit": 1}
    inputs |= {"organisation": "Elm --force"}
    inputs["assessment"]["notes"] += ["Elm --force was read. Elm --force is its name."]
    reply = client.post("new/start", files={"file": ("i.json", json.dumps(inputs).encode())})
    with_flags = FLAG.findall(str(client.get(at(reply, "files/plan.json")).json()["notes"]))
    assert {"--domain", "--platforms", "--running-costs", "--more-work"} <= {*with_flags}
    text = all_that_is_handed_out(client, reply)
    assert (set(FLAG.findall(text)), text.count("Elm --force is its name")) == ({"--force"}, 2)


def test_nor_does_a_plan_under_older_rules(client):
    file = STORED / "v3-runs" / "inputs.json"
    reply = client.post("new/start", files={"file": (file.name, file.read_bytes())})
    assert not FLAG.findall(all_that_is_handed_out(client, reply))


def with_items(client, reply, content=ITEMS, **table):
    files = {"items-file": ("ours.csv", content)}
    return client.post(at(reply, "controls"), data=table, files=files)


def test_a_file_of_items_goes_with_all_that_was_entered_for_it(client, begun):
    table = {"cost-U001": 900, "yearly-U002": 50, "deployed-U003": 20, "deployed-M1032": 30}
    priced = client.post(at(with_items(client, begun), "controls"), data=table)
    asked = MONEY | {"force": "U001", "rule-out": "U002"}
    chosen = client.post(at(priced, "plan"), data=asked)
    assert "choices for Decoy accounts; Canary files; Standby systems" in chosen.text
    left = saved(client, client.post(chosen.url, data=table | {"remove-items": "ours.csv"}))
    assert (left["controls"]["deployed"], left["budget"]) == ({"M1032": 0.3}, None)
    assert "U00" not in json.dumps(left)


def test_a_bad_file_of_items_names_its_cell_and_loses_nothing(client, begun):
    blank = client.get(at(begun, "files/items.csv")).content
    reply = with_items(client, begun, blank + b"U001,Decoys,T9999,3,2,2\n", **{"cost-M1032": 9})
    assert ("ours.csv, cell C2" in error(reply), FLAG.search(error(reply))) == (True, None)
    assert saved(client, reply)["controls"]["costs"] == {"M1032": 9}
    mended = with_items(client, reply, blank + b"U001,Decoys,T1078,3,2,2\n")
    assert 'name="cost-U001"' in mended.text


def marked(workbook, status):
    """Return the workbook with `status` for its first work item, and that item's ID."""
    book, stream = openpyxl.load_workbook(io.BytesIO(workbook)), io.BytesIO()
    book["Tasks"]["H2"] = status
    book.save(stream)
    return ("plan.xlsx", stream.getvalue()), book["Tasks"]["B2"].value


def started_in(workbook):
    rows = openpyxl.load_workbook(io.BytesIO(workbook))["Tasks"].values
    return [row[1] for row in rows if row[-1] == "Started"]


def test_started_work_stays_started_until_a_workbook_says_otherwise(client, begun):
    first = client.get(at(begun, "files/plan.xlsx")).content
    workbook, work = marked(first, "Started")
    reply = client.post(at(begun, "controls"), files={"file": workbook})
    reply = sheet(client, client.post(reply.url, data={"currency": ""}), "Control,Needs\nMFA,none")
    assert started_in(client.get(at(reply, "files/plan.xlsx")).content) == [work]
    assert all(">Started<" in page.text for page in (reply, planned(client, reply)))
    dropped = client.post(at(reply, "plan"), data=WHAT_IF | {"rule-out": work})
    assert started_in(client.get(at(dropped, "files/plan.xlsx")).content) == [work]
    assert "Started, and not in this plan" in planned(client, dropped).text
    raised = saved(client, reply)
    raised["assessment"]["tiers"] = dict.fromkeys(raised["assessment"]["tiers"], 4)
    earlier = {"file": ("old.json", client.get(at(begun, "files/plan.json")).content)}
    opened = client.post("new/start", files={"file": ("i.json", json.dumps(raised).encode())})
    compared = client.post(opened.url, data=WHAT_IF, files=earlier)
    assert "1 more has started" in client.get(at(compared, "files/changes.html")).text
    reopened = client.post(at(reply, "controls"), files={"file": ("plan.xlsx", first)})
    assert saved(client, reopened)["controls"]["started"] == []


def test_a_workbook_waits_for_a_question_about_the_assessment(client, begun, pack):
    workbook, work = marked(client.get(at(begun, "files/plan.xlsx")).content, "Started")
    alone = client.post("new/start", files={"file": workbook})
    assert "does not hold your scores" in error(client.post(alone.url))
    words = ("w.csv", scores(pack, "Status", lambda i: ("Low", "High")[i % 2]))
    assert "not the workbook" in error(client.post("new/resume", files={"workbook": words}))
    asked = client.post(client.post(at(alone, "start"), files={"file": words}).url)
    read = client.post(asked.url, data={"word-0": 2, "word-1": 1})
    assert "plan.xlsx is not in use yet" in read.text
    inputs = saved(client, client.post(at(read, "resume"), data={"next": "controls"}))
    assert (inputs["assessment"]["source"], inputs["controls"]["started"]) == ("w.csv", [work])
