"""The page's routes: `/<secret>/<state>/<step>`."""

from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from jaxsim.errors import InputError, printable
from jaxsim.report.changes import Brief
from jaxsim.sources.files import MAX_FILE, MB
from jaxsim.web import downloads, pages
from jaxsim.web.forms import MAX_REQUEST, Form
from jaxsim.web.guard import Guard
from jaxsim.web.jobs import Planner
from jaxsim.web.states import State, States
from jaxsim.web.steps import STEPS
from jaxsim.web.steps.plan import lacks_budget

NEW = "new"  # the key of the empty state
PATIENCE = 1.5  # seconds that a page waits for its plan before it shows progress instead
_HERE = Path(__file__).parent
_ASSETS = {
    "page.js": (_HERE / "static" / "page.js", "text/javascript"),
    "page.css": (_HERE / "static" / "page.css", "text/css"),
    "icon.svg": (_HERE / "static" / "icon.svg", "image/svg+xml"),
    "report.css": (_HERE.parent / "report" / "templates" / "report.css", "text/css"),
}
_FORGOTTEN = "That step is no longer in memory. Open your saved inputs, or start again."


class Page:
    def __init__(self, secret: str, planner: Planner) -> None:
        self.root, self.planner, self.states = f"/{secret}", planner, States()

    def _state(self, request: Request) -> tuple[str, State]:
        key = request.path_params.get("key", NEW)
        return key, self.states.get(key) or State(error="" if key == NEW else _FORGOTTEN)

    def _step(self, request: Request, state: State) -> str:
        if (step := request.path_params.get("step", "start")) not in STEPS:
            raise HTTPException(404)
        reachable = state.inputs or step == "fill" or (step == "reading" and state.asking)
        return step if reachable else "start"

    def _plan(self, key: str, state: State) -> dict[str, Any]:
        inputs = state.needed_inputs
        job = None if lacks_budget(inputs) else self.planner.job_for(inputs)
        context: dict[str, Any] = {"job": job, "plan": None, "files": downloads.offered(inputs)}
        context["waiting"] = bool(job and not job.done.wait(PATIENCE))
        if job and job.plan and not context["waiting"]:
            self.states.note_shown(key, brief := Brief.of(job.plan))
            context |= pages.plan_context(job.plan) | {"brief": brief}
        return context

    def _rendered(self, key: str, state: State, step: str, status: int = 200) -> Response:
        context = {"root": self.root, "here": f"{self.root}/{key}", "step": step, **vars(state)}
        try:
            context |= STEPS[step].view(state)
        except InputError as error:  # the data was updated under these inputs
            if step == "start":
                raise
            return self._rendered(key, state.but(error=str(error)), "start", status)
        if step == "plan":
            context |= self._plan(key, state)
        elif state.inputs:  # compile for these adversaries while the user is still choosing
            self.planner.job_for(state.inputs, wanted=False)
        return HTMLResponse(pages.render(f"{step}.page.html", context), status)

    def show(self, request: Request) -> Response:
        key, state = self._state(request)
        return self._rendered(key, state, self._step(request, state))

    def _changed(self, key: str, state: State, step: str, form: Form) -> Response:
        try:
            new, goal = STEPS[step].change(state.but(error="", entered={}), form)
            goal = form["next"] if form["next"] in STEPS and not new.asking else goal
        except InputError as error:
            new, goal = state.but(error=printable(error), entered=form.fields), step
        if new.inputs == state.inputs:
            new = new.but(inputs=state.inputs)  # so that its plan is found again
        elif state.inputs:
            self.planner.drop(state.inputs)
        return RedirectResponse(f"{self.root}/{self.states.add(new, key)}/{goal}", 303)

    async def change(self, request: Request) -> Response:
        key, state = self._state(request)
        step = self._step(request, state)
        if int(request.headers.get("content-length", 0)) > MAX_REQUEST:
            error = f"That file is larger than the limit of {MAX_FILE // MB} MB. Split or trim it."
            return await run_in_threadpool(self._rendered, key, state.but(error=error), step, 413)
        try:
            form = await Form.of(request)
        except ClientDisconnect:
            return Response(status_code=400)
        return await run_in_threadpool(self._changed, key, state, step, form)

    def progress(self, request: Request) -> Response:
        if not (inputs := self._state(request)[1].inputs):
            return JSONResponse({"done": True})
        job = self.planner.job_for(inputs)
        return JSONResponse({"done": job.done.wait(0.5), "stage": job.stage, "share": job.share})

    def download(self, request: Request) -> Response:
        name, (key, state) = request.path_params["name"], self._state(request)
        text = downloads.of_inputs(state.inputs, name) if state.inputs else None
        if state.inputs and name in downloads.offered(state.inputs):
            job = self.planner.job_for(state.inputs)
            if not (job.done.wait(10 * PATIENCE) and job.plan):
                return RedirectResponse(f"{self.root}/{key}/plan", 303)
            text = downloads.OF_A_PLAN[name][1](job.plan)
        if text is None:
            raise HTTPException(404)
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(text.encode(errors="replace"), 200, headers, "application/octet-stream")


def _asset(request: Request) -> Response:
    if not (found := _ASSETS.get(request.path_params["name"])):
        raise HTTPException(404)
    return Response(found[0].read_bytes(), media_type=found[1])


def application(port: int, secret: str, planner: Planner) -> ASGIApp:
    page = Page(secret, planner)
    routes = [
        Route("/", page.show),
        Route("/assets/{name}", _asset),
        Route("/{key}/progress", page.progress),
        Route("/{key}/files/{name}", page.download),
        Route("/{key}/{step}", page.show),
        Route("/{key}/{step}", page.change, methods=["POST"]),
    ]
    return Guard(Starlette(routes=[Mount(page.root, routes=routes)]), port, secret)
