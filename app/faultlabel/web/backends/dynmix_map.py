"""The membership map: which group each unit is in, over time."""

import numpy as np
import plotly.graph_objects as go

from faultlabel.web.backends.scene import Scene
from faultlabel.web.ui.axes import name_axis, on_axis, time_axis
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import LIGHT, empty_figure, plain, translucent
from faultlabel.web.ui.wording import moments, percent
from faultlabel_models import UNKNOWN, Segments
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.dynmix.spacing import spaced

MOST_UNITS = 100
MOST_COLUMNS = 160
_FAINTEST = 0.25


def membership_card(scene: Scene) -> Card:
    dataset = scene.dataset
    units = _lines(scene)
    centres, cells = _cells(scene, units)
    height = int(np.clip(400 / len(units), 13, 26))
    figure = empty_figure(scene.theme, height * len(units) + 80)
    _add_cells(figure, scene, centres, cells)
    _add_numbers(figure, scene, centres, cells)
    for state in np.unique(scene.row_states):
        marker = {"color": scene.colours[state], "symbol": "square", "size": 11}
        name = plain(scene.names[state], 30)
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=marker, name=name)
    names = [plain(dataset.unit_names[unit], 24) for unit in units]
    selected = int(np.flatnonzero(units == scene.unit)[0])
    names[selected] = f"<b>▸ {names[selected]}</b>"
    figure.update_layout(showlegend=True, legend={"itemclick": False, "itemdoubleclick": False})
    figure.update_xaxes(time_axis(dataset), showgrid=False)
    figure.update_yaxes(name_axis(names, scene.theme), tickfont_size=11 if height > 13 else 10)
    caption = (
        "A line for each unit, those that change group first. The colour and number give its "
        "group; fainter is less sure. Click to select a unit."
    )
    if len(units) < len(dataset.unit_names):
        caption += f" These are {len(units)} of {len(dataset.unit_names):,} units."
    return Card("Who is in which group", caption, figure, wide=True)


def _lines(scene: Scene) -> Ints:
    """The units to show, from the top: those that switch, then the others group by group."""
    dataset = scene.dataset
    switched = np.zeros(len(dataset.unit_names), dtype=bool)
    switched[dataset.unit_codes[scene.result.tables["switches"]["row"]]] = True
    order = np.lexsort((scene.row_states[dataset.unit_bounds[:-1]], ~switched))
    if len(order) <= MOST_UNITS:
        return order
    movers, stayers = order[switched[order]], order[~switched[order]]
    movers = movers[spaced(len(movers), max(MOST_UNITS * 3 // 4, MOST_UNITS - len(stayers)))]
    stayers = stayers[spaced(len(stayers), MOST_UNITS - len(movers))]
    return order[np.isin(order, [*movers, *stayers, scene.unit])]


def _cells(scene: Scene, units: Ints) -> tuple[Floats, Ints]:
    """The columns' times, and (units, columns): the row that each cell shows, or -1."""
    elapsed, bounds, states = scene.dataset.elapsed, scene.dataset.unit_bounds, scene.row_states
    waits = np.diff(elapsed)[np.diff(scene.dataset.unit_codes) == 0]
    wait = np.median(waits[waits > 0]) if (waits > 0).any() else np.inf
    start, span = elapsed.min(), np.ptp(elapsed)
    columns = int(min(MOST_COLUMNS, round(span / wait) + 1))
    width = span / (columns - 1) if columns > 1 else np.inf
    cells = np.full((len(units), columns), -1)
    for line, unit in enumerate(units):
        rows = np.arange(bounds[unit], bounds[unit + 1])
        # The unit's rarest state is written last, so that a short stay never vanishes.
        rows = rows[np.argsort(-np.bincount(states[rows] + 1)[states[rows] + 1], kind="stable")]
        cells[line, np.round((elapsed[rows] - start) / width).astype(np.int64)] = rows
    return np.linspace(start, start + span, columns), cells


def _add_cells(figure: go.Figure, scene: Scene, centres: Floats, cells: Ints) -> None:
    """One heat map: the whole part of a value is the state, and the rest is how sure it is."""
    result, dataset, shown = scene.result, scene.dataset, cells >= 0
    rows = cells[shown]
    band = np.maximum(scene.row_states[rows], 0)
    assert result.probabilities is not None
    sure = np.where(band > 0, result.probabilities[rows, band - 1], np.nan)
    values = np.full(cells.shape, np.nan, dtype=np.float32)
    values[shown] = band + 0.01 + 0.98 * np.clip(np.nan_to_num(2 * sure - 1, nan=1), 0, 1)
    bands = [UNKNOWN, *range(1, result.states + 1)]
    names = [plain(scene.names[state]) for state in bands]
    hover, targets = np.full((2, *cells.shape), "", dtype=object)
    hover[shown] = [
        f"<b>{plain(dataset.unit_names[unit])}</b><br>{when}<br>{names[at]} {plain(percent(share))}"
        for unit, when, at, share in zip(
            dataset.unit_codes[rows], moments(dataset, rows), band, sure, strict=True
        )
    ]
    targets[shown] = [f"row:{row}" for row in rows]
    figure.add_heatmap(
        x=on_axis(dataset, centres),
        z=values,
        zmin=0,
        zmax=len(bands),
        colorscale=[
            [(at + end) / len(bands), translucent(scene.colours[state], opacity)]
            for at, state in enumerate(bands)
            for end, opacity in ((0, _FAINTEST), (1, 1))
        ],
        showscale=False,
        ygap=2,
        hovertext=hover.tolist(),
        customdata=targets.tolist(),
        hoverinfo="text",
        hoverongaps=False,
    )


def _add_numbers(figure: go.Figure, scene: Scene, centres: Floats, cells: Ints) -> None:
    """The state's number on each stay that has room for it."""
    lines, columns = np.nonzero(cells >= 0)
    stays = Segments.from_row_states(scene.row_states[cells[lines, columns]], lines)
    roomy = stays.stop - stays.start >= len(centres) / 50
    middle = ((stays.start + stays.stop - 1) // 2)[roomy]
    figure.add_scatter(
        x=on_axis(scene.dataset, centres[columns[middle]]),
        y=lines[middle],
        text=["?" if state == UNKNOWN else str(state) for state in stays.state[roomy]],
        mode="text",
        textfont={"color": LIGHT.text, "size": 10},  # on the state's colour in either theme
        hoverinfo="skip",
        showlegend=False,
    )
