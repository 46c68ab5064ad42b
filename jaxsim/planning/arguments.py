"""The steps that turn the arguments of `jaxsim.plan` into checked records, a subject at a time."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from jaxsim.agent.folders import trained_under
from jaxsim.errors import InputError, listed, quoted
from jaxsim.files.reading import as_path, checked
from jaxsim.knowledge.attack import procedures
from jaxsim.knowledge.attack.bundle import read_bundle
from jaxsim.knowledge.catalogue import BOTH, Catalogue
from jaxsim.knowledge.packs.custom import custom_pack
from jaxsim.knowledge.packs.editions import is_shipped
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.releases.current import current_pack
from jaxsim.limits import MAX_NAME, STANDARD_BUDGET
from jaxsim.planning import added_work
from jaxsim.planning.deployment import against_tiers, deployments
from jaxsim.planning.inputs import (
    Attachment,
    Inputs,
    as_list,
    can_be_read_again,
    read_plan,
    saved_inputs_in,
)
from jaxsim.planning.pricing import as_charged
from jaxsim.planning.records import INSIDE, SEPARATE, Deployment, Quotation
from jaxsim.planning.request import Organisation, Provenance, Request, Scope
from jaxsim.planning.threats import checked_country, checked_sector
from jaxsim.planning.threats.assembly import assembled
from jaxsim.planning.threats.cast import Cast
from jaxsim.rules import Rules, rules_of
from jaxsim.sheets.assessment import Assessment, assessment_from
from jaxsim.sheets.assessment.record import fitted_to
from jaxsim.sheets.controls import Controls, MitigationNames, controls_from

File = str | Path

INDUSTRIAL_SECTORS = ("chemical", "energy", "manufacturing", "mining", "utilities")


@dataclass(frozen=True, kw_only=True)
class Setting:
    """The rules and the data under which a plan is made."""

    rules: Rules
    pack: Pack
    origin: str  # where the pack comes from, in words
    user_files: tuple[File, ...]  # the work items, ratings and flows that were laid over the pack
    notes: tuple[str, ...]


def setting_for(
    *,
    rules_version: int | None,
    checkpoint: File | None,
    data: File | None,
    domain: str | None,
    ratings: Sequence[File],
    flows: Sequence[File],
    items: Sequence[File],
    more_work: Sequence[str],
    names_platforms: bool,
    describes_plant: bool,
) -> Setting:
    """Choose the rules, and load the data pack with the user's files laid over it."""
    notes: list[str] = []
    if rules_version is None and checkpoint:
        rules = rules_of("default", trained_under(Path(checkpoint), "default"))
        if rules.outdated:
            notes.append(
                f"This plan follows the checkpoint's version {rules.version} of the rules. "
                f"Add --rules-version {rules.newest.version} for better advice."
            )
    else:
        rules = rules_of("default", rules_version)
    if (names_platforms or describes_plant) and not rules.features.tailoring:
        raise InputError(
            f"the {rules.title}, know no platforms, and no tiers or loss of the plant's own. "
            f"Add --rules-version {rules.newest.version}."
        )
    domain = domain or (BOTH if describes_plant else None)
    # A checkpoint and rules that know no dates keep the data that they were made with.
    updated = None if data or checkpoint or not rules.features.threats else current_pack()
    data = data or updated
    pack = custom_pack(
        rules,
        data,
        domain,
        as_list(ratings),
        as_list(flows),
        notes.append,
        items=as_list(items),
        more_work=as_list(more_work),
    )
    return Setting(
        rules=rules,
        pack=pack,
        origin=_origin(data, is_update=updated is not None),
        user_files=(*as_list(items), *as_list(ratings), *as_list(flows)),
        notes=tuple(notes),
    )


def _origin(data: File | None, is_update: bool) -> str:
    if not data or is_shipped(data):
        return "shipped"
    return "updated" if is_update else f"the pack {Path(data).resolve().name}"


@dataclass(frozen=True, kw_only=True)
class NamedWork:
    """The mitigations that the user's lists name, as IDs."""

    include: frozenset[str]
    in_place: frozenset[str]
    exclude: frozenset[str]
    keep: frozenset[str]
    notes: tuple[str, ...]  # on how the names were understood


def named_work(
    catalogue: Catalogue,
    *,
    include: Sequence[str],
    in_place: Sequence[str],
    exclude: Sequence[str],
    keep: Sequence[File],
) -> NamedWork:
    """Look up the mitigations that the user gave by ID, by official name or by everyday name."""
    names = MitigationNames(catalogue)
    kept = _work_to_keep(as_list(keep), names)
    notes = []
    if lost := sorted(kept - catalogue.mitigations.keys()):
        notes.append(
            f"{listed(map(quoted, lost))} cannot be kept, since this plan has no such work. "
            "If it is your own, give its file with --items."
        )
    return NamedWork(
        include=names.in_lists(as_list(include), "--include"),
        in_place=names.in_lists(as_list(in_place), "--in-place"),
        exclude=names.in_lists(as_list(exclude), "--exclude"),
        keep=kept.difference(lost),
        notes=(*names.notes("Your list of work"), *notes),
    )


