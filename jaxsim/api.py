"""The Python interface for planning. Its names are those of the flags of `jaxsim plan`."""

import dataclasses
import datetime
import functools
import inspect
import json
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, ParamSpec, TypeVar

from jaxsim.files.reading import as_path
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.knowledge.platforms import platforms_named
from jaxsim.knowledge.releases.current import current_pack
from jaxsim.limits import MONTHS, NODE_LIMIT, YEARS
from jaxsim.model.recipe import Recipe
from jaxsim.planning import arguments
from jaxsim.planning.added_work import nameable_work
from jaxsim.planning.arguments import File
from jaxsim.planning.inputs import Inputs, as_list, saved_inputs_in
from jaxsim.planning.money.figures import Amount, money_figures
from jaxsim.planning.records import INSIDE, Plan
from jaxsim.planning.request import Method, Request
from jaxsim.rules import rules_of
from jaxsim.sheets.assessment import Assessment, assessment_from
from jaxsim.sheets.controls import Controls


class Prepared(NamedTuple):
    """The arguments of a plan, once they are read and checked."""

    request: Request
    inputs: Inputs  # as they are saved with the plan
    progress: Callable[[str, int, int], None]


Preparer = TypeVar("Preparer", bound=Callable[..., Prepared])
Arguments = ParamSpec("Arguments")

PLANNING = "planning"  # the first phase that `progress` hears of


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
    id_column: str | None = None,
) -> Assessment:
    """Read a file of scores, and return a tier for each practice.

    Where the file leaves a doubt, this raises an `InputError` that names the cause and the fix.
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
        id_column=id_column,
    )


def _accepting_saved_inputs(preparer: Preparer) -> Preparer:
    """Let saved inputs stand for the assessment, and supply the options that were not passed.

    Only a wrapper can tell an option that was left out from one that equals its default.
    """

    @functools.wraps(preparer)
    def prepare_any(assessment: Assessment | File, **options: Any) -> Prepared:
        saved = None if isinstance(assessment, Assessment) else saved_inputs_in(as_path(assessment))
        if saved:
            return preparer(saved.assessment, **saved.options_with(options))
        return preparer(assessment, **options)

    return typing.cast(Preparer, prepare_any)


@_accepting_saved_inputs
def prepare(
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
    running_costs: str = INSIDE,
    cycle_months: int = MONTHS,
    max_items: int | None = None,
    quoted_only: bool = False,
    organisation: str | None = None,
    date: datetime.date | str | None = None,
    items: Sequence[File] = (),
    more_work: Sequence[str] = (),
) -> Prepared:
    """Read and check the arguments of `plan`. A fleet takes this step too."""
    present_platforms = platforms_named(as_list(platforms))
    setting = arguments.setting_for(
        rules_version=rules_version,
        checkpoint=checkpoint,
        data=data,
        domain=domain,
        ratings=ratings,
        flows=flows,
        items=items,
        more_work=more_work,
        names_platforms=bool(present_platforms),
        describes_plant=plant_assessment is not None or plant_loss is not None,
    )
    nameable = nameable_work(setting.pack, setting.rules)
    setting, work, named_controls = arguments.with_named_sets(
        setting,
        nameable,
        arguments.named_work(
            nameable, include=include, in_place=in_place, exclude=exclude, keep=keep
        ),
        arguments.controls_for(nameable, controls),
    )
    whole_client = arguments.organisation_for(
        setting.pack,
        assessment=assessment,
        plant_assessment=plant_assessment,
        sector=sector,
        country=country,
        controls=named_controls,
        in_place=work.in_place,
        name=organisation,
    )
    client = arguments.settled(setting, arguments.as_covered(setting.pack, whole_client))
    given_controls = client.controls
    client = dataclasses.replace(client, controls=arguments.charged(given_controls, running_costs))
    threats = arguments.ThreatChoice(
        adversaries=as_list(adversaries),
        layers=as_list(layers),
        profiles=as_list(profiles),
        top=top,
        without=as_list(without),
        weights=weights or {},
    )
    cast = arguments.cast_for(setting, client, threats)
    recipe = Recipe.of(cast.pack, setting.rules, [*cast.adversaries.values()], as_list(objectives))
    money_options: dict[str, Any] = {
        "revenue": revenue,
        "incidents_per_year": incidents_per_year,
        "typical_loss": typical_loss,
        "bad_loss": bad_loss,
    }
    request = Request(
        recipe=recipe.tailored(present_platforms, plant_loss),
        cast=cast,
        adversary_budget=adversary_budget,
        organisation=client,
        scope=arguments.scope_for(
            work,
            client.controls,
            budget=budget,
            cycles=cycles,
            running_costs=running_costs,
            cycle_months=cycle_months,
            max_items=max_items,
            quoted_only=quoted_only,
        ),
        method=Method(name=method, full=full, node_limit=node_limit, checkpoint=checkpoint),
        money=money_figures(client.controls.currency, years, **money_options),
        provenance=arguments.provenance_for(
            setting, cast, profiles=threats.profiles, controls=controls, attack=attack, date=date
        ),
    )
    cast.notes += [*client.controls.notes, *work.notes]
    cast.notes += arguments.coverage_notes(whole_client, client)
    cast.warnings += client.controls.warnings
    inputs = arguments.inputs_to_save(
        request,
        threats,
        as_list(items),
        assessment=whole_client.assessment,
        plant_assessment=whole_client.plant,
        controls=given_controls,
        budget=budget,
        objectives=as_list(objectives),
        platforms=as_list(platforms),
        plant_loss=plant_loss,
        **money_options,
    )

    return Prepared(request, inputs, progress or (lambda phase, done, total: None))


def _planning(preparer: Callable[Arguments, Prepared]) -> Callable[Arguments, Plan]:
    """Return `plan`, which takes the very arguments of `preparer`."""

    def plan(*args: Arguments.args, **options: Arguments.kwargs) -> Plan:
        """Return the plan of which mitigations to do next.

        Saved inputs or a plan's JSON may stand for the assessment. An option that is passed then
        adds to a saved list or to the saved weights, and replaces any other saved value. None
        keeps it.

        `progress(phase, done, total)` is called with "planning" once the input is checked, and
        then with "cycles" and with the name of each analysis of `full`.
        """
        request, inputs, progress = preparer(*args, **options)
        progress(PLANNING, 0, 0)
        from jaxsim.planning.planner import make_plan  # JAX loads only once the input is known good

        return dataclasses.replace(make_plan(request, progress), inputs=json.loads(inputs.text()))

    signature = inspect.signature(preparer).replace(return_annotation=Plan)
    vars(plan)["__signature__"], plan.__qualname__ = signature, "plan"
    return plan


plan = _planning(prepare)
