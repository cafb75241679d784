"""Cards of the remaining life: the fleet, and one unit over time."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.durations import format_duration
from faultlabel.reading.dataset import Dataset
from faultlabel.web.backends.scene import Scene
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import empty_figure, plain, translucent

_MOST_UNITS_DRAWN = 60
_MOST_POINTS = 1200
_CLOCK_UNITS = ((86_400.0, "days"), (3_600.0, "hours"), (60.0, "minutes"))


def life_cards(scene: Scene) -> list[Card]:
    fleet = _fleet(scene)
    return [_fleet_card(fleet, scene), _unit_card(scene), _list_card(fleet, scene)]


def time_scale(longest: float, dataset: Dataset) -> tuple[float, str]:
    """The size and the name of the unit of time for an axis that reaches `longest`."""
    if not dataset.has_dates:
        return 1.0, format_duration(2, dataset).split()[-1]
    return next((unit for unit in _CLOCK_UNITS if longest >= 3 * unit[0]), (1.0, "seconds"))


def _fleet(scene: Scene) -> pd.DataFrame:
    """Each unit at its last row, by its position: the least life first, then those that failed."""
    dataset, result = scene.dataset, scene.result
    last = dataset.unit_bounds[1:] - 1
    fleet = result.tables["rul"].iloc[last].reset_index(drop=True)
    fleet["name"] = [name or "The unit" for name in dataset.unit_names]
    fleet["state"] = scene.row_states[last]
    failures = result.diagnostics.get("failure_rows", [])
    fleet["failed"] = fleet.index.isin(dataset.unit_codes[failures])
    return fleet.sort_values(["failed", "rul"], kind="stable")


def _fleet_card(fleet: pd.DataFrame, scene: Scene) -> Card:
    title, running = "Life left in the fleet", fleet[~fleet["failed"]]
    if running.empty:
        return Card(
            title,
            "Every unit here ran to failure. Name the states, then apply the dictionary to units "
            "that are still running to see how long they have left.",
            wide=True,
        )
    drawn = running.head(_MOST_UNITS_DRAWN)
    size, time_name = time_scale(drawn["high"].max(), scene.dataset)
    places = np.arange(len(drawn))
    colours = [scene.colours[state] for state in drawn["state"]]
    selected = drawn.index == scene.unit
    shared = {
        "x": places,
        "customdata": [f"row:{row}" for row in drawn["row"]],
        "hovertext": [
            f"<b>{plain(name)}</b><br>{plain(scene.names[state])}<br>{life}"
            for name, state, life in zip(
                drawn["name"], drawn["state"], _in_words(drawn, scene.dataset), strict=True
            )
        ],
        "hoverinfo": "text",
    }
    figure = empty_figure(scene.theme, 300)
    figure.add_bar(
        base=drawn["low"] / size,
        y=(drawn["high"] - drawn["low"]) / size,
        width=min(0.6, len(drawn) / 40),
        marker={
            "color": [translucent(colour, 0.35) for colour in colours],
            "line": {"color": scene.theme.text, "width": np.where(selected, 1.5, 0)},
        },
        **shared,
    )
    figure.add_scatter(
        y=drawn["rul"] / size, mode="markers", marker={"color": colours, "size": 10}, **shared
    )
    figure.update_xaxes(
        tickvals=places,
        ticktext=[plain(name, 16) for name in drawn["name"]],
        range=[-0.6, len(drawn) - 0.4],
        showgrid=False,
    )
    figure.update_yaxes(title_text=f"Life left, {time_name}", rangemode="tozero")
    caption = (
        "Running units, the most urgent first. The dot is the expected life after the unit's last "
        "row, in the colour of its state; the bar is the 95% interval. Click a unit to select it."
    )
    if len(drawn) < len(running):
        caption += f" These are the first {len(drawn)} of {len(running):,}."
    return Card(title, caption, figure, wide=True)


def _list_card(fleet: pd.DataFrame, scene: Scene) -> Card:
    size, time_name = time_scale(fleet["high"].max(), scene.dataset)
    life = (fleet[["rul", "low", "high"]] / size).round(1).mask(fleet["failed"], 0, axis=0)
    table = pd.DataFrame(
        {
            "Unit": fleet["name"],
            "Now": [
                "Failed" if failed else scene.names[state]
                for failed, state in zip(fleet["failed"], fleet["state"], strict=True)
            ],
            f"{time_name.capitalize()} left": life["rul"],
            "At least": life["low"],
            "At most": life["high"],
            "target": [f"row:{row}" for row in fleet["row"]],
        }
    )
    caption = "Each unit at its last row, with the 95% interval. Click a unit to select it."
    return Card("All units", caption, table=table.reset_index(drop=True), wide=True)


def _unit_card(scene: Scene) -> Card:
    dataset, theme = scene.dataset, scene.theme
    start, stop = dataset.unit_bounds[scene.unit : scene.unit + 2]
    rows = np.unique(np.linspace(start, stop - 1, _MOST_POINTS).round().astype(np.int64))
    life = scene.result.tables["rul"].iloc[rows]
    time = dataset.table["time"].to_numpy()[rows]
    time = time.astype("datetime64[ms]") if dataset.has_dates else time
    size, time_name = time_scale(life["high"].max(), dataset)
    states = scene.row_states[rows]
    figure = empty_figure(theme, 320)
    figure.add_scatter(
        x=np.concatenate([time, time[::-1]]),
        y=np.concatenate([life["high"], life["low"][::-1]]) / size,
        mode="none",
        fill="toself",
        fillcolor=translucent(theme.muted, 0.16),
        hoverinfo="skip",
        name="95% interval",
    )
    words = np.array(_in_words(life, dataset), dtype=object)
    for state in pd.unique(states).tolist():
        own = states == state
        name = plain(scene.names[state], 30)
        figure.add_scatter(
            x=time,
            y=np.where(own | np.append(False, own[:-1]), life["rul"] / size, np.nan),
            mode="lines" if len(rows) > 1 else "markers",
            line={"color": scene.colours[state], "width": 2.5},
            name=name,
            customdata=[f"row:{row}" for row in rows],
            hovertext=f"{name}<br>" + words,
            hoverinfo="x+text",
        )
    failures = [
        row for row in scene.result.diagnostics.get("failure_rows", []) if start <= row < stop
    ]
    if failures:
        figure.add_scatter(
            x=time,
            y=(dataset.elapsed[failures[0]] - dataset.elapsed[rows]).clip(0) / size,
            mode="lines",
            line={"color": theme.text, "width": 1, "dash": "dash"},
            name="What it really had left",
            hoverinfo="skip",
        )
    figure.update_layout(showlegend=True, legend={"y": 1.02, "traceorder": "normal"})
    figure.update_xaxes(title_text=None if dataset.has_dates else plain(dataset.time_name))
    figure.update_yaxes(title_text=f"Life left, {time_name}", rangemode="tozero")
    caption = "What the model expected at each moment, from the readings up to then. "
    caption += (
        "This unit failed, and the model has learnt from it."
        if failures
        else f"At the last row: {words[-1]}."
    )
    title = f"Life left over time: {dataset.unit_names[scene.unit]}".removesuffix(": ")
    return Card(title, caption, figure, wide=True)


def _in_words(life: pd.DataFrame, dataset: Dataset) -> list[str]:
    """Such as "41 days left (25 to 60)"."""
    size, name = time_scale(life["high"].max(), dataset)
    numbers = (life[["rul", "low", "high"]] / size).map(
        lambda amount: f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}"
    )
    return [f"{rul} {name} left ({low} to {high})" for rul, low, high in numbers.to_numpy()]
