"""The HTTP routes: actions, labels, uploads and downloads."""

import logging
import tempfile
import unicodedata
from dataclasses import asdict, replace
from typing import Any, TypeVar

import orjson
from flask import Blueprint, Flask, Response, current_app, jsonify, request, send_file
from pydantic import BaseModel, NonNegativeInt, ValidationError
from werkzeug.exceptions import HTTPException

from faultlabel.dictionary.analysis.periods import time_range
from faultlabel.dictionary.export.writing import Export
from faultlabel.errors import PLAIN_ERRORS, UserError
from faultlabel.web.access.gate import current_author
from faultlabel.web.pages import managing
from faultlabel.web.replies import perform
from faultlabel.web.screen.actions import bulk, editing, known, navigation, refitting, sight
from faultlabel.web.screen.registry import screen_reply
from faultlabel.web.screen.screen import Screen
from faultlabel.web.screen.view import View
from faultlabel.web.services import Services
from faultlabel.web.sources.uploads import Purpose, Upload, check_sizes
from faultlabel.workspace.catalog import NotFoundError
from faultlabel.workspace.database import StorageError
from faultlabel.workspace.labelling import ConflictError
from faultlabel_models.arrays import Json

log = logging.getLogger(__name__)
api = Blueprint("api", __name__, url_prefix="/api")
Body = TypeVar("Body", bound=BaseModel)

_SCREEN_ACTIONS = navigation.ACTIONS | editing.ACTIONS | refitting.ACTIONS
_SCREEN_ACTIONS |= bulk.ACTIONS | known.ACTIONS | sight.ACTIONS
_MOST_JSON_BYTES = 1 << 20


class _ActionBody(BaseModel):
    action: Json
    view: View | None = None
    drawn: dict[str, str] = {}


class _LabelBody(BaseModel):
    fields: dict[str, str]
    seen: dict[str, str] | None = None


class _SizesBody(BaseModel):
    sizes: list[NonNegativeInt]


class _FileQuery(BaseModel):
    name: str
    purpose: Purpose = "data"


def register(server: Flask, services: Services) -> None:
    server.extensions["faultlabel"] = services
    server.register_blueprint(api)


def explain(error: Exception) -> str:
    """What to tell the user. Anything unforeseen goes to the log as well."""
    if isinstance(error, PLAIN_ERRORS):
        return str(error)
    log.error("A request failed.", exc_info=error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Try a part of the data."
    if isinstance(error, OSError):
        return f"A file could not be read or written: {error.strerror}. Check the disk's space."
    return (
        f"faultlabel met a fault of its own ({type(error).__name__}). Your labels are safe. "
        "The server's log has the details."
    )


@api.post("/actions")
def act() -> Response:
    body, services, author = _body(_ActionBody), _services(), current_author()
    if body.view is None or str(body.action.get("type")) in managing.ACTIONS:
        reply = perform(managing.ACTIONS, managing.Desk(services, author), body.action)
        if body.view is not None and reply.redraw:  # the screen redraws only what changed
            reply = replace(reply, redraw=False, view=body.view)
    else:
        reply = perform(_SCREEN_ACTIONS, Screen.open(services, body.view, author), body.action)
    screen = reply.view and screen_reply(Screen.open(services, reply.view, author), body.drawn)
    return Response(
        orjson.dumps(
            {**asdict(replace(reply, view=None)), "screen": screen},
            option=orjson.OPT_SERIALIZE_NUMPY,
        ),
        mimetype="application/json",
    )


@api.get("/runs/<key>")
def run_status(key: str) -> Response:
    services = _services()
    status = services.runs.status(services.workspace.run(key))
    run = services.workspace.run(key)
    services.workspace.store.touch_result(run.result)  # an open page asks every few seconds
    labels = services.workspace.journal.edits(key).labels
    return jsonify(
        status=status.state,
        error=status.error,
        revision=run.revision,
        labels={str(state): asdict(label) for state, label in labels.items()},
    )


@api.put("/runs/<key>/states/<int:state>/label")
def set_label(key: str, state: int) -> Response:
    """Answers once the label is on disk."""
    body, services = _body(_LabelBody), _services()
    if not services.has_state(key, state):
        raise NotFoundError(f"This run has no state {state}.")
    labelling = services.workspace.labelling(key, current_author())
    return jsonify(asdict(labelling.set_label(state, body.fields, body.seen)))


@api.get("/runs/<key>/export/<name>")
def download(key: str, name: str) -> Response:
    services = _services()
    opened = services.open_run(key)
    sources = services.workspace.store.sources(opened.info.id)
    title = opened.info.name + " (simulated)" * opened.info.simulated
    task = opened.run.task
    since, until = (request.args.get(end, "") for end in ("since", "until"))
    within = time_range(opened.dataset, since, until)
    export = Export(
        opened.labelled,
        task["settings"],
        task["seed"],
        sources,
        title,
        link=opened.link,
        within=within,
    )
    # Written whole first, so that an error is told as one and not as a short file.
    file = tempfile.TemporaryFile(dir=services.workspace.root / "partial")  # noqa: SIM115
    try:
        if name == "all.zip":
            export.write_zip(file)
            name = f"{_hyphenated(title)[:80]}-labels.zip"
        else:
            export.write_file(name, file)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    return send_file(file, as_attachment=True, download_name=name)


@api.post("/uploads")
def start_upload() -> Response:
    store = _services().workspace.store
    check_sizes(store, _body(_SizesBody).sizes)
    return jsonify(token=Upload.start(store).token)


@api.put("/uploads/<token>")
def upload_file(token: str) -> Response:
    query = _checked(_FileQuery, request.args.to_dict())
    upload = Upload(_services().workspace.store, token)
    if request.content_length is None and "Transfer-Encoding" in request.headers:
        raise UserError("An upload must state its length.")
    upload.add(query.purpose, query.name, request.stream, request.content_length or 0)
    return jsonify(token=token)


@api.errorhandler(Exception)
def answer_error(error: Exception) -> tuple[Response, int]:
    if isinstance(error, ConflictError):
        about = {"field": error.field, "theirs": error.theirs, "author": error.author}
        return jsonify(error=str(error), **about), 409
    if isinstance(error, HTTPException):
        return jsonify(error=error.description), error.code or 400
    kinds = ((NotFoundError, 404), (StorageError, 503), (PLAIN_ERRORS, 400), (Exception, 500))
    return jsonify(error=explain(error)), next(
        code for kind, code in kinds if isinstance(error, kind)
    )


def _hyphenated(title: str) -> str:
    """Its words, with the accents and vowel signs that a regex's \\w would leave out."""
    words = "".join(c if c == "_" or unicodedata.category(c)[0] in "LMN" else " " for c in title)
    return "-".join(words.split())


def _services() -> Services:
    services: Services = current_app.extensions["faultlabel"]
    return services


def _body(shape: type[Body]) -> Body:
    request.max_content_length = _MOST_JSON_BYTES
    return _checked(shape, request.get_json())


def _checked(shape: type[Body], content: Any) -> Body:
    try:
        return shape.model_validate(content)
    except ValidationError as error:
        problem = error.errors()[0]
        where = ".".join(map(str, problem["loc"])) or "body"
        raise UserError(f"The request's {where} is wrong: {problem['msg'].lower()}.") from None
