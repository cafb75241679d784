"""In a state's panel: what the linked sensors typically do around its start."""

import numpy as np
from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.analysis.courses import Course
from faultlabel.dictionary.durations import format_duration
from faultlabel.web.screen.screen import Screen
from faultlabel.web.timeline.shapes import line, rectangles
from faultlabel.web.ui.elements import elements
from faultlabel.web.ui.style import translucent
from faultlabel.web.ui.widgets import hint, marked
from faultlabel.web.ui.wording import counted, readings_apart
from faultlabel_models.arrays import Floats, Json

_TITLE = "Sensors around its start"
_MOST_SENSORS = 4
_WIDTH, _HEIGHT = 200, 34


def course_card(screen: Screen) -> list[Component | Json]:
    """For a quick panel only, as Dash has no SVG elements."""
    if screen.run.link is None:
        return []
    course = screen.run.course(screen.state)
    parts: list[Component | Json] = [html.H3(_TITLE)]
    if not len(course.order):
        parts.append(hint("The linked sensors have no readings near this state's segments."))
    else:
        reach = format_duration(course.offsets[-1], screen.dataset)
        caption = f"From {reach} before the start (the upright line) to {reach} after."
        if course.segments > 1:
            caption += (
                f" The median of {counted(course.segments, 'segment')}, levelled before the "
                "start; half lie in the shade."
            )
        parts += [
            hint(caption),
            *(_sensor(screen, course, at) for at in course.order[:_MOST_SENSORS]),
        ]
    return [{"tag": "section", "class": "card", "id": "course", "children": elements(parts)}]


def _sensor(screen: Screen, course: Course, at: int) -> Json:
    assert screen.run.link is not None
    name, colour = str(screen.run.link.sensors.columns[at]), screen.run.colour(screen.state)
    low, middle, high = course.low[:, at], course.middle[:, at], course.high[:, at]
    least, most, known = np.nanmin(low), np.nanmax(high), np.isfinite(middle)
    x = np.linspace(0, _WIDTH, len(middle))
    y = [
        _HEIGHT / 2 - (values - (least + most) / 2) / ((most - least) or 1) * (_HEIGHT - 4)
        for values in (low, middle, high)
    ]
    outline = line(
        np.append(x[known], x[known][::-1]), np.append(y[0][known], y[2][known][::-1]), "none"
    )
    shapes = [
        outline | {"fill": translucent(colour, 0.22)},
        rectangles(_WIDTH / 2 - 0.3, _WIDTH / 2 + 0.3, 0, _HEIGHT, screen.theme.muted),
        line(x, y[1], colour) | {"stroke-width": 1.8, "vector-effect": "non-scaling-stroke"},
    ]
    figure = _in_words(middle[known], float(np.median((high - low)[known])))
    head = html.Div([html.Span(name, className="clip grow"), html.B(figure)], className="row")
    view = {"viewBox": f"0 0 {_WIDTH} {_HEIGHT}", "preserveAspectRatio": "none"}
    return {
        "tag": "button",
        "class": "course",
        "title": f"{name}: click to enlarge it on the timeline",
        "children": [*elements(head), {"tag": "svg", **view, "children": shapes}],
        **marked({"type": "enlarge", "sensor": name}),
    }


def _in_words(values: Floats, usual_spread: float) -> str:
    """From where it begins, by its furthest point if that is no end, to where it ends."""
    if np.ptp(values) <= 2 * usual_spread:  # no more than segments differ among themselves
        return f"stays near {readings_apart([float(np.median(values))])[0]}"
    turn = values[np.abs(2 * values - values[0] - values[-1]).argmax()]
    beyond = max(turn - values[[0, -1]].max(), values[[0, -1]].min() - turn)
    points = [values[0], *[turn] * bool(beyond > 0.25 * np.ptp(values)), values[-1]]
    return " → ".join(readings_apart(points))
