"""Reduce an Attack Flow diagram to an acyclic graph of ATT&CK moves."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxsim.errors import InputError, quoted
from jaxsim.knowledge.catalogue import Catalogue, technique_id_in, technique_ids_in
from jaxsim.knowledge.flows.formats import Action, Diagram, read_diagram

MAX_ACTIONS = 10_000
MAX_EDGES = 200_000  # also once conditions and operators are bridged
SUFFIXES = (".afb", ".json")


@dataclass(frozen=True)
class Move:
    tactic: str
    technique: str
    certainty: float = 1.0
    start: bool = False
    then: tuple[int, ...] = ()  # positions of the moves that follow; all are later in the flow

    @property
    def token(self) -> str:
        return f"{self.tactic}:{self.technique}"


@dataclass(frozen=True)
class Flow:
    name: str
    moves: tuple[Move, ...]

    @property
    def borrowed(self) -> bool:
        """Whether it comes from another domain, and so tells only the order of tactics."""
        return not any(move.technique for move in self.moves)


@dataclass(frozen=True)
class FlowReading:
    flow: Flow
    scope: str
    repaired: tuple[str, ...]
    dropped: tuple[str, ...]


def flow_files(paths: Iterable[Path]) -> list[Path]:
    """Files as they are; of a folder, the flows in it or in its `corpus` folder."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        folder = path / "corpus" if (path / "corpus").is_dir() else path
        found = [f for f in folder.iterdir() if f.suffix.lower() in SUFFIXES and f.is_file()]
        if not found:
            raise InputError(f"{path}: no .afb or .json flows in this folder.")
        files += sorted(found, key=lambda f: f.name)
    return files


def read_flow(path: Path, catalogue: Catalogue) -> FlowReading:
    diagram = read_diagram(path)
    if not diagram.actions:
        raise InputError(f"{path}: it has no attack actions, so it is not an Attack Flow.")
    if len(diagram.actions) > MAX_ACTIONS or len(diagram.edges) > MAX_EDGES:
        raise InputError(
            f"{path}: more than the limit of {MAX_ACTIONS:,} actions or {MAX_EDGES:,} edges."
        )
    repaired: list[str] = []
    dropped: list[str] = []
    by_stix_id = {t.stix_id: t.id for t in catalogue.techniques.values()}
    moves, diagram = {}, _one_technique_each(diagram, repaired)
    for node, action in diagram.actions.items():
        if move := _move(action, catalogue, by_stix_id, repaired):
            moves[node] = move
        else:
            cause = f"{quoted(action.technique)} is not in {catalogue.domain} ATT&CK"
            dropped.append(
                f"{quoted(action.name)}: {cause if action.technique else 'no technique'}"
            )
    if diagram.loose_edges:
        dropped.append(f"{diagram.loose_edges} edge(s) with a loose end")
    flow, cuts = link_moves(diagram, moves, str(path))
    if cuts:
        repaired.append(f"cut {cuts} edge(s) that closed a cycle")
    return FlowReading(flow, diagram.scope, tuple(repaired), tuple(dropped))


def _one_technique_each(diagram: Diagram, repaired: list[str]) -> Diagram:
    """An action that names several techniques becomes a run of actions, in their order."""
    actions, inner, last = {}, list[tuple[str, str]](), {}
    for node, action in diagram.actions.items():
        ids = technique_ids_in(action.technique)
        ids = [t for t in ids if not any(other.startswith(f"{t}.") for other in ids)]
        if len(technique_ids_in(action.technique)) < 2:
            actions[node] = action
            continue
        repaired.append(f"{quoted(action.name)}: read as {', then '.join(ids)}")
        nodes = [node, *(f"{node}\n{technique}" for technique in ids[1:])]
        for own, technique in zip(nodes, ids, strict=True):
            certainty = action.certainty if own == node else 1.0
            actions[own] = dataclasses.replace(action, technique=technique, certainty=certainty)
        inner += itertools.pairwise(nodes)
        last[node] = nodes[-1]
    edges = [(last.get(source, source), target) for source, target in diagram.edges]
    return dataclasses.replace(diagram, actions=actions, edges=edges + inner)


