"""The keyboard. The page's script acts on this table, and `?` lists it."""

from dash import html
from dash.development.base_component import Component

from faultlabel_models.arrays import Json


def _do(name: str, **arguments: object) -> Json:
    return {"type": name, **arguments}


# For each group: what it does, and the action of each of its keys.
KEYS: dict[str, list[tuple[str, dict[str, Json]]]] = {
    "Name the states": [
        ("Next unnamed state, ready to type", {"n": _do("next_unnamed")}),
        ("Take the suggested name", {"a": _do("accept")}),
        ("Edit the name; Enter saves it", {"Enter": _do("edit_name")}),
        (
            "Fault, normal, maintenance",
            {
                "1": _do("kind", keyed=True, kind="fault"),
                "2": _do("kind", keyed=True, kind="normal"),
                "3": _do("kind", keyed=True, kind="maintenance"),
            },
        ),
        ("Write a note; Esc saves it", {"t": _do("edit_note")}),
        ("Undo, redo", {"Ctrl+z": _do("undo"), "Ctrl+y": _do("redo")}),
        ("Export", {"x": _do("export")}),
    ],
    "Look around": [
        ("Next, previous state", {"↓": _do("step_state", by=1), "↑": _do("step_state", by=-1)}),
        (
            "Next, previous segment",
            {"→": _do("step_segment", by=1), "←": _do("step_segment", by=-1)},
        ),
        (
            "Next, previous typical example",
            {"e": _do("step_example", by=1), "E": _do("step_example", by=-1)},
        ),
        ("Next, previous unit", {"u": _do("step_unit", by=1), "U": _do("step_unit", by=-1)}),
        ("Similar segments", {"i": _do("show_pane", pane="similar")}),
        ("Search", {"/": _do("search")}),
    ],
    "Timeline": [
        ("Zoom in, out", {"+": _do("zoom_by", factor=0.5), "-": _do("zoom_by", factor=2)}),
        ("Earlier, later", {",": _do("pan", by=-0.5), ".": _do("pan", by=0.5)}),
        ("Zoom to the segment", {"z": _do("zoom_to_segment")}),
        ("Whole time range", {"w": _do("zoom")}),
        ("Choose the dates", {"d": _do("choose_range")}),
        ("Faults only", {"o": _do("toggle_faults")}),
        ("Choose the lanes", {"l": _do("choose_lanes")}),
        ("Fold the silences", {"f": _do("toggle_fold")}),
        ("This list", {"?": _do("help")}),
    ],
    "Correct": [
        ("Start or end the review", {"v": _do("toggle_review")}),
        ("Accept, skip", {"a": _do("accept"), "s": _do("skip")}),
        ("Confirm the segment", {"c": _do("confirm")}),
        ("Move it to another state", {"m": _do("move")}),
        ("Drag out a range and label it", {"r": _do("toggle_selecting")}),
        ("Merge the state into another", {"g": _do("merge")}),
    ],
}


def key_actions() -> dict[str, Json]:
    return {key: do for group in KEYS.values() for _, keys in group for key, do in keys.items()}


def key_help() -> Component:
    groups = [
        html.Section(
            [
                html.H3(title),
                *(html.P([html.Span(text), *map(html.Kbd, keys)]) for text, keys in lines),
            ]
        )
        for title, lines in KEYS.items()
    ]
    mouse = (
        "On the timeline: click to select, drag or scroll to zoom, Shift and drag to move, "
        "double-click to see it all. Scroll over the names for more lanes. "
        "On the bands above it: click to go there, drag to choose the time range."
    )
    close = html.Button("Close", className="button", id="close-help")
    return html.Dialog(
        [
            html.H2("Keys"),
            html.Div(groups, className="key-groups"),
            html.Footer([html.P(mouse, className="hint"), close]),
        ],
        id="help",
    )
