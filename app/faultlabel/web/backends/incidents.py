"""The incidents model's cards: a state's usual course, and what was set aside."""

from dataclasses import replace

import numpy as np
import pandas as pd

from faultlabel.dictionary.durations import format_duration
from faultlabel.web.backends.message_profile import message_profile_cards
from faultlabel.web.backends.scene import ModelCards, Scene
from faultlabel.web.ui.cards import Bar, Card
from faultlabel.web.ui.wording import counted, percent, shortened
from faultlabel_models import MessageLog, Segments
from faultlabel_models.incidents.background import HABITS
from faultlabel_models.incidents.describing import Tally
from faultlabel_models.incidents.stream import Stream

_MOST_INCIDENTS, _MOST_ROWS = 300, 100_000  # that the course is taken from
_MOST_STEPS = 9
_USUAL = 0.4  # of the incidents have a step of the course
_MOSTLY = 0.75
_NAME_LENGTH = 34


def usual_course(scene: Scene) -> pd.DataFrame:
    """The signals of the selected state's incidents, the most telling first, with the columns
    share (of the incidents), and the medians delay, standing and count, and the delay's quartiles.
    """
    segments, log = scene.labelled.segments, scene.dataset.model_data()
    assert isinstance(log, MessageLog)
    own = np.flatnonzero(segments.state == scene.state)
    sizes = segments.stop - segments.start
    own = own[:: 1 + max(len(own) // _MOST_INCIDENTS, sizes[own].sum() // _MOST_ROWS)]
    if not len(own):
        return pd.DataFrame({"share": []})
    stop = np.cumsum(sizes[own])
    start = stop - sizes[own]
    rows = np.arange(stop[-1]) + np.repeat(segments.start[own] - start, sizes[own])
    stream = Stream.of(replace(log.take(rows), unit=np.repeat(np.arange(len(own)), sizes[own])))
    aside = stream.named(scene.result.parameters["mute"])
    chatter = stream.named(
        name for name, habit in scene.result.parameters["background"].items() if habit == "chatter"
    )
    tally = Tally.of(stream, Segments(start, stop, own), ~aside, chatter, 0.0)
    entries = pd.DataFrame({"delay": tally.delay, "standing": tally.standing, "count": tally.count})
    groups = entries.groupby(np.array(stream.names, object)[tally.signal])
    course = groups.median().assign(
        share=groups.size() / len(own),
        early=groups["delay"].quantile(0.25),
        late=groups["delay"].quantile(0.75),
    )
    rarity = pd.Series(scene.result.parameters["rarity"], scene.result.parameters["signals"])
    telling = course["share"] * rarity.reindex(course.index, fill_value=rarity.max())
    return course.iloc[np.argsort(-telling.to_numpy(), kind="stable")]


def _course_card(scene: Scene) -> list[Card]:
    course, dataset = usual_course(scene), scene.dataset
    if course.empty:
        return []
    usual = course[course["share"] >= _USUAL]
    if usual.empty:
        return [Card("Usual course", "These incidents have little in common. Try Split.")]
    # However many come later, the expert must see what comes first.
    first = usual.nsmallest(_MOST_STEPS // 3, "delay").index
    steps = usual.loc[list(dict.fromkeys([*first, *usual.index]))[:_MOST_STEPS]]
    whole = (steps["delay"] + steps["standing"]).max() or 1.0
    bars = []
    for name, step in steps.sort_values("delay", kind="stable").iterrows():
        delay, early, late, standing = (
            format_duration(step[column], dataset)
            for column in ("delay", "early", "late", "standing")
        )
        tip = f"{name}\nIn {percent(step['share'])} of the incidents, usually "
        tip += f"{counted(round(step['count']), 'time')}\nFirst after {early} to {late}"
        sometimes = "sometimes, " if step["share"] < _MOSTLY else ""
        bars.append(
            Bar(
                name=shortened(str(name) or "(no text)", _NAME_LENGTH),
                figure=sometimes + (f"+{delay}" if step["delay"] else "at the start"),
                tip=tip + (f"\nStands for {standing}" if step["standing"] else ""),
                colour=scene.colours[scene.state],
                length=step["standing"] / whole,
                start=step["delay"] / whole,
            )
        )
    caption = "What comes first, what follows, and how long after the start."
    if steps["standing"].any():
        caption += " A bar lasts as long as the alarm stands."
    if len(usual) > len(steps):
        caption += f" Not shown: {len(usual) - len(steps)} more."
    return [Card("Usual course", caption, bars=bars)]


def state_cards(scene: Scene) -> list[Card]:
    return [*_course_card(scene), *message_profile_cards(scene)]


def diagnostic_cards(scene: Scene) -> list[Card]:
    parameters, dataset = scene.result.parameters, scene.dataset
    silence, hold = (format_duration(parameters[n], dataset) for n in ("closing_silence", "hold"))
    rule = f"An incident ends after {silence} with nothing but background."
    if dataset.alarms is not None:
        rule += f" An alarm keeps it open until it clears, unless it stands for over {hold}."
    cards = [Card("Where incidents end", f"{rule} Change settings to choose another silence.")]
    if background := scene.result.diagnostics.get("background"):
        rows = [(item["signal"], HABITS[item["habit"]], item["rows"]) for item in background]
        table = pd.DataFrame(rows, columns=["Message or alarm", "Set aside as it", "Rows"])
        caption = "These start no incident and shape no state. They stay in the export."
        cards.append(Card("Background", caption, table=table, wide=True))
    return cards


CARDS = ModelCards(state_cards, diagnostic_cards, only_bars=True)
