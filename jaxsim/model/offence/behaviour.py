"""How adversaries move.

The default rules describe it as a `TacticChain`, from which exact risk is compiled. The sampler
reads a `Behaviour`: the automaton of that chain, or that of the paper's model.

Shapes count G adversaries, C contexts, K tactics, T techniques and V tokens. A token is a technique
under one of its tactics, and a context is the recent history on which the next move depends.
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

UNUSED_TACTIC_WEIGHT = 0.1  # an adversary's liking for a tactic that it was never seen to use
# The ways into a plant that do not lead through IT: an exposed application, remote service or
# device, and wireless.
DIRECT_WAYS = ("T0819", "T0822", "T0883", "T0860")
# The share of campaigns that take them, for an adversary known also for work in IT. It is assumed.
DIRECT_SHARE = 0.5


@dataclass(frozen=True)
class Behaviour:
    """The chances of each move in each context, and the context that follows it.

    Context 0 is the start. An axis of length 1 holds for every adversary or context.
    """

    contexts: tuple[Context, ...]
    tactic: np.ndarray  # [G, C, K] P(tactic)
    technique: np.ndarray  # [G, C, V] P(token | its tactic)
    after_success: np.ndarray  # [C, V] the next context
    after_block: np.ndarray  # [C, V] the next context

    def next_move(self, vocabulary: Vocabulary, adversary: int) -> np.ndarray:
        """Return P(token | context) [C, V] for one adversary."""
        tactic = self.tactic[adversary % len(self.tactic)]
        return tactic[:, vocabulary.tactic] * self.technique[adversary % len(self.technique)]


@dataclass(frozen=True)
class TacticChain:
    """A Markov chain that draws a tactic from those that succeeded, then one of its techniques."""

    contexts: tuple[Context, ...]  # the R contexts that a success reaches
    ends_in: np.ndarray  # [R] the tactic whose success reaches each
    tactic: np.ndarray  # [G, 1 + R, K] P(next tactic) at the start, and from each context
    reaches: np.ndarray  # [1 + R, K] the context that a success in that tactic then reaches
    technique: np.ndarray  # [G, V] P(token | its tactic)

    def automaton(self, vocabulary: Vocabulary) -> Behaviour:
        """Return the chain as a `Behaviour`, in which a blocked tactic is tried again.

        Its contexts are the start, the chain's R contexts, and the R retries that lead to them.
        """
        count, adversaries = len(self.contexts), len(self.tactic)
        retries = tuple(("retry", *context) for context in self.contexts)
        retry_tactic = np.tile(np.eye(len(vocabulary.tactics))[self.ends_in], (adversaries, 1, 1))
        retry_reaches = np.broadcast_to(np.arange(count)[:, None], (count, len(vocabulary.tokens)))
        after_success = 1 + np.vstack([self.reaches[:, vocabulary.tactic], retry_reaches])
        return Behaviour(
            contexts=((START,), *self.contexts, *retries),
            tactic=np.concatenate([self.tactic, retry_tactic], axis=1),
            technique=self.technique[:, None],
            after_success=after_success,
            after_block=after_success + count,
        )


def observed_weights(pack: Pack, adversaries: Sequence[Adversary]) -> np.ndarray:
    """Return each adversary's weight [G, T] on each technique, 0 where it was never observed."""
    technique_at = {technique: t for t, technique in enumerate(pack.catalogue.techniques)}
    weights = np.zeros((len(adversaries), len(technique_at)), np.float32)
    for g, adversary in enumerate(adversaries):
        columns = [technique_at[technique] for technique in adversary.techniques]
        weights[g, columns] = list(adversary.techniques.values())
    return weights


def _successors(contexts: Sequence[Context], symbols: Sequence[str]) -> np.ndarray:
    """Return the context [C, S] that follows each context when each of S symbols is appended.

    It is the longest suffix that is among `contexts`, or context 0 if there is none.
    """
    context_at = {context: c for c, context in enumerate(contexts)}
    endings = {context[-1] for context in contexts if context}
    table = np.full((len(contexts), len(symbols)), context_at.get((), 0))
    for s, symbol in enumerate(symbols):
        if symbol in endings:
            for c, context in enumerate(contexts):
                suffixes = ((*context[i:], symbol) for i in range(len(context) + 1))
                matches = (context_at[suffix] for suffix in suffixes if suffix in context_at)
                table[c, s] = next(matches, table[c, s])
    return table


def paper_behaviour(pack: Pack, vocabulary: Vocabulary) -> Behaviour:
    """Return the paper's model, where adversaries move alike and a block keeps the context."""
    counts = vomm.token_counts(pack.flows, vomm.PAPER_ORDER)
    opening: tuple[Context, ...] = ((START,), ())
    supported = (context for context in counts if vomm.supported(counts, context))
    contexts = (*opening, *sorted(context for context in supported if context not in opening))
    move = np.array([[vomm.paper_next(counts, context, vocabulary.tokens) for context in contexts]])
    after_success = _successors(contexts, vocabulary.tokens)
    return Behaviour(
        contexts=contexts,
        tactic=vocabulary.by_tactic(move),
        technique=vocabulary.within_tactic(move),
        after_success=after_success,
        after_block=np.broadcast_to(np.arange(len(contexts))[:, None], after_success.shape),
    )


