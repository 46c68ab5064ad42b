import pytest

from jaxsim.errors import InputError
from jaxsim.knowledge.attack.layers import read_layers
from tests.knowledge.made_up import saved

SCORED = [
    {"techniqueID": "T1566", "score": 10},
    {"techniqueID": "t1562.001", "score": "5"},
    {"techniqueID": "T1486", "score": 10, "enabled": False},
    {"techniqueID": "T1078", "score": 0},
    {"techniqueID": "T1059"},
    {"techniqueID": "T9999", "score": 1},
]


@pytest.mark.parametrize(
    "head",
    [{"version": "2.2", "domain": "mitre-enterprise"}, {"versions": {"layer": "4.5"}}],
)
def test_scores_weigh_and_disabled_entries_do_not_count(tmp_path, pack, head):
    layer = read_layers(saved(tmp_path / "l", {**head, "techniques": SCORED}), pack.catalogue)[0]
    assert layer.techniques == {"T1566": 1, "T1685": 0.5}
    assert (layer.followed, layer.unknown) == ({"T1562.001": "T1685"}, ("T9999",))


def test_an_unfolded_parent_is_not_a_technique_of_the_adversary(tmp_path, pack):
    entries = [{"techniqueID": "T1566", "showSubtechniques": True}, {"techniqueID": "T1566.001"}]
    layer = read_layers(saved(tmp_path / "l", {"techniques": entries}), pack.catalogue)[0]
    assert layer.techniques == {"T1566.001": 1}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"domain": "ics-attack"}, "--domain"),
        ({"versions": {"layer": "5.0"}}, "format"),
        ({"techniques": SCORED[2:]}, "no technique.*T9999"),
        ({"techniques": [{"techniqueID": "T1566", "score": "high"}]}, "techniques.0.score"),
    ],
)
def test_a_layer_that_cannot_be_used_says_why(tmp_path, pack, change, cause):
    with pytest.raises(InputError, match=cause):
        read_layers(saved(tmp_path / "l", {"techniques": SCORED, **change}), pack.catalogue)[0]


@pytest.mark.parametrize(("name", "least"), [("layer-3.0.json", 120), ("layer-4.5.json", 600)])
def test_the_public_samples(sources, pack, name, least):
    assert (
        len(read_layers(sources / "samples/layers" / name, pack.catalogue)[0].techniques) >= least
    )
