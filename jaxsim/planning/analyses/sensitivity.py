"""How the best plan changes with the budget, the tiers and the ratings."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.ratings import Rating
from jaxsim.limits import MAX_BUDGET
from jaxsim.model.build import compiled
from jaxsim.model.costs import UNITS
from jaxsim.model.recipe import Recipe
from jaxsim.planning.analyses.enough import best_with_budget, enough
from jaxsim.planning.analyses.regret import kept_against_adaptation, share_kept
from jaxsim.planning.case import Case
from jaxsim.planning.records import Analyses, BudgetPoint, PracticeGain, Regret
from jaxsim.planning.roadmap.decision import Progress
from jaxsim.rules import Rules
from jaxsim.search.optimum import Optimum, optimum
from jaxsim.sheets.assessment.scores import TIERS

TRIALS = 60
CURVE = np.arange(9) / 4  # multiples of the budget
FURTHER = (3, 5)  # larger multiples, to see where a roadmap stops paying
NODE_SHARE = 20  # there are over a hundred searches, so each gets this fraction of the limit
TOP_TIER = TIERS[1]
_MOVED = ("effectiveness", "mitigations", "practice_links", "techniques")
CONSTANT_STEPS = {  # by the feature that reads them
    "standing": {
        "ceiling": (0.8, 0.9, 0.97),
        "loose_ceiling": (0.45, 0.6, 0.75),
        "even_difficulty": (1.5, 2.0, 3.0),
    },
    "layers": {"layer_power": (1.5, 2.0, 3.0)},
    "response": {
        "give_up_outside": (0.65, 0.8, 0.9),
        "give_up_inside": (0.02, 0.05, 0.1),
        "always_seen": (0.05, 0.1, 0.2),
        "office_hours": (0.15, 0.3, 0.5),
        "eviction": (0.06, 0.12, 0.24),
    },
}


def _shifted(rating: Rating, shifts: Sequence[int]) -> Rating:
    """Return the rating with each column moved by its shift, within the scale of 1 to 5."""
    values = {
        column: str(min(max(rating.likert(column) + shift, 1), 5))
        for column, shift in zip(rating.values, shifts, strict=False)
    }
    return Rating(values, rating.basis)


def perturbed(pack: Pack, rng: np.random.Generator) -> Pack:
    """Every Likert rating that a plan depends on goes down a step, stays or goes up, evenly."""
    ratings = dict(pack.ratings)
    for name in _MOVED:
        table_shifts = rng.integers(-1, 2, (len(ratings[name]), 2)).tolist()
        ratings[name] = {
            key: _shifted(rating, shifts)
            for (key, rating), shifts in zip(ratings[name].items(), table_shifts, strict=True)
        }
    return dataclasses.replace(pack, ratings=ratings)


def perturbed_rules(rules: Rules, rng: np.random.Generator) -> Rules:
    """Each constant that the rules read goes down a step, stays or goes up, evenly."""
    groups = (group for name, group in CONSTANT_STEPS.items() if getattr(rules.features, name))
    drawn = {name: float(rng.choice(values)) for group in groups for name, values in group.items()}
    power = drawn.pop("layer_power", rules.layer_power)
    return dataclasses.replace(
        rules, constants=rules.constants._replace(**drawn), layer_power=power
    )


def analyse(
    case: Case,
    roadmap: Sequence[np.ndarray],
    labels: Mapping[str, str],
    node_limit: int,
    progress: Progress,
) -> Analyses:
    """Plan again with other budgets, tiers and ratings, and return how the best plan changes.

    `roadmap` is what is complete after each cycle.
    """
    model, ids = case.model, np.array(case.model.mitigations)
    start = roadmap[0]
    first_work = next((done for done in roadmap if done.any()), start)
    limit = max(node_limit // NODE_SHARE, 1)
    standard_budget = int(100 * UNITS * (case.pricing.rate if case.pricing else 1))
    max_budget = MAX_BUDGET * UNITS
    budgets = sorted({int(factor * (case.budget or standard_budget)) for factor in CURVE})
    budgets = budgets if case.pricing else sorted({min(budget, max_budget) for budget in budgets})
    further = (int(factor * (case.budget or standard_budget)) for factor in FURTHER)
    cycle_budgets = sorted(
        {*budgets, *(b if case.pricing else min(b, max_budget) for b in further)}
    )
    searches = len(budgets) + len(cycle_budgets) + TRIALS + 1
    raisable = np.flatnonzero(case.tiers < TOP_TIER).tolist()
    optima: list[Optimum] = []

    def solve(subject: str, start: np.ndarray | None, **changes: object) -> Optimum:
        progress(subject, len(optima), searches + len(raisable))
        changed = dataclasses.replace(case, **changes)  # type: ignore[arg-type]
        optima.append(optimum(changed.objective, changed.problem, start=start, node_limit=limit))
        return optima[-1]

    def point(budget: int, best: Optimum) -> BudgetPoint:
        portfolio = best.portfolio
        return BudgetPoint(
            budget=case.amount(budget),
            win_probability=float(case.wins(portfolio[None])[0]),
            optimal=best.proved,
            mitigations=tuple(ids[portfolio].tolist()),
            relative_loss=case.losses(portfolio[None])[0],
            cost=case.amount(case.problem.costs[portfolio].sum()),
            yearly_cost=case.amount(case.pricing.yearly[portfolio].sum()) if case.pricing else 0.0,
        )

    base = solve("budgets", start)
    first_cycle_best, last = {}, None
    for budget in budgets:
        best = base if budget == case.budget else solve("budgets", last, budget=budget)
        first_cycle_best[budget], last = best, best.portfolio
    roadmap_curve, last = [], None
    for budget in cycle_budgets:
        if len(roadmap) == 1 and budget in first_cycle_best:
            best = first_cycle_best[budget]
        else:
            progress("budgets", len(optima), searches + len(raisable))
            optima.append(best := best_with_budget(case, len(roadmap), budget, last, limit))
        roadmap_curve.append(point(budget, best))
        last = best.portfolio

    gains = []
    for p in raisable:
        tiers = np.minimum(case.tiers + (np.arange(len(case.tiers)) == p), TOP_TIER)
        best = solve("practices", base.portfolio, tiers=tiers)
        practice = model.pack.practices[p]
        gains.append(
            PracticeGain(
                id=practice,
                name=labels.get(practice, ""),
                tier=float(case.tiers[p]),
                gain=max(base.risk - best.risk, 0),
                optimal=best.proved,
            )
        )

    rng = np.random.default_rng(0)
    times_chosen = np.zeros(len(ids))
    shares_kept, rivals = [], []
    for _ in range(TRIALS):
        pack, rules = perturbed(model.pack, rng), perturbed_rules(model.rules, rng)
        trial_model = compiled(
            Recipe(
                pack=pack, rules=rules, adversaries=model.adversaries, absent=model.platforms.absent
            )
        )
        best = solve("ratings", None, model=trial_model)
        trial = dataclasses.replace(case, model=trial_model)
        times_chosen += best.portfolio
        rivals.append(best.portfolio)
        price = trial.problem.price_of(first_work)
        if price > case.budget:  # the best for the same money
            same_money = dataclasses.replace(trial.problem, budget=price)
            best = optimum(trial.objective, same_money, node_limit=limit)
        portfolios = np.array([first_work & False, first_work])
        no_work_risk, planned_risk = trial.risks(portfolios).tolist()
        shares_kept.append(share_kept(no_work_risk, planned_risk, best.risk))
    paying = dataclasses.replace(case, budget=max(case.budget, case.problem.price_of(first_work)))
    regret = Regret(
        mitigations=tuple(ids[first_work].tolist()),
        mean=float(np.mean(shares_kept)),
        low=float(np.quantile(shares_kept, 0.1)),
        adapted=kept_against_adaptation(paying, first_work, rivals),
    )
    order = [
        m for m in np.argsort(-times_chosen, kind="stable") if times_chosen[m] or roadmap[-1][m]
    ]
    return Analyses(
        budget_curve=tuple(point(budget, best) for budget, best in first_cycle_best.items()),
        practices=tuple(sorted(gains, key=lambda practice: -practice.gain)),
        firmness={str(ids[m]): float(times_chosen[m] / TRIALS) for m in order},
        trials=TRIALS,
        unproved=sum(not best.proved for best in optima),
        regret=regret if first_work.any() else None,
        roadmap_curve=tuple(roadmap_curve),
        enough=case.amount(enough(case, len(roadmap), limit)),
    )
