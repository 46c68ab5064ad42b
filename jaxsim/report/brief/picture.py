"""The brief's picture: one attack, step by step, and where the plan acts on it."""

import math
import textwrap
from typing import NamedTuple

from jaxsim.planning.records import AttackPath, Change, Plan, Step
from jaxsim.report.brief.sentences import in_plain_words
from jaxsim.report.wording import evicted_along

DRAWN_STEPS = 6
VISIBLE_GAIN = 0.01  # a smaller rise in the chance of a block is not credited to a measure
_STEP_LETTERS, _MEASURE_LETTERS = 30, 42  # on one line of the picture

# Both tables are model-written. The first covers ATT&CK's tactics in both domains.
_STAGES = {
    "Reconnaissance": "Studies the organisation",
    "Resource Development": "Prepares the attack",
    "Initial Access": "Gets in",
    "Execution": "Runs harmful software",
    "Persistence": "Makes a way to come back",
    "Privilege Escalation": "Gains an administrator's rights",
    "Defense Evasion": "Hides from the defences",
    "Evasion": "Hides from the defences",
    "Stealth": "Covers its tracks",
    "Defense Impairment": "Switches off defences",
    "Credential Access": "Steals passwords",
    "Discovery": "Looks around",
    "Lateral Movement": "Spreads to other systems",
    "Collection": "Gathers data",
    "Command and Control": "Takes remote control",
    "Exfiltration": "Steals the data",
    "Inhibit Response Function": "Disables safeguards",
    "Impair Process Control": "Tampers with the process",
    "Impact": "Does the damage",
}
_DEEDS = {
    ("Initial Access", "T1078"): "Gets in with a stolen account",
    ("Initial Access", "T1133"): "Gets in through remote access",
    ("Initial Access", "T1189"): "Gets in through a harmful website",
    ("Initial Access", "T1190"): "Gets in through a flaw in a system that faces the internet",
    ("Initial Access", "T1195"): "Gets in through tampered software or equipment",
    ("Initial Access", "T1199"): "Gets in through a supplier",
    ("Initial Access", "T1566"): "Gets in with a deceptive message",
    ("Initial Access", "T0822"): "Gets in through remote access",
    ("Initial Access", "T0865"): "Gets in with a deceptive message",
    ("Initial Access", "T0866"): "Gets in through a software flaw",
    ("Initial Access", "T0886"): "Gets in through remote access",
    ("Impact", "T0826"): "Brings the service to a halt",
    ("Impact", "T0828"): "Disrupts production",
    ("Impact", "T1485"): "Destroys data",
    ("Impact", "T1486"): "Locks the data for a ransom",
    ("Impact", "T1489"): "Shuts down services",
    ("Impact", "T1490"): "Destroys the means of recovery",
    ("Impact", "T1657"): "Steals or extorts money",
}


class DrawnStep(NamedTuple):
    deed: list[str]  # lines of text
    blocked: Change  # the chance, today and with the plan
    measure: list[str]  # lines of text; none if the plan does nothing here
    stops: bool  # it is the step at which the plan adds most


class Picture(NamedTuple):
    title: str
    introduction: str
    steps: list[DrawnStep]
    afterword: str


def _gain(step: Step) -> float:
    return step.block_probability - step.block_probability_before


def _added_protection(path: AttackPath) -> float:
    """Return the share of the attacks that pass each step today which the plan would stop."""
    passing = (1 - _gain(s) / max(1 - s.block_probability_before, 1e-9) for s in path.steps)
    return 1 - math.prod(passing)


def _chosen_path(plan: Plan) -> AttackPath | None:
    """Return the typical breach that the plan hinders most, weighed by its adversary's threat."""
    threats = {
        adversary.id: adversary.weight * adversary.breach_probability.before
        for adversary in plan.adversaries
    }
    paths = [path for path in plan.paths if path.kind == "typical"]
    paths = paths or [path for path in plan.paths if path.cycle == 1 and len(path.steps) > 2]
    return max(
        (path for path in paths or plan.paths if path.steps),
        key=lambda path: (threats[path.adversary] * _added_protection(path), len(path.steps)),
        default=None,
    )


def _main_steps(path: AttackPath) -> list[Step]:
    """Return the first step, the last, and those between at which the plan adds most.

    Of several steps that would read the same, only one is kept.
    """
    last = len(path.steps) - 1
    ranked = sorted(range(last + 1), key=lambda i: (0 < i < last, -_gain(path.steps[i])))
    by_deed: dict[str, int] = {}
    for i in ranked:
        by_deed.setdefault(_deed(path.steps[i]), i)
    return [path.steps[i] for i in sorted([*by_deed.values()][:DRAWN_STEPS])]


def _deed(step: Step) -> str:
    tactic, _, side = step.tactic_name.partition(" (")
    stage = _STAGES.get(tactic, "Goes a step further")
    deed = _DEEDS.get((tactic, step.technique.partition(".")[0]), stage)
    return f"Plant: {deed}" if side == "ICS)" else deed


def _measure(plan: Plan, step: Step) -> str:
    """Return the planned work that blocks the step most, or else one that softens its loss."""
    acting = [control.id for control in step.controls if _gain(step) >= VISIBLE_GAIN]
    acting += [response.id for response in step.responses if response.does == "softens"]
    work = {item.id: item for item in plan.work}
    return next((in_plain_words(plan, work[m]) for m in acting if m in work), "")


def _afterword(path: AttackPath) -> str:
    sentences = []
    if (evicted := evicted_along(path)) and evicted.after - evicted.before >= VISIBLE_GAIN:
        sentences.append(
            "The chance that the attacker is noticed and thrown out on the way rises from "
            f"{evicted.before:.0%} to {evicted.after:.0%}."
        )
    if (loss := path.loss) and loss.after < (1 - VISIBLE_GAIN) * loss.before:
        saved = 1 - loss.after / loss.before
        sentences.append(f"If the attack still succeeds, it costs {saved:.0%} less.")
    return " ".join(sentences)


def picture_of(plan: Plan) -> Picture | None:
    """Return the picture, or None if no adversary can take a single step."""
    if not (path := _chosen_path(plan)):
        return None
    steps = _main_steps(path)
    strongest = max(steps, key=_gain)
    stops = _gain(strongest) >= VISIBLE_GAIN
    ransomware = any(a.ransomware for a in plan.adversaries if a.id == path.adversary)
    shown = "The main steps" if len(steps) < len(path.steps) else "The steps"
    introduction = f"{shown} of one simulated attack" + " by a ransomware gang" * ransomware + "."
    if stops:
        introduction += " The cross marks where the plan adds most. No step is certain to stop it."
    return Picture(
        title="An attack, and where the plan stops it" if stops else "How an attack would go",
        introduction=introduction,
        steps=[
            DrawnStep(
                deed=textwrap.wrap(_deed(step), _STEP_LETTERS),
                blocked=Change(step.block_probability_before, step.block_probability),
                measure=textwrap.wrap(
                    _measure(plan, step), _MEASURE_LETTERS, max_lines=3, placeholder=" …"
                ),
                stops=stops and step is strongest,
            )
            for step in steps
        ],
        afterword=_afterword(path),
    )
