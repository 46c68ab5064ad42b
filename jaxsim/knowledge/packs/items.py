"""Read a CSV of work items that ATT&CK lacks. A user's files and the shipped sets share the form.

Each row gives one effect of one item. The format is described in docs/items.md.
"""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxsim.errors import InputError, listed, printable, quoted, suggestion
from jaxsim.files.delimited import Row, is_known_version, rows_under_header, split_rows
from jaxsim.files.reading import read_text
from jaxsim.knowledge.catalogue import (
    PLANT_PREFIX,
    AddedItem,
    Catalogue,
    Description,
    technique_ids_in,
)
from jaxsim.knowledge.packs.overrides import USER_BASIS, check_adversary
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.platforms import platforms_named
from jaxsim.knowledge.ratings import Key, Rating, Ratings, row_adversary, row_value
from jaxsim.knowledge.roles import EVERY_TACTIC
from jaxsim.limits import MAX_ADDED_ITEMS, MAX_ITEM_NAME, MAX_ITEM_TEXT
from jaxsim.output import csv_text

FORMAT_VERSION = 1  # a file without the column is of this version
# An item's practices count as essential to it. So they say how far it is deployed, and a gap in
# them does not make the item, which is the remedy, dearer and weaker.
PRACTICE_STRENGTH = "5"
NO_EFFECT = "0"  # as an effectiveness, it takes a sub-technique out of its parent's row

_ROLES = ("blocks", "senses", "softens")
_REQUIRED = ("item", "effectiveness")
_EFFECT_COLUMNS = ("role", "technique", "tactic", "adversary", "effectiveness", "basis", "note")
_ITEM_COLUMNS = ("name", "cost", "complexity", "platforms", "practices", "needs")
_TEXT_COLUMNS = ("other_names", "summary", "steps", "done")
_COLUMNS = ("item", *_EFFECT_COLUMNS, *_ITEM_COLUMNS, *_TEXT_COLUMNS, "format_version")
_ID = re.compile(r"[A-Z][A-Z0-9_-]{0,19}")
_RESERVED_ID = re.compile(r"(M|T|TA|G|S)\d{4}|X\d{3}")  # the forms of ATT&CK's IDs, and of ours


@dataclass(frozen=True)
class ItemRows:
    """The rows of one item."""

    id: str
    rows: list[Row]

    def row_with(self, column: str) -> Row:
        """Return the row that fills one of the item's own columns, or else its first row."""
        filled = [row for row in self.rows if row[column]]
        for row in filled:
            if row[column] != filled[0][column]:
                raise InputError(
                    f"{row.cell(column)}: {self.id} has another value for {column} above. Keep one."
                )
        return filled[0] if filled else self.rows[0]

    def cell(self, column: str) -> str:
        return self.row_with(column).cell(column)

    def text(self, column: str, longest: int = MAX_ITEM_TEXT) -> str:
        text = self.row_with(column)[column]
        if len(text) > longest:
            raise InputError(
                f"{self.cell(column)}: more than the limit of {longest:,} characters for {column}."
            )
        return printable(text)

    def entries(self, column: str, separators: str = "|,;") -> tuple[str, ...]:
        parts = (part.strip() for part in re.split(f"[{separators}]", self.text(column)))
        return tuple(dict.fromkeys(filter(None, parts)))


@dataclass(frozen=True)
class ItemReading:
    """An item, with its rows for the pack's rating tables and the cells that it was read from."""

    item: AddedItem
    ratings: Ratings
    rows: ItemRows


def items_template() -> str:
    """Return a blank file of work items, with the columns that every item needs first."""
    first = ("item", "name", "technique", "effectiveness", "cost", "complexity")
    return csv_text([*dict.fromkeys((*first, *_COLUMNS))], [])


