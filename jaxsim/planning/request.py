"""What a plan is asked for, checked once. Nothing here needs JAX."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxsim import limits
from jaxsim.errors import InputError, listed, quoted, suggestion
from jaxsim.planning.records import Quotation
from jaxsim.planning.threats.cast import Cast
from jaxsim.sources.assessment import Assessment
from jaxsim.sources.catalogue import NEVER_SELECTABLE, Catalogue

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

    def __post_init__(self) -> None:
        check_range("budget", self.budget, 0, limits.MAX_BUDGET, whole=False)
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


def mitigation_ids(catalogue: Catalogue, texts: Sequence[str], flag: str) -> frozenset[str]:
    """From IDs, lists of them with commas, or names."""
    known = {name.casefold(): m for m, name in catalogue.mitigations.items()}
    known |= {m.casefold(): m for m in catalogue.mitigations}
    for m, name in catalogue.mitigations.items() if catalogue.plant else ():
        known.setdefault(name.casefold().rpartition(" (")[0], m)  # unmarked, IT's comes first
    found = set()
    for word in filter(None, (part.strip() for text in texts for part in text.split(","))):
        if word.casefold() not in known:
            hint = suggestion(word, catalogue.mitigations.values()) or " Give its ATT&CK ID."
            raise InputError(f"{flag}: {quoted(word)} is no {catalogue.domain} mitigation.{hint}")
        found.add(known[word.casefold()])
    return frozenset(found)
