"""How the best plan changes with the budget, the tiers and the ratings."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from jaxsim.limits import MAX_BUDGET
from jaxsim.model.build import build_model
from jaxsim.model.costs import UNITS
from jaxsim.model.rules import Constants
from jaxsim.planning.case import Case
from jaxsim.planning.optimum import Optimum
from jaxsim.planning.records import Analyses, BudgetPoint, PracticeGain, Regret
from jaxsim.planning.regret import kept_against_adaptation, share_kept
from jaxsim.planning.roadmap.decision import Progress
from jaxsim.sources.assessment.scores import TIERS
from jaxsim.sources.pack import Pack
from jaxsim.sources.ratings import Rating

TRIALS = 60
CURVE = np.arange(9) / 4  # multiples of the budget
NODE_SHARE = 20  # there are over a hundred searches, so each gets this fraction of the limit
TOP_TIER = TIERS[1]
_MOVED = ("effectiveness", "mitigations", "practice_links", "techniques")
CONSTANT_STEPS = {
    "ceiling": (0.8, 0.9, 0.97),
    "loose_ceiling": (0.45, 0.6, 0.75),
    "even_difficulty": (1.5, 2.0, 3.0),
    "layer_power": (1.5, 2.0, 3.0),
}


def shaken(pack: Pack, rng: np.random.Generator) -> Pack:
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


def shaken_constants(rng: np.random.Generator) -> Constants:
    """Each constant of the rules goes down a step, stays or goes up, evenly."""
    return Constants(**{name: float(rng.choice(steps)) for name, steps in CONSTANT_STEPS.items()})


def analyse(
    case: Case,
    start: np.ndarray,
    work: np.ndarray,
    labels: Mapping[str, str],
    node_limit: int,
    progress: Progress,
) -> Analyses:
    """`start` is what the first cycle completes, and `work` the first that any cycle does."""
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
    raisable = np.flatnonzero(case.tiers < TOP_TIER).tolist()
    found: list[Optimum] = []

    def solve(stage: str, start: np.ndarray | None, **changes: object) -> Optimum:
        progress(stage, len(found), 1 + len(budgets) + len(raisable) + TRIALS)
        changed = dataclasses.replace(case, **changes)  # type: ignore[arg-type]
        found.append(changed.solve(limit, start))
        return found[-1]

    base, curve, last = solve("budgets", start), [], None
    for budget in budgets:
        best = base if budget == case.budget else solve("budgets", last, budget=budget)
        last, picks = best.portfolio, tuple(ids[best.portfolio].tolist())
        curve.append(BudgetPoint(case.amount(budget), best.win_probability, best.proved, picks))

    gains = []
    for p in raisable:
        tiers = np.minimum(case.tiers + (np.arange(len(case.tiers)) == p), TOP_TIER)
        best, practice = solve("practices", base.portfolio, tiers=tiers), model.pack.practices[p]
        gain, tier = max(best.win_probability - base.win_probability, 0), float(case.tiers[p])
        gains.append(PracticeGain(practice, labels.get(practice, ""), tier, gain, best.proved))

    rng, chosen, kept, rivals = np.random.default_rng(0), np.zeros(len(ids)), [], []
    for _ in range(TRIALS):
        other = build_model(
            shaken(model.pack, rng),
            adversaries=model.adversaries,
            objectives=model.rules.objectives,
            rules_version=model.rules.version,
            constants=shaken_constants(rng) if model.rules.layered else None,
        )
        best, trial = solve("ratings", None, model=other), dataclasses.replace(case, model=other)
        chosen += best.portfolio
        rivals.append(best.portfolio)
        if (price := int(trial.costs[work].sum())) > case.budget:  # the best for the same money
            best = dataclasses.replace(trial, budget=price).solve(limit)
        none, own = trial.wins(np.array([work & False, work])).tolist()
        kept.append(share_kept(none, own, best.win_probability))
    paying = dataclasses.replace(case, budget=max(case.budget, int(case.costs[work].sum())))
    regret = Regret(
        tuple(ids[work].tolist()),
        float(np.mean(kept)),
        float(np.quantile(kept, 0.1)),
        kept_against_adaptation(paying, work, rivals, limit),
    )
    order = [m for m in np.argsort(-chosen, kind="stable") if chosen[m] or start[m] or work[m]]
    return Analyses(
        tuple(curve),
        tuple(sorted(gains, key=lambda g: -g.gain)),
        {str(ids[m]): float(chosen[m] / TRIALS) for m in order},
        TRIALS,
        sum(not best.proved for best in found),
        regret if work.any() else None,
    )
