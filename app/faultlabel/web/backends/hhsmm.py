"""Cards of the hhsmm model: a state's sensors and stays, the fleet's life, and the fit."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.durations import format_duration
from faultlabel.web.backends.hhsmm_forecast import forecast_cards
from faultlabel.web.backends.hhsmm_life import life_cards, time_scale
from faultlabel.web.backends.scene import ModelCards, Scene
from faultlabel.web.backends.sensor_profile import sensor_profile_card
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.graph import transition_figure
from faultlabel.web.ui.style import empty_figure, translucent
from faultlabel_models.hhsmm.core.hybrid import StoredModel

_STAY_TITLE = "How long it lasts"
_LAWS = {
    "gamma": "a gamma law",
    "weibull": "a Weibull law",
    "lognormal": "a log-normal law",
    "nonparametric": "a free-form law",
}


def state_cards(scene: Scene) -> list[Card]:
    return [sensor_profile_card(scene), _stay_card(scene)]


def run_cards(scene: Scene) -> list[Card]:
    life = life_cards(scene) if "rul" in scene.result.tables else []
    return [*life[:2], *forecast_cards(scene), *life[2:], _transition_card(scene)]


def diagnostic_cards(scene: Scene) -> list[Card]:
    diagnostics = scene.result.diagnostics
    if "log_likelihood" not in diagnostics:
        return []
    figure = empty_figure(scene.theme, 260)
    figure.add_scatter(
        y=diagnostics["log_likelihood"],
        mode="lines+markers",
        line_color=scene.theme.accent,
        hovertemplate="Iteration %{x}: %{y:,.1f}<extra></extra>",
    )
    iterations = len(diagnostics["log_likelihood"]) - 1
    figure.update_xaxes(title_text="Iteration", dtick=max(iterations // 8, 1))
    figure.update_yaxes(title_text="Log likelihood", tickformat=",.8~r")
    figures = {
        "Iterations": f"{iterations}{'' if diagnostics['converged'] else ' (the limit)'}",
        "AIC": f"{diagnostics['aic']:,.0f}",
        "BIC": f"{diagnostics['bic']:,.0f}",
    }
    if held_out := diagnostics.get("held_out"):
        curves = scene.result.parameters["life"].get("curves")
        figures |= {
            "Life left is judged by": "how far a unit has worn" if curves else "its stages",
            "Units checked": str(held_out["units"]),
            "Typical error of the life left (RMSE)": format_duration(
                held_out["rmse"], scene.dataset
            ),
            "Inside the 95% interval, before widening": f"{held_out['coverage']:.0%}",
        }
    return [
        Card(
            "Progress of the fit",
            "How well the model explains the data. It never falls, and levels off when done.",
            figure,
        ),
        Card(
            "The fit in figures",
            "Lower AIC and BIC are better. Compare them only between runs on the same data, with "
            "the same baseline, conditions and kind of wear.",
            table=pd.DataFrame({"Figure": list(figures), "Value": list(figures.values())}),
        ),
    ]


def _stay_card(scene: Scene) -> Card:
    parameters, segments = scene.result.parameters, scene.result.segments
    model, state = StoredModel.read(parameters["states"]).model, scene.state - 1
    if not 0 <= state < model.states:
        return Card(_STAY_TITLE, "The model has no durations for this state.")
    law, leaving = model.sojourns[state], 1 - model.transition[state, state]
    if leaving < 1e-9:
        return Card(_STAY_TITLE, "A unit never leaves this state.")
    stride, row_time = (parameters["preparation"][name] for name in ("stride", "row_time"))
    chances = model.stay_chances(state, law.longest if law else min(int(6 / leaving), 10**6))
    low, middle, high, end = np.searchsorted(np.cumsum(chances), [0.05, 0.5, 0.95, 0.995]) + 1

    failures = np.array(scene.result.diagnostics.get("failure_rows", []), np.int64)
    cut_off = np.isin(segments.stop, np.setdiff1d(scene.dataset.unit_bounds, failures + 1))
    stays = (segments.stop - segments.start)[(segments.state == scene.state) & ~cut_off] / stride
    longest = max(min(int(end), len(chances)), int(stays.max(initial=1)))
    width = -(-longest // 20)
    counts, edges = np.histogram(stays, np.arange(0.5, longest + width + 1, width))
    lengths = np.unique(np.linspace(1, min(longest, len(chances)), 200).astype(int))

    size, name = time_scale(longest * stride * row_time, scene.dataset)
    step, colour = stride * row_time / size, scene.colours[scene.state]
    figure = empty_figure(scene.theme, 190)
    figure.add_bar(
        x=(edges[:-1] + width / 2) * step,
        y=counts,
        marker={"color": translucent(colour, 0.45), "line_width": 0},
        hovertemplate="%{y} of about %{x:,.3~r}<extra></extra>",
    )
    expected = chances[lengths - 1] * width * max(len(stays), 1)
    figure.add_scatter(
        x=lengths * step, y=expected, mode="lines", line_color=colour, hoverinfo="skip"
    )
    figure.update_layout(bargap=0.08)
    figure.update_xaxes(title_text=f"Duration, {name}", rangemode="tozero")
    figure.update_yaxes(title_text="Segments", visible=bool(len(stays)), rangemode="tozero")
    usual, short, long = (
        format_duration(float(steps) * stride * row_time, scene.dataset)
        for steps in (middle, low, high)
    )
    kind = "It may end at any moment, however long it has lasted (Markov)."
    if law:
        kind = f"Its end depends on how long it has lasted (semi-Markov, {_LAWS[law.family]})."
    caption = (
        f"Usually {usual}; 9 in 10 last between {short} and {long}. Bars count the finished "
        f"segments, and the line is the model. {kind}"
    )
    figure.update_yaxes(ticklabelstandoff=6)  # or its 0 meets the other axis's
    return Card(_STAY_TITLE, caption, figure)


def _transition_card(scene: Scene) -> Card:
    title, segments = "What follows what", scene.result.segments
    known = segments.state > 0
    state, unit = segments.state[known] - 1, scene.dataset.unit_codes[segments.start[known]]
    moved = (np.diff(unit) == 0) & (np.diff(state) != 0)
    if not moved.any():
        return Card(title, "No unit changes its state in this dataset.")
    counts = np.zeros((scene.result.states,) * 2)
    np.add.at(counts, (state[:-1][moved], state[1:][moved]), 1)
    stages = np.array([profile.get("stage", 0) for profile in scene.result.parameters["profiles"]])
    # Wear stages stand in a row, unless an arrow would have to cross some of them.
    in_a_row = bool(stages.all() and (np.diff(stages[state])[moved] == 1).all())
    positions = np.column_stack([stages, np.zeros(len(stages))]) if in_a_row else None
    figure = transition_figure(
        counts, scene.names, scene.colours, scene.theme, scene.state, positions=positions
    )
    if in_a_row:
        figure.update_layout(height=200)
    caption = "An arrow is thicker the more often units take it. Click a state to select it."
    return Card(title, caption, figure, wide=in_a_row)


CARDS = ModelCards(state_cards, diagnostic_cards, run_cards, run_tab="Life and order")
