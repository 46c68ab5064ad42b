"""The table of rules: one row of named features for each version. Nothing here needs JAX.

Code asks a row for a feature. A version's number only finds the row, and names it in results.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from jaxsim.errors import InputError, listed, quoted

FIRST_TACTIC = "initial-access"
UNSIMULATED_TACTICS = ("reconnaissance", "resource-development")
PEER_TIER = 2.0  # of every practice of the typical peer, with whose loss a plan's is compared
LIKELY_ON_A_PATH = 0.5  # a reconstructed path takes a block or an eviction above this to happen


class Constants(NamedTuple):
    """Numbers that the sampler and exact risk both read. They are traced values in either."""

    # Assumptions, with no data behind them.
    ceiling: Any = 0.9  # deployed at tier 4, where a practice is essential to the mitigation
    loose_ceiling: Any = 0.6  # deployed at tier 4, where no practice is essential
    even_difficulty: Any = 2.0  # work of this difficulty arrives evenly over the tiers
    give_up_outside: Any = 0.8  # the chance that a block at Initial Access ends the campaign
    give_up_inside: Any = 0.05  # the chance that any later block ends it
    always_seen: Any = 0.1  # how well an attempt is seen with no sensor
    office_hours: Any = 0.3  # the share of response that there is with nobody on duty at night
    # Chosen with the published effect of EDR in view, so that effect is no check of the model.
    eviction: Any = 0.12  # the chance of an eviction at an attempt that is fully seen and answered


@dataclass(frozen=True)
class Features:
    """Which rules are in force. The paper's text has none of them."""

    paid_blocks: bool = False  # a blocked attempt costs what a success costs
    ordered_tactics: bool = False  # a campaign takes the tactics in the order of ATT&CK's matrix
    same_technique: bool = False  # a blocked technique is tried again, with no new draw
    stalls: bool = False  # one that cannot pay waits, and no breach by the tick cap is a win
    exact_risk: bool = False  # moves follow a chain of tactics, so risk can be computed
    standing: bool = False  # the tiers say how far each mitigation is deployed already
    layers: bool = False  # controls on one technique add up; otherwise the best one acts
    threats: bool = False  # casts know of dates, motives and ransomware operations
    prerequisites: bool = False  # the shipped ones hold, beside the user's own
    roadmaps: bool = False  # cycles are planned together, and work may span them
    typical_paths: bool = False  # a plan shows breaches of ordinary length
    response: bool = False  # adversaries give up or are evicted, and plans minimise the loss
    tailoring: bool = False  # a plan fits the platforms, the plant and the country, on evidence
    steady_money: bool = False  # finished work reprices nothing, and the checklist gets like money
    answers: bool = False  # the answer for a control that is a work item beats its practice's tier
    named_sets: bool = False  # naming an item of a shipped set of work switches that set on
    balanced_casts: bool = False  # no one adversary takes the whole share of a lesser motive


@dataclass(frozen=True)
class Intrusions:
    """How long campaigns run, and how they begin."""

    cost_scale: float = 1.0  # the factor on what techniques cost
    cost_step: int = 1  # costs are rounded to a multiple, which keeps exact risk small
    dithered: bool = False  # rounding goes up or down by turns, so that mean costs are exact
    plant_loss: float = 1.0  # of an objective in the plant, in losses of one in the office
    typical_length: int = 5  # of the breaches that a plan shows, in distinct tactics
    ways_in: tuple[tuple[str, float], ...] = ()  # the factor on each of these parent techniques


@dataclass(frozen=True)
class Rules:
    """One version of one rule set."""

    name: str
    version: int
    features: Features
    objectives: tuple[str, ...]  # short names of the tactics whose success is a breach
    tick_cap: int
    network: str  # the kind of Q-network that trains under these rules
    editions: tuple[str, ...] = ()  # frozen data in `data/`: a whole pack, then what differs
    constants: Constants = Constants()  # noqa: RUF009
    intrusions: Intrusions = Intrusions()
    layer_power: float = 2.0  # see `Layered`; an assumption
    changes: tuple[tuple[str, Any], ...] = ()  # what an experiment has set; see `rule_changes`

    @property
    def title(self) -> str:
        return f"{self.name} rules" + f", version {self.version}" * (self.name == "default")

    @property
    def checkpoint_name(self) -> str:
        return self.name + f"-v{self.version}" * (self.version > 1)

    @property
    def newest(self) -> "Rules":
        return rules_of(self.name)

    @property
    def outdated(self) -> bool:
        return self.version < self.newest.version


_PAPER = Rules(
    name="paper",
    version=1,
    features=Features(),
    objectives=("impact",),
    tick_cap=200,
    network="paper",
    editions=("version-2", "version-1"),
)
# These rules were chosen with the paper's table of ablations in view. The scale of the costs is
# fitted to its oracle's win rate of 1.8%, by `python -m eval.paper --fit`.
_PAPER_FITTED = replace(
    _PAPER,
    name="paper-fitted",
    features=Features(paid_blocks=True, ordered_tactics=True, same_technique=True, stalls=True),
    intrusions=Intrusions(cost_scale=0.326, dithered=True),
)
# Every attempt costs at least 6, so no allowed adversary budget reaches this tick cap.
_FIRST = replace(
    _PAPER,
    name="default",
    features=Features(paid_blocks=True, exact_risk=True),
    objectives=("exfiltration", "impact"),
    tick_cap=255,
    network="sequential",
)
_SECOND = replace(
    _FIRST,
    version=2,
    features=replace(
        _FIRST.features,
        standing=True,
        layers=True,
        threats=True,
        prerequisites=True,
        roadmaps=True,
        typical_paths=True,
    ),
    network="layered",
    editions=("version-2",),
)
# Fitted to `WAYS_IN` in `eval/evidence/`, on the cast with no sector.
_WAYS_IN = (("T1190", 0.63), ("T1078", 0.47), ("T1133", 1.68), ("T1566", 0.22))
# Assumed. ATT&CK lists mail and browsing for groups that met them on office networks, while a plant
# is mostly reached by remote services and exposed devices.
_PLANT_WAYS_IN = (("T0865", 0.02), ("T0817", 0.02), ("T0886", 3.0), ("T0822", 3.0), ("T0883", 3.0))
_THIRD = replace(
    _SECOND,
    version=3,
    features=replace(
        _SECOND.features,
        response=True,
        tailoring=True,
        steady_money=True,
        answers=True,
        named_sets=True,
        balanced_casts=True,
    ),
    tick_cap=511,  # every attempt costs at least 2
    network="responding",
    editions=(),
    intrusions=Intrusions(
        cost_scale=0.25,
        cost_step=2,
        plant_loss=5.0,
        typical_length=8,
        ways_in=_WAYS_IN + _PLANT_WAYS_IN,
    ),
)
RULES = {"default": (_FIRST, _SECOND, _THIRD), "paper": (_PAPER,), "paper-fitted": (_PAPER_FITTED,)}
VERSIONS = tuple(rules.version for rules in RULES["default"])


def rules_of(name: str = "default", version: int | None = None) -> Rules:
    """Return a rule set, by default in its newest version.

    The paper's rules are the same at any version, which is then called 1.
    """
    if name not in RULES:
        raise InputError(f"unknown rules {quoted(name)}. Use {listed(RULES)}.")
    if version is not None and (isinstance(version, bool) or version not in VERSIONS):
        raise InputError(
            f"unknown version {quoted(version)} of the rules. Use {listed(VERSIONS)}, "
            "or upgrade mitigation-jaxsim."
        )
    return next((rules for rules in RULES[name] if rules.version == version), RULES[name][-1])
