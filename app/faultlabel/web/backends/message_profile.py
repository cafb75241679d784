"""What a state of a log is made of, counted from the rows that it holds now, for any model."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.labelled import Labelled
from faultlabel.reading.signals import Signals
from faultlabel.web.backends.scene import Scene
from faultlabel.web.ui.cards import Bar, Card
from faultlabel.web.ui.wording import counted, percent, shortened
from faultlabel_models import UNKNOWN

_MADE_OF, _APART = "What it is made of", "What sets it apart"
_MOST_BARS = 8
_MOST_CONTRASTS = 5
_SMALLEST_SHARE = 0.01
_NAME_LENGTH = 42
_Z = 1.96  # of a 95% interval


def message_profile_cards(scene: Scene) -> list[Card]:
    """The selected state's commonest message types, and those that other states lack.

    Merges and corrections count. Muted types do not, but in chatter or if there is nothing else.
    The raises and clears of an alarm count as one type.
    """
    labelled, colour = scene.labelled, scene.colours[scene.state]
    counts = _counts(labelled, scene.state)
    if not counts["here"].any():
        return [Card(_MADE_OF, "This data has no messages of this state.")]
    own = labelled.heard_rows & (labelled.row_states == scene.state)  # in a burst, its chatter
    codes = labelled.dataset.table["type"].cat.codes.to_numpy()[own]
    heard = counts[~labelled.muted_types | (np.bincount(codes, minlength=len(counts)) > 0)]
    if not heard["here"].any():
        heard = counts
    if labelled.dataset.alarms:
        subjects = Signals.kept_in(labelled.memo, labelled.dataset).subjects
        heard = heard.groupby(dict(zip(counts.index, subjects, strict=True)), sort=False).sum()
    types = _shares(heard)
    cards = [_composition(types, int(counts["here"].sum() - types["here"].sum()), colour)]
    others = int(heard["others"].sum())
    return [*cards, _contrast(types, others, colour)] if others else cards


def _counts(labelled: Labelled, state: int) -> pd.DataFrame:
    """The messages of each type `here`, and in the `others` of the states."""
    types, counts = labelled.dataset.table["type"].cat, labelled.type_counts
    others = counts[1:].sum(axis=0)
    if state == UNKNOWN:
        unknown = (labelled.row_states == UNKNOWN) & (labelled.row_segments >= 0)
        here = np.bincount(types.codes[unknown], minlength=len(others))
    else:
        here, others = counts[state], others - counts[state]
    return pd.DataFrame({"here": here, "others": others}, index=types.categories)


def _shares(counts: pd.DataFrame) -> pd.DataFrame:
    """For the types that are here: their `share`, Wilson's interval, and the share `elsewhere`."""
    total, types = counts["here"].sum(), counts[counts["here"] > 0]
    share = types["here"] / total
    centre = (types["here"] + _Z**2 / 2) / (total + _Z**2)
    half = _Z * np.sqrt(total * share * (1 - share) + _Z**2 / 4) / (total + _Z**2)
    elsewhere = types["others"] / max(counts["others"].sum(), 1)
    return types.assign(share=share, low=centre - half, high=centre + half, elsewhere=elsewhere)


def _composition(types: pd.DataFrame, muted: int, colour: str) -> Card:
    top = types.nlargest(_MOST_BARS, "share")
    top = top[top["share"] >= min(_SMALLEST_SHARE, top["share"].max())]
    longest = top["high"].max()
    bars = [
        Bar(
            name=_type_name(name),
            figure=percent(share),
            tip=f"{name}\n{counted(here, 'message')}: {share:.1%}, "
            f"and in more data likely {low:.0%} to {high:.0%}",
            colour=colour,
            length=share / longest,
            interval=(low / longest, high / longest),
        )
        for name, here, share, low, high in top[["here", "share", "low", "high"]].itertuples()
    ]
    caption = "Each message's share of this state. A thin line is its likely range in more data."
    if (rest := 1 - top["share"].sum()) >= 0.005:
        caption += f" Other messages make up {rest:.0%}."
    if muted:
        caption += f" Not counted: {counted(muted, 'background message')}."
    return Card(_MADE_OF, caption, bars=bars)


def _contrast(types: pd.DataFrame, others: int, colour: str) -> Card:
    # Half a message keeps a type that is never seen elsewhere from an endless ratio.
    ratio = types["share"] / (types["elsewhere"] + 0.5 / others)
    apart = types.assign(weight=types["share"] * np.log(ratio))
    clear = (apart["share"] >= 2 * apart["elsewhere"]) & (apart["low"] > apart["elsewhere"])
    apart = apart[clear & (apart["share"] >= _SMALLEST_SHARE)].nlargest(_MOST_CONTRASTS, "weight")
    if apart.empty:
        return Card(_APART, "No message is clearly more common here than in the other states.")
    longest = apart["share"].max()
    bars = [
        Bar(
            name=_type_name(name),
            figure=f"{float(f'{here / there:.2g}'):,g}×" if there else "only here",
            tip=f"{name}\n{here:.1%} of this state, {there:.1%} of the others",
            colour=colour,
            length=here / longest,
            against=there / longest,
        )
        for name, here, there in apart[["share", "elsewhere"]].itertuples()
    ]
    caption = "How much more common a message is here (coloured) than in the other states (grey)."
    return Card(_APART, caption, bars=bars)


def _type_name(name: str) -> str:
    return shortened(name or "(no text)", _NAME_LENGTH)
