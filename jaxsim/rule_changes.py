"""The constants and switches of the rules that an experiment may change. Nothing here needs JAX."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from jaxsim.errors import InputError, check_range, listed, quoted, suggestion
from jaxsim.rules import Constants, Rules

Value = bool | int | float

SWITCHES = ("ordered_tactics", "same_technique", "paid_blocks", "stalls")
_WORDS = {"true": True, "on": True, "false": False, "off": False}


class Range(NamedTuple):
    low: float
    high: float
    whole: bool = False


_CHANCE = Range(0, 1)


def changeable(rules: Rules) -> dict[str, Range | None]:
    """Return what these rules read and may be changed, each with its range. A switch has none.

    The ranges keep costs and ticks within the bits that the simulator has for them.
    """
    features = rules.features
    # Exact risk has no tick cap, so under it no allowed budget may last until the cap.
    cheapest = 0.6 if features.exact_risk and not features.response else 0.05
    names: dict[str, Range | None] = {"cost_scale": Range(cheapest, 2.5)}
    if not features.exact_risk:
        names |= dict.fromkeys(SWITCHES) | {"tick_cap": Range(1, 255, whole=True)}
    if features.standing:
        names |= {"ceiling": _CHANCE, "loose_ceiling": _CHANCE, "even_difficulty": Range(0.1, 10)}
    if features.layers:
        names["layer_power"] = Range(1, 3)
    if features.response:
        names |= dict.fromkeys(("give_up_outside", "give_up_inside", "office_hours"), _CHANCE)
        names |= {"always_seen": _CHANCE, "eviction": Range(0, 0.49), "plant_loss": Range(0, 100)}
    return names


def value_in(text: str) -> Value | str:
    """Return the switch or the number that a text spells, or else the text itself."""
    if (word := text.strip().lower()) in _WORDS:
        return _WORDS[word]
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _checked(rules: Rules, name: str, value: Any) -> Value:
    allowed = changeable(rules)
    if name not in allowed:
        raise InputError(
            f"{quoted(name)} is nothing that can be set in the {rules.title}."
            f"{suggestion(str(name), allowed, 0.75)} Use {listed(allowed, 20)}."
        )
    if (limits := allowed[name]) is None:
        if not isinstance(value, numbers.Integral) or value not in (0, 1):
            raise InputError(f"{name} is {quoted(value)}. Give true or false.")
        return bool(value)
    number = str(value) if isinstance(value, bool) else value
    check_range(name, number, limits.low, limits.high, whole=limits.whole)
    return int(value) if limits.whole else float(value)


def _with(rules: Rules, name: str, value: Any) -> Rules:
    if name in SWITCHES:
        return replace(rules, features=replace(rules.features, **{name: value}))
    if name in Constants._fields:
        return replace(rules, constants=rules.constants._replace(**{name: value}))
    if hasattr(rules.intrusions, name):
        return replace(rules, intrusions=replace(rules.intrusions, **{name: value}))
    return replace(rules, **{name: value})


def changed(rules: Rules, changes: Mapping[str, Any] | None) -> Rules:
    """Return the rules with these values set. They remember the changes, for results to record."""
    if not isinstance(changes, Mapping | None):
        raise InputError('give changes of the rules by name, as in {"cost_scale": 0.5}.')
    values = {name: _checked(rules, name, value) for name, value in (changes or {}).items()}
    for name, value in values.items():
        rules = _with(rules, name, value)
    return replace(rules, changes=tuple(sorted((dict(rules.changes) | values).items())))
