"""Files that tools write: OSCAL system security plans, and CISO Assistant's exports of an audit."""

import json

import pytest
import yaml

from jaxsim.errors import InputError
from jaxsim.sheets.assessment import assessment_from
from jaxsim.sheets.assessment.frameworks.catalogue import FRAMEWORKS
from tests.sheets.test_assessment import delimited, xlsx

CONTROLS = [
    "AC-2",
    "AC-6",
    "AT-2",
    "AU-12",
    "CM-6",
    "CM-8",
    "CP-9",
    "IA-2(1)",
    "RA-5",
    "SC-7",
    "SI-2",
    "SI-3",
]
STATES = {name: ("implemented", "partial", "planned")[i % 3] for i, name in enumerate(CONTROLS)}
RESULTS = ("compliant", "non_compliant", "partially_compliant", "compliant", "not_assessed")


@pytest.fixture
def read(tmp_path, pack):
    def read(content, suffix="csv", **options):
        (path := tmp_path / f"a.{suffix}").write_bytes(content)
        return assessment_from(path, pack, **options).tiers

    return read


def components(*states):
    return {"by-components": [{"implementation-status": {"state": state}} for state in states]}


def props(state):
    origin = {"name": "control-origination", "value": "inherited"}
    return {"props": [origin, {"name": "implementation-status", "value": state}]}


def security_plan(fields_of):
    requirements = [
        {"control-id": name.lower().replace("(", ".").rstrip(")"), **fields_of(state)}
        for name, state in STATES.items()
    ]
    implementation = {"implemented-requirements": requirements}
    return {"system-security-plan": {"control-implementation": implementation}}


@pytest.mark.parametrize(
    "fields_of",
    [
        components,
        props,
        lambda state: {"statements": [components(state), components("not-applicable", state)]},
        lambda state: {"statements": [props(state)]},
        lambda state: {"by-components": [props(state)]},
        lambda state: props(state) | components("implemented"),
        lambda state: components(state.replace("implemented", "alternative")),
    ],
)
def test_a_security_plan_is_read_wherever_it_keeps_its_states(read, fields_of):
    expected = read(delimited([["Control", "Status"], *STATES.items()]))
    assert read(json.dumps(security_plan(fields_of)).encode(), "json") == expected
    assert read(yaml.safe_dump(security_plan(fields_of)).encode(), "yaml") == expected


def test_the_components_of_a_control_are_averaged(read):
    plan = security_plan(lambda state: components("implemented", "planned"))
    assert set(read(json.dumps(plan).encode(), "json").values()) == {2.75}


def test_a_security_plan_without_states_says_so(read):
    plan = security_plan(lambda state: {"by-components": [{"description": "Text."}]})
    with pytest.raises(InputError, match="does not say how far any control is implemented"):
        read(json.dumps(plan).encode(), "json")


CSV_COLUMNS = ["ref_id", "description", "compliance_result", "progress", "score", "observations"]
NEWER_COLUMNS = [
    "urn",
    "ref_id",
    "name",
    "description",
    "compliance_result",
    "requirement_progress",
    "score",
]
XLSX_COLUMNS = [
    "urn",
    "assessable",
    "ref_id",
    "name",
    "description",
    "compliance_result",
    "extended_result",
]
XLSX_COLUMNS += [
    "requirement_progress",
    "implementation_score",
    "documentation_score",
    "observations",
]


def audit(results, columns, score_of):
    """A section's row is short, and the prose has more commas than the row has semicolons."""
    rows = [columns]
    for i, (name, result) in enumerate(results.items()):
        prose = "Plans, people, tools, and records are listed, kept, and checked, " + "often, " * i
        cells = {"urn": f"urn:tool:req_node:some-framework:{name.lower()}", "ref_id": name}
        cells |= {"description": prose[:120], "compliance_result": result, "assessable": True}
        cells |= dict.fromkeys(("progress", "requirement_progress"), ("done", "to_do")[i % 2])
        cells |= dict.fromkeys(("score", "implementation_score"), score_of(i))
        cells |= {"observations": 'Seen, in "part";\nask again' * (i % 4 == 0)}
        if i % 10 == 0:
            section = {"description": "Rules, roles, and records", "assessable": False}
            rows.append([section.get(c) for c in columns[: columns.index("description") + 1]])
        rows.append([cells.get(column) for column in columns])
    return rows


@pytest.mark.parametrize("framework", ["csf", "iso27001", "cis", "800-53"])
@pytest.mark.parametrize(
    "score_of",
    [lambda i: None, lambda i: 0, lambda i: 1, lambda i: 3 if i in (2, 7) else None],
    ids=["empty", "0", "1", "tried"],
)
def test_an_audit_whose_scores_are_unused_is_read_by_its_results(read, pack, framework, score_of):
    ids = FRAMEWORKS[framework].ids if framework in FRAMEWORKS else pack.practices
    results = {name: RESULTS[i % 5] for i, name in enumerate(ids)}
    expected = read(delimited([["ID", "Status"], *results.items()]))
    results = {name.removeprefix("CIS "): result for name, result in results.items()}
    for columns in (CSV_COLUMNS, NEWER_COLUMNS):
        assert read(delimited(audit(results, columns, score_of), ";")) == expected
    assert read(xlsx({"Audit": audit(results, XLSX_COLUMNS, score_of)}), "xlsx") == expected


def test_an_audit_keeps_its_header_above_a_long_run_of_clauses(read):
    controls = {name: RESULTS[i % 5] for i, name in enumerate(FRAMEWORKS["iso27001"].ids)}
    clauses = {f"{c}.1.{n}": RESULTS[n % 5] for c in range(4, 11) for n in range(1, 7)}
    rows = audit({"core": None} | clauses | controls, CSV_COLUMNS, lambda i: None)
    assert read(delimited(rows, ";")) == read(delimited([["ID", "Status"], *controls.items()]))
