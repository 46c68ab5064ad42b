"""An assessment as plain data, and how tiers that it lacks are assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from statistics import fmean
from typing import Any

from jaxsim.errors import InputError, listed, quoted
from jaxsim.knowledge.packs.pack import RESPONSE_PRACTICES, Pack
from jaxsim.sheets.assessment.ids import category_of
from jaxsim.sheets.assessment.scores import TIERS
from jaxsim.sheets.tables.trees import FORMAT_VERSION

CORRECTED, _BY_YOU = "corrected", "You corrected"
DIGITS = 9  # so that a tier does not depend on the arithmetic that led to it


@dataclass(frozen=True, kw_only=True)
class Answer:
    """What an assessment says of a control that is a work item, or a part of one."""

    control: str
    written: str  # its ID as the file has it
    said: str  # the score as the file has it
    tier: float | None  # None if the control is not applicable
    is_part: bool = False

    def __post_init__(self) -> None:
        if self.tier is not None:
            _check_tier(self.control, self.tier)


def _check_tier(name: str, tier: float) -> None:
    if not (isinstance(tier, Real) and TIERS[0] <= float(tier) <= TIERS[1]):
        raise InputError(f"{quoted(name)} is {quoted(tier)}. Tiers run from 1 to 4.")


@dataclass(frozen=True)
class Assessment:
    tiers: dict[str, float]  # from 1 to 4, for every practice
    assumed: tuple[str, ...] = ()
    source: str = "your tiers"
    csf_version: str = "2.0"
    origins: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # those of the notes that cast doubt on the file
    cells: dict[str, tuple[str, ...]] = field(default_factory=dict)  # behind each tier
    unused: tuple[str, ...] = ()  # the IDs that have a score on which nothing rests
    framework: str = "csf"
    own_controls: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by work item
    answers: dict[str, tuple[Answer, ...]] = field(default_factory=dict)  # by work item of IT

    def __post_init__(self) -> None:
        for practice, tier in self.tiers.items():
            _check_tier(practice, tier)

    def as_json(self) -> dict[str, Any]:
        answers = {item: [*map(vars, given)] for item, given in self.answers.items()}
        return {"format_version": FORMAT_VERSION, **vars(self), "answers": answers}


def assumed_tier(practice: str, scored: Mapping[str, float]) -> tuple[float, str]:
    """The mean of the scored practices in its category, else in its Function, else of all.

    A core practice goes by the core ones alone, so that it is the same under any rules.
    """
    if not practice.startswith(RESPONSE_PRACTICES):
        scored = {p: tier for p, tier in scored.items() if not p.startswith(RESPONSE_PRACTICES)}
    for prefix in (category_of(practice), practice[:2]):
        if near := [tier for name, tier in scored.items() if name.startswith(prefix)]:
            return fmean(near), f"assumed: the mean of {prefix}"
    return fmean(scored.values()), "assumed: the mean of all"


def assumed_note(assumed: Sequence[str]) -> str:
    return (
        f"No score for {listed(assumed, 4)}: each is assumed to be at the mean of its "
        "category, else of its Function, else of all."
    )


def fitted_to(pack: Pack, own: Assessment) -> Assessment:
    """With the practices of response that the pack has, assumed if need be, and no others."""
    extra = {p for p in own.tiers if p.startswith(RESPONSE_PRACTICES)} - set(pack.practices)
    lacking = [p for p in pack.practices if p.startswith(RESPONSE_PRACTICES) and p not in own.tiers]
    scored = {p: tier for p, tier in own.tiers.items() if p not in own.assumed} or own.tiers
    if not (extra or lacking) or not scored:
        return own
    filled = {p: assumed_tier(p, scored) for p in lacking}
    assumed = tuple(sorted({*own.assumed, *lacking} - extra))
    notes = [note for note in own.notes if note != assumed_note(own.assumed)]
    return replace(
        own,
        tiers={p: tier for p, tier in own.tiers.items() if p not in extra}
        | {p: round(tier, DIGITS) for p, (tier, _) in filled.items()},
        assumed=assumed,
        unused=tuple(sorted({*own.unused, *(extra - {*own.assumed})})),
        origins=own.origins | {p: origin for p, (_, origin) in filled.items()},
        notes=(*notes, *[assumed_note(assumed)] * bool(assumed)),
    )


def with_answers(assessment: Assessment, answers: dict[str, tuple[Answer, ...]]) -> Assessment:
    """Return the assessment with these answers, whose scores are then no longer unused."""
    answered = {answer.control for given in answers.values() for answer in given}
    unused = tuple(name for name in assessment.unused if name not in answered)
    return replace(assessment, answers=answers, unused=unused)


def corrected(own: Assessment, changes: Mapping[str, float | None]) -> Assessment:
    """With other tiers for some practices, or none. All that it says of the rest still holds."""
    if not changes:
        return own
    kept = {p: tier for p, tier in own.tiers.items() if p not in own.assumed}
    scored = {p: tier for p, tier in {**kept, **changes}.items() if tier is not None}
    filled = {p: assumed_tier(p, scored) for p in own.tiers if p not in scored}
    origins = own.origins | dict.fromkeys(changes, CORRECTED) | {p: x[1] for p, x in filled.items()}
    notes = [n for n in own.notes if n != assumed_note(own.assumed) and not n.startswith(_BY_YOU)]
    by_you = [p for p, origin in origins.items() if origin == CORRECTED]
    notes += [f"{_BY_YOU} {listed(by_you, 50)}."] * bool(by_you)
    return replace(
        own,
        tiers={p: scored.get(p) or round(filled[p][0], DIGITS) for p in own.tiers},
        assumed=tuple(filled),
        origins=origins,
        notes=(*notes, *[assumed_note([*filled])] * bool(filled)),
        cells={p: cells for p, cells in own.cells.items() if p not in changes},
    )
