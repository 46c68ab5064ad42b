"""Count the kernel launches and host waits of a compiled program, from its text."""

import re
from collections.abc import Mapping
from typing import NamedTuple

LOOP_LABEL = "measured_loop_"

# These only name or regroup buffers, or end what was counted at its start.
_FREE = {
    *("parameter", "constant", "tuple", "get-tuple-element", "bitcast", "after-all"),
    *("add-dependency", "opt-barrier", "async-done", "copy-done", "all-reduce-done"),
}
_COMPUTATION = re.compile(r"^(ENTRY )?%?([\w.\-]+) [^\n]*\{\n(.*?)^\}", re.M | re.S)
_OPCODE = re.compile(r" = .*? ([a-z][a-z\-]*)\(")
_NAME = r"%?([\w.\-]+)"


class Counts(NamedTuple):
    host_waits: float = 0
    launches: float = 0

    def plus(self, other: "Counts", times: float = 1) -> "Counts":
        return Counts(
            host_waits=self.host_waits + times * other.host_waits,
            launches=self.launches + times * other.launches,
        )


def _called(line: str, *roles: str) -> list[str]:
    return re.findall(rf"\b(?:{'|'.join(roles)})={_NAME}", line)


def count(text: str, trips: Mapping[str, float]) -> Counts:
    """`trips` has those of each loop that XLA cannot count, by its label.

    The host waits for each test of such a loop, and for the choice of a branch, of which the
    dearest is counted. Kernels count one by one, even where XLA would launch them as a graph.
    """
    found = _COMPUTATION.findall(text)
    bodies = {name: body.splitlines() for _, name, body in found}

    def loop(line: str) -> Counts:
        body, test = (computation(_called(line, role)[0]) for role in ("body", "condition"))
        if known := re.search(r'"known_trip_count":\{"n":"(\d+)"', line):
            return Counts().plus(body, int(known[1]))
        labels = re.findall(rf"{LOOP_LABEL}(\w+)\)*/while\"", line)
        if not labels or labels[-1] not in trips:
            raise LookupError(f"a loop's trips were not measured: {line.strip()[-300:]}")
        times = trips[labels[-1]]
        return Counts().plus(body, times).plus(test.plus(Counts(host_waits=1)), times + 1)

    def instruction(line: str) -> Counts:
        opcode = _OPCODE.search(line)
        if not opcode or opcode[1] in _FREE:
            return Counts()
        if opcode[1] == "while":
            return loop(line)
        if opcode[1] == "conditional":
            listed = re.search(r"branch_computations=\{(.*?)\}", line)
            two = _called(line, "true_computation", "false_computation")
            branches = re.findall(_NAME, listed[1]) if listed else two
            return max(map(computation, branches)).plus(Counts(host_waits=1))
        if opcode[1] in ("call", "async-start"):
            return computation(_called(line, "to_apply", "calls")[0])
        return Counts(launches=1)

    def computation(name: str) -> Counts:
        counts = [instruction(line) for line in bodies[name]]
        return Counts(
            host_waits=sum(count.host_waits for count in counts),
            launches=sum(count.launches for count in counts),
        )

    return computation(next(name for entry, name, _ in found if entry))