def _first_tactics(pack: Pack, rules: Rules, observed: np.ndarray) -> np.ndarray:
    """Return P(first tactic) [G, K]. Only those known to enter plants directly may start in one."""
    catalogue = pack.catalogue
    names = np.array([tactic.short_name for tactic in catalogue.tactics])
    direct_share = np.zeros((len(observed), 1))
    if catalogue.plant and rules.features.tailoring:
        techniques = catalogue.techniques
        in_office = [
            technique.tactics[0] not in catalogue.plant for technique in techniques.values()
        ]
        enters_directly = observed[:, np.isin([*techniques], DIRECT_WAYS)].any(axis=1)
        works_in_office = observed[enters_directly][:, in_office].any(axis=1)
        direct_share[enters_directly, 0] = np.where(works_in_office, DIRECT_SHARE, 1)
    return (1 - direct_share) * (names == FIRST_TACTIC) + direct_share * (names == PLANT_ENTRY)


def _with_likings(usual: np.ndarray, liking: np.ndarray, decisive: np.ndarray) -> np.ndarray:
    """Return each adversary's P(tactic | context) [G, R, K].

    It is the flows' `usual` chances [R, K] times the adversary's `liking` [G, K]. A `decisive`
    tactic [K] keeps that product as its chance, and the others share the rest. Otherwise an
    adversary of which little is known would skip the steps between, and be the stronger for it.
    """
    liked = usual * liking[:, None]
    others = liked * ~decisive
    others_total = np.maximum(others.sum(axis=-1, keepdims=True), 1e-300)
    left_for_others = 1 - (liked * decisive).sum(axis=-1, keepdims=True)
    chances = np.where(decisive, liked, left_for_others * others / others_total)
    return chances / chances.sum(axis=-1, keepdims=True)


def _technique_chances(
    pack: Pack, rules: Rules, vocabulary: Vocabulary, weights: np.ndarray, present: np.ndarray
) -> np.ndarray:
    """Return P(token | its tactic) [G, V], from the adversaries' `weights` [G, V].

    Only the tokens that are `present` [V] have a chance.
    """
    catalogue = pack.catalogue
    prior = vomm.technique_prior(catalogue, vocabulary)
    frequency = vomm.technique_frequency(vomm.token_counts(pack.flows, 0), prior, vocabulary)
    ways_in = dict(rules.intrusions.ways_in)
    parents = [technique.partition(".")[0] for technique in catalogue.techniques]
    way_in_factor = np.array([ways_in.get(parent, 1) for parent in parents])
    names = [tactic.short_name for tactic in catalogue.tactics]
    is_way_in = np.isin(names, (FIRST_TACTIC, PLANT_ENTRY))[vocabulary.tactic]
    frequency *= np.where(is_way_in, way_in_factor[vocabulary.technique], 1)
    return vocabulary.within_tactic(frequency * np.maximum(weights, UNSEEN_WEIGHT) * present)


def tactic_chain(
    pack: Pack, rules: Rules, vocabulary: Vocabulary, observed: np.ndarray, present: np.ndarray
) -> TacticChain:
    """Return how adversaries with the `observed` weights [G, T] move under the default rules.

    Only the techniques that are `present` [T] on the organisation's platforms are attempted.
    """
    tactics, catalogue = vocabulary.tactics, pack.catalogue
    names = np.array([tactic.short_name for tactic in catalogue.tactics])
    if FIRST_TACTIC not in names:
        raise InputError("this ATT&CK release has no Initial Access tactic, where campaigns start.")
    simulated = ~np.isin(names, UNSIMULATED_TACTICS)
    simulated &= np.bincount(vocabulary.tactic, minlength=len(tactics)) > 0
    allowed = [tactic for tactic, keep in zip(tactics, simulated, strict=True) if keep]
    long_contexts, predict = tactic_order(pack)
    contexts: list[Context] = [(tactic,) for tactic in allowed]
    contexts += sorted(context for context in long_contexts if set(context) <= {START, *allowed})

    token_weights = observed[:, vocabulary.technique]  # [G, V]
    token_present = present[vocabulary.technique]  # [V]
    possible = simulated & (vocabulary.by_tactic(token_present) > 0)
    for needed, stage in (((FIRST_TACTIC,), "way in"), (rules.objectives, "objective")):
        if not (present.all() or possible[np.isin(names, needed)].any()):
            raise InputError(f"these platforms leave an adversary no {stage}. Add another.")

    used = vocabulary.by_tactic(token_weights) > 0
    # An adversary that has been seen doing anything in a plant has found its way in.
    used_in_plant = used[:, np.isin(tactics, catalogue.plant)]
    used[:, names == PLANT_ENTRY] = used_in_plant.any(axis=1, keepdims=True)
    liking = np.where(used, 1.0, UNUSED_TACTIC_WEIGHT) * possible
    decisive = np.isin(names, (*rules.objectives, PLANT_ENTRY)) & rules.features.tailoring
    first = _first_tactics(pack, rules, observed)
    later = _with_likings(np.array([predict(context) for context in contexts]), liking, decisive)
    return TacticChain(
        contexts=tuple(contexts),
        ends_in=np.array([tactics.index(context[-1]) for context in contexts]),
        tactic=np.concatenate([first[:, None], later], axis=1),
        reaches=_successors([(START,), *contexts], tactics) - 1,
        technique=_technique_chances(pack, rules, vocabulary, token_weights, token_present),
    )
