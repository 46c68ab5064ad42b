"""Two plans side by side, as data and in words. Its fields are the JSON of `jaxsim compare`."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from jaxsim.output import fit_to_show
from jaxsim.planning.records import Change
from jaxsim.report.html import environment
from jaxsim.report.wording import size

FORMAT_VERSION = 1


@dataclass(frozen=True)
class WorkState:
    id: str
    name: str
    status: str  # "done", "started" or "open"
    deployed: Change
    still_planned: bool


@dataclass(frozen=True)
class TierChange:
    id: str
    name: str
    tier: Change
    assumed: bool  # in one of the two plans, so the practice itself may not have changed


@dataclass(frozen=True)
class Losses:
    """Beside a typical peer's, all under one set of rules, data and adversaries."""

    before: float  # the earlier plan
    promised: float  # had all of its work been done, and nothing else changed
    now: float  # before the new plan


@dataclass(frozen=True)
class Comparison:
    relative_loss: Losses
    stated: Change  # as the earlier plan gave them
    stated_measure: str
    explained: float | None  # the loss before, less what was stated, if that was a loss
    differences: tuple[str, ...]  # which explain that
    done: tuple[WorkState, ...]  # of the earlier plan's work
    open: tuple[WorkState, ...]  # the rest of it, started or not
    new_work: tuple[str, ...]
    tiers: tuple[TierChange, ...]
    notes: tuple[str, ...]

    @property
    def work(self) -> tuple[WorkState, ...]:
        return self.done + self.open

    @property
    def lead(self) -> str:
        loss = self.relative_loss
        return (
            f"Of the earlier plan's work, {len(self.done)} of {len(self.work)} is done. The "
            f"expected loss was {loss.before:.0%} of a typical peer's, that plan promised "
            f"{loss.promised:.0%}, and it is now {loss.now:.0%}."
        )

    @property
    def apart(self) -> str:
        """What is no progress."""
        said = (
            f"The earlier plan itself gave the {self.stated_measure} as {self.stated.before:.0%} "
            f"before and {self.stated.after:.0%} after."
        )
        if self.explained is None:
            return f"{said} That is another measure, so it was valued again under today's rules."
        if abs(self.explained) < 0.0005:
            return "No change of the rules, the data or the adversaries moves these figures."
        cause = " and ".join(self.differences) or "the model's other inputs"
        way = "raises" if self.explained > 0 else "lowers"
        moved = f"{way} its start by {size(self.explained)}"
        return f"{said} A change of {cause} {moved}. That is not counted as progress."

    def as_json(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **fit_to_show(dataclasses.asdict(self))}

    def to_html(self) -> str:
        return environment().get_template("changed.html").render(comparison=self)
