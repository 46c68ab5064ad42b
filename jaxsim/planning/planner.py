"""Make a plan from a request: build its case, decide the work, and explain the decision."""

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
from jaxsim.planning.added_work import added_work
from jaxsim.planning.analyses.sensitivity import TOP_TIER, analyse
from jaxsim.planning.answers import notes_on_answers
from jaxsim.planning.case import Case, Known
from jaxsim.planning.checklist import checklist_record, risk_removed
from jaxsim.planning.core import Core, core_of
from jaxsim.planning.deployment import deployments
from jaxsim.planning.doubts import doubts
from jaxsim.planning.explanation import Explainer
from jaxsim.planning.money.value import value_of
from jaxsim.planning.pricing import in_cents, pricing_of
from jaxsim.planning.quotes import quotes_wanted
from jaxsim.planning.reasons import not_chosen
from jaxsim.planning.request import Method, Request
from jaxsim.planning.roadmap.account import (
    cycles_of,
    notes_on,
    pipeline_result,
    without_false_marginals,
)
from jaxsim.planning.roadmap.decision import Decision, Progress, decide
from jaxsim.planning.wanted_sets import notes_on_wanted_sets
from jaxsim.sheets.assessment import Assessment
from jaxsim.sheets.guidance import everyday_names

NO_NETWORK = (
    "Your platforms imply no network of your own, so the work that needs one is left out. "
    "If you have one, add `network` to --platforms."
)


def agent_for(model: Model, method: Method, notes: list[str]) -> Agent | None:
    """Load the agent that the method needs. If it does not fit and is optional, add a note."""
    if method.name == "exact":
        return None
    if model.pack.catalogue.added and method.name == "best" and not method.checkpoint:
        notes.append(
            "No shipped agent knows the added work items, so the plan comes from the exact "
            "search alone."
        )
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
    description = saved.description
    notes.append(
        f"The checkpoint ({description.domain} ATT&CK {description.attack_version}, "
        f"{description.rules} rules) does not fit this data and these rules, "
        "so the plan comes from the exact search alone."
    )
    return None


def _perhaps_done(items: Sequence[records.WorkItem]) -> list[str]:
    """Return a note on the planned work whose essential practices are all at the top tier.

    Under rules in which tiers deploy nothing, such work would otherwise surprise the user.
    """
    likely_done = []
    for item in items:
        essential = [p for p in item.practices if p.strength == len(LIKERT)]
        if essential and all(p.tier == TOP_TIER and not p.assumed for p in essential):
            likely_done.append(f"{item.name} ({item.id})")
    if not likely_done:
        return []
    names = ", ".join(likely_done)
    return [f"Your tiers suggest that you may have {names} already. If so, add --in-place."]


_compiled = functools.lru_cache(maxsize=2)(compiled)  # a what-if seldom changes the model


def _unfinished(case: Case, work: frozenset[str]) -> list[int]:
    """Return the indices of the named work that may be chosen and is not yet done."""
    named = np.isin(case.model.mitigations, list(work))
    return np.flatnonzero(named & ~case.problem.ruled_out & (case.deployed < DONE)).tolist()


def _keeping(
    request: Request, case: Case, decision: Decision, explainer: Explainer
) -> records.Keeping | None:
    """Compare a decision that keeps an earlier plan's unfinished work with one made afresh."""
    if not request.scope.keep:
        return None
    free_scope = dataclasses.replace(request.scope, keep=frozenset())
    free_case = case_of(dataclasses.replace(request, scope=free_scope))
    afresh = decide(free_case, None, True, request.method.node_limit, lambda *_: None)
    held_roadmap = np.array(decision.timetable.roadmap)
    fresh_roadmap = np.array(afresh.timetable.roadmap)
    kept_work = case.problem.portfolio_of(_unfinished(case, request.scope.keep))
    added_risk = float(case.risks(held_roadmap).mean() - case.risks(fresh_roadmap).mean())
    return records.Keeping(
        mitigations=explainer.named(kept_work),
        cost=max(added_risk, 0),
        displaces=explainer.named(fresh_roadmap[-1] & ~held_roadmap[-1]),
    )


def _check_included(case: Case, included: list[int], flag: str) -> None:
    """Refuse work that the user insists on, if no roadmap can hold it."""
    ids = np.array(case.model.mitigations)
    cycles = case.cycles if case.model.rules.features.roadmaps else 1
    problem = dataclasses.replace(case.problem, cycles=cycles, forced=tuple(included))
    if unquoted := ids[problem.forced_work & case.estimated & case.quoted_only].tolist():
        raise InputError(
            f"{flag}: {listed(unquoted)} has no quote. Give its cost, or drop --quoted-only.",
            Facts("no quote", work=unquoted),
        )
    if barred := ids[problem.forced_work & problem.ruled_out].tolist():
        raise InputError(
            f"--include: that work needs {listed(barred)}, which is excluded.",
            Facts("needs excluded", work=barred),
        )
    work = ids[included].tolist()
    if problem.max_items and len(work) > cycles * problem.max_items:
        raise InputError(
            f"{flag}: {listed(work)} are {len(work)} items. "
            "Raise --max-items or --cycles, or include less.",
            Facts("too many items", work=work),
        )
    if (running := problem.running_costs[included].sum()) > case.budget:
        raise InputError(
            f"{flag}: {listed(work)} would cost {case.amount(running):,.12g} to run in a cycle. "
            "Raise --budget, or include less.",
            Facts("over budget to run", work=work, amount=case.amount(running)),
        )
    if not problem.allows(problem.forced_roadmap):
        price = case.amount(problem.paid(problem.forced_roadmap)[-1])
        raise InputError(
            f"{flag}: {listed(work)} would cost {price:,.12g}. "
            "Raise --budget or --cycles, or include less.",
            Facts("over budget", work=work, amount=price),
        )


