"""From an assessment to a plan."""

import dataclasses
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxsim.errors import InputError, listed
from jaxsim.model.build import Model, build_model
from jaxsim.model.costs import budget_units
from jaxsim.planning import records
from jaxsim.planning.analyses import TOP_TIER, analyse
from jaxsim.planning.case import Case
from jaxsim.planning.checklist import checklist_record, not_chosen, risk_removed
from jaxsim.planning.deployment import deployments
from jaxsim.planning.explanation import Explainer
from jaxsim.planning.pricing import in_cents, pricing_of
from jaxsim.planning.request import Request
from jaxsim.planning.roadmap.account import cycles_of, notes_on, pipeline_result
from jaxsim.planning.roadmap.decision import Decision, Progress, decide
from jaxsim.planning.roadmap.schedule import needs_first
from jaxsim.sources.guidance import everyday_names
from jaxsim.sources.memo import unless_changed
from jaxsim.sources.ratings import LIKERT

if TYPE_CHECKING:
    from jaxsim.agent.policy import Agent


def _agent(model: Model, request: Request, notes: list[str]) -> "Agent | None":
    if request.method == "exact":
        return None
    from jaxsim.agent.checkpoint import MismatchError, load_checkpoint, shipped_checkpoint

    if request.checkpoint:
        saved = load_checkpoint(request.checkpoint, notes.append)
    else:
        folder = shipped_checkpoint(model)
        saved = unless_changed(load_checkpoint, folder, folder.rglob("*"))
    try:
        return saved.agent_for(model)
    except MismatchError:
        if request.method == "pipeline":
            raise
    d = saved.description
    notes.append(
        f"The checkpoint ({d.domain} ATT&CK {d.attack_version}, {d.rules} rules) does not fit "
        "this data and these rules, so the plan comes from the exact search alone."
    )
    return None


def _perhaps_done(items: Sequence[records.WorkItem]) -> list[str]:
    """Under version 1 tiers deploy nothing, which surprises those with a practice at its best."""
    found = []
    for item in items:
        essential = [p for p in item.practices if p.strength == len(LIKERT)]
        if essential and all(p.tier == TOP_TIER and not p.assumed for p in essential):
            found.append(f"{item.name} ({item.id})")
    note = (
        f"Your tiers suggest that you may have {', '.join(found)} already. If so, add --in-place."
    )
    return [note] if found else []


_recent: deque[tuple[object, Model]] = deque(maxlen=2)  # a what-if seldom changes the model


def _model(r: Request) -> Model:
    cast = [*r.cast.adversaries.values()]
    key = (cast, tuple(r.objectives), r.rules_version, r.cast.pack)
    model = next((model for own, model in tuple(_recent) if own == key), None)
    if model is None:
        model = build_model(
            r.cast.pack, adversaries=cast, objectives=r.objectives, rules_version=r.rules_version
        )
        _recent.append((key, model))
    return model


def case_of(r: Request) -> Case:
    cast, model = r.cast, _model(r)
    ids, tiers = (
        model.mitigations,
        np.array([float(r.assessment.tiers[p]) for p in model.pack.practices]),
    )
    case = Case(
        model,
        tiers,
        in_cents(r.budget) if r.controls.costs else budget_units(r.budget),
        r.adversary_budget,
        in_place=np.isin(ids, list(r.complete)),
        excluded=np.isin(ids, list(r.exclude - r.complete)),
        weights=np.array([*cast.weights.values()]),
        own_deployed=np.array([r.controls.deployed.get(m, np.nan) for m in ids]),
        needs={ids.index(m): tuple(map(ids.index, own)) for m, own in r.needs.items()},
    )
    if r.controls.costs:
        case = dataclasses.replace(case, pricing=pricing_of(r.controls, ids, case.modelled_costs))
    wanted = sorted(
        (ids.index(m) for m in r.include - r.complete), key=lambda m: (case.costs[m], m)
    )
    included = needs_first(case, wanted)
    if barred := [ids[m] for m in included if not case.open[m]]:
        raise InputError(f"--include: that work needs {listed(barred)}, which is excluded.")
    cycles = r.cycles if model.rules.layered else 1
    if (price := int(case.costs[included].sum())) > cycles * case.budget:
        raise InputError(
            f"--include: {listed(ids[m] for m in included)} would cost {case.amount(price):,.12g}. "
            "Raise --budget or --cycles, or include less."
        )
    return dataclasses.replace(case, included=tuple(included))