def _rows_in(path: Path) -> list[Row]:
    rows = rows_under_header(split_rows(read_text(path), path), path, _REQUIRED)
    if not rows:
        raise InputError(f"{path}: it holds no work item.")
    for unknown in set(rows[0].header) - {*_COLUMNS, ""}:
        meant = [column for column in _COLUMNS if column not in rows[0].header]
        if hint := suggestion(unknown, meant, cutoff=0.75):
            raise InputError(f"{path}: unknown column {quoted(unknown)}.{hint}")
    for row in rows:
        if not is_known_version(row["format_version"], FORMAT_VERSION):
            raise InputError(
                f"{row.cell('format_version')}: a later format of work items. "
                "Upgrade mitigation-jaxsim."
            )
    return rows


def _by_item(rows: Iterable[Row]) -> list[ItemRows]:
    """Group the rows. One with neither an ID nor a name goes on with the item above it."""
    grouped: dict[str, list[Row]] = {}
    item_id = ""
    for row in rows:
        item_id = printable(row["item"]).upper() or ("" if row["name"] else item_id)
        if not _ID.fullmatch(item_id):
            raise InputError(
                f"{row.cell('item')}: {quoted(row['item'])} is no ID. Give a letter followed by up "
                "to 19 letters or digits, such as U001."
            )
        grouped.setdefault(item_id, []).append(row)
        if len(grouped) > MAX_ADDED_ITEMS:
            raise InputError(f"{row.cell('item')}: more than the limit of {MAX_ADDED_ITEMS} items.")
    return [ItemRows(id=item_id, rows=rows) for item_id, rows in grouped.items()]


def _role_of(row: Row) -> str:
    """Return a row's role, and refuse a target that does not go with it."""
    written = row["role"].lower() or "blocks"
    role = next((role for role in _ROLES if written in (role, role.removesuffix("s"))), None)
    if role is None:
        raise InputError(f"{row.cell('role')}: role is {quoted(written)}. Use {listed(_ROLES)}.")
    if role == "softens" and (row["technique"] or not row["tactic"]):
        raise InputError(
            f"{row.cell('technique' if row['technique'] else 'tactic')}: a loss depends on the "
            "tactic alone, so a row that softens needs a tactic, such as impact or "
            f"{EVERY_TACTIC}, and no technique."
        )
    if role != "blocks" and row["adversary"]:
        raise InputError(f"{row.cell('adversary')}: only a row that blocks may name an adversary.")
    if role != "softens" and not row["technique"]:
        raise InputError(f"{row.cell('technique')}: a row that {role} needs a technique's ID.")
    return role


def _techniques_of(row: Row, catalogue: Catalogue, is_shipped: bool) -> list[str]:
    """Return the live techniques of a row. A shipped row may name one that this release lacks."""
    parts = [part for part in re.split(r"[|;]|,(?!\d{3}\b)", row["technique"]) if part.strip()]
    techniques = []
    for part in parts or [""]:
        for written in technique_ids_in(part) or [part]:
            if technique := catalogue.live_technique(written):
                techniques.append(technique)
            elif not is_shipped:
                raise InputError(
                    f"{row.cell('technique')}: {quoted(written)} is no technique of "
                    f"{catalogue.domain} ATT&CK. Give an ID such as T1078, or check --domain."
                )
    return techniques


def _tactics_of(row: Row, catalogue: Catalogue, in_plant: bool) -> list[str]:
    """Return the IDs of the tactics that a row softens, on the item's side of the organisation."""
    written = row["tactic"].lower()
    in_plant = in_plant or written.startswith(PLANT_PREFIX)
    name = written.removeprefix(PLANT_PREFIX)
    of_side = [t for t in catalogue.tactics if catalogue.is_plant_tactic(t.id) == in_plant]
    tactic = catalogue.find_tactic(PLANT_PREFIX * in_plant + name) or catalogue.find_tactic(name)
    if name == EVERY_TACTIC and of_side:
        return [tactic.id for tactic in of_side]
    if tactic is None or (in_plant and not catalogue.is_plant_tactic(tactic)):
        raise InputError(
            f"{row.cell('tactic')}: {quoted(written)} is no tactic of {catalogue.domain} ATT&CK. "
            f"Give one such as impact or exfiltration, or {EVERY_TACTIC}."
        )
    return [tactic]


