"""Read a CSV of plain sequences of techniques, each as a flow with one path.

A sequence is either one row, or a run of rows with one technique each. docs/items.md shows both.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted
from jaxsim.files.delimited import letters, split_rows
from jaxsim.files.reading import read_text
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.flows.reader import Flow, linear_flow

SUFFIXES = (".csv", ".tsv")
MAX_SEQUENCES = 2_000
MAX_STEPS = 20_000  # in one file

# Whatever begins like a technique's ID, so that a mistyped one is refused and not passed over.
_WRITTEN_ID = re.compile(r"(?<![A-Z0-9])T\d[A-Z0-9]*(?:[./]\d+)*")
_BETWEEN_STEPS = re.compile("[>\u2192;|]")
# What a column holds, by its heading. A column of techniques is also known by its cells.
_HEADINGS = {
    "name": r"(sequence|flow|incident|campaign|case|attack|chain)( ?(id|name))?|name|id",
    "technique": r"(technique|ttp)s?( ?ids?)?|(technique|step) ?\d+|steps",
    "tactic": r"tactic( ?(id|name))?",
    "order": r"step|order|position|no|number",
    "remark": r"notes?|comments?|description|source|technique ?name",
}


@dataclass(frozen=True)
class _Line:
    path: Path
    number: int
    cells: list[str]

    def __getitem__(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def cell(self, column: int) -> str:
        return f"{self.path}, cell {letters(column)}{self.number}"

    def ids_in(self, column: int) -> list[str]:
        return _WRITTEN_ID.findall(self[column].upper())

    @property
    def columns_with_ids(self) -> list[int]:
        return [column for column in range(len(self.cells)) if self.ids_in(column)]


@dataclass(frozen=True)
class _Columns:
    techniques: list[int]
    name: int | None
    tactic: int | None
    order: int | None
    unexplained: list[int]  # those that have cells, and no heading that we know


def _kind_of(heading: str) -> str | None:
    spelling = re.sub(r"[\W_]+", " ", heading.lower()).strip()
    return next((kind for kind, words in _HEADINGS.items() if re.fullmatch(words, spelling)), None)


def _header_and_body(lines: list[_Line], path: Path) -> tuple[list[str], list[_Line]]:
    """Split the lines at the header, which stands above the first ID. There may be none."""
    first = next((i for i, line in enumerate(lines) if line.columns_with_ids), None)
    if first is None:
        raise InputError(f"{path}: it holds no technique's ID, such as T1078.")
    if first == 0:
        return [], lines
    known_headings = [sum(bool(_kind_of(cell)) for cell in line.cells) for line in lines[:first]]
    last_of_best = max(range(first), key=lambda i: (known_headings[i], i))
    header = lines[last_of_best].cells
    return header, [line for line in lines[last_of_best + 1 :] if line.cells != header]


def _columns_of(header: list[str], lines: list[_Line]) -> _Columns:
    kinds = [_kind_of(heading) for heading in header]
    headed = {
        wanted: [column for column, kind in enumerate(kinds) if kind == wanted]
        for wanted in _HEADINGS
    }
    with_ids = {column for line in lines for column in line.columns_with_ids}
    with_ids |= {column for column in headed["technique"] if header[column][-1].isdigit()}
    with_ids -= {*headed["remark"], *headed["tactic"]}
    # A column headed "sequence" holds the names if there is another one of techniques.
    techniques = sorted(with_ids - set(headed["name"]) or with_ids)
    if not techniques:
        raise InputError(f"{lines[0].path}: only its remarks hold IDs. Head a column 'technique'.")
    filled = {column for line in lines for column, cell in enumerate(line.cells) if cell}
    if len(techniques) > 1:  # so a step that is written without its ID is refused at any place
        techniques += sorted(c for c in filled - with_ids if c > techniques[0] and not header[c:])
    known = {*techniques, *(column for columns in headed.values() for column in columns)}
    unexplained = sorted(filled - known)
    names = [column for column in headed["name"] if column not in techniques]
    if not header:
        names = [column for column in unexplained if column < techniques[0]]
    return _Columns(
        techniques=sorted(techniques),
        name=min(names, default=None),
        tactic=min(headed["tactic"], default=None),
        order=min(set(headed["order"]) - set(techniques), default=None),
        unexplained=unexplained,
    )


def _techniques_in(line: _Line, column: int, catalogue: Catalogue) -> list[str]:
    """Return the live techniques in a cell, in their order. Words may stand beside an ID."""
    techniques = []
    for step in filter(None, (part.strip(" -") for part in _BETWEEN_STEPS.split(line[column]))):
        for written in _WRITTEN_ID.findall(step.upper()) or [step]:
            if not (technique := catalogue.live_technique(written.replace("/", "."))):
                raise InputError(
                    f"{line.cell(column)}: {quoted(written)} is no technique of "
                    f"{catalogue.domain} ATT&CK. Give an ID such as T1078, or check --domain."
                )
            techniques.append(technique)
    return techniques


def _tactic(line: _Line, column: int | None, technique: str, after: str, data: Catalogue) -> str:
    """Return the written tactic, or else the technique's first one that does not lead backwards."""
    tactics = data.techniques[technique].tactics
    if column is not None and line[column]:
        if tactic := data.tactic_for(technique, line[column]):
            return tactic
        names = (tactic.short_name for tactic in data.tactics if tactic.id in tactics)
        raise InputError(
            f"{line.cell(column)}: {quoted(line[column])} is no tactic of {technique}. "
            f"Use {listed(names)}, or leave it blank."
        )
    order = [tactic.id for tactic in data.tactics]
    onward = order[order.index(after) :] if after else order
    return next((tactic for tactic in tactics if tactic in onward), tactics[0])


