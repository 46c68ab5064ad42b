import random

import pytest

from jaxsim.intel.citations import citations_in
from jaxsim.intel.markup import read_plain
from jaxsim.intel.passages import Passages


def cited(text):
    read_plain(text, out := Passages("a report"))
    return citations_in(out.done)


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("ExecutionT1047WMI", "T1047"),
        ("Command and ControlT1071.001Web Protocols", "T1071.001"),
        ("T1486T1490T1059.001T1047", "T1486 T1490 T1059.001 T1047"),
        ("TA0002T1059.003cmd.exe was run", "T1059.003"),
        ("攻撃者はT1059を使用", "T1059"),
        ("tags: attack.t1059.001, _T1486_", "T1059.001 T1486"),
        ("T1059.001/003 and T1566/T1204", "T1059.001 T1059.003 T1566 T1204"),
        ("T1059 (.001, .003 and .005)", "T1059.001 T1059.003 T1059.005"),
        ("T1078.001\u2013.003", "T1078.001 T1078.002 T1078.003"),
        ("T1078.001-T1078.003", "T1078.001 T1078.002 T1078.003"),
        ("T1059-001, T1003[.]001 and T1021_002", "T1059.001 T1003.001 T1021.002"),
        ("T1059.001, 200 hosts and T1486, 001", "T1059.001 T1486"),
        ("It used T1486.The end", "T1486"),
        ("It used T1486.\nThen 100 hosts fell.", "T1486"),
        ("Execution T1059 The crew ran\nagain .001 scripts", "T1059.001"),
        ("T10\n59.001 Scripts", "T1059.001"),
        ("see attack.mitre.org/techniques/T1059/001/", "T1059.001"),
        ("aGVsbG8T1059xQ== 9AT1486F3 GT1030 AML.T0043 2020-01-01T1200Z", ""),
        ("a Quadro T1000, a T1200 GPU, C:\\tmp\\T1113 and t1113.dll", ""),
    ],
)
def test_ids_as_reports_write_them(text, ids):
    assert list(cited(text).evidence) == ids.split()


def test_what_only_looks_like_an_id_is_said_unless_it_is_cited_too():
    found = cited("An NVIDIA T1200 ran t1113.exe to take screenshots (T1113).")
    assert (list(found.evidence), found.doubts) == (["T1113"], {"T1200": "the name of a product"})


def test_an_id_may_wrap_anywhere_in_its_cell():
    rng = random.Random(0)
    for _ in range(200):
        whole, at = f"T1{rng.randrange(1000):03d}.0{rng.randrange(1, 20):02d}", rng.randrange(2, 9)
        assert list(cited(f"{whole[:at]} It ran a script\n{whole[at:]} twice.").evidence) == [whole]


@pytest.mark.parametrize(
    ("text", "evidence"),
    [
        ("It came in. It locked every share. [T1486] It left.", "It locked every share. [T1486]"),
        (
            "It ran WMI (T1047) and then\nLockBit (T1486) on it.",
            "It ran WMI (T1047) and then LockBit (T1486) on it.",
        ),
        (
            "Execution T1047 It ran WMI\nImpact T1486 It locked files",
            "Impact T1486 It locked files",
        ),
        (
            "T1486 Data Encrypted for Impact\n\nThen it locked all shares (T1486).",
            "Then it locked all shares (T1486).",
        ),
    ],
)
def test_evidence_is_the_sentence_or_row_that_says_most(text, evidence):
    assert cited(text).evidence["T1486"] == evidence
