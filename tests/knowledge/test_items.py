import pytest

from jaxsim import InputError
from jaxsim.knowledge.packs.custom import with_work
from jaxsim.knowledge.packs.editions import as_read_by, pack_under
from jaxsim.knowledge.platforms import PLATFORMS, Platforms
from jaxsim.rules import rules_of

HEADER = "item,name,role,technique,tactic,effectiveness,cost,complexity,platforms,practices,needs\n"
DECOYS = "U001,Decoys,,T1078,,3,2,2,,,\n"


@pytest.fixture
def read(tmp_path, pack):
    def with_items(text, base=pack, rules=None, more_work=()):
        (path := tmp_path / "items.csv").write_text(text)
        return with_work(base, rules or rules_of(), [path], more_work)

    return with_items


def blocked(pack, item):
    ratings = pack.ratings["effectiveness"]
    return {t: ratings[t, m].likert("effectiveness") for t, m in pack.catalogue.links if m == item}


def test_a_row_covers_the_sub_techniques_that_have_none(read):
    pack = read(HEADER + DECOYS + ",,,T1078.004,,5\nu001,,block,t1078.001,,0\n")
    assert blocked(pack, "U001") == {"T1078": 3, "T1078.002": 3, "T1078.003": 3, "T1078.004": 5}
    assert pack.catalogue.mitigations["U001"] == "Decoys"


def test_a_rating_for_one_adversary_stands_beside_the_general_one(read):
    general = "item,name,technique,adversary,effectiveness,cost,complexity\nU1,A,T1078.004,,1,1,1\n"
    ratings = read(general + "U1,,T1078,g1015,4").ratings["effectiveness"]
    assert {key: ratings[key].likert("effectiveness") for key in ratings if key[1] == "U1"} == {
        ("T1078.004", "U1"): 1,
        ("T1078.004", "U1", "G1015"): 4,
    }
    for row, cause in (("T1110,G1015", "a row for one adversary"), ("T1078,G9", "the adversary")):
        with pytest.raises(InputError, match=f"cell D3: {cause}"):
            read(f"{general}U1,,{row},4")


def test_a_revoked_technique_stands_for_its_successor(read):
    assert blocked(read(HEADER + DECOYS.replace("T1078", "T1086")), "U001") == {"T1059.001": 3}


def test_an_item_applies_on_its_platforms_and_rests_on_its_practices(read):
    pack = read(HEADER + 'U1,Vault,,T1552,,4,2,2,"AWS, Okta",pr.aa-01,m1032\n')
    item = pack.catalogue.added["U1"]
    assert (item.platforms, item.needs) == (("IaaS", "Identity Provider"), ("M1032",))
    assert pack.ratings["practice_links"]["PR.AA-01", "U1"].likert("strength") == 5
    for present, applies in (("IaaS", True), ("Windows", False)):
        platforms = Platforms(pack.catalogue, frozenset(PLATFORMS.keys() - {present}))
        assert platforms.allows_mitigation("U1") == applies


def test_an_item_belongs_to_the_side_on_which_it_acts(read):
    both = pack_under(rules_of(), None, "both")
    rows = "P1,Diode,,T0886,,5,3,3\nP1,,softens,,impact,2\nX1,Cover,softens,,all,1,1,1\n"
    catalogue = read(HEADER + rows, both).catalogue
    assert [catalogue.mitigations[m] for m in ("P1", "X1")] == ["Diode (OT)", "Cover (IT)"]
    assert [catalogue.is_plant_work(m) for m in ("P1", "X1")] == [True, False]
    assert catalogue.added["P1"].softens == {"TA0105": 2}
    assert not catalogue.added["X1"].softens.keys() & set(catalogue.plant)
    with pytest.raises(InputError, match="cell D3: P1 would act both in the office and in the"):
        read(HEADER + "P1,Diode,,T1078,,5,3,3\nP1,,,T0886,,5\n", both)


