"""The import page's sample of a text file, in which the parts of a record can be marked."""

from contextlib import suppress

from dash import html
from dash.development.base_component import Component

from faultlabel.reading import ReadError
from faultlabel.reading.lines.pattern import matches
from faultlabel.reading.lines.pointing import Part, Span, pattern_from, tidy_span
from faultlabel.web.pages.staging import Staging
from faultlabel.web.ui.widgets import button, hint

_PARTS: dict[Part, str] = {"time": "Time", "message": "Message", "unit": "Unit (machine)"}
# What was chosen for other columns than a pattern's.
_OUTDATED = dict.fromkeys(
    ("kind", "time", "time_of_day", "message", "unit", "sensors", "tag", "ignore", "layout"),
) | dict.fromkeys(("separator", "header", "alarms", "raised", "cleared"))


def mark(staging: Staging, part: Part, start: int, end: int) -> None:
    """Once the time and the message are marked, the file is read by their pattern."""
    span = tidy_span(staging.sample, part, start, end)
    others = {p: s for p, s in _marks(staging).items() if s[1] <= span[0] or s[0] >= span[1]}
    marks = others | {part: span}
    is_whole = "time" in marks and "message" in marks
    pattern = pattern_from(staging.sample, marks) if is_whole else None
    staging.upload.choose(_OUTDATED | {"marks": marks, "pattern": pattern})


def pointing_panel(staging: Staging, pattern: str | None, *, needed: bool) -> Component:
    """`pattern` is the one in use. It is open if it is `needed`, or in use."""
    token, marks = staging.upload.token, _marks(staging)
    spans = [(*span, part) for part, span in marks.items()]
    if pattern:
        with suppress(ReadError):  # the page says so above
            found = list(matches(pattern, staging.sample))
            spans = [
                (m.start(p), m.end(p), p) for m in found for p in _PARTS if m.groupdict().get(p)
            ]
    tools = [
        button(title, {"type": "mark_selection", "token": token, "part": part}, look=f"part {part}")
        for part, title in _PARTS.items()
    ]
    if marks or pattern:
        undo = _OUTDATED | {"marks": None, "pattern": None if marks else ""}
        do = {"type": "choose_reading", "token": token, "choices": undo}
        tools.append(button("Remove the marks", do, look="quiet"))
    body = [
        hint(_next_step(set(marks), bool(pattern))),
        html.Pre(_painted(staging.sample, sorted(spans)), id="sample", tabIndex=0),
        html.Div([html.Span("The selected text is the"), *tools], className="row"),
    ]
    return html.Details(
        [html.Summary("Point out the time and the message"), html.Div(body, className="stack")],
        open=needed or bool(marks or pattern),
    )


def _marks(staging: Staging) -> dict[Part, Span]:
    stored = staging.choices.get("marks") or {}
    return {part: (stored[part][0], stored[part][1]) for part in _PARTS if part in stored}


def _next_step(marked: set[Part], has_pattern: bool) -> str:
    if has_pattern:
        return "Every record that is coloured is read. Mark a part again to correct it."
    if marked & {"time", "message"}:
        lacking = "message" if "time" in marked else "time"
        return f"Now select the {lacking} of the same record, and press its button."
    return "Select the date and time of one record with the mouse, and press Time."


def _painted(sample: str, spans: list[tuple[int, int, Part]]) -> list[str | Component]:
    pieces: list[str | Component] = []
    done = 0
    for start, end, part in spans:
        if start >= done:
            own = html.Mark(sample[start:end], className=f"part {part}", title=_PARTS[part])
            pieces += [sample[done:start], own]
            done = end
    return [*pieces, sample[done:]]
