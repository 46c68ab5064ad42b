"""A plan as plain data. These fields are also its JSON. Costs are in units of the budget."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

FORMAT_VERSION = 1
THRESHOLD = 0.5  # a path takes a likelier block than this to happen


@dataclass(frozen=True)
class Change:
    before: float
    after: float


@dataclass(frozen=True)
class Named:
    id: str
    name: str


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


@dataclass(frozen=True)
class Deployment:
    id: str
    name: str
    deployed: float  # from 0 to 1, before the plan
    source: str  # "tiers", or "you"
    practices: tuple[str, ...]  # those whose tiers give the figure


@dataclass(frozen=True)
class Control:
    id: str
    status: str  # "planned", or "standing" before the plan
    block_probability: float  # if it were alone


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


@dataclass(frozen=True)
class AttackPath:
    id: str
    adversary: str
    cycle: int
    kind: str  # "typical", "plausible", the likeliest "breach", or a "trace" to one pick
    outcome: str  # "breached", "depleted" or "open"
    steps: tuple[Step, ...]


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
    gain: float  # the win probability that its cycle would lose without it
    maturity: float
    summary: str
    first_steps: tuple[str, ...]
    practices: tuple[Practice, ...]
    counters: tuple[Countered, ...]  # the most often blocked first
    advice: tuple[Advice, ...]
    paths: tuple[str, ...]
    deployed: float = 0.0  # before the work, which takes it to 1
    estimated: bool = False  # its cost is scaled from those that the user gave
    starts: int = 1  # the cycle in which paying for it begins
    spent: float = 0.0  # on it in its last cycle
    marginal: bool = False  # it gains little
    needs: tuple[str, ...] = ()  # work of this plan that must come first


@dataclass(frozen=True)
class Started:
    """Work that is paid for in one cycle, and ends in a later one."""

    id: str
    name: str
    cost: float  # in all
    spent: float  # in this cycle
    ends: int


@dataclass(frozen=True)
class Cycle:
    cycle: int
    cost: float
    optimal: bool
    gap: float | None  # no plan is better by more (see `Summary.together`); None without a search
    win_probability: Change
    mitigations: tuple[WorkItem, ...]  # the work that ends in it
    started: tuple[Started, ...] = ()
    continued: tuple[Started, ...] = ()


@dataclass(frozen=True)
class Summary:
    """All the cycles together."""

    cost: float
    win_probability: Change  # before the first, and after the last
    risk_removed: float  # the share of the chance of a breach
    mean_win_probability: float  # at the ends of the cycles
    together: bool  # the cycles were planned as one, so `optimal` and `gap` concern that mean
    cycle_by_cycle: float  # that mean, if each cycle is planned alone


@dataclass(frozen=True)
class Checklist:
    """A fixed list of basics, at the same budget."""

    mitigations: tuple[Named, ...]
    cost: float
    win_probability: float
    risk_removed: float
    mean_win_probability: float


@dataclass(frozen=True)
class NotChosen:
    id: str
    name: str
    reason: str  # "deployed", "excluded", "detection", "needs", "over budget" or "too dear"
    deployed: float
    cost: float | None
    gain: float  # on top of the whole plan
    needs: tuple[str, ...]


@dataclass(frozen=True)
class Option:
    id: str
    name: str
    cost: float
    win_probability: float  # with it alone
    estimated: bool = False


@dataclass(frozen=True)
class PipelineResult:
    root: tuple[str, ...]
    candidates: dict[str, float]
    mitigations: tuple[str, ...]
    win_probability: float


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
class BudgetPoint:
    budget: float
    win_probability: float
    optimal: bool
    mitigations: tuple[str, ...]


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


@dataclass(frozen=True)
class Plan:
    """`cost`, `optimal`, `gap`, `win_probability` and `mitigations` are the first cycle's."""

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

    def as_json(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            **json.loads(json.dumps(dataclasses.asdict(self))),
        }
