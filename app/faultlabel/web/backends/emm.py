"""The emm model's figures: what a state is made of, the map of states and the Markov chain."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.usualness import period_scores, usualness_sentences
from faultlabel.web.backends.message_profile import message_profile_cards
from faultlabel.web.backends.scene import ModelCards, Scene
from faultlabel.web.backends.sensor_profile import sensor_profile_card
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.graph import transition_figure
from faultlabel.web.ui.wording import percent, row_noun
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.emm.core.markov import MarkovChain
from faultlabel_models.emm.points import window_bounds

_MOST_LISTED = 100
_HORIZONS = (1, 10, 100)


def state_cards(scene: Scene) -> list[Card]:
    if scene.dataset.kind == "log":
        return message_profile_cards(scene)
    return [sensor_profile_card(scene)]


def run_cards(scene: Scene) -> list[Card]:
    chain = _chain(scene)
    rows = np.bincount(scene.row_states.clip(0), minlength=scene.result.states + 1)[1:]
    step = "window" if scene.dataset.kind == "log" else "row"
    positions = np.array(scene.result.diagnostics["map"], np.float64)
    placed = {at + 1: scene.names[at + 1] for at, (x, _) in enumerate(positions) if np.isfinite(x)}
    look = scene.colours, scene.theme, scene.state
    # On the map, arrows would hide the distances; only the selected state keeps its own.
    selected = chain.states == scene.state
    own_steps = chain.counts * (selected[:, None] != selected)
    cards = [
        *_usual_cards(scene),
        Card(
            "How alike the states are",
            "States that lie close together are alike, and may deserve one name. A larger circle "
            f"has more {row_noun(scene.dataset)}s. Arrows lead to and from the selected state.",
            transition_figure(own_steps, placed, *look, positions=positions, sizes=rows),
        ),
        Card(
            f"From one {step} to the next",
            "The thicker an arrow, the more often. A ring means that the state follows itself."
            + (" Older steps count for less." if scene.result.parameters["fading"] else ""),
            transition_figure(chain.counts, scene.names, *look, sizes=rows),
        ),
        _forecast_card(scene, chain, step),
    ]
    if scene.result.diagnostics.get("rare_states"):
        cards.append(_rare_card(scene, rows))
    return cards


def diagnostic_cards(scene: Scene) -> list[Card]:
    parameters = scene.result.parameters
    encoding = parameters["encoding"]
    units = "scaled units" if encoding["scales"] else "the data's own units"
    facts = {
        "Distance": parameters["measure"],
        "Threshold": f"{parameters['threshold']:g}, in {units}",
        "Clusters": f"{len(parameters['owners']):,}",
        "Smoothing": f"{parameters['smoothing']:g}",
    }
    if encoding["window"]:
        seconds = " s" if scene.dataset.has_dates else ""
        facts["Window"] = f"{encoding['window']:,g}{seconds}"
    table = pd.DataFrame(list(facts.items()), columns=["What", "Value"])
    caption = "What was given or chosen from the data. Each state is made of one or more clusters."
    return [Card("What the fit used", caption, table=table)]


def _chain(scene: Scene) -> MarkovChain:
    """Counted from the segments on show, so that it holds for applied and split runs too."""
    dataset, result = scene.dataset, scene.result
    window = result.parameters["encoding"]["window"]
    steps = window_bounds(dataset.model_data(), window)[:-1] if window else np.arange(len(dataset))
    states = scene.row_states[steps]
    chain = MarkovChain(np.arange(1, result.states + 1))
    new_units = np.flatnonzero(np.diff(dataset.unit_codes[steps])) + 1
    chain.update(np.insert(states, new_units, UNKNOWN), result.parameters["fading"])
    if result.parameters.get("prune_transitions"):
        usual = result.parameters["usual"] or {"counts": []}
        kept = np.zeros_like(chain.counts)
        for source, target, _ in usual["counts"]:
            kept[source - 1, target - 1] = 1
        chain.counts *= kept
    return chain


def _usual_cards(scene: Scene) -> list[Card]:
    sentences = usualness_sentences(scene.labelled, most=0)
    if not sentences:
        return []
    dataset, scores = scene.dataset, period_scores(scene.labelled)
    listed = scores[scores["unusualness"] > 1].nlargest(_MOST_LISTED, "unusualness")
    if listed.empty:
        return [Card("Unlike the usual", sentences[0], wide=True)]
    table = pd.DataFrame(
        {
            "Unit": [dataset.unit_names[unit] for unit in dataset.unit_codes[listed["row"]]],
            "When": listed["period"].tolist(),
            "Why": listed["reason"].tolist(),
            "target": [f"timeline:{row}" for row in listed["row"]],
        }
    )
    caption = (
        f"{sentences[0]} The usual is the data that the states were found in. The most unusual "
        "come first; click one to go to its start."
    )
    shown = table if any(dataset.unit_names) else table.drop(columns="Unit")
    return [Card("Unlike the usual", caption, table=shown, wide=True)]


def _forecast_card(scene: Scene, chain: MarkovChain, step: str) -> Card:
    title = f"Where {scene.names[scene.state]} leads"
    if not chain.counts[scene.state - 1].any():
        return Card(title, "Nothing follows this state in the data.")
    chances: Floats = np.array([chain.forecast(steps, scene.state) for steps in _HORIZONS])
    states = np.argsort(-chances.max(axis=0), kind="stable")[:8] + 1
    states = states[chances[:, states - 1].any(axis=0)]
    table = pd.DataFrame({"State": [scene.names[state] for state in states]})
    for steps, chance in zip(_HORIZONS, chances, strict=True):
        heading = f"Next {step}" if steps == 1 else f"In {steps} {step}s"
        table[heading] = [percent(share) for share in chance[states - 1]]
    table["target"] = [f"state:{state}" for state in states]
    return Card(title, "The chance of each state, some steps after the selected one.", table=table)


def _rare_card(scene: Scene, rows: Ints) -> Card:
    rare = scene.result.diagnostics["rare_states"]
    shown = np.array(rare[:_MOST_LISTED])
    table = pd.DataFrame(
        {
            "State": [scene.names[state] for state in shown],
            f"{row_noun(scene.dataset).capitalize()}s": rows[shown - 1],
            "What stands out": [scene.result.summaries[state - 1] for state in shown],
            "target": [f"state:{state}" for state in shown],
        }
    )
    caption = "Faults and bad readings tend to be among these. They are marked on the timeline."
    if len(rare) > len(shown):
        caption += f" These are the first {len(shown)} of {len(rare):,}."
    return Card("Rare states", caption, table=table)


CARDS = ModelCards(state_cards, diagnostic_cards, run_cards, run_tab="Map of states")