def _effectiveness(row: Row) -> str:
    if re.fullmatch(r"0([.,]0+)?", row["effectiveness"]):
        return NO_EFFECT
    return row_value(row, "effectiveness")


def _rated(targets: Iterable[tuple[str, Row]], item_id: str, is_shipped: bool) -> dict[str, Row]:
    """Return the row that rates each technique or tactic, and refuse two ratings for one."""
    row_of: dict[str, Row] = {}
    for target, row in targets:
        earlier = row_of.setdefault(target, row)
        # A release may merge two techniques that a shipped set rates apart. The first then holds.
        if _effectiveness(earlier) != _effectiveness(row) and not is_shipped:
            raise InputError(
                f"{row.cell('effectiveness')}: {item_id} has another rating for {target} above. "
                "Keep one."
            )
    return row_of


def _technique_rows(
    item: ItemRows, role: str, catalogue: Catalogue, is_shipped: bool, adversary: str = ""
) -> dict[str, Row]:
    """Return the row for each technique that the item acts on in one role.

    A sub-technique that has no row takes its parent's.
    """
    targets = (
        (technique, row)
        for row in item.rows
        if _role_of(row) == role and row_adversary(row) == adversary
        for technique in _techniques_of(row, catalogue, is_shipped)
    )
    row_of = _rated(targets, item.id, is_shipped)
    acting = {}
    for technique in catalogue.techniques if row_of else ():
        row = row_of.get(technique) or row_of.get(technique.partition(".")[0])
        if row and _effectiveness(row) != NO_EFFECT:
            acting[technique] = row
    return acting


def _rows_for_adversaries(
    item: ItemRows, blocked: Container[str], pack: Pack, is_shipped: bool
) -> dict[Key, Row]:
    """Return the rows that rate a `blocked` technique for one adversary, by their rating's key."""
    row_of: dict[Key, Row] = {}
    first_rows = {row_adversary(row): row for row in reversed(item.rows) if row["adversary"]}
    for adversary, first_row in first_rows.items():
        if not is_shipped:
            check_adversary(pack, adversary, first_row)
        rows = _technique_rows(item, "blocks", pack.catalogue, is_shipped, adversary)
        counted = {technique: row for technique, row in rows.items() if technique in blocked}
        for row in item.rows:
            if row_adversary(row) == adversary and row not in counted.values() and not is_shipped:
                raise InputError(
                    f"{row.cell('adversary')}: a row for one adversary needs an effectiveness of 1 "
                    "to 5, and a row for the same technique that names no adversary."
                )
        row_of |= {(technique, item.id, adversary): row for technique, row in counted.items()}
    return row_of


def _softening_rows(item: ItemRows, catalogue: Catalogue, in_plant: bool) -> dict[str, Row]:
    """Return the row for each tactic whose loss the item lowers. Its own row beats one for all."""
    rows = [row for row in item.rows if _role_of(row) == "softens"]

    def rated(for_all: bool) -> dict[str, Row]:
        chosen = (row for row in rows if row["tactic"].lower().endswith(EVERY_TACTIC) == for_all)
        targets = ((t, row) for row in chosen for t in _tactics_of(row, catalogue, in_plant))
        return _rated(targets, item.id, is_shipped=False)

    row_of = rated(for_all=True) | rated(for_all=False)
    return {tactic: row for tactic, row in row_of.items() if _effectiveness(row) != NO_EFFECT}


def _side(item: ItemRows, tactic_rows: Sequence[tuple[str, Row]], catalogue: Catalogue) -> bool:
    """Return whether the item acts in the plant, and refuse one that acts on both sides."""
    sides = [catalogue.is_plant_tactic(tactic) for tactic, _ in tactic_rows]
    if len(set(sides)) > 1:
        _, row = tactic_rows[sides.index(not sides[0])]
        raise InputError(
            f"{row.cell('technique' if row['technique'] else 'tactic')}: {item.id} would act both "
            "in the office and in the plant. Make one item for each."
        )
    return sides[0] if sides else catalogue.domain == "ics"


