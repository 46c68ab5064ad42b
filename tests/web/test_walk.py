"""A seeded walk through every step in a browser, beside a plain record of what was entered.

`JAXSIM_WALKS=40 pytest tests/web/test_walk.py` takes that many walks.
"""

import copy
import json
import os
import random

import pytest
from playwright.sync_api import expect

from tests.web.browsing import choose, file_of, go, press, scores, upload

WALKS, MOVES = int(os.environ.get("JAXSIM_WALKS", "2")), 24
EXAMPLES = {
    "A hospital": {"sector": "healthcare", "country": "US"},
    "A utility": {"sector": "utilities", "country": "US", "domain": "both"},
    "A cloud firm": {
        "sector": "technology",
        "country": "US",
        "platforms": {"IaaS", "SaaS", "Identity Provider", "Office Suite"},
    },
}
IT_WORK, PLANT_WORK = ["M1032", "M1053", "M1017"], ["M0932", "M0953", "M0917"]
WORK = {"enterprise": IT_WORK, "ics": PLANT_WORK, "both": IT_WORK + PLANT_WORK}
UNSET = {"sector": None, "country": None, "domain": "enterprise", "platforms": set()}
FIGURES = ("deployed", "costs", "yearly", "needs")
SETS = ("platforms", "more_work", "adversaries", "include")
LAYERS = {"it.json": ("enterprise-attack", "T1486"), "ot.json": ("ics-attack", "T0831")}


@pytest.fixture
def address(address_without_plans):
    return address_without_plans


def blank_record():
    record = {name: {} for name in (*FIGURES, "weights", "budgets", "example")}
    record |= {name: set() for name in (*SETS, "excluded", "layers")}
    record |= {"assessment": None, "plant_assessment": None, "plant_loss": None, "cycles": 1}
    return record | copy.deepcopy(UNSET)


