"""The paper's findings, each as a difference that can be measured under any rules."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from eval.ablations.outcomes import difference
from eval.paper.studies import LONG_DECAY, SHORT_DECAY, Results

HOLDS, REVERSED, UNCLEAR, FAILS = "holds", "reversed", "within noise", "does not hold"


class Finding(NamedTuple):
    """It claims that the variants in `better` have a higher sum of merits than those in `worse`."""

    claim: str
    measure: str
    better: tuple[str, ...]
    worse: tuple[str, ...]
    in_own_world: bool = False
    claims_no_difference: bool = False


FINDINGS = (
    Finding(
        claim="The DQN beats the oracle.",
        measure="base less oracle",
        better=("base",),
        worse=("oracle",),
    ),
    Finding(
        claim="A larger budget helps the defender.",
        measure="budget 150 less budget 50",
        better=("defender-budget-150",),
        worse=("defender-budget-50",),
    ),
    Finding(
        claim="The adversary's budget matters more than the defender's.",
        measure="the effect of the one less that of the other, each in its own world",
        better=("adversary-budget-50", "defender-budget-50"),
        worse=("adversary-budget-150", "defender-budget-150"),
        in_own_world=True,
    ),
    Finding(
        claim="Training against poorer adversaries gives a better agent.",
        measure="trained against 50 less trained against 150, both facing 100",
        better=("adversary-budget-50",),
        worse=("adversary-budget-150",),
    ),
    Finding(
        claim="Batches of 64 beat batches of 32.",
        measure="base less batch 32",
        better=("base",),
        worse=("batch-32",),
    ),
    Finding(
        claim="Batches of 64 beat batches of 128.",
        measure="base less batch 128",
        better=("base",),
        worse=("batch-128",),
    ),
    Finding(
        claim="The full reward beats the simple one.",
        measure="base less simple reward",
        better=("base",),
        worse=("simple-reward",),
    ),
    Finding(
        claim="The number of organisations matters little.",
        measure="100 less 50; it holds if no difference shows",
        better=("organisations-100",),
        worse=("organisations-50",),
        claims_no_difference=True,
    ),
    Finding(
        claim="Against 20 adversaries, longer exploration is better.",
        measure="a decay over 1,000 steps less one over 250",
        better=(LONG_DECAY,),
        worse=(SHORT_DECAY,),
    ),
)


def verdict_on(interval: Sequence[float] | None, claims_no_difference: bool = False) -> str:
    if interval is None:
        return UNCLEAR
    low, high = interval
    if low <= 0 <= high:
        return HOLDS if claims_no_difference else UNCLEAR
    if claims_no_difference:
        return FAILS
    return HOLDS if low > 0 else REVERSED


def judged(finding: Finding, results: Results, minimises_loss: bool) -> dict[str, Any]:
    """Measure a finding by the paper's J, or by the loss under rules that minimise it."""
    outcomes = results.own_world if finding.in_own_world else results.as_paper
    better = [outcomes[name] for name in finding.better]
    worse = [outcomes[name] for name in finding.worse]
    if minimises_loss:
        lead = difference("sampled_loss", worse, better)
    else:
        lead = difference("j", better, worse)
    verdict = verdict_on(lead.interval, finding.claims_no_difference)
    return {"verdict": verdict, "difference": lead.mean, "interval": lead.interval}