def case_of(request: Request) -> Case:
    """Build the case of a request, and refuse included work that is barred or unaffordable."""
    model = _compiled(request.recipe)
    organisation, scope, ids = request.organisation, request.scope, model.mitigations
    in_money = bool(organisation.controls.costs)
    needs = {ids.index(m): tuple(map(ids.index, wanted)) for m, wanted in request.needs.items()}

    def tiers(assessment: Assessment) -> np.ndarray:
        return np.array([float(assessment.tiers[p]) for p in model.pack.practices])

    case = Case(
        model=model,
        tiers=tiers(organisation.assessment),
        budget=in_cents(scope.budget) if in_money else budget_units(scope.budget),
        cycles=scope.cycles,
        max_items=scope.max_items,
        quoted_only=scope.quoted_only,
        adversary_budget=request.adversary_budget,
        in_place=np.isin(ids, list(organisation.complete)),
        excluded=np.isin(ids, list((scope.exclude | request.inapplicable) - organisation.complete)),
        weights=np.array([*request.cast.weights.values()]),
        known=Known(
            deployed={**request.answered.shares, **organisation.controls.deployed},
            needs=needs,
            plant_tiers=tiers(organisation.plant) if organisation.plant else None,
        ),
    )
    pricing = None
    if in_money:
        pricing = pricing_of(
            organisation.controls,
            ids,
            case.modelled_costs,
            running_inside=scope.running_costs == records.INSIDE,
            cycle_months=scope.cycle_months,
            steady=model.rules.features.steady_money,
        )
    case = dataclasses.replace(case, known=dataclasses.replace(case.known, pricing=pricing))
    required = {
        *map(ids.index, scope.include - organisation.complete),
        *_unfinished(case, scope.keep),
    }
    wanted = sorted(required, key=lambda m: (case.problem.prices[m], m))
    included = case.problem.needs_first(wanted)
    _check_included(case, included, "--keep" if scope.keep else "--include")
    known = dataclasses.replace(case.known, included=tuple(included))
    return dataclasses.replace(case, known=known)


def _summary(
    case: Case, decision: Decision, core: Core, work: list[records.WorkItem]
) -> records.Summary:
    roadmap = np.array([case.in_place, *decision.timetable.roadmap])
    risks = case.risks(roadmap).tolist()
    win_before, *wins = case.wins(roadmap).tolist()
    return records.Summary(
        cost=case.amount(decision.timetable.spent.sum()),
        win_probability=records.Change(win_before, wins[-1]),
        risk_removed=risk_removed(risks[0], risks[-1]),
        mean_win_probability=sum(wins) / len(wins),
        together=decision.together,
        cycle_by_cycle=float(case.wins(np.array(decision.stepwise)).mean()),
        relative_loss=records.Change.of(case.losses(roadmap)),
        mean_relative_loss=case.mean_loss(decision.timetable.roadmap),
        cycle_by_cycle_loss=case.mean_loss(decision.stepwise),
        estimated_cost=case.amount(decision.timetable.spent[:, case.estimated].sum()),
        running_cost=case.amount(case.running_costs(decision.timetable.roadmap).sum()),
        yearly_cost=round(sum(item.yearly_cost or 0.0 for item in work), 2),
        core=tuple(item.id for item in work if item.id in core.ids),
        core_share=core.share,
    )


def _plant(request: Request) -> records.Plant | None:
    """Describe what the plant's work rests on, if the plan treats the plant apart."""
    rules, assessment = request.recipe.rules, request.organisation.plant
    if not (request.recipe.pack.catalogue.plant and rules.features.tailoring):
        return None
    if not assessment:
        return records.Plant(loss=rules.intrusions.plant_loss)
    return records.Plant(
        loss=rules.intrusions.plant_loss,
        assessment=assessment.source,
        tiers=assessment.tiers,
        assumed=assessment.assumed,
        reading=assessment.notes,
    )


