"""A plan as plain data. These fields are also its JSON. Costs are in units of the budget.

Under rules with a loss, risk is the expected loss over a typical peer's, and each `gain` and `gap`
is in that measure. Under the others it is the chance of a breach, and the fields of loss are None.
"""

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jaxsim.knowledge.catalogue import has_plant_id
from jaxsim.sheets.assessment.record import Answer

FORMAT_VERSION = 1
INSIDE, SEPARATE = "inside", "separate"  # where running costs stand, with regard to the budget


@dataclass(frozen=True)
class Change:
    before: float
    after: float

    @classmethod
    def of(cls, figures: Sequence[float | None]) -> "Change | None":
        """From the first to the last, if there are any."""
        before, after = figures[0], figures[-1]
        return None if before is None or after is None else cls(before, after)


class _Changing:
    @property
    def risk(self: Any) -> Change:
        win = self.win_probability
        return self.relative_loss or Change(1 - win.before, 1 - win.after)


class _Level:
    @property
    def risk(self: Any) -> float:
        return 1 - self.win_probability if self.relative_loss is None else self.relative_loss


@dataclass(frozen=True)
class Named:
    id: str
    name: str


@dataclass(frozen=True)
class AddedWork:
    """A work item from a user's file or from a shipped set."""

    id: str
    name: str
    work_set: str | None  # None for a user's own
    in_plant: bool
    done: str  # the evidence that it is finished, if its file gives any


@dataclass(frozen=True)
class Threat:
    id: str
    name: str
    type: str
    sophistication: str
    why: str
    breach_probability: Change
    weight: float = 1.0  # those of a plan sum to 1
    why_weight: str = ""
    last_reported: int | None = None  # the year of ATT&CK's newest source on it
    ransomware: bool = False
    own_techniques: tuple[str, ...] = ()  # seen with it or its tools
    deployer_techniques: tuple[str, ...] = ()  # seen only with others who deployed its payload
    assumed_techniques: tuple[str, ...] = ()  # from ransomware affiliates in general
    breach_probability_at_end: float = 0.0  # after the last cycle
    relative_loss: Change | None = None  # if it were the only one; before and after all cycles


@dataclass(frozen=True)
class Deployment:
    id: str
    name: str
    deployed: float  # from 0 to 1, before the plan
    source: str  # "tiers", "answers" or "you"
    practices: tuple[str, ...]  # those whose tiers give the figure
    answers: tuple[Answer, ...] = ()  # for the user's own controls, where those give the figure
    in_plant: bool = False


@dataclass(frozen=True)
class Control:
    id: str
    status: str  # "planned", or "standing" before the plan
    block_probability: float  # if it were alone


@dataclass(frozen=True)
class Response:
    """A control that acts on a step without blocking it."""

    id: str
    status: str  # "planned", or "standing" before the plan
    does: str  # "senses", "responds" or "softens"
    share: float  # of the data that shows the step, of the hours on duty, or of the loss


@dataclass(frozen=True)
class Step:
    tactic: str
    tactic_name: str
    technique: str
    technique_name: str
    mitigation: str | None  # of those planned or in place, the one that does most here
    block_probability: float  # by all of the controls together
    blocked: bool
    controls: tuple[Control, ...] = ()  # all that act here, the strongest first
    block_probability_before: float = 0.0  # without the work of the path's cycle, or all if typical
    eviction_probability: Change | None = None  # of being noticed and evicted here
    responses: tuple[Response, ...] = ()


@dataclass(frozen=True)
class AttackPath:
    id: str
    adversary: str
    cycle: int
    kind: str  # "typical", "plausible", the likeliest "breach", or a "trace" to one pick
    outcome: str  # "breached", "depleted", "open", "evicted" or "gave up"
    steps: tuple[Step, ...]
    loss: Change | None = None  # of its breach, as a share of one that nothing softens


@dataclass(frozen=True)
class Practice:
    id: str
    name: str
    tier: float
    strength: int
    assumed: bool


@dataclass(frozen=True)
class Quotation:
    adversary: str
    text: str
    credit: str


