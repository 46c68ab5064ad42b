import csv
import dataclasses
import html
import json
import os
import re
import shutil
import subprocess

import pytest
from jsonschema import Draft202012Validator
from mitreattack.navlayers.core import Layer
from referencing import Registry, Resource
from referencing.jsonschema import DRAFT202012

import jaxsim
from jaxsim import report
from jaxsim.commands.common import console
from jaxsim.knowledge.flows.reader import read_flow
from jaxsim.report.terminal import show
from tests.knowledge import made_up

FOLDERS = {"relationship": "sros", "extension-definition": "common"}
FOLDERS |= {"course-of-action": "sdos", "identity": "sdos"}
HOSTILE = "=1+1 <img src=x onerror=alert(1)> [red]x[/red] \x1b[31m"
MEASURE = """<iframe src="report.html" style="width:%dpx;height:900px;border:0"></iframe><script>
onload = () => {
  const page = frames[0].document;
  page.querySelectorAll("details").forEach(d => d.open = true);
  document.body.textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    foreign: page.querySelectorAll("img,script").length,
    fetched: frames[0].performance.getEntriesByType("resource").length,
    broken: [...page.querySelectorAll("a[href^='#']")]
      .filter(a => !page.getElementById(a.hash.slice(1))).length,
    blocked: page.querySelectorAll(".blocked").length,
    text: page.body.innerText,
  });
}</script>"""


@pytest.fixture(scope="module")
def plan(district):
    found = jaxsim.plan(district, sector="school", cycles=2)
    named = tuple(dataclasses.replace(a, name=HOSTILE) for a in found.adversaries)
    basis = dataclasses.replace(found.basis, assessment=HOSTILE)
    return dataclasses.replace(found, adversaries=named, basis=basis)


@pytest.mark.parametrize("width", [1200, 360])
def test_the_report_in_chromium(tmp_path, plan, width):
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (browser := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not installed")
    (tmp_path / "report.html").write_text(report.to_html(plan), encoding="utf-8")
    (tmp_path / "frame.html").write_text(MEASURE % width)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path}/profile"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", (tmp_path / "frame.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))
    assert [seen[k] for k in ("overflow", "foreign", "fetched", "broken")] == [0] * 4
    assert seen["blocked"] == sum(step.blocked for path in plan.paths for step in path.steps) > 0
    wanted = ["<img src=x", "model-labelled", "no forecast", plan.mitigations[0].first_steps[0]]
    assert all(text in seen["text"] for text in wanted)


def test_markup_stays_text_in_the_page_the_terminal_and_csv(capsys, plan):
    assert "<img" not in report.to_html(plan)
    show(console(), plan)
    shown = capsys.readouterr().err
    assert "[red]x[/red]" in shown
    assert "\x1b" not in shown
    rows = list(csv.DictReader(report.to_csv(plan).splitlines()))
    assert [r["id"] for r in rows] == [m.id for m in plan.work]
    assert all(row["adversaries"].startswith("'=1+1") for row in rows)


def test_the_layer_loads_in_mitreattack_python(plan):
    layer, counter = Layer(), plan.mitigations[0].counters[0]
    content = json.loads(report.to_navigator(plan))
    layer.from_dict(content)
    loaded = layer.to_dict()
    assert loaded["versions"]["layer"] == "4.5"
    assert len(loaded["techniques"]) == len(content["techniques"])
    scores = {t["techniqueID"]: t.get("score") for t in loaded["techniques"]}
    assert scores[counter.technique] >= round(100 * counter.block_probability)


def test_the_flow_reads_back(tmp_path, pack, plan):
    path = made_up.saved(tmp_path / "flow.json", json.loads(report.to_attack_flow(plan)))
    reading = read_flow(path, pack.catalogue)
    steps = [f"{s.tactic}:{s.technique}" for p in plan.paths for s in p.steps]
    assert sorted(move.token for move in reading.flow.moves) == sorted(steps)
    objects = {entry["id"]: entry for entry in json.loads(path.read_text())["objects"]}
    assert all(objects[entry["created_by_ref"]]["type"] == "identity" for entry in objects.values())
    assert all(
        name in objects for entry in objects.values() for name in entry.get("extensions", ())
    )
    assert sum(move.start for move in reading.flow.moves) == len(plan.paths)


def test_the_flow_validates_against_its_schemas(sources, plan):
    folder = sources / "data/attack-flow/stix"

    def local(uri):
        path = folder / "oasis-open" / uri.rpartition("schemas/")[2]
        return Resource(json.loads(path.read_text()), DRAFT202012)

    for entry in json.loads(report.to_attack_flow(plan))["objects"]:
        name = FOLDERS.get(entry["type"])
        file = (
            f"oasis-open/{name}/{entry['type']}.json" if name else "attack-flow-schema-2.0.0.json"
        )
        schema = json.loads((folder / file).read_text())
        validator = Draft202012Validator(schema, registry=Registry(retrieve=local))
        validator.validate(entry)
    assert not validator.is_valid({**entry, "id": "wrong"})
