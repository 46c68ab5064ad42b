"""Seeded sheets with shuffled columns, references and section rows keep their tiers, or ask."""

import random
from collections import Counter

import pytest

import jaxsim
from jaxsim.sheets.assessment.frameworks.catalogue import FRAMEWORKS
from jaxsim.sheets.tables.types import Question
from tests.sheets.test_assessment import delimited

SHEETS = 60  # of each framework
STATUSES = ("Not implemented", "Partially implemented", "Largely implemented", "Implemented")
NAMES = {"csf": "NIST CSF", "iso27001": "ISO 27001", "cis": "CIS v8", "800-53": "NIST 800-53"}
ID_HEADINGS = ("ID", "Ref", "Control", "Reference", "Control ID", "Punkt", "{}")
REFERENCE_HEADINGS = ("Maps to {}", "Related controls", "See also", "{}", "{} ref", "Touches")


def group_of(control):
    return control.rpartition("-" if "-" in control else ".")[0]


def bare(control):
    return control.removeprefix("A.").removeprefix("CIS ")


def references(rng, catalogue, count):
    """A column of references is full and single, or has blanks and lists."""
    is_tidy, is_bare = rng.random() < 0.5, rng.random() < 0.5
    lengths = (1 if is_tidy else rng.randrange(4) for _ in range(count))
    cited = (rng.sample(catalogue, length) for length in lengths)
    return [", ".join(map(bare if is_bare else str, controls)) for controls in cited]


def disguised(rng, name, catalogues, scores):
    """Return the rows of a sheet with these scores, and the heading of its IDs."""
    is_bare, heading = rng.random() < 0.4, rng.choice(ID_HEADINGS).format(NAMES[name])
    spell = bare if is_bare else str
    columns = {
        heading: [spell(control) for control in scores],
        "Topic": [f"Something that we do, {rng.choice('ABCDEFGH')}" for _ in scores],
        "Status": [*scores.values()],
    }
    for other in rng.choices([*catalogues], k=rng.randint(1, 3)):
        cited = references(rng, catalogues[other], len(scores))
        columns.setdefault(rng.choice(REFERENCE_HEADINGS).format(NAMES[other]), cited)
    header = rng.sample([*columns], len(columns))
    rows = [[f"{NAMES[name]} review"]] * (is_bare or rng.random() < 0.3) + [header]
    style, group = rng.choice(["caption", "named", "summed", "summed with no ID"]), None
    for i, control in enumerate(scores):
        if group != (group := group_of(control)):
            section = {"Topic": "Controls of this group"}
            section |= {heading: spell(group)} if style in ("named", "summed") else {}
            # The status of a CSF category would rightly go to its unscored practices.
            is_summed = style.startswith("summed") and (name != "csf" or heading not in section)
            section |= {"Status": rng.choice(STATUSES)} if is_summed else {}
            rows.append([section.get(column, "") for column in header])
        rows.append([columns[column][i] for column in header])
    return rows, heading


@pytest.mark.parametrize("name", NAMES)
def test_a_disguised_sheet_gives_the_same_tiers_or_a_question(tmp_path, pack, name):
    def read(rows, **flags):
        (tmp_path / "ours.csv").write_bytes(delimited(rows))
        assessment = jaxsim.read_assessment(tmp_path / "ours.csv", **flags)
        return assessment.framework, assessment.tiers, assessment.assumed

    catalogues = {"csf": [*pack.practices], **{n: [*f.ids] for n, f in FRAMEWORKS.items()}}
    outcomes = Counter()
    for seed in range(SHEETS):
        rng = random.Random(f"{name} {seed}")
        kept = sorted(rng.sample(range(len(catalogues[name])), 40))
        scores = {catalogues[name][i]: rng.choice(STATUSES) for i in kept}
        expected = read([["ID", "Status"], *scores.items()])
        rows, heading = disguised(rng, name, catalogues, scores)
        try:
            assert read(rows) == expected, (seed, rows[:5])
            outcomes["same"] += 1
        except Question:
            assert read(rows, id_column=heading) == expected, (seed, rows[:5])
            outcomes["asked"] += 1
    assert outcomes["same"] >= 0.9 * SHEETS, outcomes
