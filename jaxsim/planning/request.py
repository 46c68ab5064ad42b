"""What a plan is asked for, checked once. Nothing here needs JAX."""

import graphlib
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxsim import limits
from jaxsim.errors import InputError, listed, quoted
from jaxsim.planning.records import Quotation
from jaxsim.planning.threats.cast import Cast
from jaxsim.sources.assessment import Assessment
from jaxsim.sources.catalogue import NEVER_SELECTABLE
from jaxsim.sources.controls import Controls
from jaxsim.sources.guidance import prerequisites

METHODS = ("best", "pipeline", "exact")


@dataclass(frozen=True)
class Request:
    assessment: Assessment
    cast: Cast
    sector: str | None
    country: str | None
    budget: float
    adversary_budget: int | str
    in_place: frozenset[str]
    exclude: frozenset[str]
    objectives: Sequence[str]
    cycles: int
    method: str
    full: bool
    node_limit: int
    checkpoint: Path | str | None
    quotations: Mapping[tuple[str, str], Quotation]  # by adversary and technique
    own_files: tuple[str, ...]
    rules_version: int
    controls: Controls
    include: frozenset[str]
    data: str  # where the pack comes from

    @property
    def own_deployed(self) -> dict[str, float]:
        return {**self.controls.deployed, **dict.fromkeys(self.in_place, 1.0)}

    @property
    def complete(self) -> frozenset[str]:
        return frozenset(m for m, share in self.own_deployed.items() if share == 1)

    @property
    def needs(self) -> dict[str, tuple[str, ...]]:
        """Version 1 of the rules knows only the user's own."""
        known = self.cast.pack.catalogue.mitigations
        every = {**(prerequisites() if self.rules_version > 1 else {}), **self.controls.needs}
        return {m: tuple(n for n in own if n in known) for m, own in every.items() if m in known}

    def _check_controls(self) -> None:
        own, source = self.controls, self.controls.source
        named = {
            *own.deployed,
            *own.costs,
            *own.needs,
            *(n for ns in own.needs.values() for n in ns),
        }
        if odd := sorted(named - (self.cast.pack.catalogue.mitigations.keys() - NEVER_SELECTABLE)):
            raise InputError(f"{source}: {listed(odd)} is no work item of this data.")
        if own.costs and max(own.costs.values()) < 0.005:
            raise InputError(f"{source}: every cost is 0, so no other can be estimated. Add one.")
        if self.rules_version == 1 and any(0 < share < 1 for share in own.deployed.values()):
            raise InputError(f"{source}: version 1 of the rules has nothing partly deployed.")
        try:
            graphlib.TopologicalSorter(self.needs).prepare()
        except graphlib.CycleError as error:
            raise InputError(
                f"{source}: these need one another: {listed(error.args[1])}."
            ) from None

    def __post_init__(self) -> None:
        if (
            not self.controls.costs
            and isinstance(self.budget, numbers.Real)
            and limits.MAX_BUDGET < self.budget < math.inf
        ):
            raise InputError(
                f"--budget is {self.budget:,.12g}, but without costs of your own it is relative "
                f"effort, up to {limits.MAX_BUDGET:,}. For money, give costs with --controls."
            )
        check_range("budget", self.budget, 0, limits.MAX_MONEY, whole=False)
        self._check_controls()
        if barred := sorted(self.include & (self.exclude | NEVER_SELECTABLE)):
            raise InputError(f"--include {listed(barred)}: it is excluded, or no work item.")
        if self.include and self.method == "pipeline":
            raise InputError("--include needs the exact search. Drop --method pipeline.")
        check_range("cycles", self.cycles, 1, limits.MAX_CYCLES)
        check_range("node_limit", self.node_limit, 1, limits.MAX_NODES)
        if self.adversary_budget != "spread":
            check_range("adversary_budget", self.adversary_budget, 0, limits.MAX_ADVERSARY_BUDGET)
        self.cast.weights  # noqa: B018 (it refuses weights that cannot sum to 1)
        if self.method not in METHODS:
            raise InputError(f"unknown method {quoted(self.method)}. Use {listed(METHODS)}.")
        if both := sorted(self.in_place & self.exclude):
            raise InputError(f"{listed(both)}: both in place and excluded. Keep one of the two.")
        if idle := sorted(self.in_place & NEVER_SELECTABLE):
            raise InputError(f"--in-place {listed(idle)}: that is not a work item. Drop it.")
        if missing := set(self.cast.pack.practices) - set(self.assessment.tiers):
            raise InputError(
                f"the assessment lacks {listed(sorted(missing))}. Read it with this data."
            )


def check_range(name: str, value: object, low: int, high: int, whole: bool = True) -> None:
    kind = numbers.Integral if whole else numbers.Real
    if not (isinstance(value, kind) and low <= float(value) <= high):
        what = "a whole number" if whole else "a number"
        raise InputError(f"{name} is {quoted(value)}. Give {what} from {low:,} to {high:,}.")
