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
MAX_EDGES = 200_000  # in the file, and again once the nodes that are not moves are removed
SUFFIXES = (".afb", ".json")


@dataclass(frozen=True)
class Move:
    """One use of a technique for a tactic, both given by ID.

    `technique` is empty in an Enterprise flow that stands in for ICS (`Flow.borrowed`).
    """

    tactic: str
    technique: str
    certainty: float = 1.0
    start: bool = False  # whether the flow may begin here
    then: tuple[int, ...] = ()  # positions of the moves that follow; all are later in the flow

    @property
    def token(self) -> str:
        """The tactic and the technique as one name, by which the Markov chains know the move."""
        return f"{self.tactic}:{self.technique}"


@dataclass(frozen=True)
class Flow:
    """An incident as an acyclic graph of moves, listed so that every edge leads forward."""

    name: str
    moves: tuple[Move, ...]

    @property
    def borrowed(self) -> bool:
        """Whether it comes from another domain, and so tells only the order of tactics."""
        return not any(move.technique for move in self.moves)


@dataclass(frozen=True)
class FlowReading:
    """A flow that was read from a file, with a note on each part that was repaired or dropped."""

    flow: Flow
    scope: str
    repaired: tuple[str, ...]
    dropped: tuple[str, ...]


def flow_files(paths: Iterable[Path]) -> list[Path]:
    """Return the paths, with each folder replaced by the flows in it or in its `corpus` folder."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        folder = path / "corpus" if (path / "corpus").is_dir() else path
        in_folder = [
            file for file in folder.iterdir() if file.suffix.lower() in SUFFIXES and file.is_file()
        ]
        if not in_folder:
            raise InputError(f"{path}: no .afb or .json flows in this folder.")
        files += sorted(in_folder, key=lambda file: file.name)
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
    by_stix_id = {technique.stix_id: technique.id for technique in catalogue.techniques.values()}
    diagram = _one_technique_each(diagram, repaired)
    moves = {}
    for node, action in diagram.actions.items():
        if move := _move(action, catalogue, by_stix_id, repaired):
            moves[node] = move
        elif action.technique:
            cause = f"{quoted(action.technique)} is not in {catalogue.domain} ATT&CK"
            dropped.append(f"{quoted(action.name)}: {cause}")
        else:
            dropped.append(f"{quoted(action.name)}: no technique")
    if diagram.loose_edges:
        dropped.append(f"{diagram.loose_edges} edge(s) with a loose end")
    flow, cut_edges = link_moves(diagram, moves, str(path))
    if cut_edges:
        repaired.append(f"cut {cut_edges} edge(s) that closed a cycle")
    return FlowReading(
        flow=flow, scope=diagram.scope, repaired=tuple(repaired), dropped=tuple(dropped)
    )


def _one_technique_each(diagram: Diagram, repaired: list[str]) -> Diagram:
    """Split each action that names several techniques into a run of actions, one after another.

    Each split is noted in `repaired`.
    """
    actions = {}
    edges_in_runs: list[tuple[str, str]] = []
    end_of_run = {}
    for node, action in diagram.actions.items():
        named = technique_ids_in(action.technique)
        if len(named) < 2:
            actions[node] = action
            continue
        # A parent that is named beside its sub-technique is no further step.
        techniques = [
            technique
            for technique in named
            if not any(other.startswith(f"{technique}.") for other in named)
        ]
        repaired.append(f"{quoted(action.name)}: read as {', then '.join(techniques)}")
        run = [node, *(f"{node}\n{technique}" for technique in techniques[1:])]
        for step, technique in zip(run, techniques, strict=True):
            # Certainties multiply along a path, so only the first of the run carries it.
            certainty = action.certainty if step == node else 1.0
            actions[step] = dataclasses.replace(action, technique=technique, certainty=certainty)
        edges_in_runs += itertools.pairwise(run)
        end_of_run[node] = run[-1]
    edges = [(end_of_run.get(source, source), target) for source, target in diagram.edges]
    return dataclasses.replace(diagram, actions=actions, edges=edges + edges_in_runs)


def _written_technique(action: Action, by_stix_id: dict[str, str]) -> tuple[str | None, str]:
    """Return the technique ID that an action gives, if any, and words that say where it stood."""
    if technique := technique_id_in(action.technique):
        return technique, f"read {quoted(action.technique)} as"
    if technique := technique_id_in(action.tactic):
        return technique, "the tactic field held"
    if technique := by_stix_id.get(action.technique_ref):
        return technique, "the STIX reference gave"
    return technique_id_in(action.name), "its name held"


def _move(
    action: Action, catalogue: Catalogue, by_stix_id: dict[str, str], repaired: list[str]
) -> Move | None:
    """Return an action's move, or None if it has no live technique. Repairs go into `repaired`."""
    written_id, origin = _written_technique(action, by_stix_id)
    technique = catalogue.live_technique(written_id) if written_id else None
    if technique is None:
        return None
    name = quoted(action.name)
    if written_id != action.technique:
        repaired.append(f"{name}: {origin} {written_id}")
    if technique != written_id:
        repaired.append(f"{name}: {written_id} was revoked by {technique}")
    first_tactic = catalogue.techniques[technique].tactics[0]
    tactic = catalogue.tactic_for(technique, action.tactic) or first_tactic
    if tactic != catalogue.find_tactic(action.tactic):
        written_tactic = f"tactic {quoted(action.tactic)}" if action.tactic else "a missing tactic"
        repaired.append(f"{name}: {written_tactic} became {tactic} for {technique}")
    return Move(tactic=tactic, technique=technique, certainty=action.certainty)