def _move(
    action: Action, catalogue: Catalogue, by_stix_id: dict[str, str], repaired: list[str]
) -> Move | None:
    written, how = technique_id_in(action.technique), f"read {quoted(action.technique)} as"
    if written is None:
        written, how = technique_id_in(action.tactic), "the tactic field held"
    if written is None:
        written, how = by_stix_id.get(action.technique_ref), "the STIX reference gave"
    if written is None and len(named := technique_ids_in(action.name)) == 1:
        written, how = named[0], "its name held"
    technique = catalogue.live_technique(written) if written else None
    if technique is None:
        return None
    name = quoted(action.name)
    if written != action.technique:
        repaired.append(f"{name}: {how} {written}")
    if technique != written:
        repaired.append(f"{name}: {written} was revoked by {technique}")
    tactic = (
        catalogue.tactic_for(technique, action.tactic) or catalogue.techniques[technique].tactics[0]
    )
    if tactic != catalogue.find_tactic(action.tactic):
        was = f"tactic {quoted(action.tactic)}" if action.tactic else "a missing tactic"
        repaired.append(f"{name}: {was} became {tactic} for {technique}")
    return Move(tactic, technique, action.certainty)


def link_moves(diagram: Diagram, moves: Mapping[str, Move], place: str) -> tuple[Flow, int]:
    """Join the moves across every other node. Also returns how many edges closed a cycle."""
    after: dict[str, list[str]] = defaultdict(list)
    for source, target in dict.fromkeys(diagram.edges):
        after[source].append(target)
    led_to = _reachable((n for action in diagram.actions for n in after[action]), after)
    sources = [node for node in (*diagram.starts, *diagram.actions) if node not in led_to]
    # Exporters declare as a start whatever no action points at, also if an operator does.
    fed, roots = _reachable(sources, after), list(sources)
    for declared in (node for node in diagram.starts if node not in fed):
        roots.append(declared)  # it lies on a cycle
        _reachable([declared], after, fed)
    finished, roots, forward, cuts = _walk(roots, list(diagram.actions), after)

    position = {n: i for i, n in enumerate(n for n in reversed(finished) if n in moves)}
    first: dict[str, set[int]] = {}  # the first moves at or after each node
    then: dict[str, set[int]] = {}
    work = 0
    for node in finished:
        work += sum(len(first[n]) for n in forward[node])
        if work > MAX_EDGES:
            raise InputError(f"{place}: more than the limit of {MAX_EDGES:,} edges between moves.")
        then[node] = set().union(*(first[n] for n in forward[node]))
        first[node] = {position[node]} if node in moves else then[node]
    starts = set().union(*(first[root] for root in roots))
    linked = (
        Move(m.tactic, m.technique, m.certainty, i in starts, tuple(sorted(then[node])))
        for node, i in position.items()
        for m in [moves[node]]
    )
    return Flow(diagram.name, tuple(linked)), cuts


def _reachable(
    nodes: Iterable[str], after: Mapping[str, list[str]], seen: set[str] | None = None
) -> set[str]:
    """They are added to `seen`, if that is given."""
    seen = set() if seen is None else seen
    stack = list(nodes)
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            stack += after[node]
    return seen


def _walk(
    roots: Sequence[str], actions: Sequence[str], after: Mapping[str, list[str]]
) -> tuple[list[str], list[str], dict[str, list[str]], int]:
    """Depth first: nodes as they finish, the roots, forward edges, and the back edges' count.

    A cycle that no root reaches gets its first action in the file as a root.
    """
    finished, used, cuts = [], list(roots), 0
    forward: dict[str, list[str]] = {}
    for number, root in enumerate([*roots, *actions]):
        if root in forward:
            continue
        if number >= len(roots):
            used.append(root)
        forward[root] = []
        stack, on_path = [(root, iter(after[root]))], {root}
        while stack:
            node, rest = stack[-1]
            child = next(rest, None)
            if child is None:
                finished.append(stack.pop()[0])
                on_path.remove(node)
            elif child in on_path:
                cuts += 1
            else:
                forward[node].append(child)
                if child not in forward:
                    forward[child] = []
                    on_path.add(child)
                    stack.append((child, iter(after[child])))
    return finished, used, forward, cuts


def chain(name: str, steps: Sequence[tuple[str, str]]) -> Flow:
    """A flow with one path through the given (tactic, technique) steps."""
    last = len(steps) - 1
    moves = (Move(*s, start=i == 0, then=(i + 1,) * (i < last)) for i, s in enumerate(steps))
    return Flow(name, tuple(moves))
