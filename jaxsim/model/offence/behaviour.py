"""How adversaries move.

The default rules describe it as a `TacticChain`, from which exact risk is compiled. The sampler
reads a `Behaviour`: the automaton of that chain, or that of the paper's model.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.errors import InputError
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.model.adversaries import UNSEEN_WEIGHT, Adversary
from jaxsim.model.offence import vomm
from jaxsim.model.offence.counts import START, Context
from jaxsim.model.offence.crossing import PLANT_ENTRY, tactic_order
from jaxsim.model.offence.vomm import Vocabulary
from jaxsim.rules import FIRST_TACTIC, UNSIMULATED_TACTICS, Rules

UNUSED_TACTIC_WEIGHT = 0.1
# The ways into a plant that do not lead through IT: an exposed application, remote service or
# device, and wireless.
DIRECT_WAYS = ("T0819", "T0822", "T0883", "T0860")
DIRECT_SHARE = 0.5  # of the campaigns of one that is known for them and for work in IT; assumed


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


@dataclass(frozen=True)
class TacticChain:
    """A tactic follows from those that succeeded, then a technique from the tactic alone."""

    contexts: tuple[Context, ...]  # the R that a success reaches
    ends_in: np.ndarray  # [R] the tactic whose success reaches each
    tactic: np.ndarray  # [G, 1 + R, K] P(next tactic) at the start, and from each context
    reaches: np.ndarray  # [1 + R, K] the context that a success in that tactic then reaches
    technique: np.ndarray  # [G, V] P(token | its tactic)

    def automaton(self, vocabulary: Vocabulary) -> Behaviour:
        """The start, the R contexts, then the R retries that lead to them."""
        count, adversaries = len(self.contexts), len(self.tactic)
        again = np.tile(np.eye(len(vocabulary.tactics))[self.ends_in], (adversaries, 1, 1))
        retried = np.broadcast_to(np.arange(count)[:, None], (count, len(vocabulary.tokens)))
        after = 1 + np.vstack([self.reaches[:, vocabulary.tactic], retried])
        contexts = ((START,), *self.contexts, *(("retry", *c) for c in self.contexts))
        tactic = np.concatenate([self.tactic, again], axis=1)
        return Behaviour(contexts, tactic, self.technique[:, None], after, after + count)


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


def _first_tactics(pack: Pack, rules: Rules, observed: np.ndarray) -> np.ndarray:
    """[G, K] everyone starts in IT, but for those that are known to enter plants directly."""
    c = pack.catalogue
    names, share = np.array([t.short_name for t in c.tactics]), np.zeros((len(observed), 1))
    if c.plant and rules.features.tailoring:
        in_office = [own.tactics[0] not in c.plant for own in c.techniques.values()]
        direct = observed[:, np.isin([*c.techniques], DIRECT_WAYS)].any(axis=1)
        share[direct, 0] = np.where(observed[direct][:, in_office].any(axis=1), DIRECT_SHARE, 1)
    return (1 - share) * (names == FIRST_TACTIC) + share * (names == PLANT_ENTRY)


def _with_likings(usual: np.ndarray, liking: np.ndarray, decisive: np.ndarray) -> np.ndarray:
    """[G, R, K] from the flows' P(tactic | context) [R, K] and each adversary's likings [G, K].

    A `decisive` tactic [K] keeps its own chance, and the others share the rest. Otherwise one of
    which little is known would skip the steps between, and so be the stronger for it.
    """
    own = usual * liking[:, None]
    rest = own * ~decisive
    left = 1 - (own * decisive).sum(axis=-1, keepdims=True)
    own = np.where(
        decisive, own, left * rest / np.maximum(rest.sum(axis=-1, keepdims=True), 1e-300)
    )
    return own / own.sum(axis=-1, keepdims=True)


def tactic_chain(
    pack: Pack, rules: Rules, vocabulary: Vocabulary, observed: np.ndarray, present: np.ndarray
) -> TacticChain:
    """Only the techniques that are `present` [T] are attempted."""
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

    weights, there = observed[:, vocabulary.technique], present[vocabulary.technique]  # [G, V], [V]
    possible = simulated & (vocabulary.by_tactic(there) > 0)
    for wanted, what in (((FIRST_TACTIC,), "way in"), (rules.objectives, "objective")):
        if not (present.all() or possible[np.isin(names, wanted)].any()):
            raise InputError(f"these platforms leave an adversary no {what}. Add another.")
    used = vocabulary.by_tactic(weights) > 0
    # One that has been seen doing anything in a plant has found its way in.
    in_plant = used[:, np.isin(tactics, catalogue.plant)]
    used[:, names == PLANT_ENTRY] = in_plant.any(axis=1, keepdims=True)
    liking = np.where(used, 1.0, UNUSED_TACTIC_WEIGHT) * possible
    decisive = np.isin(names, (*rules.objectives, PLANT_ENTRY)) & rules.features.tailoring
    later = _with_likings(np.array([predict(c) for c in reached]), liking, decisive)
    tactic = np.concatenate([_first_tactics(pack, rules, observed)[:, None], later], axis=1)

    prior, ways_in = vomm.technique_prior(catalogue, vocabulary), dict(rules.intrusions.ways_in)
    frequency = vomm.technique_frequency(vomm.token_counts(pack.flows, 0), prior, vocabulary)
    factor = np.array([ways_in.get(t.partition(".")[0], 1) for t in catalogue.techniques])
    entering = np.isin(names, (FIRST_TACTIC, PLANT_ENTRY))[vocabulary.tactic]
    frequency *= np.where(entering, factor[vocabulary.technique], 1)
    technique = vocabulary.within_tactic(frequency * np.maximum(weights, UNSEEN_WEIGHT) * there)

    ends_in = np.array([tactics.index(context[-1]) for context in reached])
    reaches = _successors([(START,), *reached], tactics) - 1
    return TacticChain(tuple(reached), ends_in, tactic, reaches, technique)
