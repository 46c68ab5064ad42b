"""What has changed between two plans: `jaxsim.compare`."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from jaxsim import api
from jaxsim.errors import listed
from jaxsim.files.reading import HeldFile, as_path
from jaxsim.limits import DONE
from jaxsim.output import json_text
from jaxsim.planning.earlier_plans import EarlierPlan
from jaxsim.planning.inputs import Inputs, read_plan
from jaxsim.planning.records import Change, Plan
from jaxsim.report.comparison import Comparison, Losses, TierChange, WorkState
from jaxsim.rules import rules_of
from jaxsim.sheets.controls import Controls
from jaxsim.sheets.guidance import practice_labels

_RISE = 0.02  # of deployment, from which work counts as started
_MOVE = 0.05  # of a tier, from which it has moved


def _read(given: Plan | api.File) -> tuple[EarlierPlan, Inputs, list[str]]:
    if isinstance(given, Plan):
        given = HeldFile.of("the plan", json_text(given.as_json()).encode())
    return read_plan(as_path(given))


def _valued(setting: Inputs, state: Inputs, known: Any = None, done: tuple[str, ...] = ()) -> Plan:
    """The tiers and controls of `state`, under the rules, data and adversaries of `setting`."""
    deployed = {**state.controls.deployed, **dict.fromkeys((*state.in_place, *done), 1.0)}
    own = Controls({m: share for m, share in deployed.items() if known is None or m in known})
    plant = state.plant_assessment if setting.domain == "both" else None
    names = ("in_place", "include", "exclude", "keep")
    asked = setting.but(controls=own, plant_assessment=plant, **dict.fromkeys(names, ()))
    asked = asked.but(budget=0, cycles=1, full=False, method="exact")
    asked = asked.but(
        **dict.fromkeys(("revenue", "incidents_per_year", "typical_loss", "bad_loss"))
    )
    return api.plan(state.assessment, **asked.options())


def _with_later_practices(earlier: Inputs, now: Plan) -> tuple[Inputs, list[str]]:
    """A practice that the earlier rules lacked takes today's tier, so it is no progress."""
    own = earlier.assessment
    lacking = {p: tier for p, tier in now.basis.tiers.items() if p not in own.tiers}
    note = f"The earlier plan had no tier for {listed(lacking)}, so today's stand for them."
    filled = dataclasses.replace(own, tiers={**own.tiers, **lacking})
    return earlier.but(assessment=filled), [note] * bool(lacking)


def _moves(then: Plan, now: Plan) -> Iterator[TierChange]:
    labels = practice_labels()
    for p, tier in now.basis.tiers.items():
        assumed = [p in own.basis.assumed for own in (then, now)]
        if abs(tier - then.basis.tiers[p]) >= _MOVE and not all(assumed):
            yield TierChange(p, labels.get(p, p), Change(then.basis.tiers[p], tier), any(assumed))


def _stated(plan: EarlierPlan) -> tuple[Change, str]:
    first, last = plan.cycles[0], plan.cycles[-1]
    if first.relative_loss and last.relative_loss:
        return Change(first.relative_loss.before, last.relative_loss.after), "expected loss"
    wins = first.win_probability.before, last.win_probability.after
    return Change(1 - wins[0], 1 - wins[1]), "chance of a breach"


def _differences(old: EarlierPlan, new: Plan) -> list[str]:
    then, now = ({a.id: round(a.weight, 4) for a in own.adversaries} for own in (old, new))
    changed = {
        "the rules": old.rules_version != new.rules_version,
        "the data": old.basis.attack_version != new.basis.attack_version,
        "the domain": old.basis.domain != new.basis.domain,
        "the adversaries": then != now or old.basis.adversary_budget != new.basis.adversary_budget,
    }
    return [what for what in changed if changed[what]]


def _work(old: EarlierPlan, new: EarlierPlan, then: Plan, now: Plan) -> list[WorkState]:
    found, planned = [], {item.id for item in new.work}
    for item in old.work:
        before, after = (own.deployed.get(item.id, 0.0) for own in (then, now))
        started = after > before + _RISE
        status = (
            "done"
            if after == 1 or (started and after >= DONE)
            else "started"
            if started
            else "open"
        )
        found.append(
            WorkState(item.id, item.name, status, Change(before, after), item.id in planned)
        )
    return found


def compare(old: Plan | api.File, new: Plan | api.File) -> Comparison:
    """Each is a plan, or its JSON from any release.

    Both are valued under today's rules, with the new one's adversaries and platforms.
    """
    (first, earlier, lacks), (second, later, more) = _read(old), _read(new)
    setting = later.but(rules_version=rules_of().version)
    now = _valued(setting, later)
    earlier, filled = _with_later_practices(earlier, now)
    then = _valued(setting, earlier, now.deployed)
    promised = _valued(setting, earlier, now.deployed, tuple(item.id for item in first.work))
    stated, measure = _stated(first)
    work = _work(first, second, then, now)
    differences = _differences(first, now) + ["the platforms"] * (
        earlier.platforms != later.platforms
    )
    return Comparison(
        relative_loss=Losses(*(own.risk.before for own in (then, promised, now))),
        stated=stated,
        stated_measure=measure,
        explained=then.risk.before - stated.before if first.cycles[0].relative_loss else None,
        differences=tuple(differences),
        done=tuple(item for item in work if item.status == "done"),
        open=tuple(item for item in work if item.status != "done"),
        new_work=tuple(m.name for m in second.work if m.id not in {own.id for own in first.work}),
        tiers=tuple(_moves(then, now)),
        notes=(*filled, *lacks, *more),
    )
