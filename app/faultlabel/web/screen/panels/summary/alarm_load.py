"""At the end of a log's Summary: the top ten, floods, and chattering and stale alarms."""

import pandas as pd
from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.analysis import alarm_load as measures
from faultlabel.dictionary.durations import format_duration
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.cards import Bar, Card
from faultlabel.web.ui.widgets import card, hint, table
from faultlabel.web.ui.wording import counted, moments, percent

_TOP, _LISTED = 10, 5


def alarm_load_cards(screen: Screen) -> list[Card | Component]:
    """They count all that the operators saw: background too, and not only faults."""
    dataset = screen.dataset
    load = measures.alarm_load(dataset, screen.run.signals, screen.range)
    if load.commonest.empty:
        return []
    noun, total = "alarm" if dataset.alarms else "message", int(load.commonest.sum())
    share = percent(load.commonest.head(_TOP).sum() / total)
    cards: list[Card | Component] = [
        html.H2("Alarm load", className="wide"),
        _bars(
            screen,
            "The top ten",
            f"They make {share} of {counted(total, noun)}, background included.",
            load.commonest,
        ),
    ]
    if dataset.has_dates:
        rule = f"{measures.CHATTER_ALARMS} times or more within a minute"
        caption = (
            f"How often each came {rule}." if len(load.chattering) else f"No {noun} came {rule}."
        )
        cards += [
            _bars(screen, "Chattering", caption, load.chattering),
            _floods(screen, load.floods, noun, total),
        ]
        cards += [_stale(screen, load.stale)] if dataset.alarms else []
    return cards


def _bars(screen: Screen, title: str, caption: str, counts: "pd.Series[int]") -> Card:
    bars = [
        Bar(
            str(name) or "(no text)",
            f"{count:,}",
            str(name),
            screen.theme.muted,
            count / counts.max(),
        )
        for name, count in counts.head(_TOP).items()
    ]
    return Card(title, caption, bars=bars)


def _floods(screen: Screen, floods: pd.DataFrame, noun: str, total: int) -> Component:
    dataset, top = screen.dataset, floods.head(_LISTED)
    rule = f"more than {measures.FLOOD_ALARMS} {noun}s in {measures.FLOOD_SECONDS // 60} minutes"
    if floods.empty:
        return card("Floods", hint(f"There were never {rule}."))
    rows = [
        (
            f"{start[:16]} {dataset.unit_names[unit]}",
            format_duration(duration, dataset),
            f"{count:,}",
        )
        for start, unit, duration, count in zip(
            moments(dataset, top["row"].to_numpy()),
            top["unit"],
            top["duration"],
            top["alarms"],
            strict=True,
        )
    ]
    share = percent(floods["alarms"].sum() / total)
    caption = hint(f"{counted(len(floods), 'flood')} of {rule}, with {share} of all. The largest:")
    listing = table(["Start", "Lasted", f"{noun.title()}s"], rows, _targets(top))
    return card("Floods", caption, listing, look="named-rows")


def _stale(screen: Screen, stale: pd.DataFrame) -> Component:
    if stale.empty:
        return card("Stale", hint("No alarm stood for over a day."))
    top = stale.head(_LISTED)
    rows = [
        (html.Span(name, title=name), f"{times:,}", format_duration(longest, screen.dataset))
        for name, times, longest in top[["times", "longest"]].itertuples()
    ]
    caption = hint(f"{counted(len(stale), 'alarm')} stood for over a day.")
    listing = table(["Alarm", "Times", "Longest"], rows, _targets(top))
    return card("Stale", caption, listing, look="named-rows")


def _targets(found: pd.DataFrame) -> list[str]:
    return [f"timeline:{row}" for row in found["row"]]
