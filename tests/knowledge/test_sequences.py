import pytest

from jaxsim import InputError
from jaxsim.knowledge.flows.sequences import MAX_STEPS, read_sequences

TWO = [["T1566.001", "T1059.001", "T1486"], ["T1190", "T1078", "T1078"]]
FORMS = {
    "bare rows": "T1566.001,T1059.001,T1486\nT1190,T1078,T1078",
    "named rows": "Spring,T1566.001,T1059.001,T1486\nAutumn,T1190,T1078,T1078",
    "a column for each step": "name;step 1;step 2;step 3\n"
    "a;T1566.001;T1086;T1486\nb;t1190;T1078;T1078",
    "one cell": "sequence\nT1566.001 T1059.001 T1486\nT1190 -> T1078 -> T1078",
    "words beside IDs": 'id,techniques,note\n1,"Phish (T1566.001), T1059.001, T1486",not T1110\n'
    "2,T1190 > T1078 Valid Accounts > T1078,",
    "a row for each step": "Incidents\n\nsequence,technique\na,T1566.001\nb,T1190\na,T1059.001\n"
    "a,T1486\nb,T1078\nb,T1078",
    "merged names": "flow,technique name,technique\na,x,T1566.001\n,y,T1059.001\n,z,T1486\n"
    "b,x,T1190\n,y,T1078\n,y,T1078",
    "numbered steps": "incident,step,technique\na,10,T1486\na,1,T1566.001\na,2,T1059.001\n"
    "b,1,T1190\nb,2,T1078\nb,3,T1078",
    "blank rows between": "technique\nT1566.001\nT1059.001\nT1486\n\nT1190\nT1078\nT1078",
}


@pytest.fixture
def read(tmp_path, pack):
    def flows_in(text):
        (path := tmp_path / "sequences.csv").write_text(text)
        return read_sequences(path, pack.catalogue)

    return flows_in


@pytest.mark.parametrize("form", FORMS)
def test_each_layout_gives_the_same_sequences(read, form):
    flows = read(FORMS[form])
    assert [[move.technique for move in flow.moves] for flow in flows] == TWO
    assert [move.then for move in flows[0].moves] == [(1,), (2,), ()]


def test_a_tactic_is_the_written_one_or_the_first_that_does_not_lead_back(read):
    (flow,) = read("technique,tactic\nT1078,\nT1059,\nT1078,\nT1078,privilege escalation")
    assert [move.tactic for move in flow.moves] == ["TA0001", "TA0002", "TA0003", "TA0004"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("T1566,T1059,T9999", "cell C1: 'T9999' is no technique"),
        ("T1566,T105,T1486", "cell B1: 'T105' is no technique"),
        ("T1566,PowerShell,T1486", "cell B1: 'PowerShell' is no technique"),
        ("step 1,step 2,step 3\nT1566,PowerShell,T1486", "cell B2: 'PowerShell' is no technique"),
        ("name,steps\na,T1566 > PowerShell > T1486", "cell B2: 'PowerShell' is no technique"),
        ("sequence,technique\na,Phishing\na,T1566\na,T1486", "cell B2: 'Phishing' is no"),
        ("sequence,technique\na,T1566\na,\na,T1486", "cell B3: this row has no technique"),
        ("technique,tactic\nT1566,impact\nT1486,", "cell B2: 'impact' is no tactic of T1566"),
        ("step,technique\n1,T1566\n1,T1486", "cell A3: the step is '1'"),
        ("actor,technique\na,T1566\na,T1486", "cell A2: this column may say which sequence"),
        ("id,technique\n1,T1566\n2,T1486", "no sequence has more than one step"),
        ("name,steps\na,phishing", "holds no technique"),
        ("T1566 T1486\n" * MAX_STEPS, "more than the limit"),
    ],
    ids=lambda text: text[:40],
)
def test_a_mistake_is_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_sequences_make_their_order_likelier(own_model, model):
    def chance_of_discovery_after_valid_accounts(of):
        offence = of.offence
        moves = offence.behaviour.next_move(offence.vocabulary, 0)
        context = offence.behaviour.after_success[0, of.tokens.index("TA0001:T1078")]
        return sum(p for p, t in zip(moves[context], of.tokens, strict=True) if "TA0007" in t)

    assert len(own_model.pack.flows) == len(model.pack.flows) + 3
    before, after = map(chance_of_discovery_after_valid_accounts, (model, own_model))
    assert after > before
