import pytest

from jaxsim.errors import InputError
from jaxsim.knowledge.packs.custom import custom_pack
from jaxsim.rules import rules_of
from jaxsim.sim import build_model

HEADER = "technique,mitigation,adversary,effectiveness,cost\n"


def test_one_file_overrides_several_tables(tmp_path, pack):
    (tmp_path / "r").write_text(f"{HEADER}t1078,m1032,,1,\nT1078,M1032,g0016,2,\n,M1032,,,5\n")
    ratings = custom_pack(rules_of(), ratings=[tmp_path / "r"]).ratings
    assert ratings["effectiveness"]["T1078", "M1032"].basis == "user"
    assert ratings["effectiveness"]["T1078", "M1032", "G0016"].likert("effectiveness") == 2
    assert ratings["mitigations"]["M1032",].values == {
        **pack.ratings["mitigations"]["M1032",].values,
        "cost": "5",
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}T1078,M1032,,7,", "cell D2: effectiveness is '7'"),
        (f"{HEADER}T1486,M1032,G0007,3,", "cell C2: ATT&CK does not link"),
        (f"{HEADER}T1078,X004,,3,", "cell B2: X004 is no work that blocks"),
        (f"{HEADER},M9999,,,3", "no mitigation 'M9999'"),
        (f"{HEADER},M1032,,3,", "not effectiveness"),
        (f"{HEADER},M1032,,,3\n,M1032,,,4", "rated twice"),
        ("mitigation,cost,complexty\nM1032,1,1", "Did you mean complexity"),
    ],
)
def test_a_faulty_row_is_named(tmp_path, text, cause):
    (tmp_path / "r").write_text(text)
    with pytest.raises(InputError, match=cause):
        custom_pack(rules_of(), ratings=[tmp_path / "r"])


def test_a_pair_that_attack_does_not_link_is_linked_with_a_note(tmp_path, pack):
    (path := tmp_path / "r.csv").write_text("technique,mitigation,effectiveness\nT1486,M1032,3")
    with pytest.warns(UserWarning, match="links what ATT&CK does not.*M1032 to T1486"):
        model = build_model(pack, ratings=[path])
    row = model.technique_rows[model.techniques.index("T1486")]
    assert model.likelihood[row, model.mitigations.index("M1032")] == pytest.approx(0.55)
    assert ("T1486", "M1032") not in pack.catalogue.links
