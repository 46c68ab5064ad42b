"""The Python interface for planning. Its names are those of the flags of `jaxsim plan`."""

import dataclasses
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from jaxsim.agent.folders import trained_under
from jaxsim.errors import InputError
from jaxsim.files.reading import as_path, checked
from jaxsim.knowledge.attack import procedures
from jaxsim.knowledge.attack.bundle import read_bundle
from jaxsim.knowledge.catalogue import BOTH
from jaxsim.knowledge.packs.custom import custom_pack
from jaxsim.knowledge.packs.editions import is_shipped, pack_under
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.platforms import platforms_named
from jaxsim.knowledge.releases.current import current_pack
from jaxsim.limits import LIKELY_ADVERSARIES as LIKELY_ADVERSARIES
from jaxsim.limits import NODE_LIMIT, YEARS
from jaxsim.model.recipe import Recipe
from jaxsim.planning.inputs import (
    Attachment,
    Inputs,
    can_be_read_again,
    laid_over,
    read_plan,
    saved_inputs_in,
)
from jaxsim.planning.money.figures import Amount, money_figures
from jaxsim.planning.records import Plan, Quotation
from jaxsim.planning.request import Method, Organisation, Provenance, Request, Scope
from jaxsim.planning.threats import checked_country, checked_sector
from jaxsim.planning.threats.assembly import assembled
from jaxsim.planning.threats.cast import Cast
from jaxsim.rules import Rules, rules_of
from jaxsim.sheets.assessment import Assessment, assessment_from
from jaxsim.sheets.assessment.record import fitted_to
from jaxsim.sheets.controls import Controls, MitigationNames, controls_from

T = TypeVar("T")
File = str | Path

STANDARD_BUDGET = 100
PLANNING = "planning"
INDUSTRIAL = ("chemical", "energy", "manufacturing", "mining", "utilities")


def read_assessment(
    path: File,
    *,
    scale: str | tuple[float, float] | None = None,
    mapping: str | Mapping[str, float | None] | None = None,
    column: str | None = None,
    sheet: str | None = None,
    csf_version: str | None = None,
    data: File | None = None,
    domain: str | None = None,
    framework: str | None = None,
) -> Assessment:
    """Raises InputError, which names the cause and the fix, rather than guess.

    A plan's JSON, or saved inputs, give the assessment that they hold.
    """
    if saved := saved_inputs_in(as_path(path)):
        return saved.assessment
    return assessment_from(
        as_path(path),
        pack_under(rules_of(), data or current_pack(), domain),
        scale=scale,
        mapping=mapping,
        column=column,
        sheet=sheet,
        csf_version=csf_version,
        framework=framework,
    )


def _each(value: Sequence[T]) -> Sequence[T]:
    return [value] if isinstance(value, str | Path) else value  # type: ignore[list-item]


def _assessment(given: Assessment | File, pack: Pack) -> Assessment:
    if isinstance(given, Assessment):
        return fitted_to(pack, given)
    saved = saved_inputs_in(as_path(given))
    return fitted_to(pack, saved.assessment) if saved else assessment_from(as_path(given), pack)


def _inputs(asked: dict[str, Any], request: Request) -> Inputs:
    """As they were given, but with what files held in the place of their names."""
    own, scope = request.organisation, request.scope
    fields = {name: asked[name] for name in Inputs.model_fields}
    fields |= {
        name: _each(fields[name]) for name in ("adversaries", "without", "objectives", "platforms")
    }
    for kind in ("layers", "profiles"):
        files = dict.fromkeys(map(as_path, _each(asked[kind])))
        fields[kind] = [Attachment.of(file) for file in files if can_be_read_again(file)]
    settled = {
        "assessment": own.assessment,
        "plant_assessment": own.plant,
        "sector": own.sector,
        "country": own.country,
        "controls": own.controls,
        "domain": request.recipe.pack.catalogue.domain,
        "rules_version": request.recipe.rules.version,
        "weights": asked["weights"] or {},
        "in_place": sorted(own.in_place),
        "include": sorted(scope.include),
        "keep": sorted(scope.keep),
        "exclude": sorted(scope.exclude - {*own.controls.excluded}),
    }
    return checked(Inputs, fields | settled, "the plan's arguments", "valid")


def _kept(earlier: Sequence[File], names: MitigationNames) -> frozenset[str]:
    """Each is a plan's JSON, or one work item."""
    found: set[str] = set()
    for own in earlier:
        named = names.find(own) if isinstance(own, str) and not Path(own).suffix else ()
        found.update(named or (item.id for item in read_plan(as_path(own))[0].work))
    return frozenset(found & names.catalogue.mitigations.keys())


def _quotations(cast: Cast, attack: File | None) -> dict[tuple[str, str], Quotation]:
    catalogue = cast.pack.catalogue
    if attack:
        found = procedures.procedures_in(read_bundle(Path(attack)))
        if not any(t in catalogue.techniques for texts in found.values() for t in texts):
            raise InputError(f"{attack}: it has no procedure for {catalogue.domain} ATT&CK.")
    else:
        found = procedures.remembered_procedures(catalogue)
    credit = "MITRE ATT&CK, © The MITRE Corporation"
    return {
        (g, t): Quotation(g, text, credit)
        for g in cast.adversaries
        for t, text in found.get(g, {}).items()
    }


def _rules(version: int | None, checkpoint: File | None, notes: list[str]) -> Rules:
    if version is not None or not checkpoint:
        return rules_of("default", version)
    rules = rules_of("default", trained_under(Path(checkpoint), "default"))
    if rules.outdated:
        notes.append(
            f"This plan follows the checkpoint's version {rules.version} of the rules. "
            f"Add --rules-version {rules.newest.version} for better advice."
        )
    return rules