def link_moves(diagram: Diagram, moves: Mapping[str, Move], place: str) -> tuple[Flow, int]:
    """Build a flow from the nodes that are moves, joining them across all other nodes.

    Returns the flow, and how many edges were cut because they closed a cycle.
    """
    successors: dict[str, list[str]] = defaultdict(list)
    for source, target in dict.fromkeys(diagram.edges):
        successors[source].append(target)
    graph = _without_cycles(_roots(diagram, successors), list(diagram.actions), successors)

    move_nodes = [node for node in reversed(graph.finish_order) if node in moves]
    position_of = {node: position for position, node in enumerate(move_nodes)}
    first_moves: dict[str, set[int]] = {}  # the positions of the first moves at or after each node
    next_moves: dict[str, set[int]] = {}  # the positions of the first moves after each node
    edge_count = 0
    for node in graph.finish_order:
        onward = [first_moves[child] for child in graph.successors[node]]
        edge_count += sum(map(len, onward))
        if edge_count > MAX_EDGES:
            raise InputError(f"{place}: more than the limit of {MAX_EDGES:,} edges between moves.")
        next_moves[node] = set().union(*onward)
        first_moves[node] = {position_of[node]} if node in moves else next_moves[node]
    starts = set().union(*(first_moves[root] for root in graph.roots))
    linked = tuple(
        dataclasses.replace(
            moves[node], start=position in starts, then=tuple(sorted(next_moves[node]))
        )
        for node, position in position_of.items()
    )
    return Flow(name=diagram.name, moves=linked), graph.cut_edges


def _roots(diagram: Diagram, successors: Mapping[str, list[str]]) -> list[str]:
    """Return the nodes at which the flow begins."""
    after_an_action = _reachable(
        (node for action in diagram.actions for node in successors[action]), successors
    )
    # Exporters declare an action a start if no action points directly at it, even if one leads to
    # it through an operator. So a declared start counts only if no action leads to it.
    roots = [node for node in (*diagram.starts, *diagram.actions) if node not in after_an_action]
    reached = _reachable(roots, successors)
    for declared in diagram.starts:
        if declared not in reached:  # it lies on a cycle
            roots.append(declared)
            _reachable([declared], successors, reached)
    return roots


def _reachable(
    nodes: Iterable[str], successors: Mapping[str, list[str]], reached: set[str] | None = None
) -> set[str]:
    """Return the nodes and all that they lead to. If `reached` is given, it grows in place."""
    reached = set() if reached is None else reached
    stack = list(nodes)
    while stack:
        node = stack.pop()
        if node not in reached:
            reached.add(node)
            stack += successors[node]
    return reached


@dataclass(frozen=True)
class _AcyclicGraph:
    roots: list[str]
    successors: dict[str, list[str]]
    finish_order: list[str]  # each node comes after all that it leads to
    cut_edges: int  # how many edges were left out because they closed a cycle


def _without_cycles(
    roots: Sequence[str], actions: Sequence[str], successors: Mapping[str, list[str]]
) -> _AcyclicGraph:
    """Walk the graph depth first from its roots, and cut each edge that closes a cycle.

    A cycle that no root reaches gets its first action in the file as a root.
    """
    all_roots = list(roots)
    forward: dict[str, list[str]] = {}  # the edges that stay, for each node visited so far
    finish_order = []
    cut_edges = 0
    for number, root in enumerate([*roots, *actions]):
        if root in forward:
            continue
        if number >= len(roots):
            all_roots.append(root)
        forward[root] = []
        stack = [(root, iter(successors[root]))]
        on_path = {root}
        while stack:
            node, remaining_children = stack[-1]
            child = next(remaining_children, None)
            if child is None:
                stack.pop()
                on_path.remove(node)
                finish_order.append(node)
            elif child in on_path:
                cut_edges += 1
            else:
                forward[node].append(child)
                if child not in forward:
                    forward[child] = []
                    on_path.add(child)
                    stack.append((child, iter(successors[child])))
    return _AcyclicGraph(
        roots=all_roots, successors=forward, finish_order=finish_order, cut_edges=cut_edges
    )


def linear_flow(name: str, steps: Sequence[tuple[str, str]]) -> Flow:
    """Return a flow with one path through the given (tactic, technique) steps."""
    last = len(steps) - 1
    moves = tuple(
        Move(tactic=tactic, technique=technique, start=i == 0, then=(i + 1,) if i < last else ())
        for i, (tactic, technique) in enumerate(steps)
    )
    return Flow(name=name, moves=moves)
