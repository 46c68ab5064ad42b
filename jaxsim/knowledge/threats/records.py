"""What a pack knows of adversaries beyond ATT&CK's groups."""

from dataclasses import dataclass

from jaxsim.knowledge.threats.misp import Targets

AFFILIATE = "RANSOMWARE"  # the operation that stands for a typical affiliate
FRAUD = "EMAIL-FRAUD"  # the ID of a composite adversary, which stands for no one group
FRAUD_NAME = "Email fraud"
FRAUD_ALIASES = ("BEC", "business email compromise", "invoice fraud", "payment fraud")


@dataclass(frozen=True)
class Operation:
    """A ransomware or extortion operation. One that has a group behind it has that group's ID."""

    id: str
    name: str
    aliases: tuple[str, ...]
    techniques: tuple[str, ...]  # those that its payloads use
    deployer_techniques: tuple[str, ...]  # seen only with other criminals who deployed its payloads
    ended: int | None  # the year, if it has ended


@dataclass(frozen=True)
class Threats:
    release_year: int | None
    last_reported: dict[str, int]  # the year, by group or operation
    operations: dict[str, Operation]
    affiliates: dict[str, float]  # the share of known ransomware intruders that use each technique
    targets: dict[str, Targets]  # by operation, beside those of the group behind it