def _basis(request: Request, case: Case, work: Sequence[records.WorkItem]) -> records.Basis:
    """Record the inputs and the data that the plan rests on."""
    pack, organisation = case.model.pack, request.organisation
    catalogue = pack.catalogue
    cited = {control for item in work for control in item.own_controls}
    return records.Basis(
        assessment=organisation.assessment.source,
        sector=organisation.sector,
        country=organisation.country,
        domain=catalogue.domain,
        attack_version=catalogue.version,
        objectives=tuple(
            t.name for t in catalogue.tactics if t.short_name in case.model.rules.objectives
        ),
        adversary_budget=request.adversary_budget,
        tiers=dict(zip(pack.practices, case.tiers.tolist(), strict=True)),
        assumed=organisation.assessment.assumed,
        reading=organisation.assessment.notes,
        own_files=request.provenance.own_files,
        ics_techniques=tuple(
            t.id for t in catalogue.techniques.values() if t.tactics[0] in catalogue.plant
        ),
        data=request.provenance.data,
        platforms=case.model.platforms.present if "enterprise" in catalogue.parts else (),
        unused=tuple(name for name in organisation.assessment.unused if name not in cited),
        plant=_plant(request),
    )


def make_plan(request: Request, progress: Progress) -> records.Plan:
    """Decide the work that a request asks for, and return it with its figures and reasons."""
    case = case_of(request)
    model, catalogue = case.model, case.model.pack.catalogue
    method, organisation, cast = request.method, request.organisation, request.cast
    notes = list(cast.notes)
    agent = agent_for(model, method, notes)
    decision = decide(case, agent, method.name != "pipeline", method.node_limit, progress)

    explainer = Explainer(case, cast, organisation, request.provenance.quotations)
    roadmap = decision.timetable.roadmap
    core = core_of(case, roadmap[-1], method.node_limit)
    cycles = without_false_marginals([*cycles_of(case, decision, explainer)], core.ids)
    first_cycle, ids = cycles[0], model.mitigations
    wins_alone = case.wins(np.eye(len(ids), dtype=bool))
    uncovered, unaddressed = explainer.gaps(case, roadmap[-1 if decision.together else 0])
    selectable = np.flatnonzero(np.asarray(model.world.selectable))
    notes += notes_on(case, decision)
    if not model.platforms.has_own_network:
        notes.append(NO_NETWORK)
    notes += notes_on_wanted_sets(case)
    if not model.rules.features.standing:
        notes += _perhaps_done(first_cycle.mitigations)
    analyses = None
    if method.full:
        analyses = analyse(case, roadmap, explainer.labels, method.node_limit, progress)
    standing = deployments(
        model.pack, model.rules, organisation.assessment, organisation.plant, organisation.deployed
    )
    notes += notes_on_answers(
        request.answered,
        catalogue.mitigations,
        ruled_out=request.inapplicable,
        stated=organisation.deployed,
    )
    work = [item for cycle in cycles for item in cycle.mitigations]
    operations = (a for a in model.adversaries if a.id in model.pack.operations)
    plan = records.Plan(
        method=method.name if agent else "exact",
        budget=float(request.scope.budget),
        cost=first_cycle.cost,
        optimal=first_cycle.optimal,
        gap=first_cycle.gap,
        win_probability=first_cycle.win_probability,
        relative_loss=first_cycle.relative_loss,
        mitigations=first_cycle.mitigations,
        cycles=cycles,
        in_place=explainer.named(case.in_place),
        excluded=explainer.named(case.excluded),
        adversaries=explainer.threats(case, roadmap[0], roadmap[-1]),
        paths=tuple(explainer.paths),
        alone={ids[m]: float(wins_alone[m]) for m in selectable},
        options=explainer.options(case, wins_alone),
        pipeline=pipeline_result(case, decision),
        uncovered=uncovered,
        unaddressed=unaddressed,
        analyses=analyses,
        basis=_basis(request, case, work),
        notes=tuple(notes),
        rules_version=model.rules.version,
        deployed={ids[m]: round(float(case.deployed[m]), 6) for m in selectable},
        deployment=tuple(
            deployment
            for deployment in standing
            if model.platforms.allows_mitigation(deployment.id)
        ),
        technique_names={
            t: catalogue.technique_name(t) for a in operations for t in sorted(a.techniques)
        },
        summary=_summary(case, decision, core, work),
        checklist=checklist_record(case, roadmap),
        not_chosen=tuple(not_chosen(case, decision.timetable)),
        doubts=doubts(
            case,
            roadmap[-1],
            organisation.assessment.assumed,
            organisation.plant.assumed if organisation.plant else (),
        ),
        everyday_names={m: everyday.name for m, everyday in everyday_names(catalogue).items()},
        money=case.pricing is not None,
        currency=organisation.controls.currency if case.pricing else None,
        included=explainer.named(case.problem.forced_work),
        warnings=(
            *organisation.assessment.warnings,
            *(organisation.plant.warnings if organisation.plant else ()),
            *cast.warnings,
        ),
        keeping=_keeping(request, case, decision, explainer),
        running_costs=request.scope.running_costs,
        cycle_months=int(request.scope.cycle_months),
        max_items=request.scope.max_items and int(request.scope.max_items),
        quoted_only=case.quoted_only,
        quotes_wanted=quotes_wanted(case, roadmap[-1], method.node_limit),
        organisation=organisation.name,
        date=request.provenance.date,
        added_work=added_work(catalogue),
    )
    return dataclasses.replace(plan, value=value_of(plan, request.money))
