"""What is said of a file whose IDs are, or may be, those of a standard that we do not read."""

import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from jaxsim.errors import InputError, quoted
from jaxsim.sheets.assessment.frameworks import standards
from jaxsim.sheets.assessment.frameworks.catalogue import CIS, CSF, ISO, Framework
from jaxsim.sheets.assessment.ids import ids_in
from jaxsim.sheets.assessment.legends import searched_rows
from jaxsim.sheets.tables.types import Candidate, Grid, Question

_READ = "We read the CSF, Annex A of ISO 27001:2022, CIS Controls v8 and SP 800-53."
_CARRY_OVER = "Carry the scores over to one of those, or start from `jaxsim template`."
_THREE_PARTS = re.compile(r"(A[. ]?)?(\d{1,2})\.\d{1,2}\.\d{1,2}(?![\d./])")
_GROUPS_OF_2013 = range(5, 19)
_LEAST_THREE_PARTS = 8


def _unless_ours(message: str, frameworks: Sequence[Framework]) -> InputError:
    """The flag is offered only if the IDs could be read with it."""
    if not frameworks:
        return InputError(f"{message} {_READ} {_CARRY_OVER}")
    flags = " or ".join(f"--framework {framework.name}" for framework in frameworks)
    titles = " or ".join(framework.title for framework in frameworks)
    candidates = [Candidate(framework.name, (framework.title,)) for framework in frameworks]
    advice = f"{_READ} If the IDs are those of {titles}, add {flags}."
    return Question(f"{message} {advice}", "framework", candidates)


def names_another(path: Path, standard: str, fitting: Sequence[Framework] = ()) -> InputError:
    return _unless_ours(f"{path}: it names {standard}, whose IDs we do not read.", fitting)


def only_clauses(path: Path, fitting: Sequence[Framework]) -> InputError:
    message = (
        f"{path}: its IDs are like the clauses of ISO 27001's management system, 4.1 to 10.2, "
        "which are not the controls of Annex A."
    )
    return _unless_ours(message, fitting)


def misfits(path: Path, examples: Collection[str], frameworks: Sequence[Framework]) -> InputError:
    titles = " or in ".join(framework.title for framework in frameworks)
    message = (
        f"{path}: some of its IDs, such as {', '.join([*examples][:3])}, are not in {titles}, "
        "so it may follow another standard or edition."
    )
    return _unless_ours(message, frameworks)


def unnamed_controls(path: Path) -> InputError:
    return _unless_ours(f"{path}: it numbers 18 controls, and does not say whose they are.", [CIS])


def only_references(path: Path, standard: str, column: str) -> Question:
    message = (
        f"{path}: its scores are about {standard}, whose IDs we do not read. To give each row's "
        f"score to the controls that it cites, add --id-column {quoted(column)}."
    )
    return Question(message, "id_column", [Candidate(column)])


def either(path: Path, example: str) -> Question:
    message = (
        f"{path}: its IDs, such as {example}, could be ISO's or CIS's. "
        "Add --framework iso27001 or --framework cis."
    )
    return Question(message, "framework", [Candidate(f.name, (f.title,)) for f in (ISO, CIS)])


def refuse_another_standard(path: Path, *layouts: Sequence[Grid]) -> None:
    """Say what a file with no IDs of ours holds instead, if that can be told."""
    grids = [grid for layout in layouts for grid in layout]
    cells = dict.fromkeys(cell for grid in grids for row in searched_rows(grid) for cell in row)
    if any(map(ids_in, cells)):
        return
    texts = standards.texts_of_file(path, grids)
    named = next(filter(None, map(standards.others_in, texts)), None)
    if named and not standards.nearest_ours(texts, {CSF}):
        raise names_another(path, named[0])
    refuse_three_parts(path, cells, texts, 0)


def refuse_three_parts(path: Path, cells: Iterable[str], texts: Sequence[str], most: int) -> None:
    """Refuse a file with more than `most` IDs such as 3.1.1, which none of our frameworks has."""
    matches = [match for match in map(_THREE_PARTS.match, dict.fromkeys(cells)) if match]
    if len(matches) < _LEAST_THREE_PARTS or len(matches) <= most:
        return
    if named := next(filter(None, map(standards.others_in, texts)), None):
        raise names_another(path, named[0])
    groups = {int(match[2]) for match in matches}
    is_iso = all(match[1] for match in matches) or standards.nearest_ours(texts, {ISO.name})
    if is_iso and groups <= set(_GROUPS_OF_2013) and max(groups) > 10:
        raise InputError(f"{path}: its IDs are those of ISO 27001:2013. Carry them over to 2022.")
    message = f"{path}: its IDs, such as {quoted(matches[0][0])}, have three numbers."
    raise _unless_ours(message, ())
