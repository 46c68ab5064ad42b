"""Carry flows to another ATT&CK release, and lend the order of Enterprise tactics to ICS."""

import dataclasses
import itertools
from collections.abc import Callable, Collection, Sequence

from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.flows.formats import Action, Diagram
from jaxsim.knowledge.flows.reader import Flow, Move, link_moves

# Enterprise tactics whose ICS counterparts have other names. Those with none are bridged.
ICS_COUNTERPARTS = {
    "stealth": ("evasion",),
    "defense-evasion": ("evasion",),
    "defense-impairment": ("inhibit-response-function",),
    "exfiltration": ("impact",),  # ICS counts the theft of information as Impact
    "impact": ("impair-process-control", "impact"),
}


def same_entries(entry: str, old: Catalogue, new: Catalogue) -> list[str]:
    """The ID, then those that replaced it or that it replaced, in either release."""
    pairs = [*old.revoked.items(), *new.revoked.items()]
    return [entry, *(b for a, b in pairs if a == entry), *(a for a, b in pairs if b == entry)]


def _rewritten(flow: Flow, replace: Callable[[Move], Sequence[Move]]) -> Flow:
    """Each move becomes a run of moves, which may be empty."""
    moves: dict[str, Move] = {}
    edges = []
    for i, move in enumerate(flow.moves):
        own = {f"{i}.{k}": new for k, new in enumerate(replace(move))}
        nodes = [str(i), *own]
        moves |= own
        edges += [*itertools.pairwise(nodes), *((nodes[-1], str(j)) for j in move.then)]
    starts = [str(i) for i, move in enumerate(flow.moves) if move.start]
    actions = dict.fromkeys(starts, Action("", "", "", "", 1.0))
    return link_moves(Diagram(flow.name, "", actions, edges, starts, 0), moves, flow.name)[0]


def restricted(flow: Flow, tactics: Collection[str]) -> Flow:
    """The flow with the moves of other tactics bridged."""
    if all(move.tactic in tactics for move in flow.moves):
        return flow
    return _rewritten(flow, lambda move: [move] * (move.tactic in tactics))


def carried_over(flow: Flow, old: Catalogue, new: Catalogue) -> Flow:
    def replace(move: Move) -> list[Move]:
        if not move.technique:
            return [move] if new.find_tactic(move.tactic) else []
        live = [t for t in same_entries(move.technique, old, new) if t in new.techniques]
        if not live:
            return []
        tactic = new.tactic_for(live[0], move.tactic) or new.techniques[live[0]].tactics[0]
        return [dataclasses.replace(move, tactic=tactic, technique=live[0])]

    return flow if all(replace(m) == [m] for m in flow.moves) else _rewritten(flow, replace)


def borrowed(flow: Flow, enterprise: Catalogue, ics: Catalogue) -> Flow:
    """The flow's tactics alone, as their ICS counterparts."""
    short_name = {tactic.id: tactic.short_name for tactic in enterprise.tactics}

    def replace(move: Move) -> list[Move]:
        name = short_name[move.tactic]
        tactics = filter(None, map(ics.find_tactic, ICS_COUNTERPARTS.get(name, (name,))))
        return [Move(t, "", 1.0 if k else move.certainty) for k, t in enumerate(tactics)]

    return _rewritten(flow, replace)
