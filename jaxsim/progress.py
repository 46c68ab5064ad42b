"""What has changed between two plans: `jaxsim.compare`."""

import dataclasses
import functools
import math
from collections.abc import Container, Iterator, Sequence
from pathlib import Path

from jaxsim import api
from jaxsim.errors import listed
from jaxsim.files.reading import HeldFile, as_path
from jaxsim.limits import DONE
from jaxsim.output import json_text
from jaxsim.planning.arguments import File
from jaxsim.planning.earlier_plans import EarlierPlan
from jaxsim.planning.inputs import Inputs, PlanFile, as_list, read_plan
from jaxsim.planning.records import Change, Plan
from jaxsim.report.comparison import Comparison, Losses, Spending, TierChange, WorkState
from jaxsim.rules import rules_of
from jaxsim.sheets.controls import Controls
from jaxsim.sheets.guidance import practice_labels

_STARTED_RISE = 0.02  # work counts as started once its deployed share has risen by more than this
_LEAST_TIER_MOVE = 0.05  # a smaller change of a tier is not reported


def _read(plan: Plan | File) -> PlanFile:
    if isinstance(plan, Plan):
        plan = HeldFile.of("the plan", json_text(plan.as_json()).encode())
    return read_plan(as_path(plan))


def _valued(
    setting: Inputs,
    state: Inputs,
    known: Container[str] | None = None,
    done: tuple[str, ...] = (),
    *,
    ratings: Sequence[File],
    flows: Sequence[File],
) -> Plan:
    """Return a plan that buys nothing, and so gives the risk of an organisation as it stands.

    The tiers and controls are those of `state`, and the rules, data and adversaries those of
    `setting`. The work in `done` counts as deployed. Only the `known` mitigations count, if given.
    """
    deployed = {**state.controls.deployed, **dict.fromkeys((*state.in_place, *done), 1.0)}
    if known is not None:
        deployed = {
            mitigation: deployed[mitigation] for mitigation in deployed if mitigation in known
        }
    inputs = setting.but(
        controls=Controls(deployed=deployed),
        plant_assessment=state.plant_assessment if setting.domain != "enterprise" else None,
        in_place=(),
        include=(),
        exclude=(),
        keep=(),
        quoted_only=False,
        budget=0,
        cycles=1,
        full=False,
        method="exact",
        revenue=None,
        incidents_per_year=None,
        typical_loss=None,
        bad_loss=None,
    )
    return api.plan(state.assessment, ratings=ratings, flows=flows, **inputs.options())


def _with_later_practices(earlier: Inputs, now: Plan) -> tuple[Inputs, list[str]]:
    """Return `earlier` with today's tier for each practice that it lacks, and a note of that.

    A practice that the earlier rules did not know then shows as no progress.
    """
    tiers = earlier.assessment.tiers
    lacking = {
        practice: tier for practice, tier in now.basis.tiers.items() if practice not in tiers
    }
    note = f"The earlier plan had no tier for {listed(lacking)}, so today's stand for them."
    filled = dataclasses.replace(earlier.assessment, tiers={**tiers, **lacking})
    return earlier.but(assessment=filled), [note] if lacking else []


def _answers_note(then: Plan, now: Plan) -> list[str]:
    """Return a note if only one of the plans holds answers, which by itself moves deployments."""
    had, has = (any(d.answers for d in plan.deployment) for plan in (then, now))
    note = (
        f"Only the {'later' if has else 'earlier'} plan holds your answers for single controls. "
        "Part of the change may come from that, and not from work that was done."
    )
    return [note] if had != has else []


def _tier_changes(then: Plan, now: Plan) -> Iterator[TierChange]:
    """Yield the practices whose tier has moved, unless both plans only assumed it."""
    labels = practice_labels()
    for practice, after in now.basis.tiers.items():
        before = then.basis.tiers[practice]
        assumed = [practice in plan.basis.assumed for plan in (then, now)]
        if abs(after - before) >= _LEAST_TIER_MOVE and not all(assumed):
            yield TierChange(
                id=practice,
                name=labels.get(practice, practice),
                tier=Change(before, after),
                assumed=any(assumed),
            )


def _stated_risk(plan: EarlierPlan) -> tuple[Change, str]:
    """Return the risk that a plan itself gave for before and after, and the name of its measure."""
    first, last = plan.cycles[0], plan.cycles[-1]
    if first.relative_loss and last.relative_loss:
        return Change(first.relative_loss.before, last.relative_loss.after), "expected loss"
    breach = Change(1 - first.win_probability.before, 1 - last.win_probability.after)
    return breach, "chance of a breach"


def _weights(plan: EarlierPlan | Plan) -> dict[str, float]:
    return {adversary.id: round(adversary.weight, 4) for adversary in plan.adversaries}


