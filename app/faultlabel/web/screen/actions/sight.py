"""Actions that choose what is in sight: the time range, faults, lanes and the fleet's order."""

from typing import Literal

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.periods import bounds_of, has_rows, time_range, typed_ranges
from faultlabel.web.replies import Ask, Option, Reply, actions
from faultlabel.web.screen.actions.navigation import at_time, in_range, with_sight
from faultlabel.web.screen.panels.fleet import order_names
from faultlabel.web.screen.screen import Screen
from faultlabel.web.screen.view import Order, Room
from faultlabel.web.timeline.fleet import fleet_frame
from faultlabel.web.ui.wording import counted, row_noun

_MOST_DAYS = 45  # longer data is offered by months


def choose_range(screen: Screen, text: str | None = None) -> Reply:
    dataset = screen.dataset
    if text is None:
        return _ask_range(screen)
    if not text.strip():
        return set_range(screen)
    readings = typed_ranges(dataset, text)
    possible = [pair for pair in readings if has_rows(dataset, time_range(dataset, *pair))]
    if len(possible) > 1:
        options = [_range_option(screen, *pair) for pair in possible]
        return Reply(ask=Ask(f"What does “{text}” mean?", options=options))
    return set_range(screen, *(possible or readings)[0])


def set_range(screen: Screen, since: str = "", until: str = "") -> Reply:
    within = time_range(screen.dataset, since, until)
    if not has_rows(screen.dataset, within):
        return Reply(
            toast=f"There are no {row_noun(screen.dataset)}s in that range ({within.words})."
        )
    return Reply(in_range(screen, since, until))


def drag_range(screen: Screen, start: float, end: float) -> Reply:
    """As positions on the fleet's axis."""
    axis = fleet_frame(screen.frame, screen.range).axis
    return set_range(screen, *bounds_of(screen.dataset, *axis.time(sorted([start, end]))))


def _ask_range(screen: Screen) -> Reply:
    dataset = screen.dataset
    options = [Option("All time", {"type": "set_range"})]
    if screen.view.start is not None:
        since, until = bounds_of(dataset, *screen.frame.times)
        do = {"type": "set_range", "since": since, "until": until}
        options.append(
            Option("What the timeline shows", do, detail=time_range(dataset, since, until).words)
        )
    example = f"Such as {dataset.elapsed.min():.8g} to {np.median(dataset.elapsed):.8g}"
    if dataset.has_dates:
        days = np.sort(
            pd.unique(dataset.table["time"].to_numpy().astype("M8[D]").view(np.int64))
        ).view("M8[D]")
        for unit in "YM" + "D" * (len(days) <= _MOST_DAYS):
            periods = np.unique(days.astype(f"M8[{unit}]"))
            known = [str(period) for period in periods[::-1] if "1900" <= str(period) < "2200"]
            options += [_range_option(screen, text, text) for text in known if len(periods) > 1]
        example = "Such as last March, or 1 Sep 2023 to 15 Oct 2023"
    text = "For the timeline, Summary and the report. You can also drag along a unit's band."
    show = Option("Show", {"type": "choose_range"}, look="primary", takes_text=True)
    return Reply(ask=Ask("Time range", text, options, [show], "", example))


def _range_option(screen: Screen, since: str, until: str) -> Option:
    do = {"type": "set_range", "since": since, "until": until}
    return Option(time_range(screen.dataset, since, until).words, do)


def toggle_faults(screen: Screen) -> Reply:
    if not screen.run.faults:
        return Reply(toast="No state is marked as a fault yet. Select one and press 1.")
    return Reply(
        with_sight(screen.with_view(screen.view.but(faults_only=not screen.view.faults_only)))
    )


def pick_unit(screen: Screen, unit: int, position: float) -> Reply:
    """A click on the fleet."""
    time = fleet_frame(screen.frame, screen.range).axis.time(position)
    return Reply(at_time(screen, unit % len(screen.dataset.unit_names), time))


def sort_fleet(screen: Screen, order: Order | None = None) -> Reply:
    if order is not None:
        return Reply(screen.view.but(order=order))
    options = [
        Option(f"By {text}", {"type": "sort_fleet", "order": key})
        for key, text in order_names(screen).items()
    ]
    text = "Beside each unit stand its occurrences in the time range, and their downtime or length."
    return Reply(ask=Ask("Sort the units", text, options))


def choose_lanes(screen: Screen, ticked: list[str] | None = None) -> Reply:
    """A ticked value is "sensor:" or "lane:", and then the name."""
    view, run = screen.view, screen.run
    if ticked is not None:
        sensors, lanes = (
            tuple(value.removeprefix(kind) for value in ticked if value.startswith(kind))
            for kind in ("sensor:", "lane:")
        )
        return Reply(
            view.but(
                sensors=sensors,
                lanes=lanes,
                first_sensor=0,
                first_lane=0,
                enlarged="",
                tab="timeline",
            )
        )
    options = [
        Option(
            name,
            detail="sensor" * bool(run.link),
            value=f"sensor:{name}",
            ticked=name in view.sensors,
        )
        for name in (run.traces.sensors.columns if run.traces else ())
    ]
    buttons = [
        Option("Automatic", {"type": "choose_lanes", "ticked": []}),
        Option("Show these", {"type": "choose_lanes"}, look="primary", takes_ticks=True),
    ]
    if screen.dataset.kind == "log":
        names = run.signals.names
        counts = np.bincount(run.signals.codes, minlength=len(names))
        options += [
            Option(
                names[at] or "(no text)",
                detail=counted(counts[at], "message"),
                value=f"lane:{names[at]}",
                ticked=names[at] in view.lanes,
            )
            for at in np.argsort(-counts, kind="stable")
        ]
        buttons.insert(
            0, Option("Link sensors…", {"type": "choose_link", "dataset": run.run.dataset})
        )
    options.sort(key=lambda option: not option.ticked)
    text = "Tick those that you want to see. With none ticked, the most telling ones are shown."
    return Reply(ask=Ask("Lanes of the timeline", text, options, buttons, "", "Type to narrow"))


def scroll(screen: Screen, what: Literal["lanes", "sensors"], to: int) -> Reply:
    return Reply(
        screen.view.but(**{"first_lane" if what == "lanes" else "first_sensor": max(to, 0)})
    )


def enlarge(screen: Screen, sensor: str) -> Reply:
    return Reply(screen.view.but(enlarged=sensor, tab="timeline"))


def give_room(screen: Screen, to: Room) -> Reply:
    return Reply(screen.view.but(room="" if screen.view.room == to else to))


def toggle_hotspots(screen: Screen) -> Reply:
    return Reply(screen.view.but(all_hotspots=not screen.view.all_hotspots))


ACTIONS = actions(
    *(choose_range, set_range, drag_range, toggle_faults, pick_unit, sort_fleet),
    *(choose_lanes, scroll, enlarge, give_room, toggle_hotspots),
)
