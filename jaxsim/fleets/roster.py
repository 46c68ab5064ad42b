"""From files and folders to a list of named organisations, and of those that cannot be read."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jaxsim.errors import InputError, listed, printable, quoted, suggestion
from jaxsim.files.reading import as_path
from jaxsim.fleets.particulars import NONE_GIVEN, Particulars, particulars_in
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.limits import MAX_NAME, MAX_ORGANISATIONS
from jaxsim.planning.arguments import File
from jaxsim.planning.inputs import Inputs, saved_inputs_in
from jaxsim.sheets.assessment import Assessment
from jaxsim.sheets.assessment.several import Part, ReadingOptions, parts_of
from jaxsim.sheets.tables.types import Question
from jaxsim.sheets.tables.vocabulary import words

# What systems and office programs leave in a folder: hidden files, locks, backups and thumbnails.
_CLUTTER_STARTS, _CLUTTER_ENDS = (".", "~", "__MACOSX"), ("~", ".tmp", ".bak", ".lock")
_CLUTTER_NAMES = ("thumbs.db", "desktop.ini", "icon\r")


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One organisation as it was read."""

    name: str
    path: Path
    outcome: Assessment | Inputs | InputError
    sheet: str | None = None
    particulars: Particulars = NONE_GIVEN


def _is_clutter(name: str) -> bool:
    lower = name.lower()
    return (
        name.startswith(_CLUTTER_STARTS) or lower.endswith(_CLUTTER_ENDS) or lower in _CLUTTER_NAMES
    )


def files_in(sources: Sequence[File], ignored: Iterable[File]) -> list[Path]:
    """Return the named files and those in the named folders, each once, without the `ignored`."""
    seen, files = {os.path.realpath(file) for file in ignored}, []
    seen |= {os.path.realpath(source) for source in sources if os.path.isdir(source)}
    for source in map(as_path, sources):
        try:
            inside = sorted(source.iterdir()) if os.path.isdir(source) else None
        except OSError as error:
            raise InputError(f"{source}: cannot list it ({error.strerror}).") from error
        for path in [source] if inside is None else (p for p in inside if not _is_clutter(p.name)):
            if (real_path := os.path.realpath(path)) not in seen:
                seen.add(real_path)
                files.append(path)
        _check_count(len(files))
    if not files:
        raise InputError(f"found no assessments in {listed(sources) or 'an empty list'}.")
    return files


def _check_count(count: int) -> None:
    if count > MAX_ORGANISATIONS:
        raise InputError(f"a fleet has at most {MAX_ORGANISATIONS:,} organisations. Name fewer.")


def _entry_of(path: Path, part: Part) -> Entry:
    entry = Entry(name=part.name or path.stem, path=path, sheet=part.sheet, outcome=part.outcome)
    try:
        return replace(entry, particulars=particulars_in(path, part.tables))
    except InputError as error:
        return replace(entry, outcome=error) if isinstance(part.outcome, Assessment) else entry


def _entries_in(path: Path, pack: Pack, options: ReadingOptions) -> Iterator[Entry]:
    try:
        if os.path.isdir(path):
            raise InputError(f"{path}: a folder in a folder is not read. Name it too.")
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path}: this is no plain file. Save it as one.")
        if saved := saved_inputs_in(path):
            yield Entry(name=saved.organisation or path.stem, path=path, outcome=saved)
        else:
            yield from (_entry_of(path, part) for part in parts_of(path, pack, options))
    except InputError as error:
        yield Entry(name=path.stem, path=path, outcome=error)


def _with_distinct_names(entries: Sequence[Entry]) -> list[Entry]:
    """Return the entries with the file, or else the path, added to each name that stands twice."""
    names = short_names = [printable(entry.name)[:MAX_NAME] or "unnamed" for entry in entries]
    for place_of in (lambda entry: entry.path.name, lambda entry: str(entry.path), _whole_place):
        counts = Counter(names)
        names = [
            name if counts[name] == 1 else f"{short_name} ({printable(place_of(entry))})"
            for name, short_name, entry in zip(names, short_names, entries, strict=True)
        ]
    return [replace(entry, name=name) for entry, name in zip(entries, names, strict=True)]


def _whole_place(entry: Entry) -> str:
    return ascii((str(entry.path), entry.sheet)).strip("()")


def _with_listing(
    entries: Sequence[Entry], listing: Mapping[str, Particulars]
) -> tuple[list[Entry], list[str]]:
    """Return the entries with the listed particulars, and warnings of names that fit nobody.

    A listed name is an organisation's name or its file's. Case and punctuation count only where
    two names differ in nothing else.
    """
    files = Counter(entry.path for entry in entries)
    exact = {entry.name: number for number, entry in enumerate(entries)}
    loose: dict[str, set[int]] = {}
    for number, entry in enumerate(entries):
        file_names = [entry.path.name, str(entry.path), entry.path.stem] * (files[entry.path] == 1)
        for name in (entry.name, *file_names):
            loose.setdefault(words(name), set()).add(number)
    matched: dict[int, Particulars] = {}
    warnings: list[str] = []
    for name, particulars in listing.items():
        numbers = {exact[name]} if name in exact else loose.get(words(name), set())
        if len(numbers) > 1:
            both = listed(quoted(entries[number].name, MAX_NAME) for number in sorted(numbers))
            raise InputError(f"--sizes: {quoted(name)} may mean {both}. Write the name in full.")
        if not numbers:
            hint = suggestion(name, exact) if len(warnings) < 3 else ""
            warnings.append(f"--sizes names {quoted(name)}, which is not in the fleet.{hint}")
        elif matched.setdefault(min(numbers), particulars) != particulars:
            raise InputError(f"--sizes: {quoted(name)} stands twice. Keep one row.")
    if len(warnings) > 3:
        warnings[3:] = [f"--sizes has {len(warnings) - 3} more names that are not in the fleet."]
    return [
        replace(entry, particulars=matched.get(number, NONE_GIVEN).over(entry.particulars))
        for number, entry in enumerate(entries)
    ], warnings


def _doubts_on_scales(entries: Sequence[Entry]) -> Iterator[str]:
    """Warn of a sheet in which only some organisations' scores fit the scale that was taken."""
    asking = Counter(
        entry.path
        for entry in entries
        if isinstance(entry.outcome, Question) and entry.outcome.option == "scale"
    )
    read = {entry.path for entry in entries if isinstance(entry.outcome, Assessment)}
    for path in (path for path in asking if path in read):
        yield (
            f"{path}: the scale is in doubt for {asking[path]} of its organisations. If the whole "
            "sheet is on another scale, then the others are misread too, so give it with --scale."
        )


def roster_of(
    files: Sequence[Path],
    pack: Pack,
    options: ReadingOptions,
    listing: Mapping[str, Particulars],
    report: Callable[[int, int], None],
) -> tuple[list[Entry], list[str]]:
    """Return the organisations of all the files, and warnings. `report` hears of each file."""
    entries: list[Entry] = []
    for number, path in enumerate(files):
        report(number, len(files))
        entries += _entries_in(path, pack, options)
        _check_count(len(entries))
    entries, warnings = _with_listing(_with_distinct_names(entries), listing)
    return entries, [*_doubts_on_scales(entries), *warnings]
