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
from jaxsim.planning.analyses.regret import kept_against_adaptation, share_kept
from jaxsim.planning.case import Case
from jaxsim.planning.records import Analyses, BudgetPoint, PracticeGain, Regret
from jaxsim.planning.roadmap.decision import Progress
from jaxsim.rules import Rules
from jaxsim.search.optimum import Optimum, optimum
from jaxsim.sheets.assessment.scores import TIERS

TRIALS = 60
CURVE = np.arange(9) / 4  # multiples of the budget
FURTHER = (3, 5)  # more of them, to see where a roadmap stops paying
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


def perturbed(pack: Pack, rng: np.random.Generator) -> Pack:
    """Every Likert rating that a plan depends on goes down a step, stays or goes up, evenly."""
    ratings = dict(pack.ratings)
    for name in _MOVED:
        moves = rng.integers(-1, 2, (len(ratings[name]), 2)).tolist()
        ratings[name] = {
            key: Rating(
                {
                    c: str(min(max(r.likert(c) + d, 1), 5))
                    for c, d in zip(r.values, own, strict=False)
                },
                r.basis,
            )
            for (key, r), own in zip(ratings[name].items(), moves, strict=True)
        }
    return dataclasses.replace(pack, ratings=ratings)


def perturbed_rules(rules: Rules, rng: np.random.Generator) -> Rules:
    """Each constant that the rules read goes down a step, stays or goes up, evenly."""
    steps = (own for name, own in CONSTANT_STEPS.items() if getattr(rules.features, name))
    drawn = {name: float(rng.choice(values)) for own in steps for name, values in own.items()}
    power = drawn.pop("layer_power", rules.layer_power)
    return dataclasses.replace(
        rules, constants=rules.constants._replace(**drawn), layer_power=power
    )


def analyse(
    case: Case,
    roadmap: Sequence[np.ndarray],
    yearly: np.ndarray,
    labels: Mapping[str, str],
    node_limit: int,
    progress: Progress,
) -> Analyses:
    """`roadmap` is what is complete after each cycle, and `yearly` [M] has the running costs."""
    start, work = roadmap[0], next((done for done in roadmap if done.any()), roadmap[0])
    model, ids, limit = (
        case.model,
        np.array(case.model.mitigations),
        max(node_limit // NODE_SHARE, 1),
    )
    standard, most = (
        int(100 * UNITS * (case.pricing.rate if case.pricing else 1)),
        MAX_BUDGET * UNITS,
    )
    budgets = sorted({int(f * (case.budget or standard)) for f in CURVE})
    budgets = budgets if case.pricing else sorted({min(budget, most) for budget in budgets})
    further = (int(f * (case.budget or standard)) for f in FURTHER)
    each = sorted({*budgets, *(b if case.pricing else min(b, most) for b in further)})
    totals = sorted({*budgets, *(len(roadmap) * budget for budget in each)})
    raisable = np.flatnonzero(case.tiers < TOP_TIER).tolist()
    optima: list[Optimum] = []

    def solve(subject: str, start: np.ndarray | None, **changes: object) -> Optimum:
        progress(subject, len(optima), 1 + len(totals) + len(raisable) + TRIALS)
        changed = dataclasses.replace(case, **changes)  # type: ignore[arg-type]
        optima.append(optimum(changed.objective, changed.problem, start=start, node_limit=limit))
        return optima[-1]

    base, points, last = solve("budgets", start), {}, None
    for budget in totals:
        best = base if budget == case.budget else solve("budgets", last, budget=budget)
        last, picks = best.portfolio, tuple(ids[best.portfolio].tolist())
        win, loss = float(case.wins(last[None])[0]), case.losses(last[None])[0]
        costs = case.amount(case.problem.prices[last].sum()), float(yearly[last].sum())
        points[budget] = BudgetPoint(case.amount(budget), win, best.proved, picks, loss, *costs)

    gains = []
    for p in raisable:
        tiers = np.minimum(case.tiers + (np.arange(len(case.tiers)) == p), TOP_TIER)
        best, practice = solve("practices", base.portfolio, tiers=tiers), model.pack.practices[p]
        gain, tier = max(base.risk - best.risk, 0), float(case.tiers[p])
        gains.append(PracticeGain(practice, labels.get(practice, ""), tier, gain, best.proved))

    rng, chosen, kept, rivals = np.random.default_rng(0), np.zeros(len(ids)), [], []
    for _ in range(TRIALS):
        pack, rules = perturbed(model.pack, rng), perturbed_rules(model.rules, rng)
        other = compiled(Recipe(pack, rules, model.adversaries, model.platforms.absent))
        best, trial = solve("ratings", None, model=other), dataclasses.replace(case, model=other)
        chosen += best.portfolio
        rivals.append(best.portfolio)
        if (price := trial.problem.price_of(work)) > case.budget:  # the best for the same money
            same_money = dataclasses.replace(trial.problem, budget=price)
            best = optimum(trial.objective, same_money, node_limit=limit)
        none, own = trial.risks(np.array([work & False, work])).tolist()
        kept.append(share_kept(none, own, best.risk))
    paying = dataclasses.replace(case, budget=max(case.budget, case.problem.price_of(work)))
    regret = Regret(
        tuple(ids[work].tolist()),
        float(np.mean(kept)),
        float(np.quantile(kept, 0.1)),
        kept_against_adaptation(paying, work, rivals),
    )
    order = [m for m in np.argsort(-chosen, kind="stable") if chosen[m] or roadmap[-1][m]]
    return Analyses(
        tuple(points[budget] for budget in budgets),
        tuple(sorted(gains, key=lambda g: -g.gain)),
        {str(ids[m]): float(chosen[m] / TRIALS) for m in order},
        TRIALS,
        sum(not best.proved for best in optima),
        regret if work.any() else None,
        tuple(dataclasses.replace(points[len(roadmap) * b], budget=case.amount(b)) for b in each),
    )