def _in_order(lines: list[_Line], column: int | None) -> list[_Line]:
    """Return a sequence's rows by their step numbers, if it has a column of those."""
    if column is None:
        return lines
    by_step: dict[int, _Line] = {}
    for line in lines:
        step = re.fullmatch(r"(\d{1,9})([.,]0*)?([eE]\+0+)?", line[column])
        if not step or by_step.setdefault(int(step[1]), line) is not line:
            raise InputError(
                f"{line.cell(column)}: the step is {quoted(line[column])}. Give each step of a "
                "sequence a whole number of its own."
            )
    return [by_step[step] for step in sorted(by_step)]


def _runs_of_rows(lines: list[_Line], columns: _Columns) -> dict[str, list[_Line]]:
    """Group rows by their sequence's name. Without names, a blank row ends a sequence."""
    if columns.name is None and columns.unexplained:
        raise InputError(
            f"{lines[0].cell(columns.unexplained[0])}: this column may say which sequence a row "
            "belongs to. If so, head it 'sequence', and otherwise 'note'."
        )
    runs: dict[str, list[_Line]] = {}
    name, last_number = "", -1
    for line in lines:
        goes_on = line.number == last_number + 1
        name = line[columns.name] or (name if goes_on else f"row {line.number}")
        runs.setdefault(name, []).append(line)
        last_number = line.number
    return {name: _in_order(run, columns.order) for name, run in runs.items()}


def _flow(name: str, lines: list[_Line], columns: _Columns, catalogue: Catalogue) -> Flow:
    steps: list[tuple[str, str]] = []
    tactic = ""
    for line in lines:
        techniques = [t for c in columns.techniques for t in _techniques_in(line, c, catalogue)]
        if not techniques:
            raise InputError(f"{line.cell(columns.techniques[0])}: this row has no technique.")
        for technique in techniques:
            tactic = _tactic(line, columns.tactic, technique, tactic, catalogue)
            steps.append((tactic, technique))
    return linear_flow(name, steps)


def read_sequences(path: Path, catalogue: Catalogue) -> list[Flow]:
    """Return a flow for each sequence in the file."""
    rows = split_rows(read_text(path), path)
    lines = [_Line(path, number, cells) for number, cells in enumerate(rows, 1) if any(cells)]
    header, lines = _header_and_body(lines, path)
    if (
        len(_WRITTEN_ID.findall(" ".join(c for line in lines for c in line.cells).upper()))
        > MAX_STEPS
    ):
        raise InputError(f"{path}: more than the limit of {MAX_STEPS:,} steps.")
    columns = _columns_of(header, lines)
    names = [line[columns.name] for line in lines if line[columns.name]]
    most_in_a_row = max(sum(len(line.ids_in(c)) for c in columns.techniques) for line in lines)
    if most_in_a_row == 1 or columns.order is not None or len(set(names)) < len(names):
        sequences = _runs_of_rows(lines, columns)
    else:
        sequences = {line[columns.name] or f"row {line.number}": [line] for line in lines}
    if len(sequences) > MAX_SEQUENCES:
        raise InputError(f"{path}: more than the limit of {MAX_SEQUENCES:,} sequences.")
    flows = [
        _flow(f"{path.name}: {name}", run, columns, catalogue) for name, run in sequences.items()
    ]
    if all(len(flow.moves) == 1 for flow in flows):
        raise InputError(
            f"{path}: no sequence has more than one step. Give the rows of one sequence the same "
            "name, or put its techniques in one row."
        )
    return flows
