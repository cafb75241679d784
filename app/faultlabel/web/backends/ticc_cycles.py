"""The typical cycle of each cyclic sensor: one state's beside the others'."""

import numpy as np
import plotly.graph_objects as go

from faultlabel.web.backends.scene import Scene
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import empty_figure, plain, translucent
from faultlabel_models.cycles.typical import Cycle, typical_cycle

MOST_IN_PANEL, MOST_IN_TAB = 2, 6  # sensors
MOST_STATES = 12
DASHES = ("dot", "dash", "dashdot", "longdash")


def cycle_cards(scene: Scene) -> list[Card]:
    """For the sensors in which the selected state differs most from the others."""
    cards = []
    for at in _telling(scene, [scene.state])[:MOST_IN_PANEL]:
        title, cycles = _cycles(scene, at)
        if scene.state in cycles:
            caption = "The thick line is this state, and its band holds 80% of its cycles."
            caption += " Thin lines are the other states." * (len(cycles) > 1)
            cards.append(Card(title, caption, _figure(scene, cycles, scene.state, 190)))
        else:
            cards.append(Card(title, "No segment of this state holds two whole cycles."))
    return cards


def comparison_cards(scene: Scene) -> list[Card]:
    cards = []
    for at in _telling(scene, list(range(1, scene.result.states + 1)))[:MOST_IN_TAB]:
        title, cycles = _cycles(scene, at)
        if cycles:
            caption = "Each state's median cycle, shifted so that they line up."
            cards.append(Card(title, caption, _figure(scene, cycles, None, 260)))
    return cards


def _telling(scene: Scene, states: list[int]) -> list[int]:
    """Positions among the cyclic sensors: first those that set these states furthest apart."""
    stored = scene.result.parameters.get("cycles")
    if stored is None:
        return []
    means = np.array([state["mean"] for state in stored["states"]])
    own = means[[state - 1 for state in states if state <= len(means)]]
    apart = ((own[:, None] - means) ** 2).sum(axis=(0, 1, 3))
    noise = [sensor["noise"] for sensor in stored["sensors"]]
    return [int(at) for at in np.argsort(-apart / noise, kind="stable")]


def _cycles(scene: Scene, at: int) -> tuple[str, dict[int, Cycle]]:
    """A title, and each state's cycle as the segments stand after the experts' edits."""
    stored, segments = scene.result.parameters["cycles"], scene.labelled.segments
    sensor, shapes = stored["sensors"][at], stored["states"]
    assert scene.dataset.sensors is not None
    column = scene.dataset.sensors[sensor["name"]].to_numpy(np.float64)
    present = [int(state) for state in np.unique(segments.state) if state > 0]
    cycles: dict[int, Cycle] = {}
    for state in dict.fromkeys([*present[:MOST_STATES], scene.state]):
        runs = np.column_stack([segments.start, segments.stop])[segments.state == state]
        period = shapes[state - 1]["period"][at] if state <= len(shapes) else sensor["period"]
        if cycle := typical_cycle(column, runs, period, next(iter(cycles.values()), None)):
            cycles[state] = cycle
    return f"Typical cycle of {sensor['name']}", cycles


def _figure(scene: Scene, cycles: dict[int, Cycle], chosen: int | None, height: int) -> go.Figure:
    figure = empty_figure(scene.theme, height + 20 * ((len(cycles) + 1) // 2))
    if chosen is not None:
        rows, low, _, high = cycles[chosen]
        figure.add_scatter(
            x=[*rows, *rows[::-1]],
            y=[*low, *high[::-1]],
            mode="none",
            fill="toself",
            fillcolor=translucent(scene.colours[chosen], 0.2),
            hoverinfo="skip",
            showlegend=False,
        )
    for place, state in enumerate(sorted(cycles, key=lambda state: state == chosen)):
        solid = state == chosen or (chosen is None and place == 0)
        figure.add_scatter(
            x=cycles[state].rows.tolist(),
            y=cycles[state].middle.tolist(),
            mode="lines",
            name=plain(scene.names[state], 18),
            legendrank=state,
            line={
                "color": scene.colours[state],
                "width": 2.8 if state == chosen else 1.4 if chosen else 2,
                "dash": "solid" if solid else DASHES[place % len(DASHES)],
            },
            customdata=[f"state:{state}"] * len(cycles[state].rows),
            hoverinfo="name+y",
        )
    figure.update_layout(showlegend=len(cycles) > 1, legend={"font": {"size": 11}})
    figure.update_xaxes(title_text="Rows into the cycle", showgrid=False, fixedrange=True)
    figure.update_yaxes(fixedrange=True)
    return figure
