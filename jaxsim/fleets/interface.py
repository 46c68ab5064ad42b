"""`jaxsim.fleet`. Its names are those of the flags of `jaxsim fleet`."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxsim.api import PLANNING
from jaxsim.errors import InputError, check_range
from jaxsim.fleets.members import check_options, members_of
from jaxsim.fleets.particulars import listing_in
from jaxsim.fleets.records import Fleet
from jaxsim.fleets.roster import files_in, roster_of
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.knowledge.releases.current import current_pack
from jaxsim.limits import MAX_BUDGET, MAX_MONEY
from jaxsim.planning.arguments import File
from jaxsim.planning.inputs import as_list
from jaxsim.rules import rules_of
from jaxsim.sheets.assessment.frameworks.catalogue import checked_framework
from jaxsim.sheets.assessment.reader import checked_scale
from jaxsim.sheets.assessment.several import ReadingOptions

READING = "reading"


def files_among(options: Mapping[str, Any]) -> Iterator[File]:
    """Yield the values of the options that may name a file, such as the shared quotes."""
    for value in options.values():
        for part in value if isinstance(value, list | tuple) else [value]:
            if isinstance(part, Path) or (isinstance(part, str) and Path(part).stem != part):
                yield part


def _check_amounts(budget: float, least: float, count: int, in_money: bool) -> None:
    if not in_money and budget > MAX_BUDGET * count:
        raise InputError(
            f"--budget is {budget:,.12g}, but without costs of your controls it is relative "
            f"effort, up to {MAX_BUDGET:,} for each organisation. For money, give --controls."
        )
    if (needed := round(least * count, 6)) > budget:
        raise InputError(
            f"--least {least:,.12g} for each of {count} would take {needed:,.12g}, and the "
            f"budget is {budget:,.12g}. Lower --least, or raise --budget."
        )


def fleet(
    assessments: File | Sequence[File],
    *,
    budget: float,
    least: float = 0,
    sizes: Mapping[str, float] | File | None = None,
    ignore: Sequence[File] = (),
    progress: Callable[[str, int, int], None] | None = None,
    **options: Any,
) -> Fleet:
    """Return who is most exposed, which work helps most of them, and how to split one budget.

    `assessments` are files or folders, and the files in `ignore` are passed over. Each organisation
    gets at least `least`. `sizes` weigh their losses, and are a sheet or a mapping from names.
    The other keywords are those of `jaxsim.read_assessment` and `jaxsim.plan`, and apply to all.

    `progress(phase, done, total)` is called with "reading", with "planning" once the input is
    checked, and then with a few words on each later step.
    """
    reading_names = {field.name for field in dataclasses.fields(ReadingOptions)}
    reading = ReadingOptions(**{name: options[name] for name in options.keys() & reading_names})
    options = {name: value for name, value in options.items() if name not in reading_names}
    check_options(options)
    checked_scale(reading.scale, reading.mapping, reading.csf_version)
    checked_framework(reading.framework)
    check_range("budget", budget, 0, MAX_MONEY, whole=False)
    check_range("least", least, 0, MAX_MONEY, whole=False)
    report = progress or (lambda phase, done, total: None)

    listing = listing_in(sizes)
    ignored = [*as_list(ignore), *files_among({**options, "sizes": sizes})]
    files = files_in([assessments] if isinstance(assessments, File) else [*assessments], ignored)
    pack = pack_under(rules_of(), options.get("data") or current_pack(), options.get("domain"))
    entries, warnings = roster_of(
        files, pack, reading, listing, lambda done, total: report(READING, done, total)
    )
    members, unread = members_of(entries, options, reading)
    in_money = bool(members[0].request.organisation.controls.costs)
    _check_amounts(budget, least, len(members), in_money)

    report(PLANNING, 0, 0)
    from jaxsim.fleets.planner import Grant, make_fleet  # JAX loads once the input is known good

    answer = make_fleet(
        members, unread, Grant(budget=budget, least=least, in_money=in_money), report
    )
    return dataclasses.replace(answer, warnings=(*warnings, *answer.warnings))
