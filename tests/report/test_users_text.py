"""Control characters in users' text reach no reader, and what scripts need stays."""

import dataclasses
import io
import json
import sys
import unicodedata
import zipfile

import pytest

import jaxsim
from jaxsim.commands.common import console
from jaxsim.errors import printable, without_controls
from jaxsim.output import csv_text
from jaxsim.report.exports import WRITERS
from jaxsim.report.terminal import show

CONTROLS = "\x1b\x07\x9b\u202e\u2067\u200f\u061c"
PERSIAN = "\u0645\u06cc\u200c\u0631\u0648\u0645"  # with a non-joiner
CODER = "\U0001f469\u200d\U0001f4bb"  # with a joiner
WALES = "\U0001f3f4\U000e0067\U000e0062\U000e0077\U000e006c\U000e0073\U000e007f"
TYPED = f"Crew{CONTROLS}{PERSIAN}{CODER}"
SHOWN = f"Crew{PERSIAN}{CODER}"


def assert_clean(text):
    assert SHOWN in text
    assert not set(text) & set(CONTROLS)


def unescaped(json_text):
    return json.dumps(json.loads(json_text), ensure_ascii=False).replace("\\u001b", "\x1b")


@pytest.fixture(scope="module")
def plan(district):
    assessment = jaxsim.read_assessment(district)
    assessment = dataclasses.replace(assessment, source=TYPED, notes=(TYPED,))
    made = jaxsim.plan(assessment, sector="school", method="exact")
    adversaries = tuple(dataclasses.replace(entry, name=TYPED) for entry in made.adversaries)
    return dataclasses.replace(made, adversaries=adversaries, organisation=TYPED)


def test_no_control_or_change_of_direction_is_left():
    left = without_controls("".join(map(chr, range(sys.maxunicode + 1))))
    assert {mark for mark in left if unicodedata.category(mark) in ("Cc", "Cs")} == {"\t", "\n"}
    directions = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}
    assert directions.isdisjoint(map(unicodedata.bidirectional, left))


def test_scripts_and_emoji_stay_whole_but_tags_hide_no_text():
    assert printable(f"{PERSIAN} {CODER} {WALES}") == f"{PERSIAN} {CODER} {WALES}"
    assert printable("a\U000e0068\U000e0069b") == "ab"


def test_a_control_hides_no_formula():
    assert csv_text(["name"], [["\u202e=1+1"]]) == "name\n'=1+1\n"


@pytest.mark.parametrize("name", WRITERS)
def test_every_export_is_clean(plan, name):
    content = WRITERS[name](plan)
    if name == "xlsx":
        content = zipfile.ZipFile(io.BytesIO(content)).read("xl/sharedStrings.xml").decode()
        assert "_x001B_" not in content
    assert_clean(unescaped(content) if content.startswith("{") else content)


def test_the_terminal_is_clean(capsys, plan):
    show(console(), plan)
    assert_clean(capsys.readouterr().err)


def test_a_comparison_is_clean(plan):
    comparison = dataclasses.replace(jaxsim.compare(plan, plan), notes=(TYPED,))
    assert_clean(comparison.to_html())
    assert_clean(unescaped(json.dumps(comparison.as_json())))


def test_the_plans_json_keeps_what_was_typed(plan):
    assert plan.as_json()["inputs"]["assessment"]["source"] == TYPED
