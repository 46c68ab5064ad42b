"""Assessments are built from known tiers in many layouts. None may be misread."""

import json
import random

import pytest
import yaml

from jaxsim.errors import InputError
from jaxsim.sheets.assessment import assessment_from
from jaxsim.sheets.tables.types import Question
from tests.sheets.test_assessment import delimited, xlsx

LAYOUTS = 2000
# Few of these words are in the reader's own list, and some of those that are mislead.
NOW = [
    "Where we are",
    "FY26",
    "This year",
    "Position",
    "Stage reached",
    "Our view",
    "Dec audit",
    "Standing",
    "Reality",
    "Latest",
    "Mark",
    "Finding",
    "Q4",
    "Last review",
    "Self-rating",
    "Lage",
    "Situazione",
    "Start",
    "Opening level",
    "Verified",
    "Field result",
    "2026",
    "Year-end",
    "In practice",
    "Measured",
]
LATER = [
    "Where we want",
    "FY28 Tier",
    "Next year",
    "Vision",
    "Level sought",
    "Board's wish",
    "North star",
    "Horizon score",
    "End state",
    "Ideal maturity",
    "Stretch",
    "Commitment",
    "Destination tier",
    "Roadmap level",
    "Wunsch",
    "Traguardo",
    "Finish",
    "Closing level",
    "Appetite",
    "Achieved by 2028",
    "2028",
    "Should be",
    "Mandated rating",
    "After the programme",
    "Ought",
]
WORDS = [  # ID, current, target, gap, notes, scale
    ("ID", "Current", "Target", "Gap", "Notes", "Scale"),
    ("Subcategory", "Score", "Recommended level", "Delta", "Evidence", "Scoring scale"),
    ("Practice", "Maturity", "Goal", "Level 2", "Comment", "Legend"),
    ("Subcategoria", "Nível atual", "Nível desejado", "Lacuna", "Observações", "Escala"),
    ("Sous-catégorie", "Niveau actuel", "Niveau cible", "Écart", "Remarques", "Échelle"),
    ("Kategorie", "Ist-Reifegrad", "Soll-Reifegrad", "Abweichung", "Kommentar", "Skala"),
    ("Subcategoría", "Nivel actual", "Nivel objetivo", "Brecha", "Comentarios", "Escala"),
    ("Podkategoria", "Poziom obecny", "Poziom docelowy", "Luka", "Uwagi", "Skala"),
    ("サブカテゴリー", "現在のレベル", "目標レベル", "ギャップ", "備考", "尺度"),
    ("하위 범주", "현재 수준", "목표 수준", "격차", "비고", "척도"),
]
PLACES = ["heading", "line", "legend", "sentence", "below"]
SCALES = [(1, 4), (0, 4), (1, 5), (0, 5), (0, 10), (0, 100)]
LABELS = [
    f"{word} stage"
    for word in [
        "one",
        "two",
        "three",
        "four",
        "five",
        "six",
        "seven",
        "eight",
        "nine",
        "ten",
        "last",
    ]
]


def other_table(rng, practices):
    categories = sorted({p[:5] for p in practices})
    return rng.choice(
        [
            [["Function", "Outcomes", "Mean score", "Target", "Gap"], ["Protect", 7, 2.0, 3, 1.0]],
            [["Row Labels", "Average of Score"], *([c, rng.randint(1, 4)] for c in categories)],
            [["Risk", "CSF", "Likelihood", "Impact"]]
            + [[f"R{i}", rng.choice(practices), rng.randint(1, 5), 3] for i in range(6)],
            [["Priority", "Meaning"], [1, "Urgent"], [2, "Soon"], [3, "Later"]],
            [["Assessed by", "Made-up Ltd"], ["Version", 3]],
        ]
    )


def beside(rows, other):
    width, height = max(map(len, rows)) + 1, max(len(rows), len(other))
    left, right = ([*part, *[[]] * (height - len(part))] for part in (rows, other))
    return [[*a, *[""] * (width - len(a)), *b] for a, b in zip(left, right, strict=True)]


def markdown(blocks):
    def table(rows):
        width = max(map(len, rows))
        lines = ["| " + " | ".join(map(str, [*r, *[""] * (width - len(r))])) + " |" for r in rows]
        return "\n".join([lines[0], "|" + "---|" * width, *lines[1:]])

    return "\n\n".join(b[0][0] if len(b) == 1 else table(b) for b in blocks).encode()


