"""The steps of the page. Each has `view`, for its template, and `change`, for its form."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

from jaxsim.web.forms import Form
from jaxsim.web.knowledge import covers_plant
from jaxsim.web.states import OFFICE, PLANT, SIDES, State
from jaxsim.web.steps import adversaries, controls, fill, plan, reading, resume, start


class Step(NamedTuple):
    view: Callable[[State], dict[str, Any]]
    change: Callable[[State, Form], tuple[State, str]]
    template: str


def _step(module: ModuleType, **settings: Any) -> Step:
    template = f"{module.__name__.rpartition('.')[2]}.page.html"
    return Step(partial(module.view, **settings), partial(module.change, **settings), template)


STEPS = {
    "start": _step(start),
    **{side.step("enter"): _step(fill, side=side, afresh=True) for side in SIDES},
    **{side.step("fill"): _step(fill, side=side, afresh=False) for side in SIDES},
    **{side.step("reading"): _step(reading, side=side) for side in SIDES},
    "resume": _step(resume),
    "adversaries": _step(adversaries),
    "controls": _step(controls),
    "plan": _step(plan),
}


def reachable(state: State, step: str) -> str:
    """Return the step, or the one that asks for what it needs."""
    if not (inputs := state.inputs):
        is_open = step in ("enter", "fill", "resume") or (step == "reading" and state.office.asking)
        return step if is_open else OFFICE.home
    if not step.startswith(PLANT.prefix):
        return step
    is_empty = step == PLANT.step("reading") and not (inputs.plant_assessment or state.plant.asking)
    return step if covers_plant(inputs) and not is_empty else PLANT.home
