"""Published figures, each with where it is from and how it was read. No report's PDF was opened."""

from dataclasses import dataclass

PUBLISHER, CONVERSION, SECOND_HAND = (
    "the publisher's page",
    "a model-made conversion",
    "second-hand",
)
_MARSH_2023 = "Marsh McLennan, Using data to prioritize cybersecurity investments (2023)"
_PICUS = "Picus Security, Blue Report 2025"
_WAYS_IN = "Verizon, 2025 and 2026 Data Breach Investigations Report; Mandiant, M-Trends 2025, 2026"
_MIXED = f"{CONVERSION}, and some {SECOND_HAND}"


@dataclass(frozen=True)
class Figure:
    what: str
    outside: tuple[float, float]  # the least and the most that the sources give
    source: str
    read: str
    fitted: bool  # a constant or a rating was chosen with it in view, so it checks nothing
    controls: tuple[str, ...] = ()  # if it is the loss without these over the loss with them
    domain: str = "enterprise"


def _effect(
    *, name: str, control: str, outside: tuple[float, float], source: str, read: str, fitted: bool
) -> Figure:
    domain = "ics" if control.startswith("M0") else "enterprise"
    return Figure(
        what=f"loss without / with {name}",
        outside=outside,
        source=source,
        read=read,
        fitted=fitted,
        controls=(control,),
        domain=domain,
    )


def _recorded(what: str) -> Figure:
    """Its outside figures are computed from the pack, whose flows also teach the model."""
    return Figure(
        what=what, outside=(0, 0), source="the recorded Attack Flows", read="computed", fitted=True
    )


FIGURES = {
    "effect_mfa": _effect(
        name="MFA",
        control="M1032",
        outside=(1.4, 1.4),
        source=_MARSH_2023,
        read=SECOND_HAND,
        fitted=True,
    ),
    "effect_patching": _effect(
        name="patching",
        control="M1051",
        outside=(1.33, 2),
        source=f"Coalition, 2023 Cyber Claims Report; {_MARSH_2023}",
        read=f"{PUBLISHER}; {SECOND_HAND}",
        fitted=True,
    ),
    "effect_edr": _effect(
        name="EDR",
        control="M1040",
        outside=(0.9**-4, 0.9**-4),  # a tenth less for each quarter of the devices
        source="Marsh McLennan, Cybersecurity signals (2025)",
        read=SECOND_HAND,
        fitted=True,
    ),
    "effect_training": _effect(
        name="awareness training",
        control="M1017",
        outside=(1, 1),
        source="Ho et al., Understanding the Efficacy of Phishing Training in Practice (2025)",
        read=SECOND_HAND,
        fitted=True,
    ),
    "effect_backups": _effect(
        name="backups",
        control="M1053",
        outside=(8, 8),  # of the cost of recovery from ransomware alone
        source="Sophos, The impact of compromised backups on ransomware outcomes (2024)",
        read=PUBLISHER,
        fitted=True,
    ),
    "effect_response": _effect(
        name="response around the clock",
        control="X004",
        outside=(500 / 75, 500 / 75),  # claims with EDR and MDR
        source="Sophos, a study of controls and insurance claims",
        read=SECOND_HAND,
        fitted=True,
    ),
    "effect_response_plan": _effect(
        name="a response plan",
        control="X005",
        outside=(1 / 0.87, 1 + 1.49 / 4.45),
        source="Marsh McLennan, Cybersecurity signals (2025); IBM, Cost of a Data Breach 2023",
        read=f"{SECOND_HAND}; {CONVERSION}",
        fitted=True,
    ),
    "effect_hardening": _effect(
        name="hardening",
        control="M1028",
        outside=(6, 6),
        source=_MARSH_2023,
        read=SECOND_HAND,
        fitted=False,
    ),
    "effect_plant_segmentation": _effect(
        name="segmentation, in a plant",
        control="M0930",
        outside=(1 / 0.8291, 1 / 0.8291),
        source="Dragos and Marsh McLennan, 2025 OT Security Financial Risk Report",
        read=SECOND_HAND,
        fitted=False,
    ),
    "way_in_exploit": Figure(
        what="breaches that begin with an exploit",
        outside=(0.2, 0.33),
        source=_WAYS_IN,
        read=_MIXED,
        fitted=True,
    ),
    "way_in_account": Figure(
        what="with a valid account", outside=(0.09, 0.22), source=_WAYS_IN, read=_MIXED, fitted=True
    ),
    "way_in_remote_service": Figure(
        what="with a remote service (outside: of ransomware claims)",
        outside=(0.87, 0.87),
        source="At-Bay, 2026 InsurSec Report",
        read=CONVERSION,
        fitted=True,
    ),
    "way_in_phishing": Figure(
        what="with phishing", outside=(0.06, 0.16), source=_WAYS_IN, read=_MIXED, fitted=True
    ),
    "breach_steps": _recorded("steps in a breach, median"),
    "breach_credentials": _recorded("breaches with credential access or privilege escalation"),
    "breach_lateral": _recorded("breaches with lateral movement"),
    "stopped_inside": Figure(
        what="intrusions that stop before an objective",
        outside=(0.44, 0.5),
        source="Sophos, State of Ransomware 2025",
        read=f"{PUBLISHER}; {CONVERSION}",
        fitted=False,
    ),
    "blocked_attempts": Figure(
        what="attempts that are blocked",
        outside=(0.62, 0.62),
        source=_PICUS,
        read=CONVERSION,
        fitted=False,
    ),
    "blocked_exfiltration": Figure(
        what="attempts at data theft that are blocked",
        outside=(0.03, 0.03),
        source=_PICUS,
        read=CONVERSION,
        fitted=False,
    ),
    "blocked_accounts": Figure(
        what="uses of a valid account that are blocked",
        outside=(0.02, 0.02),
        source=_PICUS,
        read=CONVERSION,
        fitted=False,
    ),
}
