"""The cards of the fleet groups model."""

from typing import Any

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.discounts import likely_memories, memory_chances
from faultlabel.web.backends.dynmix_map import membership_card
from faultlabel.web.backends.dynmix_paths import paths_card
from faultlabel.web.backends.scene import ModelCards, Scene
from faultlabel.web.backends.sensor_profile import sensor_profile_card
from faultlabel.web.ui.cards import Bar, Card
from faultlabel.web.ui.style import empty_figure
from faultlabel.web.ui.wording import counted, moments, percent
from faultlabel_models.arrays import Ints

MOST_LISTED = 2000


def state_cards(scene: Scene) -> list[Card]:
    return [sensor_profile_card(scene), _members_card(scene)]


def run_cards(scene: Scene) -> list[Card]:
    return [membership_card(scene), _switches_card(scene), paths_card(scene), *_memory_cards(scene)]


def diagnostic_cards(scene: Scene) -> list[Card]:
    cards = []
    if "trace" in scene.result.diagnostics:
        cards.append(_trace_card(scene))
    if "discounts" in scene.result.tables:
        cards.append(_discount_card(scene))
    return cards


def _unit_table(scene: Scene, rows: Ints, columns: dict[str, Any], to: str = "row") -> pd.DataFrame:
    """The unit of each of these rows, before `columns`. A click leads to the row."""
    units = [scene.dataset.unit_names[unit] for unit in scene.dataset.unit_codes[rows]]
    return pd.DataFrame({"Unit": units, **columns, "target": [f"{to}:{row}" for row in rows]})


def _members_card(scene: Scene) -> Card:
    title, segments, dataset = "Units in this state", scene.result.segments, scene.dataset
    inside = segments.state == scene.state
    if not inside.any():
        return Card(title, "No unit is in this state in this dataset.")
    start, stop = segments.start[inside], segments.stop[inside]
    units, first, of_segment = np.unique(
        dataset.unit_codes[start], return_index=True, return_inverse=True
    )
    shares = np.bincount(of_segment, stop - start) / np.diff(dataset.unit_bounds)[units]
    listed = np.argsort(-shares, kind="stable")[:MOST_LISTED]
    rows = start[first[listed]]
    table = _unit_table(scene, rows, {"Rows %": (100 * shares[listed]).round(1)})
    caption = (
        f"{counted(len(units), 'unit')}, {int((shares == 1).sum()):,} of them all the time. "
        "The figure is the share of a unit's rows."
    )
    return Card(title, caption, table=table)


def _switches_card(scene: Scene) -> Card:
    title, switches = "Switches", scene.result.tables["switches"]
    if switches.empty:
        return Card(title, "No unit changes group.", wide=True)
    latest = np.argsort(-scene.dataset.elapsed[switches["row"]], kind="stable")[:MOST_LISTED]
    listed = switches.iloc[latest]
    rows = listed["row"].to_numpy()
    columns = {
        "When": moments(scene.dataset, rows),
        "From": [scene.names[state] for state in listed["from_state"]],
        "To": [scene.names[state] for state in listed["to_state"]],
        "Sure %": (100 * listed["probability"].to_numpy()).round(),
    }
    table = _unit_table(scene, rows, columns, to="timeline")
    caption = "When a unit changed group, latest first. Click a row to see that unit's readings."
    if len(switches) > MOST_LISTED:
        caption += f" These are {MOST_LISTED:,} of {len(switches):,}."
    return Card(title, caption, table=table, wide=True)


def _trace_card(scene: Scene) -> Card:
    diagnostics = scene.result.diagnostics
    figure = empty_figure(scene.theme, 220)
    figure.add_scatter(
        x=diagnostics["trace"]["draw"],
        y=diagnostics["trace"]["log_density"],
        mode="lines",
        line={"color": scene.theme.accent, "width": 1},
        hoverinfo="x+y",
    )
    figure.update_layout(xaxis_title="Draw", yaxis_title="Log density of the data")
    caption = (
        "A settled sampler gives a level, fuzzy band with no drift. "
        f"R-hat is {diagnostics['r_hat']:.2f}; below 1.1 is good."
    )
    return Card("Sampler", caption, figure)


def _memory_cards(scene: Scene) -> list[Card]:
    chances, dataset = memory_chances(scene.result), scene.dataset
    if chances.empty or (own := chances[dataset.unit_codes[chances.index] == scene.unit]).empty:
        return []
    bars = [
        Bar(f"Its last {memory} readings", percent(chance), "", scene.theme.accent, chance)
        for memory, chance in own.iloc[0].items()
    ]
    caption = (
        f"Its group at any time most likely rests on its last {likely_memories(own)[0]} readings. "
        "With few, it changes group readily; with many, it keeps to one. The bars are the chances."
    )
    return [
        Card(f"How firmly {dataset.unit_names[scene.unit]} keeps to a group", caption, bars=bars)
    ]


def _discount_card(scene: Scene) -> Card:
    listed = scene.result.tables["discounts"].nsmallest(MOST_LISTED, "discount")
    rows, chances = listed["row"].to_numpy(), memory_chances(scene.result)
    columns: dict[str, Any] = {"Discount": listed["discount"].round(2).to_numpy()}
    if not chances.empty:
        columns["Readings it rests on"] = likely_memories(chances.loc[rows])
    caption = (
        "Each unit's discount factor, lowest first. Near 1 a unit holds to its group; "
        "near 0.5 it follows its last few readings."
    )
    return Card(
        "How firmly the units keep to a group", caption, table=_unit_table(scene, rows, columns)
    )


CARDS = ModelCards(state_cards, diagnostic_cards, run_cards, run_tab="Fleet")
