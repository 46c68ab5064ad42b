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
    name: str, control: str, outside: tuple[float, float], source: str, read: str, fitted: bool
) -> Figure:
    domain = "ics" if control.startswith("M0") else "enterprise"
    return Figure(f"loss without / with {name}", outside, source, read, fitted, (control,), domain)


def _recorded(what: str) -> Figure:
    """Its outside figures are computed from the pack, whose flows also teach the model."""
    return Figure(what, (0, 0), "the recorded Attack Flows", "computed", fitted=True)


FIGURES = {
    "effect_mfa": _effect("MFA", "M1032", (1.4, 1.4), _MARSH_2023, SECOND_HAND, True),
    "effect_patching": _effect(
        *("patching", "M1051", (1.33, 2)),
        f"Coalition, 2023 Cyber Claims Report; {_MARSH_2023}",
        f"{PUBLISHER}; {SECOND_HAND}",
        True,
    ),
    "effect_edr": _effect(
        *("EDR", "M1040", (0.9**-4, 0.9**-4)),  # a tenth less for each quarter of the devices
        "Marsh McLennan, Cybersecurity signals (2025)",
        SECOND_HAND,
        True,
    ),
    "effect_training": _effect(
        *("awareness training", "M1017", (1, 1)),
        "Ho et al., Understanding the Efficacy of Phishing Training in Practice (2025)",
        SECOND_HAND,
        True,
    ),
    "effect_backups": _effect(
        *("backups", "M1053", (8, 8)),  # of the cost of recovery from ransomware alone
        "Sophos, The impact of compromised backups on ransomware outcomes (2024)",
        PUBLISHER,
        True,
    ),
    "effect_response": _effect(
        *("response around the clock", "X004", (500 / 75, 500 / 75)),  # claims with EDR and MDR
        "Sophos, a study of controls and insurance claims",
        SECOND_HAND,
        True,
    ),
    "effect_response_plan": _effect(
        *("a response plan", "X005", (1 / 0.87, 1 + 1.49 / 4.45)),
        "Marsh McLennan, Cybersecurity signals (2025); IBM, Cost of a Data Breach 2023",
        f"{SECOND_HAND}; {CONVERSION}",
        True,
    ),
    "effect_hardening": _effect("hardening", "M1028", (6, 6), _MARSH_2023, SECOND_HAND, False),
    "effect_plant_segmentation": _effect(
        *("segmentation, in a plant", "M0930", (1 / 0.8291, 1 / 0.8291)),
        "Dragos and Marsh McLennan, 2025 OT Security Financial Risk Report",
        SECOND_HAND,
        False,
    ),
    "way_in_exploit": Figure(
        "breaches that begin with an exploit", (0.2, 0.33), _WAYS_IN, _MIXED, True
    ),
    "way_in_account": Figure("with a valid account", (0.09, 0.22), _WAYS_IN, _MIXED, True),
    "way_in_remote_service": Figure(
        "with a remote service (outside: of ransomware claims)",
        *((0.87, 0.87), "At-Bay, 2026 InsurSec Report", CONVERSION, True),
    ),
    "way_in_phishing": Figure("with phishing", (0.06, 0.16), _WAYS_IN, _MIXED, True),
    "breach_steps": _recorded("steps in a breach, median"),
    "breach_credentials": _recorded("breaches with credential access or privilege escalation"),
    "breach_lateral": _recorded("breaches with lateral movement"),
    "stopped_inside": Figure(
        "intrusions that stop before an objective",
        *((0.44, 0.5), "Sophos, State of Ransomware 2025", f"{PUBLISHER}; {CONVERSION}", False),
    ),
    "blocked_attempts": Figure(
        "attempts that are blocked", (0.62, 0.62), _PICUS, CONVERSION, False
    ),
    "blocked_exfiltration": Figure(
        "attempts at data theft that are blocked", (0.03, 0.03), _PICUS, CONVERSION, False
    ),
    "blocked_accounts": Figure(
        "uses of a valid account that are blocked", (0.02, 0.02), _PICUS, CONVERSION, False
    ),
}
