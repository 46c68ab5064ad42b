"""The two rule sets. Both compile to tables that one `step` reads."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from jaxsim.errors import InputError, listed, quoted
from jaxsim.sources.catalogue import Catalogue

RULES_VERSION = 1
FIRST_TACTIC = "initial-access"
UNSIMULATED_TACTICS = ("reconnaissance", "resource-development")


@dataclass(frozen=True)
class Rules:
    name: str
    objectives: tuple[str, ...]  # short names of the tactics whose success is a breach
    retry: bool  # a blocked attempt is paid for, and its tactic must be tried again
    tick_cap: int


RULES = {
    # Every attempt costs at least 6, so no allowed adversary budget reaches this cap.
    "default": Rules("default", ("exfiltration", "impact"), retry=True, tick_cap=255),
    "paper": Rules("paper", ("impact",), retry=False, tick_cap=200),
}


def resolve_rules(name: str, catalogue: Catalogue, objectives: Sequence[str] = ()) -> Rules:
    """The named rules with their objectives checked against the catalogue's tactics."""
    if name not in RULES:
        raise InputError(f"unknown rules {quoted(name)}. Use {listed(RULES)}.")
    rules = RULES[name]
    allowed = {
        t.id: t.short_name
        for t in catalogue.tactics
        if not (rules.retry and t.short_name in UNSIMULATED_TACTICS)
    }
    wanted = set() if objectives else set(rules.objectives)
    for text in objectives:
        tactic = catalogue.find_tactic(text)
        if tactic is None or tactic not in allowed:
            raise InputError(
                f"--objective {quoted(text)} is not a simulated tactic. "
                f"Use {listed(allowed.values(), 20)}."
            )
        wanted.add(allowed[tactic])
    return dataclasses.replace(rules, objectives=tuple(t for t in allowed.values() if t in wanted))