class Walk:
    """Each move acts on the page, and notes in `record` what the user would now expect."""

    def __init__(self, page, rng, practices):
        self.page, self.rng, self.practices = page, rng, practices
        self.record = blank_record()

    def field(self, name):
        return self.page.locator(f"[name='{name}']")

    def example(self):
        go(self.page, "start")
        press(self.page, title := self.rng.choice([*EXAMPLES]))
        self.record = blank_record() | copy.deepcopy(EXAMPLES[title]) | {"example": EXAMPLES[title]}

    def give(self, field, side):
        tier, name = self.rng.randint(1, 3), f"{self.rng.random()}.csv"
        sheet = scores(self.practices, **{"Internal score": tier, "Auditor score": tier + 1})
        upload(self.page, field, name, f"{sheet}\n{name},,")
        self.page.get_by_label("Internal score").check()
        press(self.page, "Read it this way")
        self.record[side] = {"tier": tier, "other": tier + 1, "corrected": {}, "audited": False}

    def assessment(self):
        go(self.page, "start")
        self.give("file", "assessment")
        record = self.record
        has_plant = record["plant_assessment"] or record["plant_loss"] is not None
        for name, value in record["example"].items():
            if record[name] == value and not (name == "domain" and has_plant):
                record[name] = copy.copy(UNSET[name])
        record["example"] = {}

    def plant(self):
        self.domain(self.rng.choice(["both", "ics"]))
        self.give("plant-file", "plant_assessment")

    def heat_map(self):
        """Open the reading of one of the user's files, and return its part of the record."""
        if self.record["plant_assessment"] and self.record["domain"] != "enterprise":
            go(self.page, "adversaries")
            self.page.get_by_role("link", name="Check or correct").click()
            return self.record["plant_assessment"]
        go(self.page, "reading")
        return self.record["assessment"]

    def correction(self):
        if side := self.heat_map():
            practice = self.rng.choice(self.practices)
            tier = self.rng.choice([t for t in (1, 2, 3, 4) if t != side["tier"]])
            self.page.get_by_role("link", name="Correct a tier").click()
            self.field(practice).select_option(str(tier))
            press(self.page, "Use these tiers")
            side["corrected"][practice] = tier

    def reading_again(self):
        if side := self.heat_map():
            self.page.get_by_text("Is that the wrong table").click()
            self.field("column").fill("Internal score" if side["audited"] else "Auditor score")
            press(self.page, "Read it again")
            side.update(tier=side["other"], other=side["tier"], audited=not side["audited"])

    def domain(self, domain=None):
        go(self.page, "adversaries")
        self.record["domain"] = domain or self.rng.choice([*WORK])
        choose(self.page, "domain", self.record["domain"])

    def settings(self):
        go(self.page, "adversaries")
        record = self.record
        if record["domain"] == "both":
            record["plant_loss"] = self.rng.randint(0, 9)
            self.field("plant-loss").fill(str(record["plant_loss"]))
        if record["domain"] != "ics":
            record["platforms"] = {"Windows", self.rng.choice(["Linux", "macOS"])}
            self.page.locator("[name^=platform-]").evaluate_all(
                "(boxes, on) => boxes.forEach(box => box.checked = on.includes(box.name.slice(9)))",
                [*record["platforms"]],
            )
        name, values = self.rng.choice([("sector", ["retail", "legal"]), ("country", ["DE", "FR"])])
        record[name] = self.rng.choice(values)
        choose(self.page, name, record[name])

    def adversary(self):
        go(self.page, "adversaries")
        group = "G0034" if self.record["domain"] == "ics" else self.rng.choice(["G0016", "G0034"])
        self.field("add").fill(group)
        press(self.page, "Update the list")
        self.field(f"weight-{group}").fill(str(percent := self.rng.randint(1, 30)))
        press(self.page, "Update the list")
        self.record["adversaries"].add(group)
        self.record["weights"][group] = percent / 100

    def layer(self):
        go(self.page, "adversaries")
        name = "ot.json" if self.record["domain"] == "ics" else "it.json"
        domain, technique = LAYERS[name]
        layer = {"name": name, "domain": domain, "techniques": [{"techniqueID": technique}]}
        upload(self.page, "file", name, json.dumps(layer))
        self.record["layers"].add(name)

    def typing(self):
        go(self.page, "controls")
        work, figure = self.rng.choice(WORK[self.record["domain"]]), self.rng.randint(2, 90)
        field, name = self.rng.choice([("cost", "costs"), ("yearly",) * 2, ("deployed",) * 2])
        self.field(f"{field}-{work}").fill(str(figure))
        self.record[name][work] = figure / 100 if name == "deployed" else figure
        if self.record["domain"] != "ics" and not self.record["more_work"]:
            self.page.get_by_text("More kinds of work").click()
            self.field("set-email").check()
            self.record["more_work"].add("email")
        press(self.page, "Keep these figures")

    def sheet(self):
        go(self.page, "controls")
        record, figure = self.record, self.rng.randint(2, 90)
        work = self.rng.choice(WORK[record["domain"]])
        need = "M1040" if work in IT_WORK else "M0949"
        heading, cell, name, value = self.rng.choice(
            [
                ("Cost", figure, "costs", figure),
                ("Yearly cost", figure, "yearly", figure),
                ("Deployed", f"{figure}%", "deployed", figure / 100),
                ("Needs", need, "needs", [need]),
                ("Deployed", "N/A", "excluded", None),
            ]
        )
        upload(self.page, "file", f"{figure}.csv", f"Control,{heading}\n{work},{cell}\n")
        if name == "excluded":
            record[name].add(work)
        else:
            record[name][work] = value
        if name == "deployed":
            record["excluded"].discard(work)

    def what_if(self):
        go(self.page, "plan")
        record, work = self.record, self.rng.choice(WORK[self.record["domain"]])
        record["budgets"][self.is_in_money] = self.rng.randint(50, 500)
        record["cycles"] = self.rng.randint(1, 3)
        self.field("budget").fill(str(record["budgets"][self.is_in_money]))
        self.field("cycles").fill(str(record["cycles"]))
        choose(self.page, "force", "" if work in record["include"] else work)
        record["include"].add(work)

    @property
    def is_in_money(self):
        priced = {*self.record["costs"], *self.record["yearly"]}
        return not priced.isdisjoint(WORK[self.record["domain"]])

    def check(self):
        expect(self.page.locator("#error")).to_be_hidden()
        record, inputs = self.record, file_of(self.page, "inputs.json")
        parts = [inputs, *filter(None, [inputs["aside"]])]
        held = {name: inputs[name] for name in ("sector", "country", "domain", "cycles")}
        held |= {name: {entry for part in parts for entry in part[name]} for name in SETS}
        for name in FIGURES:
            held[name] = {m: x for part in parts for m, x in part["controls"][name].items()}
        held["excluded"] = {work for part in parts for work in part["controls"]["excluded"]}
        held["layers"] = {file["name"] for part in parts for file in part["layers"]}
        held["weights"] = {name: x for part in parts for name, x in part["weights"].items()}
        held["plant_loss"] = parts[0 if record["domain"] == "both" else -1]["plant_loss"]
        assert held == {name: record[name] for name in held}
        assert inputs["budget"] == record["budgets"].get(self.is_in_money)
        for name in FIGURES:  # and what applies is in use
            assert {*inputs["controls"][name]} == {*record[name]} & {*WORK[record["domain"]]}
        assert {*inputs["platforms"]} == (set() if record["domain"] == "ics" else held["platforms"])
        plant = parts[-1 if record["domain"] == "enterprise" else 0]["plant_assessment"]
        assert bool(plant) == bool(record["plant_assessment"])
        for name, saved in (("assessment", inputs["assessment"]), ("plant_assessment", plant)):
            if side := record[name]:
                tiers = dict.fromkeys(self.practices, side["tier"]) | side["corrected"]
                assert saved["tiers"] == tiers


@pytest.mark.parametrize("seed", range(WALKS))
def test_all_that_was_entered_and_not_replaced_is_in_the_saved_inputs(page, pack, seed):
    rng = random.Random(seed)
    walk = Walk(page, rng, pack.practices)
    kinds = ["assessment", "plant", "correction", "reading_again", "domain", "domain", "settings"]
    kinds += ["adversary", "layer", "typing", "typing", "sheet", "sheet", "sheet", "what_if"]
    kinds += ["example", "reopen", "return"]
    moves = ["example", *rng.sample(kinds, len(kinds)), *rng.choices(kinds, k=MOVES - len(kinds))]
    history = []
    for move in moves:
        print(move)  # shown if the walk fails
        if move == "return":
            url, record = rng.choice(history[-3:])
            page.goto(url)
            walk.record = copy.deepcopy(record)
        elif move == "reopen":
            text = json.dumps(file_of(page, "inputs.json"))
            go(page, "start")
            upload(page, "file", "inputs.json", text)
            walk.record["example"] = {}  # saved inputs are the user's own
        else:
            getattr(walk, move)()
        walk.check()
        history.append((page.url, copy.deepcopy(walk.record)))