def _work_to_keep(entries: Sequence[File], names: MitigationNames) -> frozenset[str]:
    """Return the IDs in `entries`, each of which is one work item or the JSON file of a plan."""
    ids: set[str] = set()
    for entry in entries:
        named = names.find(entry) if isinstance(entry, str) and not Path(entry).suffix else ()
        ids.update(named or (item.id for item in read_plan(as_path(entry)).plan.work))
    return frozenset(ids)


def organisation_for(
    pack: Pack,
    *,
    assessment: Assessment | File,
    plant_assessment: Assessment | File | None,
    sector: str | None,
    country: str | None,
    controls: Controls,
    in_place: frozenset[str],
    name: str | None,
) -> Organisation:
    """Read the assessments where they are files, and check the names."""
    return Organisation(
        assessment=_assessment(assessment, pack),
        plant=None if plant_assessment is None else _assessment(plant_assessment, pack),
        sector=None if sector is None else checked_sector(sector),
        country=None if country is None else checked_country(country),
        controls=controls,
        in_place=in_place,
        name=checked_name(name),
    )


def as_covered(pack: Pack, organisation: Organisation) -> Organisation:
    """Return the organisation with the plant's tiers for its only ones, if IT is left out."""
    if organisation.plant and pack.catalogue.domain == "ics":
        return replace(organisation, assessment=organisation.plant, plant=None)
    return organisation


def coverage_notes(whole: Organisation, covered: Organisation) -> list[str]:
    note = (
        f"This plan covers the plant alone, so it uses the tiers of {covered.assessment.source} "
        f"and not those of {whole.assessment.source}."
    )
    return [note] if whole.plant and not covered.plant else []


def checked_name(name: str | None) -> str | None:
    if name is not None and (not isinstance(name, str) or len(name) > MAX_NAME):
        raise InputError(f"the organisation's name must be text of at most {MAX_NAME} characters.")
    return " ".join((name or "").split()) or None


def checked_date(date: datetime.date | str | None) -> str | None:
    """Return the day as YYYY-MM-DD. No other order is read, since 03/04 may be March or April."""
    try:
        day = datetime.date.fromisoformat(date.strip()) if isinstance(date, str) else date
        return None if day is None else datetime.date.isoformat(day)
    except (TypeError, ValueError):
        raise InputError(f"the date {quoted(date)} is no day in the form 2027-03-31.") from None


def _assessment(given: Assessment | File, pack: Pack) -> Assessment:
    if isinstance(given, Assessment):
        return fitted_to(pack, given)
    saved = saved_inputs_in(as_path(given))
    return fitted_to(pack, saved.assessment) if saved else assessment_from(as_path(given), pack)


def controls_for(catalogue: Catalogue, given: Controls | File | None) -> Controls:
    """Return the controls as the user gave them, and read them if they are a file."""
    if isinstance(given, str | Path):
        return controls_from(as_path(given), catalogue)
    return given or Controls()


def with_named_sets(
    setting: Setting, nameable: Catalogue, work: NamedWork, controls: Controls
) -> tuple[Setting, NamedWork, Controls]:
    """Switch on each shipped set whose work the user named, other than to rule it out."""
    named = added_work.work_with_figures(controls) | work.include | work.in_place | work.keep
    pack, notes = added_work.with_named_sets(setting.pack, nameable, named)
    left_off = added_work.work_left_off(pack, nameable)
    return (
        replace(setting, pack=pack, notes=(*setting.notes, *notes)),
        replace(work, exclude=work.exclude - left_off),
        added_work.without_exclusions(controls, left_off),
    )


def settled(setting: Setting, organisation: Organisation) -> Organisation:
    """Return the organisation once what a workbook echoed is weighed against what is newer.

    An edit to the workbook beats an earlier `in_place`, and a newer score beats an unedited echo.
    """
    controls, plant = organisation.controls, organisation.plant
    in_place = organisation.in_place - set(controls.reopened)
    from_tiers: tuple[Deployment, ...] = ()
    tiers, plant_tiers = organisation.assessment.tiers, plant.tiers if plant else None
    scored = tiers.keys() & (plant_tiers if plant_tiers is not None else tiers).keys()
    is_whole = scored >= set(setting.pack.practices)  # or else the request is refused
    if is_whole and (controls.deployed or in_place):
        from_tiers = deployments(setting.pack, setting.rules, organisation.assessment, plant)
    controls = against_tiers(controls, from_tiers, in_place)
    controls = added_work.with_sharpened(setting.pack.catalogue, controls, in_place, from_tiers)
    return replace(organisation, controls=controls, in_place=in_place)


def charged(controls: Controls, running_costs: str) -> Controls:
    """Return the controls with the one-off costs that this way of counting running costs gives."""
    if running_costs not in (INSIDE, SEPARATE):
        raise InputError(f"running_costs is {quoted(running_costs)}. Use {INSIDE} or {SEPARATE}.")
    controls = as_charged(controls, running_inside=running_costs == INSIDE)
    if running_costs == INSIDE or not any(controls.yearly.values()):
        return controls
    note = (
        "Running costs are kept outside the budget here, so they come on top of it. "
        "To count them against the budget, add --running-costs inside."
    )
    # A yearly cost that stands for a one-off cost too is what this way of counting means.
    return replace(controls, notes=(*controls.notes, note), warnings=())


