"""What a state of a message log is made of, and what sets it apart."""

import numpy as np
import pandas as pd

from faultlabel.web.backends.messages_diagnostics import diagnostic_cards
from faultlabel.web.backends.scene import ModelCards, Scene
from faultlabel.web.ui.cards import Bar, Card
from faultlabel.web.ui.wording import shortened

_MOST_BARS = 8
_MOST_CONTRASTS = 5
_SMALLEST_SHARE = 0.01
_NAME_LENGTH = 42


def state_cards(scene: Scene) -> list[Card]:
    types = _types(scene)
    if types["messages"].sum() < 0.5:
        return [Card("What it is made of", "The model found no messages of this state.")]
    cards = [_composition(scene, types)]
    ratio = types["value"] / types["elsewhere"]
    apart = types.assign(ratio=ratio, weight=types["value"] * np.log(ratio))
    apart = apart[(ratio >= 2) & (apart["low"] > apart["elsewhere"])]
    apart = apart[apart["value"] >= _SMALLEST_SHARE].nlargest(_MOST_CONTRASTS, "weight")
    if len(apart):
        cards.append(_contrast(scene, apart))
    elif scene.result.states > 1:
        caption = "No message is clearly more common here than in the other states."
        cards.append(Card("What sets it apart", caption))
    return cards


def _types(scene: Scene) -> pd.DataFrame:
    """The state's composition by type, with its messages and its share in the other states."""
    result = scene.result
    counts = np.array(result.parameters["counts"])
    others = np.delete(counts, scene.state - 1, axis=0).sum(axis=0)
    # Half a message keeps a type that is never seen elsewhere from an endless ratio.
    elsewhere = (others + 0.5) / others.sum() if others.sum() >= 1 else np.ones(len(others))
    counted = pd.DataFrame(
        {"messages": counts[scene.state - 1], "elsewhere": elsewhere, "only_here": others < 0.5},
        index=result.parameters["types"],
    )
    own = result.composition[result.composition["state"] == scene.state]
    return own.join(counted, on="feature", how="inner")


def _composition(scene: Scene, types: pd.DataFrame) -> Card:
    top = types.nlargest(_MOST_BARS, "value")
    top = top[top["value"] >= min(_SMALLEST_SHARE, top["value"].max())]
    longest = top["high"].max()
    bars = [
        Bar(
            name=_name(name),
            figure=f"{value:.0%}",
            tip=f"{name}\n{value:.1%}, likely between {low:.1%} and {high:.1%}",
            colour=scene.colours[scene.state],
            length=value / longest,
            interval=(low / longest, high / longest),
        )
        for name, value, low, high in top[["feature", "value", "low", "high"]].to_numpy()
    ]
    caption = "Each message's share of this state. The thin lines show the likely range (95%)."
    rest = 1 - top["value"].sum()
    if rest >= 0.005:
        caption += f" Other messages make up {rest:.0%}."
    return Card("What it is made of", caption, bars=bars)


def _contrast(scene: Scene, apart: pd.DataFrame) -> Card:
    longest = apart["value"].max()
    bars = [
        Bar(
            name=_name(name),
            figure="only here" if only else f"{float(f'{here / there:.2g}'):,g}×",
            tip=f"{name}\n{here:.1%} of this state, {there:.1%} of the others",
            colour=scene.colours[scene.state],
            length=here / longest,
            against=there / longest,
        )
        for name, here, there, only in apart[
            ["feature", "value", "elsewhere", "only_here"]
        ].to_numpy()
    ]
    caption = "How much more common a message is here (coloured) than in the other states (grey)."
    return Card("What sets it apart", caption, bars=bars)


def _name(name: str) -> str:
    return shortened(name or "(no text)", _NAME_LENGTH)


CARDS = ModelCards(state_cards, diagnostic_cards, only_bars=True)
