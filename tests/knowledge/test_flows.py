import pytest

from jaxsim.cli.main import main
from jaxsim.knowledge.packs.custom import custom_pack
from jaxsim.rules import rules_of
from tests.helpers import json_of, refusal
from tests.knowledge.made_up import builder_flow, saved, stix_flow

NODES = {
    "phish": {"tactic_id": "TA0001", "technique_id": " t1566 .001\u200b"},
    "if": None,
    "shell": {"tactic_id": "T1059", "confidence": 75},
    "blind": {"tactic_id": "TA0005", "technique_id": "T1562.001", "confidence": 25},
    "nothing": {"description": "no technique"},
    "ransom": {"technique_id": "T1486"},
}
EDGES = [("phish", "if"), ("if", "shell"), ("if", "blind"), ("shell", "nothing")]
EDGES += [("blind", "nothing"), ("nothing", "ransom"), ("ransom", "if")]
FORMS = {
    "references": stix_flow(NODES, EDGES),
    "relationships": stix_flow(NODES, EDGES, relationships=True),
    "builder 2": builder_flow(NODES, EDGES, 2),
    "builder 3": builder_flow(NODES, EDGES, 3),
}


def transitions(capsys, path, *flags):
    rows = json_of(capsys, main, "data", "flow", path, *flags)["transitions"]
    return {(row["from"], row["to"]): row["weight"] for row in rows}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_transitions(capsys, tmp_path, form):
    phish, shell, blind, ransom = "TA0001:T1566.001", "TA0002:T1059", "TA0112:T1685", "TA0040:T1486"
    expected = {(None, phish): 1, (phish, shell): 0.75, (phish, blind): 0.25}
    expected |= {(shell, ransom): 0.75, (blind, ransom): 0.25}
    assert transitions(capsys, saved(tmp_path / "f", FORMS[form])) == pytest.approx(expected)


def test_a_flow_with_2_to_the_40_paths(capsys, tmp_path):
    nodes = {f"{i}/{t}": {"technique_id": t} for i in range(40) for t in ("T1082", "T1083")}
    edges = [(a, b) for a in nodes for b in nodes if int(b[:-6]) == int(a[:-6]) + 1]
    weights = transitions(capsys, saved(tmp_path / "f", stix_flow(nodes, edges)))
    assert weights["TA0007:T1082", "TA0007:T1083"] == pytest.approx(39 / 4)


def test_a_users_flow_joins_the_corpus_once(tmp_path, pack):
    path, warnings = saved(tmp_path / "f.afb", FORMS["builder 3"]), []
    assert (
        len(custom_pack(rules_of(), flows=[path, tmp_path], warn=warnings.append).flows)
        == len(pack.flows) + 1
    )
    assert "dropped" in warnings[0]


def test_the_public_samples(capsys, sources):
    folder, corpus = sources / "samples/flows", sources / "data/attack-flow/corpus"
    for old, new in (("tesla", "Tesla Kubernetes Breach"), ("target", "Target Breach")):
        assert transitions(capsys, folder / f"{old}-v2.afb") == pytest.approx(
            transitions(capsys, corpus / f"{new}.afb")
        )
    assert (None, "TA0108:T0822") in transitions(capsys, folder / "ics-v2.afb", "--domain", "ics")
    assert "not a STIX bundle" in refusal(
        capsys, main, "data", "flow", folder / "not-a-bundle.json"
    )
