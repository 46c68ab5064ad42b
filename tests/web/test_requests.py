"""The page over plain HTTP."""

import json
import re
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import httpx
import pytest

import jaxsim
from jaxsim.cli.main import main
from jaxsim.files.reading import MAX_FILE, MB
from jaxsim.planning.inputs import Inputs
from jaxsim.web import jobs, states
from tests.helpers import refusal

MARKUP = "<img src=x onerror=alert(1)>"
STORED = Path(__file__).parents[1] / "stored"
CAST = {"domain": "enterprise", "top": 10, "sector": "education"}


def at(reply, step):
    return str(reply.url).rpartition("/")[0] + "/" + step


def saved(client, reply):
    return client.get(at(reply, "files/inputs.json")).json()


def error(reply):
    return re.search(r'<p id="error"[^>]*>(.*?)</p>', reply.text)[1]


def scores(pack, heading, cell):
    rows = (f"{p},{cell(i)}" for i, p in enumerate(pack.practices))
    return "\n".join([f"Subcategory,{heading}", *rows]).encode()


@pytest.fixture
def begun(client):
    return client.post("new/start", data={"example": "district-a"})


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused(client, begun, headers):
    assert client.get(begun.url, headers=headers).status_code == 403
    assert (
        client.post("new/start", data={"example": "hospital"}, headers=headers).status_code == 403
    )


@pytest.mark.parametrize("secret", ["/", "/made-up-secre/", "/made-up-secret2/", "/%ff/", "//"])
def test_nothing_is_served_or_accepted_without_the_secret(client, begun, secret):
    for url in (begun.url, at(begun, "files/inputs.json"), client.base_url):
        wrong = str(url).replace("/made-up-secret/", secret)
        assert (client.get(wrong).status_code, client.post(wrong).status_code) == (403, 403)


def test_the_policy_is_strict_and_the_page_keeps_to_it(client, begun):
    policy = begun.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|\*|http|data:", policy)
    assert not re.search(r'style=|<style|src="http|<script>', begun.text)


def test_no_request_names_a_path(client, begun, district):
    for path in ("assets/..%2Fapp.py", "assets/app.py", at(begun, "files/..%2F..%2FREADME.md")):
        assert client.get(path).status_code == 404
    assert "Choose a file" in error(client.post("new/start", data={"example": str(district)}))
    reply = client.post("new/start", files={"file": (str(district), b"nothing")})
    assert error(reply).startswith("district-a.csv: found no CSF IDs")
    inputs = saved(client, begun) | {"layers": [{"name": str(district), "text": " "}]}
    reply = client.post("new/start", files={"file": ("i.json", json.dumps(inputs))})
    assert error(reply) == "district-a.csv: the file is empty."


@pytest.mark.parametrize(("size", "status"), [(MAX_FILE + 1, 200), (MAX_FILE + 2 * MB, 413)])
def test_an_oversized_upload_is_refused_and_nothing_is_lost(client, begun, size, status):
    reply = client.post(at(begun, "start"), files={"file": ("big.csv", b"x" * size)})
    assert (reply.status_code, "limit of 32 MB" in error(reply)) == (status, True)
    assert saved(client, reply) == saved(client, begun)


def test_an_upload_of_no_stated_length_is_refused(client):
    assert client.post("new/start", content=iter([b"x"])).status_code == 411


def test_markup_in_a_name_and_in_cells_stays_text(client, pack):
    content = scores(pack, f"Score {MARKUP}", lambda i: MARKUP if i % 2 else "2")
    seen = [asked := client.post("new/start", files={"file": (f"{MARKUP}.csv", content)})]
    assert "Which tier does each word" in asked.text
    seen.append(read := client.post(asked.url, data={"word-0": 2, "word-1": 3}))
    layer = {
        "name": MARKUP,
        "domain": "enterprise-attack",
        "techniques": [{"techniqueID": "T1486"}],
    }
    files = {"file": (f"{MARKUP}.json", json.dumps(layer))}
    seen.append(cast := client.post(at(read, "adversaries"), data=CAST, files=files))
    seen.append(client.post(cast.url, data=CAST | {"add": MARKUP}))
    while 'id="waiting"' in (plan := client.get(at(cast, "plan"))).text:
        pass
    assert 'id="plan"' in plan.text
    for reply in (*seen, plan, client.get(at(cast, "files/report.html"))):
        assert "&lt;img src=x" in reply.text
        assert "<img src=x" not in reply.text


def test_control_characters_do_not_reach_the_page(client):
    inputs = json.loads((STORED / "v2" / "inputs.json").read_text())
    inputs["assessment"]["source"] = "our\x1b\u202escores.csv"
    inputs["layers"][0]["name"] = "our\x1b\u202elayer.json"
    opened = client.post("new/start", files={"file": ("i.json", json.dumps(inputs))})
    for step, shown in (("reading", "ourscores.csv"), ("adversaries", "ourlayer.json")):
        page = client.get(at(opened, step)).text
        assert shown in page
        assert not set(page) & {"\x1b", "\u202e"}
    detached = client.post(at(opened, "adversaries"), data=CAST | {"detach": "ourlayer.json"})
    assert saved(client, detached)["layers"] == []


