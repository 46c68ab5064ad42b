"""Plain Python: cumulative tables and `bisect`."""

import random
from bisect import bisect
from math import log

import numpy as np

from jaxsim.model.build import Model
from jaxsim.sim import Episode
from jaxsim.sim.defence import strength_of


def _cumulative(probabilities: np.ndarray) -> list[float]:
    """The last edge is left out, so that rounding cannot step past the end."""
    return np.cumsum(probabilities)[:-1].tolist()


class PythonLoop:
    def __init__(self, model: Model) -> None:
        c = model.campaigns
        b, tactics = c.behaviour, range(len(c.vocabulary.tactics))
        spans = [np.flatnonzero(c.vocabulary.tactic == k) for k in tactics]
        firsts = [span[0] for span in spans]
        links = [[(int(m), float(row[m])) for m in np.flatnonzero(row)] for row in c.likelihood]
        self.tactic = [[_cumulative(row) for row in rows] for rows in b.tactic]
        self.technique = [[_cumulative(row[0, span]) for span in spans] for row in b.technique]
        self.moves = [
            [[(int(cost[v]), links[row[v]]) for v in span] for span in spans]
            for cost, row in zip(c.cost, c.row, strict=True)
        ]
        self.objective = c.objective[firsts].tolist()
        self.after_success = b.after_success[:, firsts].tolist()
        self.after_block = b.after_block[:, firsts].tolist()

    def play(self, episodes: Episode, portfolios: np.ndarray, seed: int) -> np.ndarray:
        uniform, results = random.Random(seed).random, []
        objective, after_success, after_block = self.objective, self.after_success, self.after_block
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
                    cost, links = moves[k][bisect(techniques[k], uniform())]
                    budget -= cost
                    if budget < 0:
                        break
                    total = 0.0
                    for m, likelihood in links:
                        if own := strength[m]:
                            hazard = log(1 - likelihood * own)
                            total += hazard * hazard
                    if total and log(1 - uniform()) ** 2 < total:
                        context = after_block[context][k]
                    elif objective[k]:
                        breaches += 1
                        break
                    else:
                        context = after_success[context][k]
            results.append((breaches, draws))
        return np.array(results)
