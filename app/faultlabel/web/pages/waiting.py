"""A run that has no result yet: its progress, or why it stopped."""

import time
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from faultlabel.jobs.queue import JobStatus
from faultlabel.web.services import Services
from faultlabel.web.ui.chrome import crumb, page
from faultlabel.web.ui.widgets import button, hint, link_button, notice, progress_bar
from faultlabel.web.ui.wording import counted, time_left
from faultlabel.workspace.catalog import Run
from faultlabel_models.arrays import Json

_STOPPED = {
    "cancelled": "Cancelled.",
    "missing": "Its result is no longer stored. Retry works it out again, with its labels.",
}


def is_active(status: JobStatus) -> bool:
    return status.state in ("queued", "running")


def status_words(status: JobStatus) -> str:
    if status.state == "failed":
        return f"Failed. {status.error}"
    if status.state == "running":
        return " · ".join(filter(None, [status.step, time_left(status.seconds_left)]))
    if status.state != "queued":
        return _STOPPED.get(status.state, "")
    if not status.worker_alive:
        return "Waiting: no worker is running. Start one with the command “faultlabel worker”."
    return f"Waiting behind {counted(status.ahead, 'other job')}" if status.ahead else "Starting"


def waiting_page(services: Services, run: Run, status: JobStatus) -> Component:
    info = services.workspace.dataset(run.dataset)
    if is_active(status):
        body = [
            html.Div(_progress(status), id="job-progress", className="stack"),
            hint("You can leave this page or close the browser. The work goes on."),
            html.Div(button("Cancel", {"type": "cancel_run", "run": run.id})),
            dcc.Interval(id="job-clock", interval=500),
            dcc.Store(id="job", data={"run": run.id}),
        ]
    else:
        answers = [
            button("Retry", {"type": "retry_run", "run": run.id}, look="primary"),
            link_button("Change settings", f"/datasets/{run.dataset}?from={run.id}"),
        ]
        tone = "error" if status.state == "failed" else "info"
        body = [notice(status_words(status), tone), html.Div(answers, className="row")]
    card = html.Section([html.H1(run.name), *body], className="card stack")
    return page([card], [crumb(info.name, f"/datasets/{info.id}")], "narrow")


def _progress(status: JobStatus) -> list[Component]:
    return [progress_bar(status.share), html.P(status_words(status), role="status")]


def register(app: Dash, services: Services) -> None:
    @app.callback(
        Output("job-progress", "children"),
        Output("job-clock", "disabled"),
        Output("redraw", "data"),
        Input("job-clock", "n_intervals"),
        State("job", "data"),
        prevent_initial_call=True,
    )
    def poll(_: int, job: Json) -> Any:
        status = services.runs.status(services.workspace.run(job["run"]))
        if is_active(status):
            return _progress(status), no_update, no_update
        return no_update, True, time.time()
