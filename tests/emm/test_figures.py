"""The transition graph and the emm panels."""

import numpy as np
import pytest

from faultlabel.web.backends import emm
from faultlabel.web.ui.graph import transition_figure
from faultlabel.web.ui.style import DARK, LIGHT
from faultlabel_models import Segments
from faultlabel_models.emm.simulate import pump
from tests.emm.samples import BACKEND, bursts, scene, table

MARKUP = '<a href="x">hot</a>'


def names(*states):
    return {state: f"State {state}" for state in states}


def nodes(figure):
    (trace,) = (trace for trace in figure.data if trace.customdata is not None)
    return dict(zip(trace.customdata, zip(trace.x, trace.y, strict=True), strict=True))


def arrows(figure):
    """Each arrow's text, with its head's size, colour and direction."""
    found = {}
    for trace in figure.data:
        if trace.marker.symbol == "arrow":
            for at in range(1, len(trace.x), 2):
                direction = trace.x[at] - trace.x[at - 1], trace.y[at] - trace.y[at - 1]
                found[trace.hovertext[at]] = trace.marker.size[at], trace.marker.color, direction
    return found


def all_panels(view):
    return emm.state_cards(view) + emm.run_cards(view) + emm.diagnostic_cards(view)


def test_arrows_point_from_row_to_column_and_grow_with_weight():
    weights = np.array([[0, 30, 10], [0, 0, 0], [0, 0, 0]])
    figure = transition_figure(weights, names(1, 2, 3), {}, LIGHT, selected=3)
    place, drawn = nodes(figure), arrows(figure)
    heavy = drawn["<b>State 1 → State 2</b><br>30 times: 75% of what follows State 1"]
    light = drawn["<b>State 1 → State 3</b><br>10 times: 25% of what follows State 1"]
    assert heavy[0] > light[0]
    assert (heavy[1], light[1]) == (LIGHT.muted, LIGHT.accent)
    assert np.dot(heavy[2], np.subtract(place["state:2"], place["state:1"])) > 0


def test_states_without_a_name_are_left_out():
    figure = transition_figure(np.ones((3, 3)), names(-1, 1, 3), {}, DARK)
    assert list(nodes(figure)) == ["state:1", "state:3"]
    assert len(arrows(figure)) == 2
    assert not transition_figure(np.zeros((0, 0)), {}, {}, DARK).data


@pytest.mark.slow
@pytest.mark.parametrize("states", [1, 2, 12, 13, 270])
@pytest.mark.parametrize("density", [0, 0.3])
def test_every_state_has_a_place_of_its_own_whatever_is_selected(states, density):
    weights = np.random.default_rng(1).poisson(density, (states, states))
    first, second = (
        transition_figure(weights, names(*range(1, states + 1)), {}, LIGHT, selected)
        for selected in (1, states)
    )
    assert nodes(first) == nodes(second)
    assert len(np.unique(np.round(list(nodes(first).values()), 3), axis=0)) == states


def test_a_crowded_graph_says_what_it_leaves_out():
    figure = transition_figure(np.ones((50, 50)), names(*range(1, 51)), {}, LIGHT)
    assert f"{len(arrows(figure))} of 2,450 arrows" in figure.layout.annotations[0].text


def test_a_cycle_runs_round_the_circle():
    order = np.array([0, 3, 1, 5, 2, 4])
    weights = np.zeros((6, 6))
    weights[order, np.roll(order, -1)] = 1
    place = np.array(
        list(nodes(transition_figure(weights, names(*range(1, 7)), {}, LIGHT)).values())
    )
    assert np.allclose(np.linalg.norm(np.diff(place[order], axis=0), axis=1), 1)


def test_users_text_stays_text():
    log, _ = bursts(1)
    log = type(log)(log.unit, log.time, log.type, tuple(MARKUP + name for name in log.type_names))
    view = scene(log, BACKEND.fit(log), names={1: MARKUP})
    figures = [str(panel.figure.to_dict()) for panel in all_panels(view) if panel.figure]
    assert len(figures) == 2
    assert all("&lt;a href" in figure and "<a href" not in figure for figure in figures)


def test_the_chain_counts_rows_within_units():
    data = table([0, 0, 0, 9, 0, 9], unit=[0, 0, 0, 0, 1, 1])
    _, _, chain, forecast = emm.run_cards(scene(data, BACKEND.fit(data, {"threshold": 1})))
    assert list(arrows(chain.figure)) == [
        "<b>State 1 → State 2</b><br>2 times: 50% of what follows State 1"
    ]
    assert forecast.table["Next row"].tolist() == ["50%", "50%"]


def test_rare_states_are_listed():
    data = table([0] * 500 + [50])
    rare = emm.run_cards(scene(data, BACKEND.fit(data)))[-1]
    assert rare.table[["Rows", "target"]].to_numpy().tolist() == [[1, "state:2"]]


@pytest.mark.parametrize("data", [pump(800)[0], bursts(1)[0]])
def test_panels_serve_predictions_and_empty_states(data):
    result = BACKEND.fit(data)
    first = data.take(np.arange(20))
    everything = Segments(np.array([0]), np.array([len(data)]), np.array([result.states + 2]))
    for rows, other in [
        (first, BACKEND.predict(first, result.parameters)),
        (data, BACKEND.estimate(data, everything, result.parameters)),
    ]:
        for state in (1, other.states - 1, other.states):
            panels = all_panels(scene(rows, other, state))
            assert len(panels) >= 5
            assert all(panel.figure.to_json() for panel in panels if panel.figure)