@dataclass(frozen=True, kw_only=True)
class ThreatChoice:
    """What the user said about adversaries, as it was given."""

    adversaries: Sequence[str]
    layers: Sequence[File]
    profiles: Sequence[File]
    top: int | None
    without: Sequence[str]
    weights: Mapping[str, float]


def cast_for(setting: Setting, organisation: Organisation, threats: ThreatChoice) -> Cast:
    """Return the adversaries that the plan faces, with the setting's notes before their own."""
    cast = assembled(
        setting.pack,
        setting.rules,
        sector=organisation.sector,
        country=organisation.country,
        adversaries=threats.adversaries,
        layers=[as_path(layer) for layer in threats.layers],
        profiles=[as_path(profile) for profile in threats.profiles],
        top=threats.top,
        without=threats.without,
        weights=threats.weights,
    )
    cast.notes[:0] = setting.notes
    if organisation.sector in INDUSTRIAL_SECTORS and setting.pack.catalogue.domain == "enterprise":
        cast.notes.append(
            "This plan covers IT alone. If you run a plant, add --domain both to plan for "
            "intruders who go on into it."
        )
    return cast


def scope_for(work: NamedWork, controls: Controls, *, budget: float | None, **terms: Any) -> Scope:
    """Return what the plan may spend, and on what. The lists overrule an N/A in the controls.

    `terms` are the fields of `Scope` that are taken as they were given.
    """
    if budget is None and controls.costs:
        raise InputError(f"{controls.source} gives costs, so give --budget in the same unit.")
    inapplicable = set(controls.excluded) - work.include - work.in_place
    return Scope(
        budget=STANDARD_BUDGET if budget is None else budget,
        include=work.include,
        exclude=work.exclude | inapplicable,
        keep=work.keep,
        **terms,
    )


def provenance_for(
    setting: Setting,
    cast: Cast,
    *,
    profiles: Sequence[File],
    controls: Controls | File | None,
    attack: File | None,
    date: datetime.date | str | None,
) -> Provenance:
    """Return the procedures that the plan may quote, and the files and data that it rests on."""
    user_files = [*setting.user_files, *profiles]
    if isinstance(controls, str | Path):
        user_files.append(controls)
    return Provenance(
        quotations=_quotations(cast, attack),
        own_files=tuple(Path(file).name for file in user_files),
        data=setting.origin,
        date=checked_date(date),
    )


def _quotations(cast: Cast, attack: File | None) -> dict[tuple[str, str], Quotation]:
    """Return ATT&CK's procedure examples for the cast, by adversary and technique."""
    catalogue = cast.pack.catalogue
    if attack:
        examples = procedures.procedures_in(read_bundle(Path(attack)))
        techniques = {technique for texts in examples.values() for technique in texts}
        if techniques.isdisjoint(catalogue.techniques):
            raise InputError(f"{attack}: it has no procedure for {catalogue.domain} ATT&CK.")
    else:
        examples = procedures.remembered_procedures(catalogue)
    credit = "MITRE ATT&CK, © The MITRE Corporation"
    return {
        (adversary, technique): Quotation(adversary, text, credit)
        for adversary in cast.adversaries
        for technique, text in examples.get(adversary, {}).items()
    }


def inputs_to_save(
    request: Request, threats: ThreatChoice, items: Sequence[File], **as_given: Any
) -> Inputs:
    """Return the inputs from which the plan can be made again, with the files' contents in them.

    `as_given` has the fields that are saved as the user gave them, and not as `request` has them.
    """
    organisation, scope = request.organisation, request.scope
    fields = {
        "domain": request.recipe.pack.catalogue.domain,
        "rules_version": request.recipe.rules.version,
        "sector": organisation.sector,
        "country": organisation.country,
        "organisation": organisation.name,
        "date": request.provenance.date,
        "in_place": sorted(organisation.in_place),
        "adversaries": threats.adversaries,
        "layers": _attachments(threats.layers),
        "profiles": _attachments(threats.profiles),
        "items": _attachments(items),
        "top": threats.top,
        "without": threats.without,
        "weights": threats.weights,
        "adversary_budget": request.adversary_budget,
        "cycles": scope.cycles,
        "running_costs": scope.running_costs,
        "cycle_months": scope.cycle_months,
        "max_items": scope.max_items,
        "quoted_only": scope.quoted_only,
        "include": sorted(scope.include),
        "exclude": sorted(scope.exclude - set(organisation.controls.excluded)),
        "keep": sorted(scope.keep),
        "method": request.method.name,
        "full": request.method.full,
        "node_limit": request.method.node_limit,
        "years": request.money.years,
        "more_work": request.recipe.pack.catalogue.work_sets,
    }
    return checked(Inputs, fields | as_given, "the plan's arguments", "valid")


def _attachments(files: Sequence[File]) -> list[Attachment]:
    paths = dict.fromkeys(map(as_path, files))
    return [Attachment.of(path) for path in paths if can_be_read_again(path)]
