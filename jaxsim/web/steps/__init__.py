"""The steps of the page. Each has `view`, for its template, and `change`, for its form."""

from jaxsim.web.steps import adversaries, controls, fill, plan, reading, start

STEPS = {
    "start": start,
    "fill": fill,
    "reading": reading,
    "adversaries": adversaries,
    "controls": controls,
    "plan": plan,
}
