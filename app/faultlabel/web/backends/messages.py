"""The message model's cards: how well the chains have converged."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from faultlabel.dictionary.colours import UNKNOWN_COLOUR, palette_colour
from faultlabel.web.backends.message_profile import message_profile_cards
from faultlabel.web.backends.scene import ModelCards, Scene
from faultlabel.web.ui.axes import name_axis
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import empty_figure, plain, translucent

_METHODS = {
    "raw": "As drawn",
    "stephens": "Stephens",
    "pivot": "Pivotal reordering",
    "ecr1": "ECR 1",
    "ecr2": "ECR 2",
}


def diagnostic_cards(scene: Scene) -> list[Card]:
    """Only a fit has chains: applying a dictionary or splitting a state runs none."""
    if "traces" not in scene.result.diagnostics:
        return []
    return [_agreement(scene), _convergence(scene), _traces(scene), _switching(scene)]


def _state_name(scene: Scene, state: int) -> str:
    return plain(scene.names.get(state, f"State {state}"), 26)


def _agreement(scene: Scene) -> Card:
    checks = [check for check in scene.result.diagnostics["state_checks"] if check["segments"]]
    values = np.array([[*c["agreement"], c["found_again"], c["sureness"]] for c in checks])
    own = scene.result.diagnostics.get("own_starts", [True] * (values.shape[1] - 2))
    columns = [f"Chain {chain}{'' if apart else '*'}" for chain, apart in enumerate(own, 1)]
    figure = empty_figure(scene.theme, 50 + 26 * len(checks))
    warning, fine = palette_colour(4), scene.theme.accent
    figure.add_heatmap(
        z=values,
        x=[*columns, "Found<br>again", "Sureness"],
        y=np.arange(len(checks)),
        customdata=[[f"state:{check['state']}"] * values.shape[1] for check in checks],
        zmin=0.5,
        zmax=1,
        colorscale=[
            [0, translucent(warning, 0.65)],
            [0.6, translucent(warning, 0.15)],
            [0.6, translucent(fine, 0.05)],
            [1, translucent(fine, 0.22)],
        ],
        showscale=False,
        xgap=2,
        ygap=2,
        texttemplate="%{z:.0%}",
        textfont={"color": scene.theme.text, "size": 11},
        hoverinfo="none",
    )
    names = [_state_name(scene, check["state"]) for check in checks]
    figure.update_xaxes(side="top", showgrid=False, fixedrange=True, tickangle=0)
    figure.update_yaxes(name_axis(names, scene.theme), tickfont_color=scene.theme.muted)
    caption = (
        "How far each chain gives a state the same messages as the other chains do, how far a "
        "separate search found it again, and the mean probability of its messages. Orange is doubt."
        " Agreement shows that a state is repeatable, not that it is right."
    )
    if not all(own):
        caption += " Chains marked * began where chain 1 did, so their agreement proves little."
    return Card("Agreement on each state", caption, figure)


def _convergence(scene: Scene) -> Card:
    table = pd.DataFrame(scene.result.diagnostics["convergence"]).round(2)
    table.columns = pd.Index(["Quantity", "R-hat", "Effective draws"])
    caption = (
        "R-hat nears 1 as the chains come to look alike. Above 1.2, or with few effective draws, "
        "that number is only roughly known, even if the states are stable. Running longer helps."
    )
    return Card("R-hat and effective sample size", caption, table=table)


def _side_by_side(scene: Scene, titles: list[str], shared_y: bool) -> go.Figure:
    figure = empty_figure(scene.theme, 230)
    spacing = 0.015 if shared_y else 0.07
    figure.set_subplots(
        1, len(titles), shared_yaxes=shared_y, horizontal_spacing=spacing, subplot_titles=titles
    )
    figure.update_annotations(font_size=12)
    figure.update_layout(margin={"t": 26})
    return figure


def _traces(scene: Scene) -> Card:
    traces = scene.result.diagnostics["traces"]
    figure = _side_by_side(scene, list(traces["values"]), shared_y=False)
    for column, chains in enumerate(traces["values"].values(), 1):
        for chain, values in enumerate(chains, 1):
            figure.add_scatter(
                x=traces["sweeps"],
                y=values,
                mode="lines",
                line={"color": palette_colour(chain), "width": 1},
                hovertemplate=f"Chain {chain}, sweep %{{x}}: %{{y:,.0f}}<extra></extra>",
                row=1,
                col=column,
            )
    shade = translucent(scene.theme.muted, 0.14)
    figure.add_vrect(0, traces["warm_up"], fillcolor=shade, line_width=0, layer="below")
    figure.update_xaxes(title_text="Sweep")
    caption = (
        "A line for each chain. After the shaded warm-up they should overlap and show no trend. "
        "A spell is a run of segments in which a state persists."
    )
    return Card("Traces", caption, figure, wide=True)


def _switching(scene: Scene) -> Card:
    diagnostics = scene.result.diagnostics
    used = diagnostics["relabelling"]
    titles = [f"<b>{title}</b> (used)" if key == used else title for key, title in _METHODS.items()]
    figure = _side_by_side(scene, titles, shared_y=True)
    for column, method in enumerate(_METHODS, 1):
        for state, scores in enumerate(diagnostics["label_switching"][method], 1):
            figure.add_scatter(
                y=scores,
                mode="lines",
                line={"color": scene.colours.get(state, UNKNOWN_COLOUR), "width": 1.3},
                hovertext=_state_name(scene, state),
                hoverinfo="text",
                customdata=[f"state:{state}"] * len(scores),
                row=1,
                col=column,
            )
    figure.update_xaxes(title_text="Draw")
    figure.update_yaxes(title_text="First principal component", col=1)
    caption = (
        "Each state's composition as one number, over the first chain's draws. States swap their "
        "numbers as the chain runs; after relabelling, each line should keep its level."
    )
    return Card("Label switching", caption, figure, wide=True)


CARDS = ModelCards(message_profile_cards, diagnostic_cards, only_bars=True)
