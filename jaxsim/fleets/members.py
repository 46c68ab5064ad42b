"""Each organisation's request, made by the very steps that check a plan's arguments."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from jaxsim import api
from jaxsim.errors import InputError, listed, suggestion
from jaxsim.fleets.command import plan_command
from jaxsim.fleets.records import LeftOut
from jaxsim.fleets.roster import Entry
from jaxsim.model.recipe import Recipe
from jaxsim.planning.inputs import Inputs
from jaxsim.planning.request import Request
from jaxsim.sheets.assessment import Assessment
from jaxsim.sheets.assessment.record import fitted_to
from jaxsim.sheets.assessment.several import ReadingOptions
from jaxsim.sheets.controls.figures import same_currency

MAX_MODELS = 40  # each sector, and each other choice of adversaries or platforms, needs one
# The keywords of a plan that concern one organisation, several cycles, or a plan's report.
_FOR_ONE_PLAN = {
    *("assessment", "plant_assessment", "organisation", "date", "keep", "cycles", "full"),
    *("attack", "years", "revenue", "incidents_per_year", "typical_loss", "bad_loss"),
}


@dataclass(frozen=True, kw_only=True)
class Member:
    entry: Entry
    request: Request  # its budget is not yet set
    options: Mapping[str, Any]  # the keywords of its own plan, with those for reading its file

    @property
    def size(self) -> float:
        return self.entry.particulars.size or 1.0

    def command(self, grant: float) -> str | None:
        return plan_command(self.entry.path, {**self.options, "budget": grant})


def check_options(options: Mapping[str, Any]) -> None:
    """Refuse the keywords that a plan does not have, and those that make no sense for a fleet."""
    known = inspect.signature(api.plan).parameters
    for name in options:
        if name not in known:
            raise TypeError(f"fleet() has no keyword {name!r}.{suggestion(name, known)}")
    if single := sorted(options.keys() & _FOR_ONE_PLAN):
        raise InputError(f"{listed(single)}: that is for one organisation's plan, not for a fleet.")
    if options.get("method") == "pipeline":
        raise InputError("a fleet needs the exact search. Use the method best or exact.")


def left_out(entry: Entry, error: InputError) -> LeftOut:
    return LeftOut(name=entry.name, file=str(entry.path), question=str(error))


class _Requests:
    """Makes requests. Reading the shared files and ranking adversaries is done once a sector."""

    def __init__(self, options: Mapping[str, Any], reading: ReadingOptions) -> None:
        self.options, self.reading = options, reading
        self.by_sector: dict[str | None, Request] = {}
        self.recipes: list[Recipe] = []

    def _prepared(self, source: Any, options: Mapping[str, Any]) -> Request:
        request = api.prepare(source, budget=0, **options).request
        if not request.recipe.rules.features.response:
            raise InputError(
                f"the {request.recipe.rules.title}, have no loss by which to split a budget. "
                f"Add --rules-version {request.recipe.rules.newest.version}."
            )
        if request.recipe not in self.recipes:
            self.recipes.append(request.recipe)
        return replace(request, recipe=self.recipes[self.recipes.index(request.recipe)])

    def _options_of(self, entry: Entry) -> dict[str, Any]:
        sector = entry.particulars.sector
        return {**self.options, **({"sector": sector} if sector else {})}

    def of_assessment(self, entry: Entry, assessment: Assessment) -> Member:
        options, sector = self._options_of(entry), entry.particulars.sector
        shared = self.by_sector.get(sector)
        # Shares that a workbook echoes are weighed against each organisation's tiers.
        if shared is None or shared.organisation.controls.deployed:
            request = self.by_sector[sector] = self._prepared(assessment, options)
        else:
            fitted = fitted_to(shared.recipe.pack, assessment)
            request = replace(shared, organisation=replace(shared.organisation, assessment=fitted))
        reading = vars(replace(self.reading, sheet=entry.sheet))
        return Member(entry=entry, request=request, options=reading | options)

    def of_saved_inputs(self, entry: Entry, saved: Inputs) -> Member:
        options = self._options_of(entry)
        if saved.cycles > 1:
            options["cycles"] = 1
        if saved.method == "pipeline":
            options.setdefault("method", "best")
        return Member(entry=entry, request=self._prepared(entry.path, options), options=options)


def _check_units(members: Sequence[Member]) -> None:
    """Refuse a fleet whose costs are in several units, or cover different things."""
    # Costs that name no currency agree with any, so one that names it is the measure.
    model = max(
        members, key=lambda member: len(member.request.organisation.controls.currency or "")
    )
    first = model.request
    for member in members:
        ours, theirs = first.organisation.controls, member.request.organisation.controls
        pair = f"{model.entry.name} and {member.entry.name}"
        is_same_currency = same_currency(ours.currency, theirs.currency)
        if bool(ours.costs) != bool(theirs.costs) or not is_same_currency:
            raise InputError(
                f"{pair} count their costs in different units. Give all the same with --controls."
            )
        scopes = first.scope, member.request.scope
        if ours.costs and len({(s.running_costs, s.cycle_months) for s in scopes}) > 1:
            raise InputError(
                f"{pair} count running costs differently. Add --running-costs and --cycle-months."
            )


def members_of(
    entries: Sequence[Entry], options: Mapping[str, Any], reading: ReadingOptions
) -> tuple[list[Member], list[LeftOut]]:
    """Return the organisations that can be planned for, and the others with the reasons.

    A fault in the shared options stops the fleet. One in saved inputs leaves only those out.
    """
    requests, members, others = _Requests(options, reading), [], []
    for entry in entries:
        if isinstance(entry.outcome, InputError):
            others.append(left_out(entry, entry.outcome))
        elif isinstance(entry.outcome, Assessment):
            members.append(requests.of_assessment(entry, entry.outcome))
        else:
            try:
                members.append(requests.of_saved_inputs(entry, entry.outcome))
            except InputError as error:
                others.append(left_out(entry, error))
        if len(requests.recipes) > MAX_MODELS:
            raise InputError(
                f"a fleet may have {MAX_MODELS} different choices of adversaries, platforms and "
                "data. Split it into several."
            )
    if not members:
        raise InputError(f"no assessment could be read. {others[0].question}")
    _check_units(members)
    return members, others
