"""Entries that the plan has no place for are set aside, and return once it has one again."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from jaxsim.errors import InputError
from jaxsim.knowledge.catalogue import BOTH
from jaxsim.planning.inputs import Aside, Attachment, Inputs
from jaxsim.sheets.controls import Controls
from jaxsim.sheets.controls.merging import laid_over, split, work_named
from jaxsim.web.knowledge import cast_of, in_money, pack_of, work_items

_DOMAINS_WITH = {
    "platforms": ("enterprise", BOTH),
    "more_work": ("enterprise", BOTH),
    "plant_assessment": ("ics", BOTH),
    "plant_loss": (BOTH,),
}
_LISTS_OF_WORK = ("include", "exclude", "keep", "in_place")
_WORDS = {
    "your platforms": ("platforms",),
    "the plant's tiers": ("plant_assessment",),
    "the cost of an incident in the plant": ("plant_loss",),
    "some adversaries or their weights": ("adversaries", "without", "weights"),
    "some layers or profiles": ("layers", "profiles"),
    "more kinds of work": ("more_work", "items"),
    "figures for some controls": ("controls",),
    "work that you forced in, ruled out, kept or finished": _LISTS_OF_WORK,
    "your budget in the other unit": ("budget",),
    "your wish to plan only quoted work": ("quoted_only",),
}
_NOTHING = Aside()
_NO_THREATS: dict[str, Any] = {"adversaries": (), "without": (), "weights": {}}


def described(inputs: Inputs) -> list[str]:
    """Return in words what is set aside."""
    aside = inputs.aside or _NOTHING
    return [
        words
        for words, names in _WORDS.items()
        if any(getattr(aside, name) != getattr(_NOTHING, name) for name in names)
    ]


def with_aside(inputs: Inputs, **changes: Any) -> Inputs:
    """Return the inputs with these fields changed in what is set aside."""
    aside = (inputs.aside or _NOTHING).model_copy(update=changes)
    return inputs.but(aside=None if aside == _NOTHING else aside)


def _sorted_out(inputs: Inputs, name: str, applies: Callable[[Any], bool]) -> Inputs:
    """Return the inputs with each entry of a list in use if it `applies`, and aside if not."""
    entries = dict.fromkeys((*getattr(inputs, name), *getattr(inputs.aside or _NOTHING, name)))
    in_use = tuple(filter(applies, entries))
    left = tuple(entry for entry in entries if entry not in in_use)
    return with_aside(inputs.but(**{name: in_use}), **{name: left})


def _with_settings(inputs: Inputs) -> Inputs:
    for name, domains in _DOMAINS_WITH.items():
        unset, given = getattr(_NOTHING, name), getattr(inputs, name)
        value = getattr(inputs.aside or _NOTHING, name) if given == unset else given
        in_use, left = (value, unset) if inputs.domain in domains else (unset, value)
        inputs = with_aside(inputs.but(**{name: in_use}), **{name: left})
    return inputs


def _with_files(inputs: Inputs) -> Inputs:
    """A file applies if it can be read for the domain, after those before it that can."""
    trial = inputs.but(items=(), layers=(), profiles=(), **_NO_THREATS)
    for kind in ("items", "layers", "profiles"):

        def is_readable(file: Attachment, kind: str = kind) -> bool:
            nonlocal trial
            try:
                cast_of(longer := trial.but(**{kind: (*getattr(trial, kind), file)}))
            except InputError:
                return False
            trial = longer
            return True

        inputs = _sorted_out(inputs, kind, is_readable)
    return inputs


def _lasting_names(inputs: Inputs) -> dict[str, str]:
    """Name each adversary that a file defines. Its ID changes when a file before it leaves."""
    if not (inputs.layers or inputs.profiles):
        return {}
    cast, shipped = cast_of(inputs.but(**_NO_THREATS)), pack_of(inputs).adversaries
    names, seen = {}, Counter[str]()
    for entry in (entry for entry in cast.adversaries if entry not in shipped):
        name = f"{cast.adversaries[entry].name}, from {cast.why[entry].partition(';')[0]}"
        seen[name] += 1
        names[entry] = f"{name} ({seen[name]})"
    return names


def _with_adversaries(before: Inputs, inputs: Inputs) -> Inputs:
    aside, known = inputs.aside or _NOTHING, pack_of(inputs).adversaries
    named_before = _lasting_names(before)
    ids = {name: entry for entry, name in _lasting_names(inputs).items()}
    waiting = {*aside.adversaries, *aside.without, *aside.weights, *named_before.values()}
    leaving = (waiting | {*pack_of(before).adversaries}) - {*known, *ids}
    for name in ("adversaries", "without"):
        inputs = _sorted_out(inputs, name, lambda entry: entry not in leaving)
    weights = aside.weights | {named_before.get(e, e): w for e, w in inputs.weights.items()}
    left = {entry: weight for entry, weight in weights.items() if entry in leaving}
    in_use = {ids.get(entry, entry): weights[entry] for entry in weights if entry not in left}
    if not (aside.layers or aside.profiles):  # a weight goes with the file that the user removed
        left = {e: w for e, w in left.items() if e not in named_before.values()}
    return with_aside(inputs.but(weights=in_use), weights=left)


def _with_work(before: Inputs, inputs: Inputs) -> Inputs:
    aside = inputs.aside or _NOTHING
    waiting = work_named(aside.controls).union(*(getattr(aside, n) for n in _LISTS_OF_WORK))
    waiting |= {*aside.controls.implied, *work_items(before)}
    leaving = waiting - work_items(inputs).keys()
    for name in _LISTS_OF_WORK:
        inputs = _sorted_out(inputs, name, lambda work: work not in leaving)
    is_waiting = aside.controls != Controls()
    whole = laid_over(aside.controls, inputs.controls) if is_waiting else inputs.controls
    in_use, left = split(whole, leaving)
    return with_aside(inputs.but(controls=in_use), controls=left)


def _with_budget(before: Inputs, inputs: Inputs) -> Inputs:
    """A budget of effort and one of money take turns, as the costs come and go."""
    aside, is_money = inputs.aside or _NOTHING, in_money(inputs)
    if is_money == in_money(before):
        return inputs
    quoted_only = inputs.quoted_only or aside.quoted_only
    changed = inputs.but(budget=aside.budget, quoted_only=quoted_only and is_money)
    return with_aside(changed, budget=inputs.budget, quoted_only=quoted_only and not is_money)


def refitted(before: Inputs, **changes: Any) -> Inputs:
    """Apply changes of the domain, the files, the sets or the costs, so that no entry is lost."""
    inputs = _with_settings(before.but(**changes))
    if inputs.domain != before.domain:
        inputs = _with_files(inputs)
    return _with_budget(before, _with_work(before, _with_adversaries(before, inputs)))


def with_other_work(inputs: Inputs, **changes: Any) -> Inputs:
    """Add or remove work items, but refuse to remove one whose figures are in the table."""
    changed, controls = refitted(inputs, **changes), inputs.controls
    entered = {*controls.deployed, *controls.costs, *controls.yearly, *controls.excluded}
    entered |= {*inputs.include, *inputs.exclude, *inputs.in_place}
    entered -= work_items(changed).keys()
    if lost := [title for work, title in work_items(inputs).items() if work in entered]:
        raise InputError(
            f"You have entered something for {lost[0]}, which that leaves out. Clear it first."
        )
    return changed
