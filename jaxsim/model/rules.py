"""The two rule sets. Both compile to tables that one `step` reads."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from jaxsim.errors import InputError, listed, quoted
from jaxsim.limits import RULES_VERSIONS
from jaxsim.sources.catalogue import PLANT_PREFIX, Catalogue

FIRST_TACTIC = "initial-access"
UNSIMULATED_TACTICS = ("reconnaissance", "resource-development")


@dataclass(frozen=True)
class Constants:
    """The assumptions of the default rules, version 2. No data stands behind them."""

    ceiling: float = 0.9  # deployed at tier 4, where a practice is essential to the mitigation
    loose_ceiling: float = 0.6  # the same, where none is
    even_difficulty: float = 2.0  # work of this difficulty arrives evenly over the tiers
    layer_power: float = 2.0  # see `Layered`


@dataclass(frozen=True)
class Rules:
    name: str
    objectives: tuple[str, ...]  # short names of the tactics whose success is a breach
    retry: bool  # a blocked attempt is paid for, and its tactic must be tried again
    tick_cap: int
    version: int = 1
    constants: Constants = dataclasses.field(default_factory=Constants)

    @property
    def title(self) -> str:
        return f"{self.name} rules" + (f", version {self.version}" if self.retry else "")

    @property
    def layered(self) -> bool:
        """Whether what the tiers say is deployed protects, and controls add up."""
        return self.version > 1


RULES = {
    # Every attempt costs at least 6, so no allowed adversary budget reaches this cap.
    "default": Rules("default", ("exfiltration", "impact"), retry=True, tick_cap=255, version=2),
    "paper": Rules("paper", ("impact",), retry=False, tick_cap=200),
}


def version_of(name: str, wanted: int | None = None) -> int:
    """By default the newest. The paper's rules are the same at any version, which is called 1."""
    if name not in RULES:
        raise InputError(f"unknown rules {quoted(name)}. Use {listed(RULES)}.")
    if wanted is not None and (isinstance(wanted, bool) or wanted not in RULES_VERSIONS):
        raise InputError(
            f"unknown version {quoted(wanted)} of the rules. Use {listed(RULES_VERSIONS)}, "
            "or upgrade mitigation-jaxsim."
        )
    return int(min(wanted or RULES[name].version, RULES[name].version))


def resolve_rules(
    name: str, catalogue: Catalogue, objectives: Sequence[str] = (), version: int | None = None
) -> Rules:
    """The named rules with their objectives checked against the catalogue's tactics."""
    version = version_of(name, version)
    rules = dataclasses.replace(RULES[name], version=version)
    allowed = {
        t.id: t.short_name
        for t in catalogue.tactics
        if not (rules.retry and t.short_name in UNSIMULATED_TACTICS)
    }
    wanted = set() if objectives else {p + o for o in rules.objectives for p in ("", PLANT_PREFIX)}
    for text in objectives:
        tactic = catalogue.find_tactic(text)
        if tactic is None or tactic not in allowed:
            raise InputError(
                f"--objective {quoted(text)} is not a simulated tactic. "
                f"Use {listed(allowed.values(), 20)}."
            )
        wanted.add(allowed[tactic])
    return dataclasses.replace(rules, objectives=tuple(t for t in allowed.values() if t in wanted))
