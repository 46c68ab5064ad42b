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
from jaxsim.model.offence.fitted import in_order, matrix_order, retrying_techniques
from jaxsim.model.offence.vomm import Vocabulary
from jaxsim.model.recipe import Recipe
from jaxsim.rules import FIRST_TACTIC, Rules


@dataclass(frozen=True, eq=False)
class Offence:
    """How G adversaries move among V tokens of T techniques, and what each move costs them."""

    vocabulary: Vocabulary
    moves: TacticChain | Behaviour
    objective: np.ndarray  # [V] whether a success is a breach
    outside: np.ndarray  # [V] whether it is a way in, to IT or to the plant
    cost: np.ndarray  # [G, V] what an attempt costs
    row: np.ndarray  # [G, V] each move's row in the world's likelihoods
    observed: np.ndarray  # [G, T] each technique's weight, 0 where it was never observed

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
        """Return the expected attempts [G, V] with no defence, for budgets [G]."""
        return expected_attempts(self.behaviour, self.vocabulary, self.objective, self.cost, budget)

    def exposure(self, attempts: np.ndarray, likelihood: np.ndarray) -> np.ndarray:
        """Return how many attempts at observed techniques each mature mitigation blocks, [G, M]."""
        at_observed = attempts * (self.observed[:, self.vocabulary.technique] > 0)
        blocked = [
            token_attempts @ likelihood[token_rows]
            for token_attempts, token_rows in zip(at_observed, self.row, strict=True)
        ]
        return np.array(blocked, np.float32)


def _technique_costs(pack: Pack, rules: Rules, adversaries: Sequence[Adversary]) -> np.ndarray:
    """Return what each adversary pays for each technique, [G, T]."""
    rated_effort = {
        technique: pack.ratings["techniques"][technique,].likert("effort")
        for technique in pack.catalogue.techniques
    }
    costs = []
    for adversary in adversaries:
        effort = np.array(list({**rated_effort, **adversary.effort}.values()))
        costs.append(technique_cost(effort, adversary.sophistication, rules.intrusions))
    return np.array(costs)


def offence_of(recipe: Recipe, row: np.ndarray) -> Offence:
    """Return the recipe's `Offence`.

    `row` [G, T] says which row of the world's likelihoods holds for each adversary and technique.
    """
    pack, rules, catalogue = recipe.pack, recipe.rules, recipe.pack.catalogue
    vocabulary = Vocabulary.of(catalogue)
    observed = observed_weights(pack, recipe.adversaries)
    moves: TacticChain | Behaviour
    if rules.features.exact_risk:
        present = np.array(
            [recipe.platforms.has_technique(technique) for technique in catalogue.techniques]
        )
        moves = tactic_chain(pack, rules, vocabulary, observed, present)
    else:
        moves = paper_behaviour(pack, vocabulary)
        if rules.features.ordered_tactics:
            moves = in_order(moves, vocabulary, matrix_order(catalogue, rules.objectives))
        if rules.features.same_technique:
            moves = retrying_techniques(moves, vocabulary)
    is_objective = np.array([tactic.short_name in rules.objectives for tactic in catalogue.tactics])
    is_way_in = np.array([tactic.short_name.endswith(FIRST_TACTIC) for tactic in catalogue.tactics])
    return Offence(
        vocabulary=vocabulary,
        moves=moves,
        objective=is_objective[vocabulary.tactic],
        outside=is_way_in[vocabulary.tactic],
        cost=_technique_costs(pack, rules, recipe.adversaries)[:, vocabulary.technique],
        row=row[:, vocabulary.technique],
        observed=observed,
    )