def test_rules_without_response_keep_the_items_and_say_what_they_ignore(read):
    rules = rules_of("paper")
    with pytest.warns(UserWarning, match="U2 senses or softens count for nothing"):
        pack = read(
            HEADER + DECOYS + "U2,Bait,senses,T1083,,3,1,1", pack_under(rules), rules, "email"
        )
    assert {"U001", "U2", "X301"} < as_read_by(rules, pack).catalogue.mitigations.keys()


def test_the_order_of_items_does_not_depend_on_when_a_set_is_added(read):
    at_once = read(HEADER + DECOYS, more_work=["identity, cloud"])
    in_turns = with_work(read(HEADER + DECOYS, more_work=["Cloud"]), rules_of(), (), ["identity"])
    assert [*in_turns.catalogue.mitigations] == [*at_once.catalogue.mitigations]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("U001,Decoys,,T9999,,3,2,2", "cell D2: 'T9999' is no technique"),
        ("U001,Decoys,,T1078; phishing,,3,2,2", "cell D2: 'phishing' is no technique"),
        ("U001,Decoys,,,,3,2,2", "cell D2: a row that blocks needs a technique"),
        ("U001,Decoys,,T1078,,6,2,2", "cell F2: effectiveness is '6'"),
        ("U001,Decoys,,T1078,,,2,2", "cell F2: effectiveness is missing"),
        ("U001,Decoys,,T1078,,0,2,2", "cell F2: U001 has no effect"),
        ("U001,Decoys,,T1078,,3,9000,2", "cell G2: cost is '9000'"),
        ("U001,Decoys,,T1078,,3,2,", "cell H2: complexity is missing"),
        ("U001,,,T1078,,3,2,2", "cell B2: U001 needs a name"),
        ("U001,Data Backup,,T1078,,3,2,2", "cell B2: M1053 has this name"),
        (f"U001,{'x' * 81},,T1078,,3,2,2", "cell B2: more than the limit of 80"),
        (",Decoys,,T1078,,3,2,2", "cell A2: '' is no ID"),
        ("M1032,Decoys,,T1078,,3,2,2", "cell A2: M1032 is, or looks like"),
        ("X201,Decoys,,T1078,,3,2,2", "cell A2: X201 is, or looks like"),
        ("U001,Decoys,deters,T1078,,3,2,2", "cell C2: role is 'deters'"),
        ("U001,Cover,softens,T1486,,3,2,2", "cell D2: a loss depends on the tactic"),
        ("U001,Cover,softens,,firewall,3,2,2", "cell E2: 'firewall' is no tactic"),
        ("U001,Decoys,,T1078,,3,2,2,Amiga", "cell I2: unknown platform"),
        ("U001,Decoys,,T1078,,3,2,2,,PR.XX-01", "cell J2: 'PR.XX-01' is no practice"),
        ("U001,Decoys,,T1078,,3,2,2,,,U9", "cell K2: 'U9' is no work item"),
        ("U1,A,,T1078,,3,2,2,,,U2\nU2,B,,T1078,,3,2,2,,,U1", "cell K2: U1 would need itself"),
        (DECOYS + "U001,,,T1078,,4", "cell F3: U001 has another rating for T1078"),
        (DECOYS + "U001,,,T1110,,4,5", "cell G3: U001 has another value for cost"),
        ("\n".join(f"U{n},N{n},,T1078,,1,1,1" for n in range(101)), "cell A102: more than"),
        ("", "holds no work item"),
    ],
    ids=lambda text: text[:40],
)
def test_a_mistake_is_named_by_its_cell(read, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(HEADER + rows)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER.replace("platforms", "platform") + DECOYS, "Did you mean platforms"),
        ("item,effectiveness,format_version\nU1,3,2", "a later format"),
    ],
)
def test_a_header_that_would_be_misread_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_set_that_does_not_exist_or_does_not_fit_is_refused(pack):
    with pytest.raises(InputError, match="Did you mean identity"):
        with_work(pack, rules_of(), (), ["identiy"])
    with pytest.raises(InputError, match="concern IT"):
        with_work(pack_under(rules_of(), None, "ics"), rules_of(), (), ["cloud"])