def _differences(old: EarlierPlan, new: Plan) -> list[str]:
    """Return, in words, what differs between two plans apart from the organisation itself."""
    budgets_differ = old.basis.adversary_budget != new.basis.adversary_budget
    changed = {
        "the rules": old.rules_version != new.rules_version,
        "the data": old.basis.attack_version != new.basis.attack_version,
        "the domain": old.basis.domain != new.basis.domain,
        "the adversaries": _weights(old) != _weights(new) or budgets_differ,
    }
    return [what for what in changed if changed[what]]


def _status(deployed: Change, marked_started: bool) -> str:
    """A workbook's mark of Started beats the guess, from higher tiers, that the work is done."""
    risen = deployed.after > deployed.before + _STARTED_RISE
    if deployed.after == 1 or (risen and deployed.after >= DONE and not marked_started):
        return "done"
    return "started" if risen or marked_started else "open"


def _work_states(old: EarlierPlan, new: PlanFile, then: Plan, now: Plan) -> Iterator[WorkState]:
    """Yield how far each work item of the old plan has come."""
    planned = {item.id for item in new.plan.work}
    for item in old.work:
        deployed = Change(then.deployed.get(item.id, 0.0), now.deployed.get(item.id, 0.0))
        yield WorkState(
            id=item.id,
            name=item.name,
            status=_status(deployed, item.id in new.inputs.controls.started),
            deployed=deployed,
            still_planned=item.id in planned,
            cost=item.cost,
            yearly_cost=item.yearly_cost or 0.0,
            estimated=item.estimated,
        )


def _spending(old: EarlierPlan, work: Sequence[WorkState]) -> Spending:
    done = [item for item in work if item.status == "done"]
    return Spending(
        money=old.money,
        currency=old.currency,
        planned=round(math.fsum(item.cost for item in work), 2),
        spent=round(math.fsum(item.cost for item in done), 2),
        started=round(math.fsum(item.cost for item in work if item.status == "started"), 2),
        yearly_cost=round(math.fsum(item.yearly_cost for item in done), 2),
    )


def _missing(file: PlanFile, given: set[str]) -> list[str]:
    """Return the names of the files that a plan rested on, and that are not at hand."""
    basis, inputs = file.plan.basis, file.inputs
    at_hand = given | inputs.held_files
    names = [name for name in basis.own_files if name not in at_hand]
    return [*names, basis.data] if basis.data.startswith("the pack") else names


def compare(
    old: Plan | File,
    new: Plan | File,
    *,
    ratings: Sequence[File] = (),
    flows: Sequence[File] = (),
) -> Comparison:
    """Return what has changed between two plans. Each is a `Plan`, or its JSON from any release.

    Both are valued under today's rules, with the new one's adversaries and platforms. A plan does
    not hold the `ratings` and `flows` that it was made with, so they must be given again.
    """
    earlier, later = _read(old), _read(new)
    old_work = tuple(item.id for item in earlier.plan.work)
    setting = later.inputs.but(rules_version=rules_of().version)
    valued = functools.partial(_valued, setting, ratings=ratings, flows=flows)
    now = valued(later.inputs)
    earlier_state, notes = _with_later_practices(earlier.inputs, now)
    then = valued(earlier_state, known=now.deployed)
    promised = valued(earlier_state, known=now.deployed, done=old_work)

    notes += _answers_note(then, now)
    given = {Path(file).name for file in (*as_list(ratings), *as_list(flows))}
    for file in (earlier, later):
        notes += file.warnings if given.isdisjoint(file.plan.basis.own_files) else []
    stated, measure = _stated_risk(earlier.plan)
    stated_a_loss = earlier.plan.cycles[0].relative_loss is not None
    comparable = stated_a_loss and not _missing(earlier, given)
    work = list(_work_states(earlier.plan, later, then, now))
    tiers = tuple(_tier_changes(then, now))
    differences = _differences(earlier.plan, now)
    if earlier.inputs.platforms != later.inputs.platforms:
        differences.append("the platforms")
    added_work = [(file.inputs.items, file.inputs.more_work) for file in (earlier, later)]
    if added_work[0] != added_work[1]:
        differences.append("the added work items")
    if not given <= set(earlier.plan.basis.own_files):
        differences.append("your ratings or flows")
    return Comparison(
        relative_loss=Losses(
            before=then.risk.before, promised=promised.risk.before, now=now.risk.before
        ),
        stated=stated,
        stated_measure=measure,
        explained=then.risk.before - stated.before if comparable else None,
        differences=tuple(differences),
        done=tuple(item for item in work if item.status == "done"),
        open=tuple(item for item in work if item.status != "done"),
        new_work=tuple(item.name for item in later.plan.work if item.id not in old_work),
        tiers=tiers,
        notes=tuple(dict.fromkeys(notes)),
        spending=_spending(earlier.plan, work),
        started=tuple(item.id for item in work if item.status == "started"),
        fallen=tuple(change for change in tiers if change.tier.after < change.tier.before),
        missing=tuple(dict.fromkeys([*_missing(earlier, given), *_missing(later, given)])),
    )
