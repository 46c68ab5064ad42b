"""Costs in the user's own unit, with estimates where the user gave none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxsim.limits import MONTHS
from jaxsim.sheets.controls import Controls

CENTS = 100
YEAR_AS_ONE_OFF = "where it has no one-off cost, one year's stands for that too."
ESTIMATE_DIGITS = 2  # more would claim a precision that an estimate lacks


@dataclass(frozen=True, eq=False, kw_only=True)
class Pricing:
    """Amounts are in hundredths of the user's unit, for each of M mitigations."""

    costs: np.ndarray  # [M] one-off
    yearly: np.ndarray  # [M]
    running: np.ndarray  # [M] the part of the yearly cost that falls in one cycle
    running_inside: bool  # whether the budget must cover that too
    estimated: np.ndarray  # [M]
    rate: float  # hundredths of the user's unit for each tenth of the model's


def in_cents(amount: float) -> int:
    """Rounded down, so that a budget is never exceeded."""
    return int(round(amount * CENTS, 2))


def cost_in_cents(cost: float) -> int:
    return round(cost * CENTS)


def as_charged(controls: Controls, running_inside: bool) -> Controls:
    """Return the controls with a one-off cost for the work that has only a yearly one.

    That cost is 0 if the budget covers running costs. Otherwise such work would be free, so one
    year's cost stands for it where the sheet had no place for a one-off cost.
    """
    if running_inside:
        return replace(controls, costs={**dict.fromkeys(controls.yearly, 0.0), **controls.costs})
    if not controls.only_yearly:
        return controls
    stand_ins = {mitigation: controls.yearly[mitigation] for mitigation in controls.only_yearly}
    notes = (*controls.notes, f"{controls.source}: {YEAR_AS_ONE_OFF}")
    return replace(controls, costs={**stand_ins, **controls.costs}, notes=notes)


def _rounded(amounts: np.ndarray) -> np.ndarray:
    return np.array([round(float(f"{x:.{ESTIMATE_DIGITS}g}")) for x in amounts.tolist()], np.int64)


def pricing_of(
    controls: Controls,
    ids: Sequence[str],
    modelled: np.ndarray,
    running_inside: bool = True,
    cycle_months: int = MONTHS,
    steady: bool = True,
) -> Pricing:
    """Return the user's costs, with estimates from the `modelled` effort [M] for the rest.

    The rate is the median of quoted over modelled cost, which one outlier cannot move far. Of two
    figures neither can be told for the outlier, so their geometric mean is taken. The rate is
    `steady` if finished work counts for it too, so that finishing an item reprices nothing.

    If the budget covers running costs, a quote counts with its first year. An estimate is then
    split into a one-off and a yearly part, as the quotes are on average.
    """
    quoted = np.array([m in controls.costs for m in ids])
    costs, yearly = (
        np.array([cost_in_cents(amounts.get(m, 0)) for m in ids], np.int64)
        for amounts in (controls.costs, controls.yearly)
    )
    counted_yearly = yearly * running_inside
    first_year = costs + counted_yearly
    usable = first_year > 0
    unfinished = usable & np.array([controls.deployed.get(m, 0) < 1 for m in ids])
    usable = usable if steady or not unfinished.any() else unfinished
    rate = math.exp(np.median(np.log(first_year[usable] / modelled[usable])))
    yearly_share = np.mean(counted_yearly[usable] / first_year[usable])
    estimated_yearly = _rounded(modelled * rate * yearly_share)
    estimated_costs = np.maximum(
        _rounded(modelled * rate * (1 - yearly_share)), estimated_yearly == 0
    )
    if running_inside:
        yearly = np.where(quoted, yearly, estimated_yearly)
    return Pricing(
        costs=np.where(quoted, costs, estimated_costs),
        yearly=yearly,
        running=-(-yearly * cycle_months // MONTHS),
        running_inside=running_inside,
        estimated=~quoted,
        rate=rate,
    )