def _origin(data: File | None, updated: bool) -> str:
    if not data or is_shipped(data):
        return "shipped"
    return "updated" if updated else f"the pack {Path(data).resolve().name}"


def plan(
    assessment: Assessment | File,
    *,
    sector: str | None = None,
    country: str | None = None,
    adversaries: Sequence[str] = (),
    layers: Sequence[File] = (),
    profiles: Sequence[File] = (),
    top: int | None = None,
    budget: float | None = None,
    in_place: Sequence[str] = (),
    exclude: Sequence[str] = (),
    cycles: int = 1,
    method: str = "best",
    full: bool = False,
    adversary_budget: int | str = 100,
    objectives: Sequence[str] = (),
    ratings: Sequence[File] = (),
    flows: Sequence[File] = (),
    data: File | None = None,
    domain: str | None = None,
    attack: File | None = None,
    checkpoint: File | None = None,
    node_limit: int = NODE_LIMIT,
    progress: Callable[[str, int, int], None] | None = None,
    rules_version: int | None = None,
    weights: Mapping[str, float] | None = None,
    without: Sequence[str] = (),
    controls: Controls | File | None = None,
    include: Sequence[str] = (),
    platforms: Sequence[str] = (),
    plant_assessment: Assessment | File | None = None,
    plant_loss: float | None = None,
    years: int = YEARS,
    revenue: Amount | None = None,
    incidents_per_year: float | None = None,
    typical_loss: Amount | None = None,
    bad_loss: Amount | None = None,
    keep: Sequence[File] = (),
) -> Plan:
    """The mitigations to do next.

    `progress` hears "planning" once the input is checked, then "cycles" and each stage of `full`,
    with how much of it is done and due. Saved inputs or a plan's JSON may stand for the assessment.
    """
    asked = dict(locals())
    if not isinstance(assessment, Assessment) and (saved := saved_inputs_in(as_path(assessment))):
        usual = plan.__kwdefaults__ or {}
        given = {name: asked[name] for name in usual if asked[name] != usual[name]}
        return plan(saved.assessment, **laid_over(saved.options(), given))
    notes: list[str] = []
    ratings, flows, profiles = _each(ratings), _each(flows), _each(profiles)
    rules = _rules(rules_version, checkpoint, notes)
    present = platforms_named(_each(platforms))
    about_plant = plant_assessment is not None or plant_loss is not None
    if (present or about_plant) and not rules.features.tailoring:
        raise InputError(
            f"the {rules.title}, know no platforms, and no tiers or loss of the plant's own. "
            f"Add --rules-version {rules.newest.version}."
        )
    domain = domain or (BOTH if about_plant else None)
    # A checkpoint and rules that know no dates keep the data that they were made with.
    updated = None if data or checkpoint or not rules.features.threats else current_pack()
    data = data or updated
    pack = custom_pack(rules, data, domain, ratings, flows, notes.append)
    assessment = _assessment(assessment, pack)
    plant = None if plant_assessment is None else _assessment(plant_assessment, pack)
    sector = None if sector is None else checked_sector(sector)
    country = None if country is None else checked_country(country)
    cast = assembled(
        pack,
        rules,
        sector=sector,
        country=country,
        adversaries=_each(adversaries),
        layers=[as_path(layer) for layer in _each(layers)],
        profiles=[as_path(profile) for profile in profiles],
        top=top,
        without=_each(without),
        weights=weights or {},
    )
    cast.notes[:0] = notes
    if sector in INDUSTRIAL and pack.catalogue.domain == "enterprise":
        cast.notes.append(
            "This plan covers IT alone. If you run a plant, add --domain both to plan for "
            "intruders who go on into it."
        )
    names, own_files = MitigationNames(pack.catalogue), [*ratings, *flows, *profiles]
    if isinstance(controls, str | Path):
        own_files.append(controls)
        controls = controls_from(as_path(controls), pack.catalogue)
    controls = controls or Controls()
    if budget is None and controls.costs:
        raise InputError(f"{controls.source} gives costs, so give --budget in the same unit.")
    recipe = Recipe.of(cast.pack, rules, [*cast.adversaries.values()], _each(objectives))
    included = names.in_lists(_each(include), "--include")
    complete = names.in_lists(_each(in_place), "--in-place")
    inapplicable = set(controls.excluded) - included - complete
    request = Request(
        recipe=recipe.tailored(present, plant_loss),
        cast=cast,
        adversary_budget=adversary_budget,
        organisation=Organisation(
            assessment=assessment,
            plant=plant,
            sector=sector,
            country=country,
            controls=controls,
            in_place=complete,
        ),
        scope=Scope(
            budget=STANDARD_BUDGET if budget is None else budget,
            cycles=cycles,
            include=included,
            exclude=names.in_lists(_each(exclude), "--exclude") | inapplicable,
            keep=_kept(_each(keep), names),
        ),
        method=Method(name=method, full=full, node_limit=node_limit, checkpoint=checkpoint),
        money=money_figures(
            controls.currency, years, revenue, incidents_per_year, typical_loss, bad_loss
        ),
        provenance=Provenance(
            quotations=_quotations(cast, attack),
            own_files=tuple(Path(file).name for file in own_files),
            data=_origin(data, updated is not None),
        ),
    )
    cast.notes += [*controls.notes, *names.notes("Your list of work")]
    progress = progress or (lambda stage, done, total: None)
    progress(PLANNING, 0, 0)
    from jaxsim.planning.planner import make_plan  # JAX loads only once the input is known good

    inputs = json.loads(_inputs(asked, request).text())
    return dataclasses.replace(make_plan(request, progress), inputs=inputs)
