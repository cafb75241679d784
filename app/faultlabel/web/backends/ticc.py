"""The ticc model's cards: cycles, sensor levels, dependency networks and the course of the fit."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from faultlabel.web.backends.scene import ModelCards, Scene
from faultlabel.web.backends.sensor_profile import reading_text, sensor_profile_card
from faultlabel.web.backends.ticc_cycles import comparison_cards, cycle_cards
from faultlabel.web.backends.ticc_network import network_card
from faultlabel.web.ui.axes import name_axis
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import empty_figure, plain, translucent
from faultlabel_models.ticc.settings import settings_like

MOST_SENSORS = 24
MOST_BARS = 8
LOWER, HIGHER = "#3B8BD4", "#D55E00"


def state_cards(scene: Scene) -> list[Card]:
    cards = [*cycle_cards(scene), sensor_profile_card(scene)]
    if "sensors" in scene.result.parameters:  # not if all are cyclic
        cards += [network_card(scene), _central_sensors(scene)]
    return cards


def run_cards(scene: Scene) -> list[Card]:
    levels = _measure(scene, "level against all")
    spreads = _measure(scene, "spread against all")
    doublings = (spreads / spreads.median().clip(lower=1e-9)).clip(lower=0.01).map(np.log2)
    cards = [
        *comparison_cards(scene),
        Card(
            "Sensor levels",
            "Each state's mean reading. Orange is above the mean of the data that the model was "
            "fitted to, and blue is below.",
            _grid(scene, levels, _stored(scene, "level"), 2),
        ),
        Card(
            "Sensor spreads",
            "How much each sensor varies within a state, as a standard deviation. Orange is more "
            "than in most states, and blue is less.",
            _grid(scene, doublings, _stored(scene, "spread"), 2),
        ),
    ]
    if "sensors" in scene.result.parameters:
        central = _measure(scene, "betweenness").dropna(axis=1, how="all")
        caption = "How much each sensor ties the others together in each state (its betweenness)."
        figure = _grid(scene, central, central.round(1), max(float(central.to_numpy().max()), 1))
        cards.append(Card("Central sensors", caption, figure))
    return cards


def diagnostic_cards(scene: Scene) -> list[Card]:
    parameters, like = scene.result.parameters, settings_like(scene.result.parameters)
    used = {
        "Sensors": len(_names(scene)),
        "Drifting sensors": ", ".join(like["drifting"]) or "none",
        "Cyclic sensors": ", ".join(like["cyclic"]) or "none",
    }
    caption = "If the length of a cycle is wrong, fit again and set it."
    if like["cyclic"]:
        used["Length of a cycle (rows)"] = f"{like['cycle_rows']:.4g}"
    if "sensors" in parameters:
        if not isinstance(sparsity := parameters["sparsity"], float):
            sparsity = "chosen for each link" if sparsity is None else "a matrix"
        used["Window (rows)"] = parameters["window"]
        used["Cost of changing state (beta)"] = f"{parameters['switch_penalty']:.4g}"
        used["Cost of a link (lambda)"] = sparsity
        caption = "For longer segments, fit again with a higher cost of changing state."
    table = pd.DataFrame({"Setting": list(used), "Value": [str(value) for value in used.values()]})
    cards = [Card("Settings in use", caption, table=table)]
    if len(objective := scene.result.diagnostics.get("objective", [])) > 1:
        figure = empty_figure(scene.theme, 200)
        rounds = list(range(1, len(objective) + 1))
        figure.add_scatter(
            x=rounds, y=objective, line={"color": scene.theme.accent}, hoverinfo="x+y"
        )
        figure.update_xaxes(title_text="Round", dtick=len(rounds) // 10 + 1)
        cards.append(Card("Cost by round", "It falls until the fit has settled.", figure))
    return cards


def _names(scene: Scene) -> list[str]:
    """Of the sensors in use, the cyclic ones first."""
    parameters = scene.result.parameters
    return [*settings_like(parameters)["cyclic"], *parameters.get("sensors", {}).get("names", [])]


def _measure(scene: Scene, measure: str) -> pd.DataFrame:
    """States by sensors, from the composition."""
    names = _names(scene)
    found = scene.result.composition.groupby(["state", "feature"])["value"].last().unstack()
    return found.reindex(columns=[f"{name}: {measure}" for name in names]).set_axis(names, axis=1)


def _stored(scene: Scene, key: str) -> pd.DataFrame:
    """States by sensors, from the parameters."""
    parameters = scene.result.parameters
    parts = [
        part["states"] for part in (parameters.get("cycles", {}), parameters) if "states" in part
    ]
    rows = np.hstack([np.array([state[key] for state in part], float) for part in parts])
    return pd.DataFrame(rows, range(1, len(rows) + 1), _names(scene))


def _central_sensors(scene: Scene) -> Card:
    title = "Central sensors"
    scores = _measure(scene, "betweenness").iloc[scene.state - 1]
    scores = scores[scores > 0].sort_values(ascending=False, kind="stable").head(MOST_BARS)
    if scores.empty:
        return Card(title, "No sensor ties the others together in this state.")
    figure = empty_figure(scene.theme, 22 * len(scores) + 20)
    figure.add_bar(
        x=scores.tolist(),
        y=list(range(len(scores))),
        orientation="h",
        width=0.55,
        marker={"color": scene.colours[scene.state], "line": {"width": 0}},
        text=[f"{score:,.1f}" for score in scores],
        textposition="outside",
        textfont={"color": scene.theme.muted, "size": 11},
        hoverinfo="skip",
    )
    figure.update_xaxes(visible=False, range=[0, 1.3 * scores.max()], fixedrange=True)
    names = [plain(name, 20) for name in scores.index]
    figure.update_yaxes(name_axis(names, scene.theme), ticklabelstandoff=6)
    caption = "A long bar means that other sensors are linked through this one (its betweenness)."
    return Card(title, caption, figure)


def _grid(scene: Scene, shade: pd.DataFrame, numbers: pd.DataFrame, reach: float) -> go.Figure:
    """Sensors down and states across; of many sensors, those that differ most between states."""
    sensors = shade.std(ddof=0).nlargest(MOST_SENSORS).index
    sensors = shade.columns[shade.columns.isin(sensors)]
    states = [state for state in shade.index if state in scene.names]
    text = numbers.loc[states, sensors].T.map(reading_text)
    theme = scene.theme
    figure = empty_figure(theme, 26 * len(sensors) + 70)
    figure.add_heatmap(
        z=shade.loc[states, sensors].T.to_numpy().tolist(),
        zmin=-reach,
        zmax=reach,
        colorscale=[
            [0, translucent(LOWER, 0.7)],
            [0.4999, translucent(LOWER, 0.03)],
            [0.5001, translucent(HIGHER, 0.03)],
            [1, translucent(HIGHER, 0.7)],
        ],
        showscale=False,
        xgap=2,
        ygap=2,
        text=text.to_numpy().tolist(),
        texttemplate="%{text}" if len(states) <= 12 else None,
        textfont={"color": theme.text, "size": 11},
        customdata=[[f"state:{state}" for state in states]] * len(sensors),
        hovertext=[
            [f"{plain(scene.names[state])}<br>{plain(name)}: {row[state]}" for state in states]
            for name, row in text.iterrows()
        ],
        hoverinfo="text",
    )
    across = name_axis([plain(scene.names[state], 14) for state in states], theme)
    down = name_axis([plain(name, 22) for name in sensors], theme)
    figure.update_xaxes(across | {"range": None}, side="top", ticks="")
    figure.update_yaxes(down, ticklabelstandoff=6, ticks="")
    return figure


CARDS = ModelCards(state_cards, diagnostic_cards, run_cards, run_tab="Compare states")
