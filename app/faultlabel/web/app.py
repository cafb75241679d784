"""The app factory, and which page stands at which address.

A request passes the gate in `access`. An address gives a page of `pages`, or for a finished run the
labelling `screen`. Clicks and keys come to `routes`. All of them work through `services`.
"""

import logging
import mimetypes
import time

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, set_props
from dash.development.base_component import Component

from faultlabel.config import Config
from faultlabel.errors import UserError
from faultlabel.jobs.queue import JobStatus
from faultlabel.resources import resource_folder
from faultlabel.web import routes
from faultlabel.web.access.gate import current_author, protect
from faultlabel.web.pages import dataset, importing, library, live, waiting
from faultlabel.web.pages.examples import start_first_example
from faultlabel.web.screen import registry
from faultlabel.web.screen.layout import screen_layout
from faultlabel.web.screen.screen import Screen
from faultlabel.web.screen.view import View
from faultlabel.web.services import Services
from faultlabel.web.ui.chrome import problem_page
from faultlabel.workspace.store import DamagedError

log = logging.getLogger(__name__)
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="/assets/logo.svg">{%css%}</head>
<body>{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""


def create_app(config: Config) -> Dash:
    _use_standard_file_types()
    services = Services(config)
    app = Dash(
        __name__,
        title="faultlabel",
        update_title="",
        index_string=_INDEX,
        assets_folder=str(resource_folder("assets")),
        suppress_callback_exceptions=True,
        on_error=_show_problem,
    )
    app.layout = html.Div(
        [
            dcc.Location(id="url", refresh="callback-nav"),
            dcc.Store(id="redraw"),
            dcc.Store(id="problem"),
            html.Div(id="page"),
        ]
    )

    @app.callback(
        Output("page", "children"),
        Input("url", "pathname"),
        Input("redraw", "data"),
        State("url", "search"),
    )
    def show_page(path: str, _: object, search: str | None) -> Component:
        try:
            content = page_at(services, path, search or "")
        except Exception as error:
            content = problem_page(routes.explain(error))
        return html.Div(content, key=str(time.time()))  # nothing of the last page lingers

    app.clientside_callback(
        ClientsideFunction("faultlabel", "showProblem"), Input("problem", "data")
    )
    for part in (library, importing, dataset, waiting, live, registry):
        part.register(app, services)
    routes.register(app.server, services)
    protect(app, services.workspace, config)
    if config.examples:
        try:
            start_first_example(services)
        except UserError as error:  # such as a broker that is not up yet
            log.warning("The example is left for the next start. %s", error)
    return app


def page_at(services: Services, path: str, search: str) -> Component:
    match path.strip("/").split("/"):
        case [""]:
            return library.library_page(services)
        case ["live"]:
            return live.live_page(services)
        case ["import", token]:
            return importing.import_page(services, token)
        case ["datasets", key]:
            return dataset.dataset_page(services, key, search)
        case ["runs", key]:
            return _run_page(services, key, search)
    raise UserError("There is no page at this address.")


def _run_page(services: Services, key: str, search: str) -> Component:
    run = services.workspace.run(key)
    status = services.runs.status(run)
    if status.state == "done":
        try:
            return screen_layout(
                Screen.open(services, View.from_url(key, search), current_author())
            )
        except DamagedError as error:
            status = JobStatus("failed", error=str(error))
    return waiting.waiting_page(services, run, status)


def _use_standard_file_types() -> None:
    """Python's own, over the system's. The Windows registry may call a script plain text, which
    a browser then refuses to run."""
    for extension, kind in mimetypes.MimeTypes().types_map[True].items():
        mimetypes.add_type(kind, extension)


def _show_problem(error: Exception) -> None:
    set_props("problem", {"data": {"text": routes.explain(error), "time": time.time()}})
