"""Plain Python: cumulative tables and `bisect`."""

import random
from bisect import bisect
from math import log
from typing import Any

import numpy as np

from benchmarks.baselines.tables import response_of
from jaxsim.model.build import Model
from jaxsim.sim import Episode
from jaxsim.sim.defence import strength_of


def _cumulative(probabilities: np.ndarray) -> list[float]:
    """The last edge is left out, so that rounding cannot step past the end."""
    return np.cumsum(probabilities)[:-1].tolist()


def _listed(items: np.ndarray, table: np.ndarray) -> list[list[tuple[int, float]]]:
    return [[(int(items[i]), float(row[i])) for i in np.flatnonzero(row)] for row in table]


class PythonLoop:
    def __init__(self, model: Model) -> None:
        c = model.offence
        b, tactics = c.behaviour, range(len(c.vocabulary.tactics))
        spans = [np.flatnonzero(c.vocabulary.tactic == k) for k in tactics]
        firsts = [span[0] for span in spans]
        links = _listed(np.arange(len(model.mitigations)), model.likelihood)
        self.response = r = response_of(model)
        self.give_up = r.give_up.tolist() if r else [0.0] * len(spans)
        watch: list[Any] = [None] * len(links)
        if r:
            seen, answered = _listed(r.sensors, r.seen), _listed(r.responders, r.answered)
            watch = [*zip(seen, answered, strict=True)]
        self.tactic = [[_cumulative(row) for row in rows] for rows in b.tactic]
        self.technique = [[_cumulative(row[0, span]) for span in spans] for row in b.technique]
        self.moves = [
            [[(int(cost[v]), links[row[v]], watch[row[v]]) for v in span] for span in spans]
            for cost, row in zip(c.cost, c.row, strict=True)
        ]
        self.objective = c.objective[firsts].tolist()
        self.after_success = b.after_success[:, firsts].tolist()
        self.after_block = b.after_block[:, firsts].tolist()

    def play(self, episodes: Episode, portfolios: np.ndarray, seed: int) -> np.ndarray:
        uniform, results = random.Random(seed).random, []
        objective, after_success, after_block = self.objective, self.after_success, self.after_block
        r, give_up = self.response, self.give_up
        always, office_hours = (float(r.always), float(r.office_hours)) if r else (0.0, 0.0)
        strengths = strength_of(episodes.maturity) * np.maximum(
            portfolios, np.asarray(episodes.deployed)
        )
        for adversaries, budgets, strength in zip(
            episodes.adversaries.tolist(),
            episodes.adversary_budget.tolist(),
            strengths.tolist(),
            strict=True,
        ):
            breaches = draws = 0
            for g, budget in zip(adversaries, budgets, strict=True):
                tactics, techniques, moves = self.tactic[g], self.technique[g], self.moves[g]
                context = 0
                while True:
                    draws += 1
                    k = bisect(tactics[context], uniform())
                    cost, links, watch = moves[k][bisect(techniques[k], uniform())]
                    budget -= cost
                    if budget < 0:
                        break
                    if watch:
                        seen, answered = always, office_hours
                        for m, share in watch[0]:
                            seen += share * strength[m]
                        for m, share in watch[1]:
                            answered += share * strength[m]
                        if uniform() < seen * answered:
                            break
                    total = 0.0
                    for m, likelihood in links:
                        if own := strength[m]:
                            hazard = log(1 - likelihood * own)
                            total += hazard * hazard
                    if total and log(1 - uniform()) ** 2 < total:
                        if watch and uniform() < give_up[k]:
                            break
                        context = after_block[context][k]
                    elif objective[k]:
                        breaches += 1
                        break
                    else:
                        context = after_success[context][k]
            results.append((breaches, draws))
        return np.array(results)