@dataclass(frozen=True)
class Countered:
    technique: str
    name: str
    adversaries: tuple[str, ...]  # those known to use it
    block_probability: float
    procedure: Quotation | None
    block_probability_before: float = 0.0
    eviction_probability: Change | None = None
    loss_removed: float | None = None  # the part of the item's gain that is made here


@dataclass(frozen=True)
class Advice:
    """What a profile says of a mitigation against one adversary's procedure."""

    adversary: str
    technique: str
    guidance: str
    detection: str
    credit: str


@dataclass(frozen=True)
class WorkItem:
    id: str
    name: str
    cycle: int
    cost: float
    gain: float  # the risk that its cycle would keep without it
    maturity: float
    summary: str
    first_steps: tuple[str, ...]
    practices: tuple[Practice, ...]
    counters: tuple[Countered, ...]  # where it does most comes first
    advice: tuple[Advice, ...]
    paths: tuple[str, ...]
    deployed: float = 0.0  # before the work, which takes it to 1
    estimated: bool = False  # its cost is scaled from those that the user gave
    starts: int = 1  # the cycle in which paying for it begins
    spent: float = 0.0  # on it in its last cycle
    marginal: bool = False  # it gains little, and is neither in the core nor a largest gain
    needs: tuple[str, ...] = ()  # work of this plan that must come first
    does: tuple[str, ...] = ("blocks",)  # or "senses", "responds" and "softens"
    closes: tuple[Practice, ...] = ()  # for which an auditor would accept it, the weakest first
    own_controls: tuple[str, ...] = ()  # its IDs in the user's framework, if that is not the CSF
    yearly_cost: float | None = None  # of running it; it is estimated if `cost` is


@dataclass(frozen=True)
class Started:
    """Work that is paid for in one cycle, and ends in a later one."""

    id: str
    name: str
    cost: float  # in all
    spent: float  # in this cycle
    ends: int


@dataclass(frozen=True)
class Cycle(_Changing):
    cycle: int
    cost: float  # what it pays of one-off costs
    optimal: bool
    gap: float | None  # no plan is better by more (see `Summary.together`); None without a search
    win_probability: Change
    mitigations: tuple[WorkItem, ...]  # the work that ends in it
    started: tuple[Started, ...] = ()
    continued: tuple[Started, ...] = ()
    relative_loss: Change | None = None
    running_cost: float = 0.0  # in this cycle, of all the plan's work that is finished by its end
    left: float = 0.0  # of its budget; see `Plan.running_costs` for what that must cover


@dataclass(frozen=True)
class Summary(_Changing):
    """All the cycles together."""

    cost: float
    win_probability: Change  # before the first, and after the last
    risk_removed: float  # as a share of the risk before
    mean_win_probability: float  # at the ends of the cycles
    together: bool  # the cycles were planned as one, so `optimal` and `gap` concern mean risk
    cycle_by_cycle: float  # that mean, if each cycle is planned alone
    relative_loss: Change | None = None
    mean_relative_loss: float | None = None
    cycle_by_cycle_loss: float | None = None
    estimated_cost: float = 0.0  # the part of `cost` that is scaled from the user's other costs
    running_cost: float = 0.0  # in all the cycles, beside the one-off `cost`
    yearly_cost: float = 0.0  # the bill that remains after the last cycle
    core: tuple[str, ...] = ()  # the fewest items that give 90% of the gain, in the plan's order
    core_share: float = 0.0  # of the gain, which those items give by themselves


@dataclass(frozen=True)
class Checklist(_Level):
    """A fixed list of basics, under the same rules and budget."""

    mitigations: tuple[Named, ...]
    cost: float
    win_probability: float
    risk_removed: float
    mean_win_probability: float
    relative_loss: float | None = None
    mean_relative_loss: float | None = None
    running_cost: float = 0.0  # in all the cycles, beside the one-off `cost`
    same_money: bool = False  # it may also spend no more than the plan does


