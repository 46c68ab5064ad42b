"""The paper's case study, on our two made-up school districts."""

import itertools
from typing import Any

import numpy as np

from eval.paper.findings import FAILS, HOLDS
from jaxsim import shipped
from jaxsim.agent.policy import Agent
from jaxsim.limits import LIKELY_ADVERSARIES, STANDARD_BUDGET
from jaxsim.model.build import STANDARD_ADVERSARY_BUDGET, Model, compiled
from jaxsim.model.costs import budget_units
from jaxsim.model.recipe import Recipe
from jaxsim.planning.case import Case
from jaxsim.planning.cover import NO_MITIGATION
from jaxsim.planning.paths.reconstruction import searched_routes
from jaxsim.planning.pipeline import run_pipeline
from jaxsim.planning.threats.cast import Cast
from jaxsim.sheets.assessment import assessment_from

DISTRICTS = ("district-a", "district-b")


def _cases(model: Model) -> list[Case]:
    """Return each district, facing the likeliest adversaries of a school in the US."""
    cast = Cast(model.pack, model.rules)
    cast.add_likely("education", "US", LIKELY_ADVERSARIES)
    facing = compiled(Recipe.of(model.pack, model.rules, list(cast.adversaries.values())))
    nothing = np.zeros(len(model.mitigations), bool)
    assessments = (assessment_from(shipped.EXAMPLES / f"{d}.csv", model.pack) for d in DISTRICTS)
    return [
        Case(
            model=facing,
            tiers=np.array([float(assessment.tiers[p]) for p in model.practices]),
            budget=budget_units(STANDARD_BUDGET),
            adversary_budget=STANDARD_ADVERSARY_BUDGET,
            in_place=nothing,
            excluded=nothing,
        )
        for assessment in assessments
    ]


def _best_path(case: Case, portfolio: np.ndarray) -> dict[str, Any]:
    """Return the beam search's best path against a portfolio. Retries of a step are counted."""
    cover, catalogue = case.cover(portfolio), case.model.pack.catalogue
    route = max(searched_routes(case, cover), key=lambda route: route.score)
    tactic_names = {tactic.id: tactic.name for tactic in catalogue.tactics}
    attempts = zip(route.tokens, route.leading(cover), route.blocked(cover.after), strict=True)
    steps = []
    for (token, mitigation, blocked), repeats in itertools.groupby(attempts):
        tactic, technique = case.model.tokens[token].split(":")
        acting = None if mitigation == NO_MITIGATION else case.model.mitigations[mitigation]
        steps.append(
            {
                "tactic": tactic_names[tactic],
                "technique": technique,
                "name": catalogue.technique_name(technique),
                "mitigation": acting,
                "block_chance": float(cover.after[route.adversary, token]),
                "blocked": bool(blocked),
                "attempts": len(list(repeats)),
            }
        )
    adversary = case.model.adversaries[route.adversary].name
    return {"adversary": adversary, "outcome": route.outcome, "steps": steps}


def case_study(model: Model, agent: Agent, with_path: bool) -> dict[str, Any]:
    """Plan for both districts by the paper's pipeline, and perhaps add a path for the first.

    The paper finds that the two plans share a core. We take that to hold if at least half of the
    smaller plan is also in the larger.
    """
    cases, names = _cases(model), list(model.pack.catalogue.mitigations.items())
    portfolios = [run_pipeline(case, case.problem, agent).portfolio for case in cases]
    shared = int(np.sum(np.all(portfolios, axis=0)))
    smaller = int(np.sum(portfolios, axis=1).min())
    plans = [
        {
            "name": district,
            "mean_tier": float(case.tiers.mean()),
            "cost": case.amount(case.problem.price_of(portfolio)),
            "mitigations": dict(itertools.compress(names, portfolio)),
        }
        for district, case, portfolio in zip(DISTRICTS, cases, portfolios, strict=True)
    ]
    return {
        "plans": plans,
        "shared": shared,
        "smaller": smaller,
        "verdict": HOLDS if shared and 2 * shared >= smaller else FAILS,
        "path": _best_path(cases[0], portfolios[0]) if with_path else None,
    }
