"""Two changes to the paper's adversaries, which the rules `paper-fitted` infer from its results.

Each turns one `Behaviour` into another, so the simulator's step needs no code for them. Both expect
a behaviour that all adversaries share, and in which a block leaves the context as it was.
"""

from collections.abc import Sequence

import numpy as np

from jaxsim.errors import InputError
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.model.offence.behaviour import Behaviour
from jaxsim.model.offence.vomm import Vocabulary
from jaxsim.rules import FIRST_TACTIC


def matrix_order(catalogue: Catalogue, objectives: Sequence[str]) -> list[int]:
    """Return the tactics from Initial Access to the first objective, as places in the matrix."""
    if catalogue.plant:
        raise InputError("tactics in the matrix's order need one domain, and not both.")
    used = {tactic for technique in catalogue.techniques.values() for tactic in technique.tactics}
    order: list[int] = []
    for place, tactic in enumerate(catalogue.tactics):
        if tactic.id in used and (order or tactic.short_name == FIRST_TACTIC):
            order.append(place)
            if tactic.short_name in objectives:
                return order
    raise InputError("tactics in the matrix's order need an objective from Initial Access on.")


def in_order(behaviour: Behaviour, vocabulary: Vocabulary, order: Sequence[int]) -> Behaviour:
    """Return a behaviour that takes the tactics in `order`, and their techniques as before.

    A new context is a place in the order together with one of the old contexts.
    """
    states = [(0, 0)]
    successors = []
    for place, context in states:  # the list grows as more states are reached
        after_success = np.zeros(len(vocabulary.tokens), int)
        if place + 1 < len(order):  # a success in the last tactic ends the campaign
            for token in np.flatnonzero(vocabulary.tactic == order[place]):
                reached = (place + 1, int(behaviour.after_success[context, token]))
                if reached not in states:
                    states.append(reached)
                after_success[token] = states.index(reached)
        successors.append(after_success)
    tactics = [order[place] for place, _ in states]
    return Behaviour(
        contexts=tuple(
            ("next", vocabulary.tactics[order[place]], *behaviour.contexts[context])
            for place, context in states
        ),
        tactic=np.eye(len(vocabulary.tactics))[None, tactics],
        technique=behaviour.technique[:, [context for _, context in states]],
        after_success=np.array(successors),
        after_block=np.indices(np.shape(successors))[0],
    )


def retrying_techniques(behaviour: Behaviour, vocabulary: Vocabulary) -> Behaviour:
    """Return a behaviour in which a blocked technique is tried again until it succeeds.

    A block leads to a new context, which remembers the token and where its success will lead.
    """
    contexts, tokens = behaviour.after_success.shape
    possible = behaviour.next_move(vocabulary, 0) > 0
    pairs = np.arange(tokens) * contexts + behaviour.after_success
    retried, retry_of_move = np.unique(pairs[possible], return_inverse=True)
    token, reached = np.divmod(retried, contexts)
    after_block = np.zeros_like(pairs)
    after_block[possible] = contexts + retry_of_move
    only_that_token = np.eye(tokens)[None, token]

    def for_any_token(context_of_retry: np.ndarray) -> np.ndarray:
        return np.repeat(context_of_retry[:, None], tokens, axis=1)

    names = (
        ("again", vocabulary.tokens[v], *behaviour.contexts[c])
        for v, c in zip(token, reached, strict=True)
    )
    return Behaviour(
        contexts=(*behaviour.contexts, *names),
        tactic=np.hstack([behaviour.tactic, vocabulary.by_tactic(only_that_token)]),
        technique=np.hstack([behaviour.technique, vocabulary.within_tactic(only_that_token)]),
        after_success=np.vstack([behaviour.after_success, for_any_token(reached)]),
        after_block=np.vstack([after_block, for_any_token(contexts + np.arange(len(token)))]),
    )
