"""The card of the states to come."""

from faultlabel.dictionary.analysis.outlook import forecast, next_changes, outlook
from faultlabel.dictionary.durations import format_duration
from faultlabel.web.backends.scene import Scene
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import empty_figure, plain
from faultlabel.web.ui.wording import percent
from faultlabel_models.result import FAILED


def forecast_cards(scene: Scene) -> list[Card]:
    """For the selected unit, unless the run has no forecast for any."""
    dataset, labelled = scene.dataset, scene.labelled
    if "forecast" not in scene.result.tables:
        return []
    title = f"What comes next: {dataset.unit_names[scene.unit]}".removesuffix(": ")
    last = dataset.unit_bounds[scene.unit + 1] - 1
    table = forecast(labelled, last)
    if table.empty:
        why = "has failed" if "rul" in scene.result.tables else "ends in no known state"
        return [Card(title, f"This unit {why}. Select another to see its future.", wide=True)]
    chances = table.pivot(index="ahead", columns="state", values="probability").fillna(0)
    if FAILED in chances:  # one bar of certain failure is enough
        chances = chances[chances[FAILED].shift(fill_value=0) < 0.995]
    stage = {
        at: own.get("stage", 0) for at, own in enumerate(scene.result.parameters["profiles"], 1)
    }
    figure = empty_figure(scene.theme, 260)
    for state in sorted(
        set(table["state"].tolist()), key=lambda at: (at == FAILED, stage.get(at, 0))
    ):
        name = "Failed" if state == FAILED else plain(scene.names[state], 30)
        figure.add_bar(
            x=[format_duration(ahead, dataset) for ahead in chances.index],
            y=chances[state].to_numpy(),
            name=name,
            marker_color=scene.theme.muted if state == FAILED else scene.colours[state],
            text=[percent(chance) if chance >= 0.1 else "" for chance in chances[state]],
            textposition="inside",
            insidetextanchor="middle",
            hovertext=[f"{name}: {percent(chance)}" for chance in chances[state]],
            hoverinfo="x+text",
        )
    figure.update_layout(
        barmode="stack", showlegend=True, legend={"y": 1.02, "traceorder": "normal"}
    )
    figure.update_xaxes(type="category", title_text="After the unit's last row")
    figure.update_yaxes(title_text="Chance", tickformat=".0%", range=[0, 1])
    return [Card(title, outlook(labelled, next_changes(labelled, table))[0], figure, wide=True)]