def _summary(case: Case, decision: Decision) -> records.Summary:
    before, *wins = case.wins(np.array([case.in_place, *decision.schedule.chain])).tolist()
    return records.Summary(
        case.amount(decision.schedule.spent.sum()),
        records.Change(before, wins[-1]),
        risk_removed(before, wins[-1]),
        sum(wins) / len(wins),
        decision.together,
        float(case.wins(np.array(decision.stepwise)).mean()),
    )


def _basis(r: Request, case: Case) -> records.Basis:
    pack, c = case.model.pack, case.model.pack.catalogue
    return records.Basis(
        r.assessment.source,
        r.sector,
        r.country,
        c.domain,
        c.version,
        tuple(t.name for t in c.tactics if t.short_name in case.model.rules.objectives),
        r.adversary_budget,
        dict(zip(pack.practices, case.tiers.tolist(), strict=True)),
        r.assessment.assumed,
        r.assessment.notes,
        r.own_files,
        tuple(t.id for t in c.techniques.values() if t.tactics[0] in c.plant),
        r.data,
    )


def make_plan(request: Request, progress: Progress) -> records.Plan:
    r, cast, case, notes = request, request.cast, case_of(request), list(request.cast.notes)
    model, catalogue = case.model, case.model.pack.catalogue
    agent = _agent(model, r, notes)
    decision = decide(case, agent, r.method != "pipeline", r.cycles, r.node_limit, progress)

    explainer = Explainer(case, cast, r.assessment.assumed, r.quotations)
    cycles, chain = tuple(cycles_of(case, decision, explainer)), decision.schedule.chain
    first, layered, ids = cycles[0], model.rules.layered, model.mitigations
    alone = case.wins(np.eye(len(ids), dtype=bool))
    uncovered, unaddressed = explainer.gaps(case, chain[-1 if decision.together else 0])
    items = np.flatnonzero(np.asarray(model.world.selectable))
    notes += [*notes_on(case, decision), *([] if layered else _perhaps_done(first.mitigations))]
    analyses = None
    if r.full:
        work = next((done for done in chain if done.any()), chain[0])
        analyses = analyse(case, chain[0], work, explainer.labels, r.node_limit, progress)
    operations = (a for a in model.adversaries if a.id in model.pack.operations)
    return records.Plan(
        method=r.method if agent else "exact",
        budget=float(r.budget),
        cost=first.cost,
        optimal=first.optimal,
        gap=first.gap,
        win_probability=first.win_probability,
        mitigations=first.mitigations,
        cycles=cycles,
        in_place=explainer.named(case.in_place),
        excluded=explainer.named(case.excluded),
        adversaries=explainer.threats(case, chain[0], chain[-1]),
        paths=tuple(explainer.paths),
        alone={ids[m]: float(alone[m]) for m in items},
        options=explainer.options(case, alone),
        pipeline=pipeline_result(case, decision),
        uncovered=uncovered,
        unaddressed=unaddressed,
        analyses=analyses,
        basis=_basis(r, case),
        notes=tuple(notes),
        rules_version=model.rules.version,
        deployed={ids[m]: round(float(case.deployed[m]), 6) for m in items},
        deployment=deployments(model.pack, r.assessment.tiers, r.own_deployed) if layered else (),
        technique_names={
            t: catalogue.technique_name(t) for a in operations for t in sorted(a.techniques)
        },
        summary=_summary(case, decision),
        checklist=checklist_record(case, len(chain)),
        not_chosen=tuple(not_chosen(case, chain[-1], len(chain))),
        everyday_names={m: own.name for m, own in everyday_names().items() if m in ids},
        money=case.pricing is not None,
        currency=r.controls.currency if case.pricing else None,
        included=explainer.named(np.isin(np.arange(len(ids)), case.included)),
        warnings=(*r.assessment.warnings, *cast.warnings),
    )
