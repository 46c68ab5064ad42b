"""Whatever happens to a file, its reader gives a result or an InputError."""

import contextlib
import json
import os
import random

import pytest

from jaxsim import shipped
from jaxsim.errors import InputError
from jaxsim.intel.documents import read_report
from jaxsim.knowledge.attack.bundle import catalogue_of, read_bundle
from jaxsim.knowledge.attack.layers import read_layers
from jaxsim.knowledge.flows.reader import read_flow
from jaxsim.knowledge.flows.sequences import read_sequences
from jaxsim.knowledge.packs.custom import with_work
from jaxsim.knowledge.packs.overrides import read_overrides
from jaxsim.knowledge.threats.profiles import Entry, Profile, read_profile
from jaxsim.model.offence.counts import flow_counts, token_of
from jaxsim.rules import rules_of
from jaxsim.sheets.assessment import assessment_from
from jaxsim.sheets.controls import controls_from
from tests.intel import reports
from tests.knowledge import made_up, test_flows, test_layers, test_overrides
from tests.sheets import test_assessment, test_layouts

ROUNDS = int(os.environ.get("JAXSIM_TEST_ROUNDS", 40))
ODD_VALUES = [None, True, -1, 1e308, "", "T1059", "PR.AA-01", "\ud800", [], [[]], {}, {"a": {}}]
READERS = {
    "assessment": assessment_from,
    "flow": lambda path, pack: flow_counts(read_flow(path, pack.catalogue).flow, token_of, 2),
    "layer": lambda path, pack: read_layers(path, pack.catalogue)[0],
    "ratings": read_overrides,
    "items": lambda path, pack: with_work(pack, rules_of(), [path], ()),
    "sequences": lambda path, pack: read_sequences(path, pack.catalogue),
    "controls": lambda path, pack: controls_from(path, pack.catalogue),
    "bundle": lambda path, pack: catalogue_of(read_bundle(path)),
    "report": lambda path, pack: read_report(path).citations(),
    "profile": lambda path, pack: read_profile(path),
}
PROFILE = Profile(
    domain="enterprise",
    attack_version="19.1",
    source={"name": "r", "sha256": "0"},
    adversary={"name": "x"},
    ordered=True,
    techniques=[Entry(id="T1486", evidence="x", mitigations=[{"id": "M1053"}])],
)
FORMS = ("code page", "two header rows", "across", "merged", "ods", "json records", "json nested")
FILES = {
    **{f"assessment {form}": test_assessment.FORMS[form] for form in FORMS},
    **{f"flow {form}": content for form, content in test_flows.FORMS.items()},
    **{f"report {name}": make() for name, make in reports.FORMATS.items()},
    "layer": {"version": "3.0", "domain": "mitre-enterprise", "techniques": test_layers.SCORED},
    "ratings": f"{test_overrides.HEADER}T1078,M1032,G0016,2,\n,M1032,,,5\n".encode(),
    "assessment markdown": test_layouts.markdown([test_assessment.PLAIN]),
    "assessment yaml": "".join(f"{p}: {t}\n" for p, t in test_assessment.TIERS.items()).encode(),
    "controls": "Control;Deployed;Cost\nMFA;20 %;1.200,50 €\nEDR;no;3k\n".encode(),
    "items": (shipped.EXAMPLES / "own-items.csv").read_bytes(),
    "sequences": (shipped.EXAMPLES / "own-sequences.csv").read_bytes(),
    "bundle": made_up.bundle(),
    "profile": PROFILE.model_dump(),
}


def with_odd_value(value, rng):
    if not isinstance(value, dict | list) or not value or rng.random() < 0.1:
        return rng.choice(ODD_VALUES)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value[key] = with_odd_value(value[key], rng)
    return value


def damaged(data, rng):
    if data[:1] in b"[{" and rng.random() < 0.7:
        return json.dumps(with_odd_value(json.loads(data), rng)).encode()
    for _ in range(rng.randint(1, 4)):
        at, span = rng.randrange(len(data) + 1), rng.choice([0, 1, 1, 9, len(data)])
        new = rng.choice([b"", rng.randbytes(1), b'"', b",", b"\n", b"<![", data[:at][-40:]])
        data = data[:at] + new + data[at + span :]
    return data


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_never_gives_a_traceback(tmp_path, pack, name):
    content, read, path = FILES[name], READERS[name.split()[0]], tmp_path / "file"
    data = content if isinstance(content, bytes) else json.dumps(content).encode()
    path.write_bytes(data)
    assert read(path, pack)
    for seed in range(ROUNDS):
        path.write_bytes(damaged(data, random.Random(seed)))
        with contextlib.suppress(InputError):
            read(path, pack)