@dataclass(frozen=True)
class NotChosen:
    id: str
    name: str
    # "no platform", "excluded", "deployed", "no quote", "needs", "detection" or "over budget"; else
    # "no gain", "no room" or "passed over" under rules with a loss, and "too dear" under others.
    reason: str
    deployed: float
    cost: float | None
    gain: float  # on top of the whole plan
    needs: tuple[str, ...]
    displaces: tuple[str, ...] = ()  # with "no room": the picks that could go to make some
    forcing_cost: float | None = None  # the mean risk that this swap would add
    yearly_cost: float | None = None


@dataclass(frozen=True)
class WantedQuote:
    """Work that a plan of quoted work alone had to leave out. Its costs are estimates."""

    id: str
    name: str
    gain: float  # on top of the whole plan
    cost: float
    yearly_cost: float | None


@dataclass(frozen=True)
class Doubt:
    """An assumed tier that matters."""

    id: str
    name: str
    tier: float
    effect: float  # on the plan's gain, between one tier lower and one higher
    plant: bool  # it is one of the plant's own


@dataclass(frozen=True)
class Option(_Level):
    id: str
    name: str
    cost: float
    win_probability: float  # with it alone
    estimated: bool = False
    relative_loss: float | None = None
    yearly_cost: float | None = None


@dataclass(frozen=True)
class PipelineResult:
    root: tuple[str, ...]
    candidates: dict[str, float]
    mitigations: tuple[str, ...]
    win_probability: float
    relative_loss: float | None = None


@dataclass(frozen=True)
class Exposure:
    technique: str
    name: str
    share: float  # of the attempts that are expected with no defence


@dataclass(frozen=True)
class Gap:
    share: float
    techniques: tuple[Exposure, ...]


@dataclass(frozen=True)
class BudgetPoint(_Level):
    budget: float
    win_probability: float
    optimal: bool
    mitigations: tuple[str, ...]
    relative_loss: float | None = None
    cost: float = 0.0  # of its work
    yearly_cost: float = 0.0


@dataclass(frozen=True)
class PracticeGain:
    id: str
    name: str
    tier: float
    gain: float
    optimal: bool


@dataclass(frozen=True)
class Regret:
    """The share of the best gain that the plan's first work keeps."""

    mitigations: tuple[str, ...]
    mean: float  # when the ratings and constants move
    low: float  # in all but a tenth of those trials
    adapted: float  # when adversaries shift to what is least defended


@dataclass(frozen=True)
class Analyses:
    budget_curve: tuple[BudgetPoint, ...]
    practices: tuple[PracticeGain, ...]
    firmness: dict[str, float]  # how often each mitigation is chosen when the ratings move
    trials: int
    unproved: int  # searches that stopped at their node limit
    regret: Regret | None = None
    roadmap_curve: tuple[BudgetPoint, ...] = ()  # after all the cycles, by the budget of each
    enough: float | None = None  # see `Value.enough`


@dataclass(frozen=True)
class LossLevel:
    """One account of how often incidents happen, and of what they cost."""

    name: str  # "own", "iris" or "coalition"
    title: str
    source: str
    read: str
    currency: str | None
    incidents_per_year: float
    mean: float  # of one loss
    median: float | None = None
    bad: float | None = None  # the 95th percentile


@dataclass(frozen=True)
class Exceedance:
    amount: float
    chance: Change  # of losing more than that in a year


@dataclass(frozen=True, kw_only=True)
class LossBasis(LossLevel):
    """That account, applied to a plan."""

    yearly_loss: Change
    curve: tuple[Exceedance, ...]  # empty for a level that has only a mean
    best_budget: float | None  # for each cycle; it needs `analyses`, and costs in its currency
    paying_alone: tuple[str, ...] = ()  # work that alone saves more than it costs, the most first


@dataclass(frozen=True)
class LossRange:
    """The lowest and the highest published loss in an average year, for the organisation today."""

    low: float
    high: float
    currency: str
    revenue_below: float | None  # if no revenue was given, the range spans all below this one


@dataclass(frozen=True)
class Value:
    years: int
    kept: float  # the share of today's yearly loss that is left after the plan
    yearly_cost: float
    break_even: float | None  # the yearly loss today above which the plan pays for itself
    revenue: float | None
    bases: tuple[LossBasis, ...]
    # With `analyses`: the smallest budget for each cycle that removes 90% of what any could.
    enough: float | None = None
    published: LossRange | None = None
    pays: bool | None = None  # on the user's own figures, if there are any and costs are money


