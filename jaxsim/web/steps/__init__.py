"""The steps of the page. Each has `view`, for its template, and `change`, for its form."""

from jaxsim.web.steps import adversaries, controls, fill, plan, reading, resume, start

STEPS = {
    "start": start,
    "fill": fill,
    "resume": resume,
    "reading": reading,
    "adversaries": adversaries,
    "controls": controls,
    "plan": plan,
}
