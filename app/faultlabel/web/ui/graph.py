"""A directed graph of states: which follows which, and how often."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import plotly.graph_objects as go

from faultlabel.dictionary.colours import UNKNOWN_COLOUR
from faultlabel.web.ui.graph_layout import place_states, strongest_arrows, without_loops
from faultlabel.web.ui.style import Theme, add_note, empty_figure, plain, translucent
from faultlabel.web.ui.wording import percent
from faultlabel_models.arrays import Bools, Floats, Ints

_MOST_STATES = 300
_MOST_NAMED = 30
_SHORT_NAME = 12  # letters
_WIDTHS = np.array([1.0, 1.6, 2.4, 3.4, 4.6, 6.0])  # a trace has one width, so there are few
_BEND = 0.12  # keeps the two directions between a pair of states apart


@dataclass(frozen=True)
class _Graph:
    states: Ints
    weights: Floats  # between the states drawn
    shares: Floats  # each weight's part of all that leaves its state
    points: Floats  # (states, 2)
    diameters: Floats  # in pixels
    names: list[str]
    colours: list[str]
    chosen: Bools


def transition_figure(
    weights: Floats | Ints,
    names: Mapping[int, str],
    colours: Mapping[int, str],
    theme: Theme,
    selected: int | None = None,
    *,
    positions: Floats | None = None,
    sizes: Floats | Ints | None = None,
) -> go.Figure:
    """Arrows from row to column of `weights` (K, K), where position p is state p + 1.

    States without a name are left out. `positions` (K, 2) places the states as on a map.
    `sizes` (K,) sets their areas, which otherwise follow their transitions.
    """
    weights = np.asarray(weights, np.float64)
    if sizes is None:
        sizes = np.maximum(weights.sum(axis=0), weights.sum(axis=1))
    named = np.array([state for state in sorted(names) if 1 <= state <= len(weights)], np.int64)
    importance = np.where(named == selected, np.inf, sizes[named - 1])
    states = np.sort(named[np.argsort(-importance, kind="stable")[:_MOST_STATES]])
    figure = empty_figure(theme, 400 if len(states) <= 8 else 540)
    figure.update_layout(xaxis_visible=False, yaxis_visible=False, margin_b=22)
    if not len(states):
        return figure

    between = weights[np.ix_(states - 1, states - 1)]
    leaving = weights.sum(axis=1)[states - 1]
    largest = np.clip(190 / np.sqrt(len(states)), 20, 48)
    graph = _Graph(
        states=states,
        weights=between,
        shares=between / np.where(leaving > 0, leaving, 1)[:, None],
        points=place_states(between) if positions is None else positions[states - 1],
        diameters=largest * (0.55 + 0.45 * np.sqrt(sizes[states - 1] / (sizes.max() or 1))),
        names=[names[state] for state in states.tolist()],
        colours=[colours.get(state, UNKNOWN_COLOUR) for state in states.tolist()],
        chosen=states == selected,
    )
    source, target = _arrows_worth_drawing(graph)
    figure.add_traces([*_arrows(graph, source, target, theme), *_nodes(graph, theme)])
    _frame(figure, graph.points, is_map=positions is not None)
    _note_omissions(
        figure, theme, states=(len(states), len(named)), arrows=(len(source), _count(between))
    )
    return figure


def _count(weights: Floats) -> int:
    return int(np.count_nonzero(without_loops(weights)))


def _arrows_worth_drawing(graph: _Graph) -> tuple[Ints, Ints]:
    drawn = strongest_arrows(graph.weights, max(32, 2 * len(graph.states)))
    own = graph.chosen[:, None] | graph.chosen[None, :]
    source, target = np.nonzero(drawn | strongest_arrows(graph.weights * own, 30))
    return source, target


def _arrows(graph: _Graph, source: Ints, target: Ints, theme: Theme) -> list[go.Scatter]:
    """Heads sit along the arrows, where neither a state nor other heads hide them."""
    if not len(source):
        return []
    start, end = graph.points[source], graph.points[target]
    bend = _BEND * (graph.weights[target, source] > 0)[:, None] + 0.04
    control = (start + end) / 2 + bend * (end - start) @ [[0, 1], [-1, 0]]

    def along(*shares: float) -> Floats:
        t = np.array(shares)[:, None, None]
        curve: Floats = (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end
        return curve.transpose(1, 0, 2)

    curves, heads = along(*np.linspace(0, 1, 11), np.nan), along(0.56, 0.64)
    weight = graph.weights[source, target]
    crowded = len(graph.states) > _MOST_NAMED
    widths = _WIDTHS[np.rint(np.sqrt(weight / weight.max()) * (len(_WIDTHS) - 1)).astype(int)]
    widths *= 0.6 if crowded else 1
    hover = np.array([_arrow_text(graph, *pair) for pair in zip(source, target, strict=True)])
    own = graph.chosen[source] | graph.chosen[target]
    faint = translucent(theme.muted, 0.35 if own.any() or crowded else 0.6)
    traces = []
    for group, line, tip in ((~own, faint, theme.muted), (own, theme.accent, theme.accent)):
        for width in np.unique(widths[group]):
            x, y = curves[group & (widths == width)].reshape(-1, 2).T
            style = {"width": width, "color": line}
            traces.append(go.Scatter(x=x, y=y, mode="lines", line=style, hoverinfo="skip"))
        # Each head follows an unseen point, from which Plotly takes its angle at any zoom.
        x, y = heads[group].reshape(-1, 2).T
        size = np.outer((5 if crowded else 10) + 1.8 * widths[group], [0, 1]).ravel()
        marker = {"symbol": "arrow", "angleref": "previous", "size": size, "color": tip}
        traces.append(
            go.Scatter(
                x=x,
                y=y,
                mode="markers",
                marker={**marker, "opacity": 1, "line": {"width": 0}},
                hovertext=np.repeat(hover[group], 2),
                hoverinfo="text",
            )
        )
    return traces


def _times(weight: float) -> str:
    return "once" if weight == 1 else f"{weight:,.{0 if weight.is_integer() else 2}f} times"


def _arrow_text(graph: _Graph, source: int, target: int) -> str:
    first, second = plain(graph.names[source], 40), plain(graph.names[target], 40)
    times, share = _times(graph.weights[source, target]), percent(graph.shares[source, target])
    return f"<b>{first} → {second}</b><br>{times}: {share} of what follows {first}"


def _node_text(graph: _Graph, at: int) -> str:
    repeats = graph.weights[at, at]
    loop = f"<br>Follows itself {_times(repeats)} ({percent(graph.shares[at, at])})"
    return f"<b>{plain(graph.names[at], 60)}</b>{loop if repeats else ''}"


def _stand_clear(graph: _Graph) -> Bools:
    """In a heap of states, numbers would be one blot."""
    apart = np.linalg.norm(graph.points[:, None] - graph.points, axis=2)
    clear: Bools = (apart <= 0.018 * apart.max()).sum(axis=1) == 1
    return clear


def _nodes(graph: _Graph, theme: Theme) -> list[go.Scatter]:
    x, y = graph.points.T
    few = len(graph.states) <= _MOST_NAMED
    upper = y > y.mean() + 1e-9
    across = (x - x.min()) / (np.ptp(x) or 1)  # a long name at the edge would be cut off
    is_long = np.array([len(name) > _SHORT_NAME for name in graph.names])
    inwards = np.select(
        [is_long & (across < 0.2), is_long & (across > 0.8)], ["right", "left"], "center"
    )
    level = is_long & (np.abs(y - y.mean()) < 0.1 * np.ptp(y) + 1e-9)
    upper = np.where(level, across > 0.5, upper)  # or two that face each other would meet
    at_states = partial(go.Scatter, x=x, y=y, mode="markers", hoverinfo="skip")
    # A ring that peeps out from behind a state is its arrow to itself.
    loops = at_states(
        marker={
            "symbol": "circle-open",
            "size": 0.5 * graph.diameters * (graph.weights.diagonal() > 0) * few,
            "angle": np.where(x > x.mean(), -90, 90),
            "standoff": 0.55 * graph.diameters,
            "color": np.where(graph.chosen, theme.accent, theme.muted),
            "line": {"width": 1.5},
        },
    )
    labels = at_states(
        mode="markers+text",
        cliponaxis=False,
        marker={"size": graph.diameters + 5, "opacity": 0},
        text=[
            plain(name.removeprefix(f"{state} "), 18)
            if (few or chosen) and name != f"State {state}"
            else ""
            for state, name, chosen in zip(graph.states, graph.names, graph.chosen, strict=True)
        ],
        textposition=np.char.add(np.where(upper, "top ", "bottom "), inwards),
        textfont={"shadow": f"0 0 3px {theme.surface}, 0 0 3px {theme.surface}"},
    )
    nodes = at_states(
        mode="markers+text",
        cliponaxis=False,
        marker={
            "size": graph.diameters,
            "color": graph.colours,
            "opacity": 1,
            "line": {"color": theme.surface, "width": 1},
        },
        text=np.where(few | graph.chosen | _stand_clear(graph), graph.states.astype(str), ""),
        textfont={
            "color": "#10151C",
            "weight": 600,
            "size": np.clip(graph.diameters * 0.42, 7, 14),
        },
        customdata=[f"state:{state}" for state in graph.states],
        hovertext=[_node_text(graph, at) for at in range(len(x))],
        hoverinfo="text",
    )
    halo = at_states(
        x=x[graph.chosen],
        y=y[graph.chosen],
        marker={
            "symbol": "circle-open",
            "size": graph.diameters[graph.chosen] + 5,
            "color": theme.text,
            "opacity": 1,
            "line": {"width": 2.5},
        },
    )
    return [loops, nodes, halo, labels]


def _frame(figure: go.Figure, points: Floats, *, is_map: bool) -> None:
    """Leave room for the names. Only a map needs one scale on both axes."""
    low, high = points.min(axis=0), points.max(axis=0)
    room = (0.16 if len(points) <= _MOST_NAMED else 0.04) * ((high - low).max() or 1)
    figure.update_xaxes(range=[low[0] - room, high[0] + room])
    figure.update_yaxes(range=[low[1] - room, high[1] + room], scaleanchor="x" if is_map else None)


def _note_omissions(figure: go.Figure, theme: Theme, **drawn_of_all: tuple[int, int]) -> None:
    parts = [
        f"{drawn:,} of {every:,} {what}"
        for what, (drawn, every) in drawn_of_all.items()
        if drawn < every
    ]
    if parts:
        text = f"The main {' and '.join(parts)}. Select a state to see its own."
        add_note(figure, text, 0, yanchor="top", font={"size": 11, "color": theme.muted})