@dataclass(frozen=True)
class Keeping:
    """The unfinished work of an earlier plan."""

    mitigations: tuple[Named, ...]
    cost: float  # the mean risk that it adds, beside planning afresh
    displaces: tuple[Named, ...]


@dataclass(frozen=True)
class Plant:
    loss: float  # of an objective there, in losses of one in the office
    assessment: str | None = None  # None if IT's tiers are taken to hold there too
    tiers: dict[str, float] | None = None
    assumed: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()


@dataclass(frozen=True)
class Basis:
    """What the plan rests on."""

    assessment: str
    sector: str | None
    country: str | None
    domain: str
    attack_version: str
    objectives: tuple[str, ...]
    adversary_budget: int | str
    tiers: dict[str, float]
    assumed: tuple[str, ...]
    reading: tuple[str, ...]
    own_files: tuple[str, ...]
    ics_techniques: tuple[str, ...] = ()  # in a plan of both domains, those of the plant
    data: str = "shipped"  # or "updated", or the name of a pack
    platforms: tuple[str, ...] = ()  # those that are present
    unused: tuple[str, ...] = ()  # IDs that the assessment scores and the model does not read
    plant: Plant | None = None


@dataclass(frozen=True)
class Plan(_Changing):
    """`cost`, `optimal`, `gap`, `mitigations` and the two risks are the first cycle's."""

    method: str
    budget: float
    cost: float
    optimal: bool
    gap: float | None
    win_probability: Change
    mitigations: tuple[WorkItem, ...]
    cycles: tuple[Cycle, ...]
    in_place: tuple[Named, ...]
    excluded: tuple[Named, ...]
    adversaries: tuple[Threat, ...]
    paths: tuple[AttackPath, ...]
    alone: dict[str, float]
    options: tuple[Option, ...]
    pipeline: PipelineResult | None
    uncovered: Gap  # ATT&CK lists no mitigation that is a work item
    unaddressed: Gap  # it does, but none is in the plan or in place
    analyses: Analyses | None
    basis: Basis
    notes: tuple[str, ...]
    rules_version: int = 1
    deployed: dict[str, float] = dataclasses.field(default_factory=dict)  # before the plan
    deployment: tuple[Deployment, ...] = ()  # the same, with its grounds
    technique_names: dict[str, str] = dataclasses.field(default_factory=dict)  # of operations
    summary: Summary | None = None
    checklist: Checklist | None = None
    not_chosen: tuple[NotChosen, ...] = ()  # of the well-known controls
    everyday_names: dict[str, str] = dataclasses.field(default_factory=dict)
    money: bool = False  # costs are in the user's unit
    currency: str | None = None
    included: tuple[Named, ...] = ()
    warnings: tuple[str, ...] = ()  # those of the notes that cast doubt on an input
    doubts: tuple[Doubt, ...] = ()
    relative_loss: Change | None = None
    inputs: dict[str, Any] | None = None  # as saved inputs, from which it can be planned again
    value: Value | None = None
    keeping: Keeping | None = None
    running_costs: str = SEPARATE  # or INSIDE, if the budget must cover them too
    cycle_months: int = 12
    max_items: int | None = None  # that are finished in one cycle
    quoted_only: bool = False
    quotes_wanted: tuple[WantedQuote, ...] = ()  # with `quoted_only`, the most worth getting first
    organisation: str | None = None
    date: str | None = None  # as YYYY-MM-DD
    added_work: tuple[AddedWork, ...] = ()  # all that the plan could choose from, beside ATT&CK's

    def is_plant_work(self, mitigation: str) -> bool:
        added = (item.in_plant for item in self.added_work if item.id == mitigation)
        return next(added, has_plant_id(mitigation))

    @property
    def work(self) -> list[WorkItem]:
        """Of all the cycles."""
        return [item for cycle in self.cycles for item in cycle.mitigations]

    def as_json(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            **json.loads(json.dumps(dataclasses.asdict(self))),
        }
