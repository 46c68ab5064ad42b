"""The Python interface for planning. Its names are those of the flags of `jaxsim plan`."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from jaxsim import shipped
from jaxsim.agent.folders import trained_under
from jaxsim.errors import InputError
from jaxsim.limits import LIKELY_ADVERSARIES as LIKELY_ADVERSARIES
from jaxsim.limits import NODE_LIMIT
from jaxsim.model.rules import version_of
from jaxsim.planning.records import Plan, Quotation
from jaxsim.planning.request import Request
from jaxsim.planning.threats import checked_country, checked_sector
from jaxsim.planning.threats.assembly import assembled
from jaxsim.planning.threats.cast import Cast
from jaxsim.sources import procedures
from jaxsim.sources.assessment import Assessment, assessment_from
from jaxsim.sources.attack import read_bundle
from jaxsim.sources.controls import Controls, MitigationNames, controls_from
from jaxsim.sources.custom import custom_pack
from jaxsim.sources.files import as_path
from jaxsim.sources.pack import load_pack
from jaxsim.sources.releases.current import current_pack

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
) -> Assessment:
    """Raises InputError, which names the cause and the fix, rather than guess."""
    return assessment_from(
        as_path(path),
        load_pack(data or current_pack(), domain),
        scale=scale,
        mapping=mapping,
        column=column,
        sheet=sheet,
        csf_version=csf_version,
    )


def _each(value: Sequence[T]) -> Sequence[T]:
    return [value] if isinstance(value, str | Path) else value  # type: ignore[list-item]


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


def _rules_version(wanted: int | None, checkpoint: File | None, notes: list[str]) -> int:
    if wanted is not None or not checkpoint:
        return version_of("default", wanted)
    version = version_of("default", trained_under(Path(checkpoint), "default"))
    if version < (newest := version_of("default")):
        notes.append(
            f"This plan follows the checkpoint's version {version} of the rules, in which tiers "
            f"deploy nothing. Add --rules-version {newest} for better advice."
        )
    return version


def _origin(data: File | None, updated: bool) -> str:
    if not data or Path(data).resolve() == shipped.DATA:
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
) -> Plan:
    """The mitigations to do next.

    `progress` hears "planning" once the input is checked, then "cycles" and each stage of `full`,
    with how much of it is done and due.
    """
    notes: list[str] = []
    ratings, flows, profiles = _each(ratings), _each(flows), _each(profiles)
    rules_version = _rules_version(rules_version, checkpoint, notes)
    # A checkpoint and version 1 of the rules keep the data that they were made with.
    updated = None if data or checkpoint or rules_version == 1 else current_pack()
    data = data or updated
    pack = custom_pack(data, domain, ratings, flows, notes.append, rules_version)
    if not isinstance(assessment, Assessment):
        assessment = assessment_from(as_path(assessment), pack)
    sector = None if sector is None else checked_sector(sector)
    country = None if country is None else checked_country(country)
    cast = assembled(
        pack,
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
    request = Request(
        assessment,
        cast,
        sector,
        country,
        STANDARD_BUDGET if budget is None else budget,
        adversary_budget,
        names.in_lists(_each(in_place), "--in-place"),
        names.in_lists(_each(exclude), "--exclude"),
        _each(objectives),
        cycles,
        method,
        full,
        node_limit,
        checkpoint,
        _quotations(cast, attack),
        tuple(Path(file).name for file in own_files),
        rules_version,
        controls,
        names.in_lists(_each(include), "--include"),
        _origin(data, updated is not None),
    )
    progress = progress or (lambda stage, done, total: None)
    progress(PLANNING, 0, 0)
    from jaxsim.planning.planner import make_plan  # JAX loads only once the input is known good

    return make_plan(request, progress)
