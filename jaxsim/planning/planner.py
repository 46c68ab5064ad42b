"""From an assessment to a plan."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from jaxsim.agent.checkpoint import MismatchError, load_checkpoint, read_unbuilt, shipped_checkpoint
from jaxsim.agent.policy import Agent
from jaxsim.errors import Facts, InputError, listed
from jaxsim.files.memo import unless_changed
from jaxsim.knowledge.ratings import LIKERT
from jaxsim.limits import DONE
from jaxsim.model.build import Model, compiled
from jaxsim.model.costs import budget_units
from jaxsim.planning import records
from jaxsim.planning.analyses.sensitivity import TOP_TIER, analyse
from jaxsim.planning.case import Case, Known
from jaxsim.planning.checklist import checklist_record, risk_removed
from jaxsim.planning.deployment import deployments
from jaxsim.planning.doubts import doubts
from jaxsim.planning.explanation import Explainer
from jaxsim.planning.money.value import value_of
from jaxsim.planning.pricing import in_cents, pricing_of
from jaxsim.planning.reasons import not_chosen
from jaxsim.planning.request import Method, Request
from jaxsim.planning.roadmap.account import cycles_of, notes_on, pipeline_result
from jaxsim.planning.roadmap.decision import Decision, Progress, decide
from jaxsim.sheets.assessment import Assessment
from jaxsim.sheets.guidance import everyday_names


def _agent(model: Model, method: Method, notes: list[str]) -> Agent | None:
    if method.name == "exact":
        return None
    if method.checkpoint:
        saved = load_checkpoint(method.checkpoint, notes.append)
    else:
        folder = shipped_checkpoint(model)
        saved = unless_changed(read_unbuilt, folder, folder.rglob("*"))
    try:
        return saved.agent_for(model)
    except MismatchError:
        if method.name == "pipeline":
            raise
    d = saved.description
    notes.append(
        f"The checkpoint ({d.domain} ATT&CK {d.attack_version}, {d.rules} rules) does not fit "
        "this data and these rules, so the plan comes from the exact search alone."
    )
    return None


def _perhaps_done(items: Sequence[records.WorkItem]) -> list[str]:
    """Where tiers deploy nothing, that surprises those with a practice at its best."""
    found = []
    for item in items:
        essential = [p for p in item.practices if p.strength == len(LIKERT)]
        if essential and all(p.tier == TOP_TIER and not p.assumed for p in essential):
            found.append(f"{item.name} ({item.id})")
    note = (
        f"Your tiers suggest that you may have {', '.join(found)} already. If so, add --in-place."
    )
    return [note] if found else []


_compiled = functools.lru_cache(maxsize=2)(compiled)  # a what-if seldom changes the model


def _unfinished(case: Case, work: frozenset[str]) -> list[int]:
    named = np.isin(case.model.mitigations, list(work))
    return np.flatnonzero(named & ~case.problem.ruled_out & (case.deployed < DONE)).tolist()


def _keeping(
    r: Request, case: Case, held: Decision, explainer: Explainer
) -> records.Keeping | None:
    if not r.scope.keep:
        return None
    free = case_of(dataclasses.replace(r, scope=dataclasses.replace(r.scope, keep=frozenset())))
    afresh = decide(free, None, True, r.method.node_limit, lambda *_: None)
    roadmaps = [np.array(own.timetable.roadmap) for own in (held, afresh)]
    kept = case.problem.portfolio_of(_unfinished(case, r.scope.keep))
    cost = max(float(case.risks(roadmaps[0]).mean() - case.risks(roadmaps[1]).mean()), 0)
    displaced = roadmaps[1][-1] & ~roadmaps[0][-1]
    return records.Keeping(explainer.named(kept), cost, explainer.named(displaced))


def case_of(r: Request) -> Case:
    model, own, scope = _compiled(r.recipe), r.organisation, r.scope
    ids, money = model.mitigations, bool(own.controls.costs)
    needs = {ids.index(m): tuple(map(ids.index, wanted)) for m, wanted in r.needs.items()}

    def tiers(assessment: Assessment) -> np.ndarray:
        return np.array([float(assessment.tiers[p]) for p in model.pack.practices])

    case = Case(
        model=model,
        tiers=tiers(own.assessment),
        budget=in_cents(scope.budget) if money else budget_units(scope.budget),
        cycles=scope.cycles,
        adversary_budget=r.adversary_budget,
        in_place=np.isin(ids, list(own.complete)),
        excluded=np.isin(ids, list(scope.exclude - own.complete)),
        weights=np.array([*r.cast.weights.values()]),
        known=Known(
            own.controls.deployed, needs=needs, plant_tiers=tiers(own.plant) if own.plant else None
        ),
    )
    pricing = pricing_of(own.controls, ids, case.modelled_costs) if money else None
    case = dataclasses.replace(case, known=dataclasses.replace(case.known, pricing=pricing))
    held = {*map(ids.index, scope.include - own.complete), *_unfinished(case, scope.keep)}
    wanted = sorted(held, key=lambda m: (case.problem.prices[m], m))
    included = case.problem.needs_first(wanted)
    if barred := [ids[m] for m in included if case.problem.ruled_out[m]]:
        raise InputError(
            f"--include: that work needs {listed(barred)}, which is excluded.",
            Facts("needs excluded", work=barred),
        )
    cycles = scope.cycles if model.rules.features.roadmaps else 1
    if (price := case.problem.price_of(included)) > cycles * case.budget:
        raise InputError(
            f"{'--keep' if scope.keep else '--include'}: {listed(ids[m] for m in included)} would "
            f"cost {case.amount(price):,.12g}. Raise --budget or --cycles, or include less.",
            Facts("over budget", work=[ids[m] for m in included], amount=case.amount(price)),
        )
    known = dataclasses.replace(case.known, included=tuple(included))
    return dataclasses.replace(case, known=known)


def _summary(case: Case, decision: Decision) -> records.Summary:
    roadmap = np.array([case.in_place, *decision.timetable.roadmap])
    risks, (before, *wins) = case.risks(roadmap).tolist(), case.wins(roadmap).tolist()
    return records.Summary(
        cost=case.amount(decision.timetable.spent.sum()),
        win_probability=records.Change(before, wins[-1]),
        risk_removed=risk_removed(risks[0], risks[-1]),
        mean_win_probability=sum(wins) / len(wins),
        together=decision.together,
        cycle_by_cycle=float(case.wins(np.array(decision.stepwise)).mean()),
        relative_loss=records.Change.of(case.losses(roadmap)),
        mean_relative_loss=case.mean_loss(decision.timetable.roadmap),
        cycle_by_cycle_loss=case.mean_loss(decision.stepwise),
        estimated_cost=case.amount(decision.timetable.spent[:, case.estimated].sum()),
    )


def _plant(r: Request) -> records.Plant | None:
    rules, own = r.recipe.rules, r.organisation.plant
    if not (r.recipe.pack.catalogue.plant and rules.features.tailoring):
        return None
    about = (own.source, own.tiers, own.assumed, own.notes) if own else ()
    return records.Plant(rules.intrusions.plant_loss, *about)


def _basis(r: Request, case: Case) -> records.Basis:
    pack, c, own = case.model.pack, case.model.pack.catalogue, r.organisation
    return records.Basis(
        assessment=own.assessment.source,
        sector=own.sector,
        country=own.country,
        domain=c.domain,
        attack_version=c.version,
        objectives=tuple(t.name for t in c.tactics if t.short_name in case.model.rules.objectives),
        adversary_budget=r.adversary_budget,
        tiers=dict(zip(pack.practices, case.tiers.tolist(), strict=True)),
        assumed=own.assessment.assumed,
        reading=own.assessment.notes,
        own_files=r.provenance.own_files,
        ics_techniques=tuple(t.id for t in c.techniques.values() if t.tactics[0] in c.plant),
        data=r.provenance.data,
        platforms=case.model.platforms.present if "enterprise" in c.parts else (),
        unused=own.assessment.unused,
        plant=_plant(r),
    )


def make_plan(request: Request, progress: Progress) -> records.Plan:
    r, cast, case, notes = request, request.cast, case_of(request), list(request.cast.notes)
    model, catalogue = case.model, case.model.pack.catalogue
    method, own = r.method, r.organisation
    agent = _agent(model, method, notes)
    decision = decide(case, agent, method.name != "pipeline", method.node_limit, progress)

    explainer = Explainer(case, cast, own, r.provenance.quotations)
    cycles, roadmap = tuple(cycles_of(case, decision, explainer)), decision.timetable.roadmap
    first, ids = cycles[0], model.mitigations
    alone = case.wins(np.eye(len(ids), dtype=bool))
    uncovered, unaddressed = explainer.gaps(case, roadmap[-1 if decision.together else 0])
    items = np.flatnonzero(np.asarray(model.world.selectable))
    notes += notes_on(case, decision)
    notes += [] if model.rules.features.standing else _perhaps_done(first.mitigations)
    analyses = None
    if method.full:
        yearly = np.array([own.controls.yearly.get(m, 0.0) for m in ids])
        analyses = analyse(case, roadmap, yearly, explainer.labels, method.node_limit, progress)
    plant = own.plant.tiers if own.plant else None
    standing = deployments(model.pack, model.rules, own.assessment.tiers, own.deployed, plant)
    operations = (a for a in model.adversaries if a.id in model.pack.operations)
    plan = records.Plan(
        method=method.name if agent else "exact",
        budget=float(r.scope.budget),
        cost=first.cost,
        optimal=first.optimal,
        gap=first.gap,
        win_probability=first.win_probability,
        relative_loss=first.relative_loss,
        mitigations=first.mitigations,
        cycles=cycles,
        in_place=explainer.named(case.in_place),
        excluded=explainer.named(case.excluded),
        adversaries=explainer.threats(case, roadmap[0], roadmap[-1]),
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
        deployment=tuple(d for d in standing if model.platforms.allows_mitigation(d.id)),
        technique_names={
            t: catalogue.technique_name(t) for a in operations for t in sorted(a.techniques)
        },
        summary=_summary(case, decision),
        checklist=checklist_record(case, len(roadmap)),
        not_chosen=tuple(not_chosen(case, decision.timetable)),
        doubts=doubts(
            case, roadmap[-1], own.assessment.assumed, own.plant.assumed if own.plant else ()
        ),
        everyday_names={m: known.name for m, known in everyday_names().items() if m in ids},
        money=case.pricing is not None,
        currency=own.controls.currency if case.pricing else None,
        included=explainer.named(case.problem.forced_work),
        warnings=(
            *own.assessment.warnings,
            *(own.plant.warnings if own.plant else ()),
            *cast.warnings,
        ),
        keeping=_keeping(r, case, decision, explainer),
    )
    return dataclasses.replace(plan, value=value_of(plan, r.money, own.controls.yearly))