def _name(item: ItemRows) -> str:
    if not (name := item.text("name", MAX_ITEM_NAME)):
        raise InputError(f"{item.cell('name')}: {item.id} needs a name.")
    return name


def _platforms(item: ItemRows) -> tuple[str, ...]:
    entries = item.entries("platforms")
    try:
        return platforms_named(entries)
    except InputError as error:
        raise InputError(f"{item.cell('platforms')}: {error}") from None


def _practices(item: ItemRows, pack: Pack, is_shipped: bool) -> tuple[str, ...]:
    practices = tuple(entry.upper() for entry in item.entries("practices"))
    unrated = [practice for practice in practices if practice not in pack.practices]
    if unrated and not is_shipped:
        raise InputError(
            f"{item.cell('practices')}: {quoted(unrated[0])} is no practice that the model reads. "
            "`jaxsim template` lists them."
        )
    return tuple(practice for practice in practices if practice not in unrated)


def _rating(row: Row, **values: str) -> Rating:
    return Rating(values=values, basis=row["basis"] or USER_BASIS, rationale=row["note"])


def _reading(item: ItemRows, pack: Pack, work_set: str | None) -> ItemReading:
    catalogue, is_shipped = pack.catalogue, work_set is not None
    name = _name(item)
    blocks = _technique_rows(item, "blocks", catalogue, is_shipped)
    senses = _technique_rows(item, "senses", catalogue, is_shipped)
    tactic_rows = [
        (catalogue.techniques[technique].tactics[0], row)
        for technique, row in (*blocks.items(), *senses.items())
    ]
    softens = _softening_rows(item, catalogue, _side(item, tactic_rows, catalogue))
    if not (blocks or senses or softens or is_shipped):
        raise InputError(f"{item.rows[0].cell('effectiveness')}: {item.id} has no effect at all.")
    added = AddedItem(
        name=name,
        work_set=work_set,
        in_plant=_side(item, [*tactic_rows, *softens.items()], catalogue),
        blocks=bool(blocks),
        senses={technique: int(_effectiveness(row)) for technique, row in senses.items()},
        softens={tactic: int(_effectiveness(row)) for tactic, row in softens.items()},
        platforms=_platforms(item),
        practices=_practices(item, pack, is_shipped),
        needs=tuple(entry.upper() for entry in item.entries("needs")),
        description=Description(
            other_names=item.entries("other_names", "|;"),
            summary=item.text("summary"),
            steps=item.entries("steps", "|"),
            done=item.text("done"),
        ),
    )
    effort = {column: row_value(item.row_with(column), column) for column in ("cost", "complexity")}
    blocking_rows: dict[Key, Row] = {(technique, item.id): row for technique, row in blocks.items()}
    blocking_rows |= _rows_for_adversaries(item, blocks, pack, is_shipped)
    ratings: Ratings = {
        "effectiveness": {
            key: _rating(row, effectiveness=_effectiveness(row))
            for key, row in blocking_rows.items()
        },
        "mitigations": {(item.id,): _rating(item.rows[0], **effort)},
        "practice_links": {
            (practice, item.id): _rating(item.rows[0], strength=PRACTICE_STRENGTH)
            for practice in added.practices
        },
    }
    return ItemReading(item=added, ratings=ratings, rows=item)


def read_items(path: Path, pack: Pack, work_set: str | None = None) -> Iterator[ItemReading]:
    """Yield the items of a file, checked against the pack. `work_set` names a shipped file."""
    for item in _by_item(_rows_in(path)):
        is_taken = item.id in pack.adversaries or _RESERVED_ID.fullmatch(item.id)
        if is_taken and work_set is None:
            raise InputError(
                f"{item.rows[0].cell('item')}: {item.id} is, or looks like, an ID of ATT&CK's or "
                "of the shipped data. Choose another, such as U001. To link a mitigation that "
                "exists to another technique, use --ratings."
            )
        yield _reading(item, pack, work_set)
