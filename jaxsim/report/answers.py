"""How a report cites the user's answers for single controls, in their own numbering."""

from collections.abc import Sequence

from jaxsim.planning.records import Plan, WorkItem
from jaxsim.sheets.assessment.record import Answer


def answers_for(plan: Plan, mitigation: str) -> tuple[Answer, ...]:
    """Return the answers that say how far a work item is deployed, if any do."""
    return next((d.answers for d in plan.deployment if d.id == mitigation), ())


def cited_answers(answers: Sequence[Answer]) -> str:
    """Return the answers as in "CIS 7.3, CIS 7.4 (Planned)", with those that agree together."""
    controls: dict[str, dict[str, None]] = {}  # one ID may stand for several controls
    for answer in answers:
        controls.setdefault(answer.said, {})[answer.written] = None
    return "; ".join(f"{', '.join(ids)} ({said})" for said, ids in controls.items())


def cited_controls(plan: Plan, item: WorkItem) -> str:
    """Return the item's answers, and then the user's other controls that bear on it."""
    answers = answers_for(plan, item.id)
    answered = {answer.control for answer in answers}
    others = ", ".join(control for control in item.own_controls if control not in answered)
    if answers and others:
        return f"{cited_answers(answers)}; see also {others}"
    return cited_answers(answers) or others
