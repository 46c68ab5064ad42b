"""The one plain description of the adversaries' side, from which all their tables are compiled."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.errors import InputError
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.model.adversaries import Adversary
from jaxsim.model.costs import technique_cost
from jaxsim.model.offence.attempts import expected_attempts
from jaxsim.model.offence.behaviour import (
    Behaviour,
    TacticChain,
    observed_weights,
    paper_behaviour,
    tactic_chain,
)
from jaxsim.model.offence.vomm import Vocabulary
from jaxsim.model.recipe import Recipe
from jaxsim.rules import FIRST_TACTIC, Rules


@dataclass(frozen=True, eq=False)
class Offence:
    vocabulary: Vocabulary
    moves: TacticChain | Behaviour
    objective: np.ndarray  # [V] whether a success is a breach
    outside: np.ndarray  # [V] whether it is a way in, to IT or to the plant
    cost: np.ndarray  # [G, V]
    row: np.ndarray  # [G, V] of the world's likelihoods
    observed: np.ndarray  # [G, T]

    @functools.cached_property
    def behaviour(self) -> Behaviour:
        moves = self.moves
        return moves.automaton(self.vocabulary) if isinstance(moves, TacticChain) else moves

    @property
    def chain(self) -> TacticChain:
        if not isinstance(self.moves, TacticChain):
            raise InputError("there is no exact risk for an adversary that adapts.")
        return self.moves

    def attempts(self, budget: np.ndarray) -> np.ndarray:
        """[G, V] expected attempts with no defence, for budgets [G]."""
        return expected_attempts(self.behaviour, self.vocabulary, self.objective, self.cost, budget)

    def exposure(self, attempts: np.ndarray, likelihood: np.ndarray) -> np.ndarray:
        """[G, M] how many attempts at observed techniques each mature mitigation blocks."""
        seen = attempts * (self.observed[:, self.vocabulary.technique] > 0)
        blocked = [own @ likelihood[row] for own, row in zip(seen, self.row, strict=True)]
        return np.array(blocked, np.float32)


def _technique_costs(pack: Pack, rules: Rules, cast: Sequence[Adversary]) -> np.ndarray:
    """[G, T]"""
    rated = {t: pack.ratings["techniques"][t,].likert("effort") for t in pack.catalogue.techniques}
    efforts = (np.array([*{**rated, **a.effort}.values()]) for a in cast)
    pairs = zip(efforts, cast, strict=True)
    return np.array([technique_cost(own, a.sophistication, rules.intrusions) for own, a in pairs])


def offence_of(recipe: Recipe, row: np.ndarray) -> Offence:
    """`row` [G, T] says which of the world's likelihoods hold for each adversary and technique."""
    pack, rules, cast = recipe.pack, recipe.rules, recipe.adversaries
    present = np.array([recipe.platforms.hold(t) for t in pack.catalogue.techniques])
    vocabulary, observed = Vocabulary.of(pack.catalogue), observed_weights(pack, cast)
    ends = np.array([t.short_name in rules.objectives for t in pack.catalogue.tactics])
    ways_in = [t.short_name.endswith(FIRST_TACTIC) for t in pack.catalogue.tactics]
    return Offence(
        vocabulary=vocabulary,
        moves=tactic_chain(pack, rules, vocabulary, observed, present)
        if rules.features.exact_risk
        else paper_behaviour(pack, vocabulary),
        objective=ends[vocabulary.tactic],
        outside=np.array(ways_in)[vocabulary.tactic],
        cost=_technique_costs(pack, rules, cast)[:, vocabulary.technique],
        row=row[:, vocabulary.technique],
        observed=observed,
    )
