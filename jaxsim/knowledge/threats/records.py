"""What a pack knows of adversaries beyond ATT&CK's groups."""

from dataclasses import dataclass

from jaxsim.knowledge.threats.misp import Targets

AFFILIATE = "RANSOMWARE"  # the operation that stands for a typical affiliate
FRAUD, FRAUD_NAME = "EMAIL-FRAUD", "Email fraud"  # a composite, which stands for no one group
FRAUD_ALIASES = ("BEC", "business email compromise", "invoice fraud", "payment fraud")


@dataclass(frozen=True)
class Operation:
    """A ransomware or extortion operation. One that has a group behind it has that group's ID."""

    id: str
    name: str
    aliases: tuple[str, ...]
    techniques: tuple[str, ...]  # of its payloads
    deployer_techniques: tuple[str, ...]  # seen only with other criminals who deployed them
    ended: int | None


@dataclass(frozen=True)
class Threats:
    release_year: int | None
    last_reported: dict[str, int]  # of groups and operations
    operations: dict[str, Operation]
    affiliates: dict[str, float]  # the share of known ransomware intruders that use each technique
    targets: dict[str, Targets]  # of operations, beside those of the groups behind them
