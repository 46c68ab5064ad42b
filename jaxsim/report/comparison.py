"""Two plans side by side, as data and in words. Its fields are the JSON of `jaxsim compare`."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from jaxsim.errors import listed
from jaxsim.output import fit_to_show
from jaxsim.planning.records import Change
from jaxsim.report.html import environment
from jaxsim.report.wording import in_currency, size

FORMAT_VERSION = 1


@dataclass(frozen=True)
class WorkState:
    id: str
    name: str
    status: str  # "done", "started" or "open"
    deployed: Change
    still_planned: bool
    cost: float  # one-off, as the earlier plan gave it
    yearly_cost: float
    estimated: bool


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


@dataclass(frozen=True, kw_only=True)
class Spending:
    """What the earlier plan's work costs, at that plan's prices."""

    money: bool  # or else relative effort
    currency: str | None
    planned: float  # the one-off costs of all of it
    spent: float  # those of the work that is done
    started: float  # those of the work that has started
    yearly_cost: float  # of running the work that is done

    def amount(self, value: float) -> str:
        return in_currency(value, self.currency) if self.money else f"{round(value, 1):g}"


@dataclass(frozen=True)
class Comparison:
    relative_loss: Losses
    stated: Change  # as the earlier plan gave them
    stated_measure: str
    explained: float | None  # the loss before, less what was stated, if the two can be compared
    differences: tuple[str, ...]  # which explain that
    done: tuple[WorkState, ...]  # of the earlier plan's work
    open: tuple[WorkState, ...]  # the rest of it, started or not
    new_work: tuple[str, ...]
    tiers: tuple[TierChange, ...]
    notes: tuple[str, ...]
    spending: Spending
    started: tuple[str, ...]  # the IDs of the open work that has started
    fallen: tuple[TierChange, ...]  # those of `tiers` that fell
    missing: tuple[str, ...]  # the files that a plan rested on, and that were not given again

    @property
    def work(self) -> tuple[WorkState, ...]:
        return self.done + self.open

    @property
    def lead(self) -> str:
        loss = self.relative_loss
        count = len(self.started)
        started = f", and {count} more {'has' if count == 1 else 'have'} started" if count else ""
        return (
            f"Of the earlier plan's work, {len(self.done)} of {len(self.work)} is done{started}. "
            f"The expected loss was {loss.before:.0%} of a typical peer's, that plan promised "
            f"{loss.promised:.0%}, and it is now {loss.now:.0%}."
        )

    @property
    def money_spent(self) -> str:
        spending, amount = self.spending, self.spending.amount
        unit = "in one-off costs" if spending.money else "units of effort"
        said = (
            f"At the earlier plan's prices, the finished work took {amount(spending.spent)} of "
            f"its {amount(spending.planned)} {unit}."
        )
        if spending.yearly_cost:
            said += f" It costs {amount(spending.yearly_cost)} a year to run"
            planned_again = any(item.still_planned for item in self.done)
            said += "." if planned_again else ", which comes on top of the new plan's budget."
        if spending.started:
            said += f" The work that has started takes {amount(spending.started)} more in all."
        if spending.money and any(item.estimated for item in self.work):
            said += " Some of those prices are estimates."
        return said

    def price(self, item: WorkState) -> str:
        amount = self.spending.amount
        parts = [amount(item.cost)] if item.cost or not item.yearly_cost else []
        parts += [f"{amount(item.yearly_cost)} a year"] if item.yearly_cost else []
        return " and ".join(parts) + ", estimated" * item.estimated

    @property
    def risen(self) -> tuple[TierChange, ...]:
        return tuple(change for change in self.tiers if change not in self.fallen)

    @property
    def apart(self) -> str:
        """What is no progress."""
        said = (
            f"The earlier plan itself gave the {self.stated_measure} as {self.stated.before:.0%} "
            f"before and {self.stated.after:.0%} after."
        )
        if self.missing:
            return (
                f"{said} The plans rested on {listed(self.missing)}, which this comparison "
                "lacks. So its figures may differ from theirs, though nothing need have changed."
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
