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

from jaxsim.errors import InputError
from jaxsim.files.reading import MB
from jaxsim.report.changes import Outline
from jaxsim.web import aside, downloads, pages
from jaxsim.web.forms import MAX_REQUEST, MAX_SKIMMED, TOO_LARGE, Form, has_files
from jaxsim.web.guard import Guard
from jaxsim.web.jobs import Planner
from jaxsim.web.messages import worded
from jaxsim.web.states import SIDES, FileRefusedError, State, States
from jaxsim.web.steps import STEPS, reachable, resume
from jaxsim.web.steps.fill import as_sheet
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
        return reachable(state, step)

    def _plan(self, key: str, state: State) -> dict[str, Any]:
        inputs = state.needed_inputs
        job = None if lacks_budget(inputs) else self.planner.job_for(inputs)
        context: dict[str, Any] = {"job": job, "plan": None, "files": downloads.offered(inputs)}
        context["waiting"] = bool(job and not job.done.wait(PATIENCE))
        if job and job.plan and not context["waiting"]:
            self.states.note_shown(key, outline := Outline.of(job.plan, inputs.controls))
            context |= pages.plan_context(job.plan) | {"outline": outline}
            context["comparison"] = state.earlier and downloads.comparison_with(state.earlier, job)
        return context

    def _rendered(self, key: str, state: State, step: str, status: int = 200) -> Response:
        state = state.at(step)
        context = {"root": self.root, "here": f"{self.root}/{key}", "step": step, **vars(state)}
        context["set_aside"] = aside.described(state.inputs) if state.inputs else []
        try:
            context |= STEPS[step].view(state)
            context |= self._plan(key, state) if step == "plan" else {}
        except InputError as error:  # the data was updated under these inputs
            if step == "start":
                raise
            return self._rendered(
                key, state.but(error=worded(error, None), told_at=""), "start", status
            )
        if step != "plan" and state.inputs:  # compile while the user is still choosing
            self.planner.job_for(state.inputs, wanted=False)
        return HTMLResponse(pages.render(STEPS[step].template, context), status)

    def show(self, request: Request) -> Response:
        key, state = self._state(request)
        return self._rendered(key, state, self._step(request, state))

    def _changed(self, key: str, state: State, step: str, form: Form) -> Response:
        state = state.untold()
        try:
            if form.refusal:
                raise InputError(form.refusal)
            step = "resume" if resume.takes(step, state, form) else step
            new, goal = STEPS[step].change(state, form)
            questions = [side.source(state).asking for side in SIDES]
            asks = any(side.source(new).asking not in (None, *questions) for side in SIDES)
            goal = form["next"] if form["next"] in STEPS and not asks else goal
        except FileRefusedError as error:
            new, goal = error.state.but(error=worded(error, state.inputs)), step
        except InputError as error:
            new, goal = state.but(error=worded(error, state.inputs), entered=form.fields), step
        new = new.but(told_at=reachable(new, goal))
        if new.inputs == state.inputs:
            new = new.but(inputs=state.inputs)  # so that its plan is found again
        elif state.inputs:
            self.planner.drop(state.inputs)
        return RedirectResponse(f"{self.root}/{self.states.add(new, key)}/{goal}", 303)

    async def change(self, request: Request) -> Response:
        key, state = self._state(request)
        if (step := self._step(request, state)) != request.path_params["step"]:
            return RedirectResponse(f"{self.root}/{key}/{step}", 303)  # as its state is forgotten
        length = int(request.headers.get("content-length", 0))
        form = Form({}, refusal=f"That file is {TOO_LARGE} Go back for what you typed.")
        try:
            if length <= (MAX_SKIMMED if has_files(request) else MAX_REQUEST):
                form = await Form.of(request)
        except ClientDisconnect:
            return Response(status_code=400)
        if form.refusal and length > MAX_REQUEST:
            refused = state.untold().but(error=form.refusal, entered=form.fields, told_at=step)
            return await run_in_threadpool(self._rendered, key, refused, step, 413)
        return await run_in_threadpool(self._changed, key, state, step, form)

    def progress(self, request: Request) -> Response:
        if not (inputs := self._state(request)[1].inputs):
            return JSONResponse({"done": True})
        job = self.planner.job_for(inputs)
        return JSONResponse({"done": job.done.wait(0.5), "stage": job.phase, "share": job.share})

    def download(self, request: Request) -> Response:
        name, state = request.path_params["name"], self._state(request)[1]
        text: str | bytes | None = downloads.of_inputs(state.inputs, name)
        earlier = state.earlier if name == downloads.CHANGES else None
        if state.inputs and (earlier or name in downloads.offered(state.inputs)):
            if not ((job := self.planner.finished(state.inputs)) and job.plan):
                raise HTTPException(409, job.error if job else None)
            if earlier:
                text = downloads.comparison_with(earlier, job).to_html()
            else:
                text = downloads.OF_A_PLAN[name][1](job.plan)
        if text is None:
            raise HTTPException(404)
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        data = text if isinstance(text, bytes) else text.encode(errors="replace")
        return Response(data, 200, headers, "application/octet-stream")


async def _unfinished(request: Request) -> Response:
    """The tiers as they stand in the form, however few."""
    if int(request.headers.get("content-length", 0)) > MB:
        raise HTTPException(413)
    headers = {"Content-Disposition": 'attachment; filename="tiers.csv"'}
    return Response(as_sheet(await Form.of(request)), 200, headers, "application/octet-stream")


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
        Route("/{key}/files/tiers.csv", _unfinished, methods=["POST"]),
        Route("/{key}/files/{name}", page.download),
        Route("/{key}/{step}", page.show),
        Route("/{key}/{step}", page.change, methods=["POST"]),
    ]
    return Guard(Starlette(routes=[Mount(page.root, routes=routes)]), port, secret)
