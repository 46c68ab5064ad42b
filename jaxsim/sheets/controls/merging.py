"""Lay newer controls over earlier ones, and take controls apart by their work."""

from collections.abc import Container, Mapping
from dataclasses import replace
from typing import Any

from jaxsim.sheets.controls.sheet import Controls

_FIGURES = ("deployed", "costs", "yearly", "needs")
_BY_WORK = (*_FIGURES, "implied")
_LISTS_OF_WORK = ("excluded", "only_yearly", "started", "echoed", "reopened")


def laid_over(earlier: Controls, newer: Controls) -> Controls:
    """Return both as one. Only what `newer` says of a work item replaces what `earlier` said.

    A share or an N/A says where the work stands, and so replaces an earlier N/A or status.
    """
    restated = {*newer.deployed, *newer.excluded, *newer.started, *newer.reopened}
    superseded: dict[str, Container[str]] = {
        "deployed": newer.reopened,
        "excluded": restated,
        "started": restated,
        "echoed": {*newer.deployed, *newer.reopened},
        "only_yearly": {*newer.costs, *newer.yearly},
    }
    merged: dict[str, Any] = {}
    for name in (*_BY_WORK, *_LISTS_OF_WORK):
        old, new = getattr(earlier, name), getattr(newer, name)
        kept = [work for work in old if work not in superseded.get(name, ())]
        if name in _BY_WORK:
            merged[name] = {work: old[work] for work in kept} | dict(new)
        else:
            merged[name] = tuple(sorted({*kept, *new}))
    merged["only_yearly"] = tuple(m for m in merged["only_yearly"] if m not in merged["costs"])
    for name in ("notes", "warnings"):  # those on an earlier copy of the same file are out of date
        kept = [note for note in getattr(earlier, name) if not note.startswith(f"{newer.source}:")]
        merged[name] = tuple(dict.fromkeys([*kept, *getattr(newer, name)]))
    return replace(newer, currency=newer.currency or earlier.currency, **merged)


def overwritten(earlier: Controls, merged: Controls) -> list[str]:
    """Return the work of which `merged` no longer holds a figure or an N/A that `earlier` had."""
    changed = {
        work
        for name in _FIGURES
        for work, figure in getattr(earlier, name).items()
        if getattr(merged, name).get(work) != figure
    }
    return sorted(changed | (set(earlier.excluded) - set(merged.excluded)))


def work_named(controls: Controls) -> set[str]:
    named = {work for name in (*_FIGURES, *_LISTS_OF_WORK) for work in getattr(controls, name)}
    return named.union(*controls.needs.values())


def split(controls: Controls, leaving: Container[str]) -> tuple[Controls, Controls]:
    """Return the controls without the `leaving` work, and what they say of that work alone."""
    staying: dict[str, Any] = {}
    left: dict[str, Any] = {}
    for name in (*_BY_WORK, *_LISTS_OF_WORK):
        entries = getattr(controls, name)
        gone = {work for work in entries if work in leaving}
        if name == "needs":
            gone |= {work for work in entries if any(need in leaving for need in entries[work])}
        for part, is_gone in ((staying, False), (left, True)):
            works = tuple(work for work in entries if (work in gone) == is_gone)
            part[name] = {w: entries[w] for w in works} if isinstance(entries, Mapping) else works
    return replace(controls, **staying), Controls(**left)
