"""A fleet's answer as plain data. Its fields are the JSON of `jaxsim fleet`."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from jaxsim.output import fit_to_show
from jaxsim.planning.records import Change

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Work:
    """A work item in one organisation's plan."""

    id: str
    name: str
    cost: float  # one-off
    yearly_cost: float | None
    estimated: bool  # whether its price is scaled from the quotes for other work
    gain: float  # by how much the organisation's relative loss would rise without it


@dataclass(frozen=True, kw_only=True)
class OrganisationLoss(Change):
    equal_split: float  # with the best work that an equal share buys


@dataclass(frozen=True, kw_only=True)
class Origin:
    """What an organisation's figures rest on."""

    file: str
    sheet: str | None
    sector: str | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Grantee:
    name: str
    size: float
    exposure: float  # its share of the fleet's loss before any work
    grant: float
    relative_loss: OrganisationLoss
    mitigations: tuple[Work, ...]  # the largest gain first
    optimal: bool  # whether no other work at this grant does better
    gap: float  # no other work at this grant leaves less relative loss by more than this
    command: str | None  # for its full plan; None if an option was an object and not a file
    origin: Origin


@dataclass(frozen=True, kw_only=True)
class CommonWork:
    """A work item across all the plans that hold it."""

    id: str
    name: str
    organisations: int
    names: tuple[str, ...]  # of those organisations
    cost: float  # what it takes from all the grants
    gain: float  # by how much the fleet's relative loss would rise without it


@dataclass(frozen=True, kw_only=True)
class LeftOut:
    name: str
    file: str
    question: str


@dataclass(frozen=True, kw_only=True)
class FleetLoss:
    """The means of the organisations' relative losses, weighted by their sizes."""

    before: float
    after: float
    equal_split: float


@dataclass(frozen=True, kw_only=True)
class Funds:
    """Amounts are in the unit of the quotes if there are any, and else in relative effort."""

    granted: float
    least: float  # that each organisation gets
    equal_share: float
    money: bool
    currency: str | None
    yearly_cost: float  # of running all the planned work
    running_inside: bool  # whether the grants cover one cycle of that
    cycle_months: int
    estimated: float  # the part of the planned spending that rests on estimated prices


@dataclass(frozen=True, kw_only=True)
class Proof:
    """How far the answer is from proved. A gap is in relative loss."""

    proved: int  # how many of the organisations' plans are the best at their grants
    largest_gap: float  # among the others
    equal_split_gap: float  # the loss with equal shares could be this much lower at most
    split_gap: float | None  # no other split is better by more; None where that was not examined


@dataclass(frozen=True, kw_only=True)
class Fleet:
    budget: float
    funds: Funds
    relative_loss: FleetLoss
    organisations: tuple[Grantee, ...]  # in the order in which they were read
    common: tuple[CommonWork, ...]  # what is in the most plans comes first
    left_out: tuple[LeftOut, ...]
    proof: Proof
    rules_version: int
    data: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **fit_to_show(dataclasses.asdict(self))}
