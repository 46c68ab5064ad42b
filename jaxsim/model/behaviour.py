"""How adversaries move, as an automaton over contexts. Each rule set fills the same arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.errors import InputError
from jaxsim.model import vomm
from jaxsim.model.adversaries import UNSEEN_WEIGHT, Adversary
from jaxsim.model.counts import START, Context
from jaxsim.model.crossing import PLANT_ENTRY, tactic_order
from jaxsim.model.rules import FIRST_TACTIC, UNSIMULATED_TACTICS
from jaxsim.model.vomm import Vocabulary
from jaxsim.sources.pack import Pack

UNUSED_TACTIC_WEIGHT = 0.1


@dataclass(frozen=True)
class Behaviour:
    """Context 0 is the start. An axis of length 1 holds for every adversary or context."""

    contexts: tuple[Context, ...]
    tactic: np.ndarray  # [G, C, K] P(tactic)
    technique: np.ndarray  # [G, C, V] P(token | its tactic)
    after_success: np.ndarray  # [C, V] the next context
    after_block: np.ndarray  # [C, V]

    def next_move(self, vocabulary: Vocabulary, adversary: int) -> np.ndarray:
        """[C, V] P(token | context) for one adversary."""
        tactic = self.tactic[adversary % len(self.tactic)]
        return tactic[:, vocabulary.tactic] * self.technique[adversary % len(self.technique)]


def observed_weights(pack: Pack, adversaries: Sequence[Adversary]) -> np.ndarray:
    """[G, T] each adversary's weight on each technique, 0 where it was never observed."""
    at = {t: i for i, t in enumerate(pack.catalogue.techniques)}
    weights = np.zeros((len(adversaries), len(at)), np.float32)
    for g, adversary in enumerate(adversaries):
        weights[g, [at[t] for t in adversary.techniques]] = list(adversary.techniques.values())
    return weights


def _successors(contexts: Sequence[Context], symbols: Sequence[str]) -> np.ndarray:
    """[C, S] the longest known suffix of each context with each symbol appended, else 0."""
    at = {context: c for c, context in enumerate(contexts)}
    endings = {context[-1] for context in contexts if context}
    table = np.full((len(contexts), len(symbols)), at.get((), 0))
    for s, symbol in enumerate(symbols):
        if symbol in endings:
            for c, context in enumerate(contexts):
                suffixes = ((*context[i:], symbol) for i in range(len(context) + 1))
                table[c, s] = next((at[x] for x in suffixes if x in at), table[c, s])
    return table


def paper_behaviour(pack: Pack, vocabulary: Vocabulary) -> Behaviour:
    counts = vomm.token_counts(pack.flows, vomm.PAPER_ORDER)
    known = sorted(c for c in counts if c not in ((), (START,)) and vomm.supported(counts, c))
    contexts = ((START,), (), *known)
    move = np.array([vomm.paper_next(counts, c, vocabulary.tokens) for c in contexts])[None]
    after = _successors(contexts, vocabulary.tokens)
    stay = np.broadcast_to(np.arange(len(contexts))[:, None], after.shape)
    return Behaviour(
        contexts, vocabulary.by_tactic(move), vocabulary.within_tactic(move), after, stay
    )


def default_behaviour(pack: Pack, vocabulary: Vocabulary, observed: np.ndarray) -> Behaviour:
    """The start, N contexts reached by a success, then the N retries that lead to them."""
    tactics, catalogue = vocabulary.tactics, pack.catalogue
    names = np.array([t.short_name for t in catalogue.tactics])
    if FIRST_TACTIC not in names:
        raise InputError("this ATT&CK release has no Initial Access tactic, where campaigns start.")
    simulated = ~np.isin(names, UNSIMULATED_TACTICS)
    simulated &= np.bincount(vocabulary.tactic, minlength=len(tactics)) > 0
    allowed = [tactic for tactic, keep in zip(tactics, simulated, strict=True) if keep]
    known, predict = tactic_order(pack)
    longer = sorted(c for c in known if set(c) <= {START, *allowed})
    reached: list[Context] = [*((tactic,) for tactic in allowed), *longer]
    n = len(reached)

    weights = observed[:, vocabulary.technique]  # [G, V]
    used = vocabulary.by_tactic(weights) > 0
    # One that has been seen doing anything in a plant has found its way in.
    in_plant = used[:, np.isin(tactics, catalogue.plant)]
    used[:, names == PLANT_ENTRY] = in_plant.any(axis=1, keepdims=True)
    liking = np.where(used, 1.0, UNUSED_TACTIC_WEIGHT) * simulated
    tactic = np.zeros((len(observed), 1 + 2 * n, len(tactics)))
    tactic[:, 0] = names == FIRST_TACTIC
    tactic[:, 1 : 1 + n] = np.array([predict(c) for c in reached]) * liking[:, None]
    tactic[:, 1 + n :] = [[c[-1] == t for t in tactics] for c in reached]
    tactic /= tactic.sum(axis=-1, keepdims=True)

    prior = vomm.technique_prior(catalogue, vocabulary)
    frequency = vomm.technique_frequency(vomm.token_counts(pack.flows, 0), prior, vocabulary)
    technique = vocabulary.within_tactic(frequency * np.maximum(weights, UNSEEN_WEIGHT))

    onward = _successors([(START,), *reached], tactics)[:, vocabulary.tactic]
    retried = np.broadcast_to(np.arange(1, 1 + n)[:, None], (n, len(vocabulary.tokens)))
    after = np.vstack([onward, retried])
    contexts = ((START,), *reached, *(("retry", *c) for c in reached))
    return Behaviour(contexts, tactic, technique[:, None], after, after + n)
