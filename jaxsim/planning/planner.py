"""From an assessment to a plan."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxsim.model.build import Model, build_model
from jaxsim.model.costs import budget_units
from jaxsim.planning import records
from jaxsim.planning.analyses import TOP_TIER, Progress, analyse
from jaxsim.planning.case import Case
from jaxsim.planning.deployment import deployments
from jaxsim.planning.explanation import Explainer
from jaxsim.planning.request import Request
from jaxsim.planning.roadmap import Decision, roadmap
from jaxsim.sources.ratings import LIKERT

if TYPE_CHECKING:
    from jaxsim.agent.policy import Agent


def _agent(model: Model, request: Request, notes: list[str]) -> "Agent | None":
    if request.method == "exact":
        return None
    from jaxsim.agent.checkpoint import MismatchError, load_checkpoint, shipped_checkpoint

    saved = load_checkpoint(request.checkpoint or shipped_checkpoint(model), notes.append)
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


def _notes(decisions: Sequence[Decision]) -> list[str]:
    notes = []
    for number, decision in enumerate(decisions, 1):
        start = f"Cycle {number}: " if len(decisions) > 1 else ""
        if not decision.portfolio.any():
            notes.append(start + decision.why_empty())
        if decision.gap is not None and not decision.optimal:
            notes.append(
                f"{start}The search reached --node-limit. No plan is better than this one by "
                f"more than {100 * decision.gap:.2f} points."
            )
    return notes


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


def make_plan(request: Request, progress: Progress) -> records.Plan:
    r, cast = request, request.cast
    notes = list(cast.notes)
    model = build_model(
        cast.pack,
        adversaries=[*cast.adversaries.values()],
        objectives=r.objectives,
        rules_version=r.rules_version,
    )
    tiers = np.array([float(r.assessment.tiers[p]) for p in model.pack.practices])
    in_place, excluded = (np.isin(model.mitigations, list(ids)) for ids in (r.in_place, r.exclude))
    weights = np.array([*cast.weights.values()])
    budgets = budget_units(r.budget), r.adversary_budget
    case = Case(model, tiers, *budgets, in_place, excluded, weights)
    agent = _agent(model, r, notes)
    decisions = roadmap(case, agent, r.method != "pipeline", r.cycles, r.node_limit)

    explainer = Explainer(case, cast, r.assessment.assumed, r.quotations)
    cycles = tuple(decision.cycle(n, explainer) for n, decision in enumerate(decisions, 1))
    first, portfolio = cycles[0], decisions[0].portfolio
    alone = case.wins(np.eye(len(portfolio), dtype=bool))
    uncovered, unaddressed = explainer.gaps(case, portfolio)
    catalogue, selectable = model.pack.catalogue, np.asarray(model.world.selectable)
    layered, items = model.rules.layered, np.flatnonzero(selectable)
    notes += _notes(decisions) + ([] if layered else _perhaps_done(first.mitigations))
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
        adversaries=explainer.threats(case, portfolio),
        paths=tuple(explainer.paths),
        alone={model.mitigations[m]: float(alone[m]) for m in items},
        options=explainer.options(case, alone),
        pipeline=decisions[0].pipeline_result(),
        uncovered=uncovered,
        unaddressed=unaddressed,
        analyses=analyse(case, portfolio, explainer.labels, r.node_limit, progress)
        if r.full
        else None,
        basis=records.Basis(
            r.assessment.source,
            r.sector,
            r.country,
            catalogue.domain,
            catalogue.version,
            tuple(t.name for t in catalogue.tactics if t.short_name in model.rules.objectives),
            r.adversary_budget,
            dict(zip(model.pack.practices, tiers.tolist(), strict=True)),
            r.assessment.assumed,
            r.assessment.notes,
            r.own_files,
            tuple(t.id for t in catalogue.techniques.values() if t.tactics[0] in catalogue.plant),
        ),
        notes=tuple(notes),
        rules_version=model.rules.version,
        deployed={model.mitigations[m]: round(float(case.deployed[m]), 6) for m in items},
        deployment=deployments(model.pack, r.assessment.tiers, r.in_place) if layered else (),
        technique_names={
            t: catalogue.technique_name(t)
            for a in model.adversaries
            if a.id in model.pack.operations
            for t in sorted(a.techniques)
        },
    )