def test_a_scale_is_asked_for(client, pack):
    asked = client.post(
        "new/start", files={"file": ("a.csv", scores(pack, "Score", lambda i: i % 6))}
    )
    assert "Choose an answer" in error(client.post(asked.url, data={}))
    tiers = saved(client, client.post(asked.url, data={"other": "0-6"}))["assessment"]["tiers"]
    assert [tiers[p] for p in pack.practices[:3]] == [1, 1.5, 2]


def test_an_assessment_is_filled_in(client, pack):
    few = client.post("new/fill", data=dict.fromkeys(pack.practices[:3], 4))
    assert "at least 8" in error(few)
    assert few.text.count('value="4" selected') == 3
    found = saved(client, client.post(few.url, data=dict.fromkeys(pack.practices[:9], 2.5)))
    assert set(found["assessment"]["tiers"].values()) == {2.5}
    assert found["assessment"]["assumed"] == list(pack.practices[9:])


def test_adversaries_are_added_weighed_and_removed(client, begun):
    added = client.post(at(begun, "adversaries"), data=CAST | {"add": "Cozy Bear"})
    weighed = client.post(added.url, data=CAST | {"weight-G0016": 30})
    assert (saved(client, weighed)["weights"], "<b>30%</b>" in weighed.text) == (
        {"G0016": 0.3},
        True,
    )
    assert "leaves nothing" in error(client.post(added.url, data=CAST | {"weight-G0016": 100}))
    gone = client.post(weighed.url, data=CAST | {"weight-G0016": 30, "remove": "G0016"})
    assert [saved(client, gone)[k] for k in ("adversaries", "weights", "without")] == [
        [],
        {},
        ["G0016"],
    ]
    files = {"file": ("crew.json", (STORED / "v1" / "profile.json").read_bytes())}
    profiled = client.post(gone.url, data=CAST, files=files)
    assert "your profile of" in profiled.text
    assert not saved(client, client.post(profiled.url, data=CAST | {"detach": "crew.json"}))[
        "profiles"
    ]


def test_a_bad_sheet_keeps_the_table_and_a_good_one_is_laid_over_it(client, begun):
    table = {"deployed-M1053": 35, "cost-M1032": 9000}
    bad = client.post(at(begun, "controls"), data=table, files={"file": ("c.csv", b"a,b\n1,2")})
    assert "found no mitigation" in error(bad)
    assert 'value="9000"' in client.get(bad.url).text
    sheet = "Control;Deployed;Cost\nMFA;20 %;12.000,00 €\n".encode("cp1252")
    good = client.post(bad.url, data=table, files={"file": ("c.csv", sheet)})
    own = saved(client, good)["controls"]
    assert own["deployed"] == {"M1053": 0.35, "M1032": 0.2}
    assert (own["costs"], own["currency"]) == ({"M1032": 12000}, "EUR")
    assert "Enter your budget" in client.get(at(good, "plan")).text
    alone = saved(client, client.post(at(good, "adversaries"), data=CAST | {"domain": "ics"}))
    assert (alone["controls"]["costs"], alone["aside"]["controls"]["costs"]) == ({}, own["costs"])


def test_a_change_in_one_tab_leaves_the_other_alone(client, begun):
    before = saved(client, begun)
    one, two = (
        client.post(at(begun, "adversaries"), data=CAST | {"sector": s}) for s in ("bank", "retail")
    )
    assert [saved(client, own)["sector"] for own in (one, two)] == ["bank", "retail"]
    assert saved(client, begun) == before
    assert "no longer in memory" in error(client.get("unknown/plan"))


def test_states_that_were_changed_since_are_forgotten_first(monkeypatch):
    monkeypatch.setattr(states, "MOST_STATES", 5)
    kept = states.States()
    idle = kept.add(states.State(), "new")
    busy = first = kept.add(states.State(), "new")
    for _ in range(20):
        busy = kept.add(states.State(), busy)
    assert (len(kept), kept.get(first)) == (5, None)
    assert kept.get(idle)
    assert kept.get(busy)


def test_a_newer_request_replaces_an_older_one():
    running, ended = threading.Event(), []

    def plan(assessment, progress, budget, **options):
        running.set()
        while budget == 1:
            progress("cycles", 1, 2)
        ended.append(budget)

    planner, old = jobs.Planner(plan=plan), Inputs(assessment=jaxsim.Assessment({}), budget=1)
    planner.job_for(old)
    assert running.wait(60)
    planner.drop(old)
    assert planner.job_for(old.but(budget=2)).done.wait(60)
    assert (ended, planner.close(60)) == ([2], True)


def test_a_port_that_is_taken_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        assert f"port {port} is taken" in refusal(capsys, main, "serve", "--port", port)


def test_the_command_prints_its_address_and_stops_on_ctrl_c(here):
    command = [sys.executable, "-m", "jaxsim", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as own:
        try:
            address = own.stdout.readline().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", address)
            assert "Drop your assessment" in httpx.get(address, trust_env=False, timeout=60).text
        finally:
            own.send_signal(signal.SIGINT)
        said = own.stderr.read()
    assert (own.returncode, "Traceback" in said, list(here.iterdir())) == (0, False, [])
