"""Carry flows to another ATT&CK release, and lend the order of Enterprise tactics to ICS."""

import dataclasses
import itertools
from collections.abc import Callable, Collection, Sequence

from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.flows.formats import Action, Diagram
from jaxsim.knowledge.flows.reader import Flow, Move, link_moves

# Enterprise tactics whose ICS counterparts have other names. A move whose tactic has no
# counterpart is dropped, and the moves around it are joined.
ICS_COUNTERPARTS = {
    "stealth": ("evasion",),
    "defense-evasion": ("evasion",),
    "defense-impairment": ("inhibit-response-function",),
    "exfiltration": ("impact",),  # ICS counts the theft of information as Impact
    "impact": ("impair-process-control", "impact"),
}


def same_entries(entry: str, old: Catalogue, new: Catalogue) -> list[str]:
    """Return an ID, then those that replaced it and those that it replaced, in either release."""
    revocations = [*old.revoked.items(), *new.revoked.items()]
    successors = [successor for revoked, successor in revocations if revoked == entry]
    predecessors = [revoked for revoked, successor in revocations if successor == entry]
    return [entry, *successors, *predecessors]


def _rewritten(flow: Flow, replace: Callable[[Move], Sequence[Move]]) -> Flow:
    """Return the flow with each move replaced by a run of moves, which may be empty."""
    moves: dict[str, Move] = {}
    edges: list[tuple[str, str]] = []
    for position, move in enumerate(flow.moves):
        run = {f"{position}.{i}": new_move for i, new_move in enumerate(replace(move))}
        moves |= run
        # The old move stays as a plain node, so that an empty run still joins its neighbours.
        nodes = [str(position), *run]
        edges += itertools.pairwise(nodes)
        edges += [(nodes[-1], str(following)) for following in move.then]
    starts = [str(position) for position, move in enumerate(flow.moves) if move.start]
    placeholder = Action(name="", tactic="", technique="", technique_ref="", certainty=1.0)
    diagram = Diagram(
        name=flow.name,
        scope="",
        actions=dict.fromkeys(starts, placeholder),
        edges=edges,
        starts=starts,
        loose_edges=0,
    )
    rewritten, _ = link_moves(diagram, moves, flow.name)
    return rewritten


def restricted(flow: Flow, tactics: Collection[str]) -> Flow:
    """Return the flow with only the moves of these tactics, joined across the dropped ones."""
    if all(move.tactic in tactics for move in flow.moves):
        return flow
    return _rewritten(flow, lambda move: [move] if move.tactic in tactics else [])


def carried_over(flow: Flow, old: Catalogue, new: Catalogue) -> Flow:
    """Return a flow of the old release in the new one's IDs, without the moves that have none."""

    def replace(move: Move) -> list[Move]:
        if not move.technique:
            return [move] if new.find_tactic(move.tactic) else []
        candidates = same_entries(move.technique, old, new)
        technique = next((entry for entry in candidates if entry in new.techniques), None)
        if technique is None:
            return []
        tactic = new.tactic_for(technique, move.tactic) or new.techniques[technique].tactics[0]
        return [dataclasses.replace(move, tactic=tactic, technique=technique)]

    if all(replace(move) == [move] for move in flow.moves):
        return flow
    return _rewritten(flow, replace)


def borrowed(flow: Flow, enterprise: Catalogue, ics: Catalogue) -> Flow:
    """Return an Enterprise flow as a flow of the matching ICS tactics, with no techniques."""
    short_name = {tactic.id: tactic.short_name for tactic in enterprise.tactics}

    def replace(move: Move) -> list[Move]:
        name = short_name[move.tactic]
        tactics = filter(None, map(ics.find_tactic, ICS_COUNTERPARTS.get(name, (name,))))
        # Where one move becomes several, its certainty counts once.
        return [
            Move(tactic=tactic, technique="", certainty=move.certainty if i == 0 else 1.0)
            for i, tactic in enumerate(tactics)
        ]

    return _rewritten(flow, replace)
