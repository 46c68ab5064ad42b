import io
import json
from pathlib import Path

import pytest

from eval.suggestions import main as cross_validate
from jaxsim.cli.main import main
from jaxsim.intel.suggestions.training import trained
from jaxsim.intel.suggestions.weights import weights_for
from jaxsim.planning.threats.cast import Cast
from jaxsim.planning.threats.profiled import add_profiles
from tests.helpers import json_of, refusal
from tests.knowledge import made_up

STORY = {
    "T1566.001": "Staff received phishing emails with a malicious Word attachment.",
    "T1059.001": "The macro ran an encoded PowerShell script.",
    "T1053.005": "A scheduled task was created for persistence.",
    "T1003.001": "The intruders dumped credentials from LSASS memory with Mimikatz.",
    "T1021.001": "They moved laterally to the file servers over RDP.",
    "T1490": "Volume shadow copies were deleted with vssadmin to prevent recovery.",
    "T1486": "At last the ransomware encrypted all files and left a ransom note.",
}
EXTRACT = ["intel", "extract", "r.txt", "--out", "d.json", "--force"]
REVIEW = ["intel", "review", "d.json", "--out", "p.json", "--reviewer", "Ann"]


@pytest.fixture
def draft(capsys, here):
    (here / "r.txt").write_text(" ".join(STORY.values()))
    return json_of(capsys, main, *EXTRACT)


def test_a_report_that_cites_nothing_gets_suggestions_with_their_sentences(draft):
    found = {s["id"]: s for s in draft["suggestions"]}
    assert not draft["techniques"]
    assert {t: found[t]["evidence"] for t in list(found)[: len(STORY) + 1] if t in STORY} == STORY
    scores = [s["score"] for s in draft["suggestions"]]
    assert scores == sorted(scores, reverse=True)
    assert len(found) >= 25
    assert len(STORY) - 1 <= sum(s["likely"] for s in found.values()) <= len(STORY) + 1


def test_what_is_cited_is_not_suggested_again(capsys, here):
    (here / "r.txt").write_text(" ".join(STORY.values()) + " See T1059.003.")
    found = json_of(capsys, main, *EXTRACT)
    assert [t["id"] for t in found["techniques"]] == ["T1059.003"]
    assert not [s for s in found["suggestions"] if s["id"].startswith("T1059")]


def test_ics_has_its_own_classifier(capsys, here):
    (here / "r.txt").write_text(
        "The malware wiped the disks and deleted files on the workstations."
    )
    assert json_of(capsys, main, *EXTRACT, "--domain", "ics")["suggestions"][0]["id"] == "T0809"


def test_accepting_all_takes_suggestions_only_on_request(capsys, here, draft):
    assert json_of(capsys, main, *REVIEW, "--accept-all")["profile"] is None
    assert "--accept-all" in refusal(capsys, main, *REVIEW, "--with-likely")
    json_of(capsys, main, *REVIEW, "--accept-all", "--with-likely")
    taken = json.loads((here / "p.json").read_text())["techniques"]
    assert [t["id"] for t in taken] == [s["id"] for s in draft["suggestions"] if s["likely"]]
    assert all(t["suggested"] for t in taken)


def test_an_accepted_suggestion_reaches_the_plan_but_adds_no_order(
    capsys, here, draft, monkeypatch, pack
):
    (here / "d.json").write_text(json.dumps(draft | {"ordered": True}))
    monkeypatch.setattr("sys.stdin", io.StringIO("r\na\nq\n"))
    counts = json_of(capsys, main, *REVIEW)["suggestions"]
    assert (counts["accepted"], counts["rejected"]) == (1, 1)
    add_profiles(cast := Cast(pack), [here / "p.json"])
    assert list(cast.adversaries["profile-1"].techniques) == [draft["suggestions"][1]["id"]]
    assert cast.pack.flows == pack.flows


def test_the_margins_are_those_of_scikit_learn():
    from scipy.sparse import csr_matrix
    from sklearn.svm import LinearSVC

    examples = [(text, t[:5]) for t, text in STORY.items()] * 2
    classifier, texts = trained(examples), [text for text, _ in examples]
    row, term, value = classifier.features(texts)
    features = csr_matrix((value, (row, term)))
    svm = LinearSVC(C=0.5, dual=True).fit(features, [t for _, t in examples])
    assert classifier.margins(texts) == pytest.approx(svm.decision_function(features), abs=0.15)


def test_a_pack_gets_its_own_classifier_and_the_same_bytes_each_time(capsys, here):
    bundle, files = made_up.saved(here / "b.json", made_up.bundle()), []
    for out in "pq":
        json_of(capsys, main, "data", "build", "--attack", bundle, "--classifier", "--out", out)
        files.append(Path(out, "suggestions", "enterprise.npz"))
    assert files[0].read_bytes() == files[1].read_bytes()
    assert "T9001" in weights_for("p", "enterprise").classifier.techniques
    assert "--attack" in refusal(capsys, main, "data", "build", "--classifier", "--out", "r")
    files[0].write_bytes(files[0].read_bytes()[:-99])
    (here / "r.txt").write_text("It used T9001.")
    assert "damaged" in refusal(capsys, main, *EXTRACT, "--data", "p")


def test_cross_validation_on_the_public_reports(capsys, sources):
    found = json_of(capsys, cross_validate, sources / "data/reports/annoctr-train.jsonl")
    cited, fixed, ours = found["methods"]
    for measure, least in {"f1": 0.58, "recall": 0.78, "rare_recall": 0.62}.items():
        assert cited[measure] < fixed[measure] < ours[measure]
        assert ours[measure] >= least


def test_too_few_reports_are_refused(capsys, here):
    (here / "r.jsonl").write_text('{"text": "x", "techniques": []}')
    assert "10 to 5,000" in refusal(capsys, cross_validate, "r.jsonl")