def layout(seed, practices):
    """The file's suffix and content, its true tiers, and whether it states its scale."""
    rng = random.Random(seed)
    key, current, target, gap, notes, scale = rng.choice(WORDS)
    (low, high), stated = rng.choice(SCALES), rng.choice([*PLACES, None])
    if odd := seed % 2:
        current, target = rng.choice([*NOW, current]), rng.choice([*LATER, target])
    scores = {p: rng.randint(low, high) for p in practices}
    goals = {p: rng.randint(score, high) for p, score in scores.items()}
    suffix = rng.choice(["csv", "csv", "csv", "md", "json", "yaml"] + ["xlsx"] * (seed % 15 == 0))
    tree = suffix in ("json", "yaml")
    if (stated == "legend" and high > 10) or (tree and stated in PLACES[2:]):
        stated = "line"
    columns = {current + f" ({low}-{high})" * (stated == "heading"): scores.get}
    if odd or rng.random() < 0.7:
        columns[target] = goals.get
        columns |= {gap: lambda p: goals[p] - scores[p]} if rng.random() < 0.6 else {}
    extras = {notes: lambda p: "seen; see a, b", "#": lambda p: practices.index(p) + 1}
    extras["Priority"] = lambda p: rng.randint(1, 3)
    extras["Owner"] = extras["Reviewed on"] = lambda p: ""
    columns |= {name: own for name, own in extras.items() if rng.random() < 0.4}
    order = rng.sample(list(columns), len(columns))
    order.insert(rng.choice([0, 0, 1]), key)
    rows = [[p if name == key else columns[name](p) for name in order] for p in practices]
    tiers = {p: 1 + 3 * (score - low) / (high - low) for p, score in scores.items()}
    if suffix in ("json", "yaml"):
        tree = {scale: f"{low}-{high}"} if stated == "line" else {}
        tree["items"] = [dict(zip(order, row, strict=True)) for row in rows]
        return (
            suffix,
            (json.dumps if suffix == "json" else yaml.safe_dump)(tree).encode(),
            tiers,
            stated,
        )
    for at in sorted(rng.sample(range(42), rng.choice([0, 3])), reverse=True):
        rows.insert(at, [rng.choice(["PROTECT", "Detect (baseline 1.5, target 3)", "Target: 3"])])
    main, others = [order, *rows], [other_table(rng, practices) for _ in range(rng.randint(0, 2))]
    if stated == "legend":
        others.append([[scale, notes], *([n, LABELS[n]] for n in range(low, high + 1))])
    if others and suffix != "md" and rng.random() < 0.4:
        main = beside(*rng.sample([main, others.pop()], 2))
    blocks = rng.sample([main, *others], len(others) + 1)
    blocks = [[[f"{scale}: {low} to {high}" if stated == "line" else "Our assessment"]], *blocks]
    if stated in ("sentence", "below"):
        sentence = f"Each has a maturity from {low} to {high}, and a priority from 1 to 3."
        blocks.insert(len(blocks) * (stated == "below"), [[sentence]])
    if suffix == "md":
        return suffix, markdown(blocks), tiers, stated
    if suffix == "xlsx" and rng.random() < 0.5:
        return suffix, xlsx({f"S{i}": block for i, block in enumerate(blocks)}), tiers, stated
    grid = [row for block in blocks for row in (*block, [])]
    content = (
        xlsx({"A": grid})
        if suffix == "xlsx"
        else delimited(grid, rng.choice(",;\t"), rng.choice(["utf-8", "utf-16"]))
    )
    return suffix, content, tiers, stated


def test_no_layout_is_misread_and_most_need_no_flag(tmp_path, pack):
    asked, stating, misread = [], 0, []
    for seed in range(LAYOUTS):
        suffix, content, tiers, stated = layout(seed, list(pack.practices))
        (path := tmp_path / f"{seed}.{suffix}").write_bytes(content)
        stating += (stated := bool(stated) and not seed % 2)  # and its headings are plain
        try:
            found = assessment_from(path, pack)
        except InputError as error:
            asked += [f"{seed}: {error}"] * bool(stated)
            continue
        misread += [seed] * (found.tiers != pytest.approx(tiers))
    print(f"{len(asked)} of {stating} needed a flag", *asked, sep="\n")
    assert not misread
    assert len(asked) <= 0.1 * stating


@pytest.fixture
def read(tmp_path, pack):
    def read(name, content, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return assessment_from(tmp_path / name, pack, **options)

    return read


def test_a_difference_is_a_gap_whatever_it_is_called(read, pack):
    rows = [
        [p, 3 + i % 2, 3 + i % 2 - (1 + i % 3), 1 + i % 3] for i, p in enumerate(pack.practices)
    ]
    found = read("a.csv", delimited([["ID", "Aa", "Bb", "Cc"], *rows]))
    assert found.tiers == {p: tier for p, *_, tier in rows}
    assert found.cells[rows[1][0]] == ("D3 = 2",)


def test_a_question_has_its_candidates_and_any_column_can_be_named(read, pack):
    content = delimited([["ID", "Ann", "Bob", "Target"], *([p, 1, 2, 3] for p in pack.practices)])
    with pytest.raises(Question, match=r"'Ann' \(1\), 'Bob' \(2\).*--column") as asked:
        read("a.csv", content)
    assert [c.answer for c in asked.value.candidates] == ["Ann", "Bob"]
    for name, tier in (("bob", 2), ("Target", 3), ("B", 1), ("column 3", 2)):
        assert set(read("a.csv", content, column=name).tiers.values()) == {tier}


def test_a_legend_explains_words(read, pack):
    words = ["None", "Ad hoc", "Managed", "Defined"]
    rows = [["ID", "Maturity"], *([p, words[i % 4]] for i, p in enumerate(pack.practices))]
    found = read("a.xlsx", xlsx({"A": rows, "Legend": list(enumerate(words))}))
    assert list(found.tiers.values())[:4] == [1, 2, 3, 4]


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.yaml", BOMB, "each alias counted"),
        ("a.yaml", "a: &a [*a]", "alias"),
        ("a.yaml", "[" * 100_000, "64 levels|nesting depth"),
        ("a.yaml", "PR.AA-01: 1\nPR.AA-01: 2", "two values"),
        ("a.yaml", "a: [", "not valid YAML"),
        ("a.md", "x" * (3 << 20), "limit of 2 MB"),
        ("a.md", "\n" * 200_000 + "x", "100,000 rows"),
    ],
    ids=lambda value: value[:12],
)
def test_the_new_formats_have_limits(read, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(name, content)
