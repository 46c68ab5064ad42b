"""A seeded walk through every step, beside a plain record of what was entered.

`JAXSIM_WALKS=40 pytest tests/web/test_walk.py` takes that many walks.
"""

import copy
import json
import os
import random

import pytest

from jaxsim.knowledge.platforms import PLATFORMS
from tests.web.browsing import scores
from tests.web.visitors import BrowserVisitor, FormVisitor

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

    def __init__(self, user, rng, practices):
        self.user, self.rng, self.practices = user, rng, practices
        self.record, self.history = blank_record(), []

    def example(self):
        self.user.go("start")
        self.user.press(title := self.rng.choice([*EXAMPLES]))
        self.record = blank_record() | copy.deepcopy(EXAMPLES[title]) | {"example": EXAMPLES[title]}

    def give(self, field, side):
        tier, name = self.rng.randint(1, 3), f"{self.rng.random()}.csv"
        sheet = scores(self.practices, **{"Internal score": tier, "Auditor score": tier + 1})
        self.user.upload(field, name, f"{sheet}\n{name},,")
        self.user.fill("answer", "0")
        self.user.press("Read it this way")
        self.record[side] = {"tier": tier, "other": tier + 1, "corrected": {}, "audited": False}

    def assessment(self):
        self.user.go("start")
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
            self.user.go("adversaries")
            self.user.follow("Check or correct")
            return self.record["plant_assessment"]
        self.user.go("reading")
        return self.record["assessment"]

    def correction(self):
        if side := self.heat_map():
            practice = self.rng.choice(self.practices)
            tier = self.rng.choice([t for t in (1, 2, 3, 4) if t != side["tier"]])
            self.user.follow("Correct a tier")
            self.user.fill(practice, str(tier))
            self.user.press("Use these tiers")
            side["corrected"][practice] = tier

    def reading_again(self):
        if (side := self.heat_map()) and "audited" in side:
            self.user.unfold("Is that the wrong table")
            self.user.fill("column", "Internal score" if side["audited"] else "Auditor score")
            self.user.press("Read it again")
            side.update(tier=side["other"], other=side["tier"], audited=not side["audited"])

    def domain(self, domain=None):
        self.user.go("adversaries")
        self.record["domain"] = domain or self.rng.choice([*WORK])
        self.user.choose("domain", self.record["domain"])

    def settings(self):
        self.user.go("adversaries")
        record = self.record
        if record["domain"] == "both":
            record["plant_loss"] = self.rng.randint(0, 9)
            self.user.fill("plant-loss", str(record["plant_loss"]))
        if record["domain"] != "ics":
            record["platforms"] = {"Windows", self.rng.choice(["Linux", "macOS"])}
            for platform in PLATFORMS:
                self.user.fill(f"platform-{platform}", platform in record["platforms"])
        name, values = self.rng.choice([("sector", ["retail", "legal"]), ("country", ["DE", "FR"])])
        record[name] = self.rng.choice(values)
        self.user.choose(name, record[name])

    def adversary(self):
        self.user.go("adversaries")
        group = "G0034" if self.record["domain"] == "ics" else self.rng.choice(["G0016", "G0034"])
        self.user.fill("add", group)
        self.user.press("Update the list")
        self.user.fill(f"weight-{group}", str(percent := self.rng.randint(1, 30)))
        self.user.press("Update the list")
        self.record["adversaries"].add(group)
        self.record["weights"][group] = percent / 100

    def layer(self):
        self.user.go("adversaries")
        name = "ot.json" if self.record["domain"] == "ics" else "it.json"
        domain, technique = LAYERS[name]
        layer = {"name": name, "domain": domain, "techniques": [{"techniqueID": technique}]}
        self.user.upload("file", name, json.dumps(layer))
        self.record["layers"].add(name)

    def typing(self):
        self.user.go("controls")
        work, figure = self.rng.choice(WORK[self.record["domain"]]), self.rng.randint(2, 90)
        field, name = self.rng.choice([("cost", "costs"), ("yearly",) * 2, ("deployed",) * 2])
        self.user.fill(f"{field}-{work}", str(figure))
        self.record[name][work] = figure / 100 if name == "deployed" else figure
        if self.record["domain"] != "ics" and not self.record["more_work"]:
            self.user.unfold("More kinds of work")
            self.user.fill("set-email", True)
            self.record["more_work"].add("email")
        self.user.press("Keep these figures")

    def sheet(self):
        self.user.go("controls")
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
        self.user.upload("file", f"{figure}.csv", f"Control,{heading}\n{work},{cell}\n")
        if name == "excluded":
            record[name].add(work)
        else:
            record[name][work] = value
        if name == "deployed":
            record["excluded"].discard(work)

    def what_if(self):
        self.user.go("plan")
        record, work = self.record, self.rng.choice(WORK[self.record["domain"]])
        record["budgets"][self.is_in_money] = self.rng.randint(50, 500)
        record["cycles"] = self.rng.randint(1, 3)
        self.user.fill("budget", str(record["budgets"][self.is_in_money]))
        self.user.fill("cycles", str(record["cycles"]))
        self.user.choose("force", "" if work in record["include"] else work)
        record["include"].add(work)

    @property
    def is_in_money(self):
        priced = {*self.record["costs"], *self.record["yearly"]}
        return not priced.isdisjoint(WORK[self.record["domain"]])

    def reopening(self):
        text = json.dumps(self.user.file_of("inputs.json"))
        self.user.go("start")
        self.user.upload("file", "inputs.json", text)
        self.record["example"] = {}  # saved inputs are the user's own
        for side in filter(None, (self.record["assessment"], self.record["plant_assessment"])):
            side.pop("audited", None)  # they do not hold the file, so it cannot be read again

    def going_back(self):
        url, record = self.rng.choice(self.history[-3:])
        self.user.open(url)
        self.record = copy.deepcopy(record)

    def take(self, moves):
        for move in moves:
            print(move)  # shown if the walk fails
            getattr(self, move)()
            self.check()
            self.history.append((self.user.url, copy.deepcopy(self.record)))

    def check(self):
        assert not self.user.error
        record, inputs = self.record, self.user.file_of("inputs.json")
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
def test_all_that_was_entered_and_not_replaced_is_in_the_saved_inputs(client, pack, seed):
    rng = random.Random(seed)
    kinds = ["assessment", "plant", "correction", "reading_again", "domain", "domain", "settings"]
    kinds += ["adversary", "layer", "typing", "typing", "sheet", "sheet", "sheet", "what_if"]
    kinds += ["example", "reopening", "going_back"]
    moves = ["example", *rng.sample(kinds, len(kinds)), *rng.choices(kinds, k=MOVES - len(kinds))]
    Walk(FormVisitor(client), rng, pack.practices).take(moves)


def test_a_short_walk_in_a_browser(page, pack):
    moves = ["example", "sheet", "plant", "sheet", "assessment", "going_back"]
    Walk(BrowserVisitor(page), random.Random(0), pack.practices).take(moves)
