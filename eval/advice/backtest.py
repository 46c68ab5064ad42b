"""What each method's advice would have done against incidents that the model has not seen."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any

import numpy as np

from eval.advice.hindsight import Measure, best_value
from eval.advice.methods import METHODS, Trial
from jaxsim.knowledge.flows.reader import Flow
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.planning.case import Case
from jaxsim.rules import FIRST_TACTIC, UNSIMULATED_TACTICS

HINDSIGHT = "best in hindsight"
MEASURES = ("steps_acted_on", "ways_in_acted_on", "steps_added_block", "ways_in_added_block")
# Under rules with response, what a plan would notice or soften is counted apart from its blocks.
RESPONSE_MEASURES = ("steps_added_eviction", "objectives_loss_softened")


def incidents(pack: Pack) -> list[Flow]:
    return [flow for flow in pack.flows if not flow.borrowed]


def technique_shares(pack: Pack, flows: Sequence[Flow]) -> dict[str, np.ndarray]:
    """[F, T] each technique's share of an incident's steps, and of its ways in if it has any."""
    tactic = {t.id: t.short_name for t in pack.catalogue.tactics}
    at = {t: i for i, t in enumerate(pack.catalogue.techniques)}
    counts = {part: np.zeros((len(flows), len(at))) for part in ("steps", "ways_in")}
    for f, flow in enumerate(flows):
        for move in flow.moves:
            counts["steps"][f, at[move.technique]] += tactic[move.tactic] not in UNSIMULATED_TACTICS
            counts["ways_in"][f, at[move.technique]] += tactic[move.tactic] == FIRST_TACTIC
    return {part: n / np.maximum(n.sum(axis=1, keepdims=True), 1) for part, n in counts.items()}


def measure_of(case: Case, name: str, weights: np.ndarray) -> Measure:
    """The weighted share [T] of techniques that a pick acts on, or the EffCov that picks add."""
    world, cover = case.model.world, case.cover(case.in_place)
    likelihood = case.model.likelihood[np.asarray(world.general_row)[weights > 0]]
    overlap, weights = world.overlap, weights[weights > 0]
    if name.endswith("acted_on"):
        return lambda portfolios: (portfolios @ likelihood.T > 0) @ weights
    now, complete = (
        overlap.term(likelihood * s).astype(float) for s in (cover.standing, cover.complete)
    )
    base, rise = overlap.total(now, 1), overlap.rise(now, complete)

    def added(portfolios: np.ndarray) -> np.ndarray:
        if case.model.rules.features.layers:
            risen = portfolios @ rise.T
        else:
            risen = overlap.total(portfolios[:, None] * rise, 2)
        return (overlap.eff_cov(overlap.combine(base, risen)) - overlap.eff_cov(base)) @ weights

    return added


def responses_to(flow: Flow, case: Case, portfolio: np.ndarray) -> dict[str, float]:
    """The chance of eviction that picks add to a step, and the share of loss that they soften."""
    offence, cover = case.model.offence, case.cover(portfolio)
    names = {t.id: t.short_name for t in case.model.pack.catalogue.tactics}
    moves = (move for move in flow.moves if names[move.tactic] not in UNSIMULATED_TACTICS)
    tokens = [offence.vocabulary.tokens.index(move.token) for move in moves]
    added = (cover.eviction(cover.strength) - cover.eviction(cover.standing))[0, tokens]
    before, after = (cover.loss(own)[tokens].sum() for own in (cover.standing, cover.strength))
    found = (float(added.mean()) if tokens else None, float(1 - after / before) if before else None)
    return {name: x for name, x in zip(RESPONSE_MEASURES, found, strict=True) if x is not None}


def back_test(trial: Trial, done: Callable[[], None]) -> dict[str, dict[str, Any]]:
    """By method, kind of assessment and measure: the mean over incidents and assessments.

    The incidents name no sector, so the sectors take turns. `done` follows each incident.
    """
    flows, assessments = incidents(trial.pack), trial.assessments
    shares = technique_shares(trial.pack, flows)
    weights = {name: shares[name.rsplit("_", 2)[0]] for name in MEASURES}
    found: dict[tuple[str, str, str], list[float]] = defaultdict(list)
    for f, flow in enumerate(flows):
        others = tuple(o for o in trial.pack.flows if o is not flow and o.name != flow.name)
        pack = dataclasses.replace(trial.pack, flows=others)
        facing = trial.cast(trial.sectors[f % len(trial.sectors)], pack)
        for kind, tiers in assessments:
            case = trial.case(facing, tiers)
            advised = np.array([trial.advice(case, method) for method in METHODS])
            for name in (name for name in MEASURES if weights[name][f].any()):
                values = measure_of(case, name, weights[name][f])(advised)
                for method, value in zip(METHODS, values.tolist(), strict=True):
                    found[method, kind, name].append(value)
            for method, own in zip(METHODS, advised, strict=True) if case.model.response else ():
                for name, value in responses_to(flow, case, own).items():
                    found[method, kind, name].append(value)
        done()

    facing = trial.cast(trial.sectors[0])
    for kind, tiers in assessments:
        case = trial.case(facing, tiers)
        for name, own in weights.items():
            if own.any():
                measure = measure_of(case, name, own.sum(axis=0) / own.any(axis=1).sum())
                best = best_value(measure, case.problem.prices, trial.cycles * trial.budget)
                found[HINDSIGHT, kind, name].append(best)
    results: dict[str, dict[str, Any]] = defaultdict(lambda: defaultdict(dict))
    for (method, kind, name), own_values in found.items():
        results[method][kind][name] = fmean(own_values)
    return results
