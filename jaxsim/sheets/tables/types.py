"""The records that the steps of reading a table hand to one another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from jaxsim.errors import InputError
from jaxsim.files.delimited import letters

Keys = Callable[[str], tuple[str, ...]]  # the things that a cell names, such as CSF IDs


class Spelled(str):
    """A cell that the reader has spelled out, such as `CIS 8.2` where `8.2` was `written`."""

    written: str

    def __new__(cls, text: str, written: str) -> "Spelled":
        cell = super().__new__(cls, text)
        cell.written = written
        return cell


@dataclass(frozen=True)
class Grid:
    name: str  # empty where the file has no sheets
    rows: list[list[str]]
    hidden: bool = False
    delimiter: str = ""  # of a text file
    pictures: bool = False  # its workbook holds some


@dataclass(frozen=True)
class Line:
    number: int  # from 0, in the grid
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True, eq=False)
class Table:
    """Its columns are numbered as in the grid, which is `turned` if its keys run across."""

    grid: Grid
    label: str  # by which a user can name it
    title: str  # the text above it
    header: dict[int, str]  # every column, with its heading or none
    lines: list[Line]  # all below the header that are not empty
    keys: Keys
    turned: bool = False

    def address(self, line: Line, column: int) -> str:
        """Such as C5, or 'Sheet 1'!C5."""
        row, across = (column, line.number) if self.turned else (line.number, column)
        return (f"'{self.grid.name}'!" if self.grid.name else "") + f"{letters(across)}{row + 1}"

    def name(self, column: int) -> str:
        own = self.header[column]
        unique = own and list(self.header.values()).count(own) == 1
        return own if unique else f"{own} column {column + 1}".strip()


@dataclass(frozen=True)
class Candidate:
    answer: str  # the value to give the flag
    values: tuple[str, ...] = ()  # some of what it would read


class Question(InputError):
    """A reading that is not sure. `option` is the keyword whose flag settles it."""

    def __init__(self, message: str, option: str, candidates: Sequence[Candidate]) -> None:
        super().__init__(message)
        self.option, self.candidates = option, tuple(candidates)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Question, (str(self), self.option, self.candidates)
