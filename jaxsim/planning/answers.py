"""What the answers for single controls say of work items: how far each is deployed, or that it
does not apply. Such an answer beats what the tiers of the item's practices imply.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from jaxsim.errors import listed
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.model.defence.standing import standing_of
from jaxsim.rules import Rules
from jaxsim.sheets.assessment.record import CORRECTED, Answer, Assessment
from jaxsim.sheets.assessment.scores import TIERS
from jaxsim.sheets.guidance import with_ics_twin

# Assumed. At this weight no part takes a missing control to 25%, or an implemented one to 60%.
PARTS_WEIGHT = 0.25


@dataclass(frozen=True, kw_only=True)
class AnsweredWork:
    """The answers in an organisation's assessments, by the work items of one data pack."""

    answers: Mapping[str, tuple[Answer, ...]] = field(default_factory=dict)  # those that count
    shares: Mapping[str, float] = field(default_factory=dict)  # deployed, by those answers
    # The practices whose tiers the user has corrected since, so that the item's answers give way.
    corrected: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def inapplicable(self) -> frozenset[str]:
        return frozenset(m for m, answers in self.answers.items() if rules_out(answers))


def rules_out(answers: Sequence[Answer]) -> bool:
    """Tell whether the item's control is not applicable, and none of its parts reports a gap."""
    tiers = [answer.tier for answer in answers]
    return None in tiers and all(tier in (None, TIERS[1]) for tier in tiers)


def _level(answers: Sequence[Answer]) -> float:
    """Return how far the answers go, from 0 to 1. Of the parts, only the weakest counts."""
    low, high = TIERS
    levels = [(a.is_part, (a.tier - low) / (high - low)) for a in answers if a.tier is not None]
    weakest_part = min((level for is_part, level in levels if is_part), default=None)
    main = next((level for is_part, level in levels if not is_part), None)
    if main is None or weakest_part is None:
        return main or weakest_part or 0.0
    return (1 - PARTS_WEIGHT) * main + PARTS_WEIGHT * weakest_part


def _by_item(
    pack: Pack, office: Assessment, plant: Assessment | None
) -> Iterator[tuple[str, Assessment, tuple[Answer, ...]]]:
    """Yield each answered work item, with the assessment that it rests on and its answers."""
    for item in pack.catalogue.mitigations:
        assessment = plant if plant and pack.catalogue.is_plant_work(item) else office
        for it_item, answers in assessment.answers.items():
            if answers and item in with_ics_twin(it_item):
                yield item, assessment, answers


def _corrected_under(pack: Pack, item: str, assessment: Assessment) -> tuple[str, ...]:
    """Return the practices that say how far the item is deployed, and that the user corrected."""
    if CORRECTED not in assessment.origins.values():
        return ()
    essential = standing_of(pack).essential[:, [*pack.catalogue.mitigations].index(item)]
    practices = (p for p, link in zip(pack.practices, essential, strict=True) if link)
    return tuple(p for p in practices if assessment.origins.get(p) == CORRECTED)


def answered_work(
    pack: Pack, rules: Rules, office: Assessment, plant: Assessment | None = None
) -> AnsweredWork:
    """Return what the answers say. The plant's work goes by its own assessment, if it has one."""
    if not rules.features.answers:
        return AnsweredWork()
    counted, corrected = {}, {}
    for item, assessment, answers in _by_item(pack, office, plant):
        if not rules_out(answers) and (practices := _corrected_under(pack, item, assessment)):
            corrected[item] = practices
        else:
            counted[item] = answers
    ceiling = rules.constants.ceiling
    shares = {item: round(ceiling * _level(answers), 6) for item, answers in counted.items()}
    return AnsweredWork(answers=counted, shares=shares, corrected=corrected)


def notes_on_answers(
    answered: AnsweredWork,
    names: Mapping[str, str],
    *,
    ruled_out: Collection[str],
    stated: Collection[str],
) -> list[str]:
    """Return notes on the work that answers have `ruled_out`, and on answers that gave way.

    `stated` is the work whose deployed share the user gave, which beats answers and tiers alike.
    """
    notes = []
    if ruled_out:
        work = (f"{names[m]} ({answered.answers[m][0].written})" for m in sorted(ruled_out))
        notes.append(
            f"Your assessment marks this work as not applicable, so it is left out: "
            f"{listed(work, 50)}. To plan any of it all the same, add --include."
        )
    if corrected := {m: tiers for m, tiers in answered.corrected.items() if m not in stated}:
        work = (f"{names[m]} ({listed(practices)})" for m, practices in corrected.items())
        notes.append(
            "The tiers that you corrected replace your assessment's answers for this work: "
            f"{listed(work, 50)}."
        )
    return notes
