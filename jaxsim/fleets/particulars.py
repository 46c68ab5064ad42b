"""An organisation's size and sector, from columns beside its scores or from a sheet of sizes."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from jaxsim.errors import InputError, check_range, listed, quoted
from jaxsim.files.reading import as_path
from jaxsim.files.text import plain
from jaxsim.limits import MAX_SIZE
from jaxsim.planning.arguments import File
from jaxsim.planning.threats import checked_sector
from jaxsim.sheets.controls.figures import amounts_in
from jaxsim.sheets.tables.grids import read_grids
from jaxsim.sheets.tables.types import Grid, Table, letters
from jaxsim.sheets.tables.vocabulary import meanings, words

LEAST_SIZE = 0.01  # sizes are read as amounts are, to two decimals
_HEADER_ROWS = 30  # among which the header of a sheet of sizes is looked for
_NAME_HEADINGS = ("name", "file", "file name", "filename")


class Particulars(NamedTuple):
    size: float | None = None
    sector: str | None = None

    def over(self, other: "Particulars") -> "Particulars":
        """Return these particulars, with those of `other` where these have none."""
        return Particulars(self.size or other.size, self.sector or other.sector)


NONE_GIVEN = Particulars()


def _is_about(heading: str, subject: str) -> bool:
    """Tell whether a heading is such as `Size`, `Size (pupils)` or `District size`."""
    text = words(plain(heading).partition("(")[0])
    owner = text.removesuffix(f" {subject}")
    return text == subject or (owner != text and "organisation" in meanings(owner))


def _sizes(cells: Mapping[str, str], delimiter: str) -> dict[str, float]:
    """Read a column of sizes, given by the places of its cells."""
    sizes = {place: float(size) for place, size in amounts_in(cells, "", delimiter)[0].items()}
    for place, size in sizes.items():
        if size < LEAST_SIZE:
            raise InputError(f"{place}: a size must be at least {LEAST_SIZE}.")
    return sizes


def _sector(place: str, text: str) -> str:
    try:
        return checked_sector(text)
    except InputError as error:
        raise InputError(f"{place}: {str(error).replace('--sector', 'sector')}") from None


def _cells_about(subject: str, path: Path, tables: Sequence[Table]) -> dict[str, str]:
    """Return the first cell with each different text in the columns on that subject, by place."""
    places: dict[str, str] = {}
    for table in tables:
        for column in (c for c, heading in table.header.items() if _is_about(heading, subject)):
            for line in table.lines:
                if line[column] and line[column] not in places:
                    places[line[column]] = f"{path}, cell {table.address(line, column)}"
    return {place: text for text, place in places.items()}


def particulars_in(path: Path, tables: Sequence[Table]) -> Particulars:
    """Return what the columns Size and Sector say in the rows of one organisation."""
    sizes = _sizes(_cells_about("size", path, tables), tables[0].grid.delimiter)
    cells = _cells_about("sector", path, tables)
    sectors = {place: _sector(place, text) for place, text in cells.items()}
    for subject, values in (("size", [*sizes.values()]), ("sector", [*sectors.values()])):
        if len(distinct := dict.fromkeys(values)) > 1:
            raise InputError(
                f"{path}: its rows give more than one {subject}: {listed(distinct)}. Keep one."
            )
    return Particulars(next(iter(sizes.values()), None), next(iter(sectors.values()), None))


def _columns(row: Sequence[str], path: Path) -> dict[str, int]:
    """Return the columns of names, sizes and sectors, if this row is a header that has them."""
    about = {
        subject: [c for c, heading in enumerate(row) if _is_about(heading, subject)]
        for subject in ("size", "sector")
    }
    others = [c for c in range(len(row)) if c not in about["size"] + about["sector"]]
    names = [c for c in others if words(row[c]) in _NAME_HEADINGS]
    names += [c for c in others if "organisation" in meanings(row[c])]
    if not (names and any(about.values())):
        return {}
    if twice := [subject for subject, columns in about.items() if len(columns) > 1]:
        raise InputError(f"{path}: two columns give the {twice[0]}. Keep one.")
    name = next((c for c in names if "name" in words(row[c]).split()), names[0])
    return {"name": name} | {subject: columns[0] for subject, columns in about.items() if columns}


def _listed_under(
    header: int, columns: Mapping[str, int], grid: Grid, path: Path
) -> dict[str, Particulars]:
    def place(subject: str, row: int) -> str:
        return f"{path}, cell {letters(columns.get(subject, 0))}{row + 1}"

    def cells(subject: str) -> dict[int, str]:
        """Return the filled cells of a column by their rows, without repeats of the header."""
        if (column := columns.get(subject)) is None:
            return {}
        rows = enumerate(grid.rows[header + 1 :], header + 1)
        filled = ((r, row) for r, row in rows if column < len(row) and row[column])
        return {r: row[column] for r, row in filled if row != grid.rows[header]}

    width = len(grid.rows[header])
    for r, row in enumerate(grid.rows[header:], header):
        if any(row[width:]):
            raise InputError(
                f"{path}, row {r + 1}: more cells than the header. Quote text with commas."
            )
    names = cells("name")
    size_cells = {place("size", r): text for r, text in cells("size").items() if r in names}
    sizes = _sizes(size_cells, grid.delimiter)
    sectors = {r: _sector(place("sector", r), text) for r, text in cells("sector").items()}
    listing: dict[str, Particulars] = {}
    for r, name in names.items():
        particulars = Particulars(sizes.get(place("size", r)), sectors.get(r))
        if listing.setdefault(name, particulars) != particulars:
            raise InputError(f"{place('name', r)}: {quoted(name)} stands twice. Keep one row.")
    if all(particulars == NONE_GIVEN for particulars in listing.values()):
        raise InputError(f"{path}: no row has a name with a size or a sector. Fill them in.")
    return listing


def listing_in(sizes: Mapping[str, float] | File | None) -> dict[str, Particulars]:
    """Return the particulars by name, from a mapping of sizes or from a sheet of them."""
    if sizes is None:
        return {}
    if isinstance(sizes, Mapping):
        for name, size in sizes.items():
            check_range(f"the size of {quoted(name)}", size, LEAST_SIZE, MAX_SIZE, whole=False)
        return {str(name): Particulars(size=float(size)) for name, size in sizes.items()}
    if not isinstance(sizes, str | Path):
        raise InputError(f"sizes is {quoted(sizes)}. Give a file, or a size for each name.")
    path = as_path(sizes)
    for grid in read_grids(path, lambda cell: ()):
        for number, row in enumerate([] if grid.hidden else grid.rows[:_HEADER_ROWS]):
            if columns := _columns(row, path):
                return _listed_under(number, columns, grid, path)
    raise InputError(f"{path}: found no header with the columns Name and Size. Add one.")
