"""Actions that move the selection and the window, and change nothing stored."""

import numpy as np

from faultlabel.dictionary.analysis.periods import find_periods, has_rows, time_range
from faultlabel.errors import UserError
from faultlabel.web.replies import Ask, Option, Reply, actions
from faultlabel.web.screen.panels.fleet import unit_costs
from faultlabel.web.screen.screen import Screen
from faultlabel.web.screen.view import Pane, Tab, View
from faultlabel.web.ui.wording import counted, row_noun
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Ints

_FIRST_LOOK = 18  # segments at each side of the selected one when a run is opened
_CLOSE_LOOK = 5
_EXAMPLES = 8


def at_segment(screen: Screen, segment: int, neighbours: int | None = None) -> View:
    """Select a segment and bring it into the window, or zoom to it and some neighbours."""
    segments, elapsed = screen.labelled.segments, screen.dataset.elapsed
    row = int(segments.start[segment])
    unit = int(screen.dataset.unit_codes[row])
    view = screen.view.but(row=row, state=int(segments.state[segment]), unit=unit)
    if not screen.in_sight[segment]:  # what hides it gives way
        view = view.but(faults_only=view.faults_only and bool(screen.run.fault_segments[segment]))
        if not screen.with_view(view).in_sight[segment]:
            view = view.but(since="", until="")
        neighbours = _CLOSE_LOOK if neighbours is None else neighbours
    if unit != screen.view.unit:
        view = view.but(start=None, end=None)
        neighbours = _FIRST_LOOK if neighbours is None else neighbours
    screen = screen.with_view(view)
    own, reach = _segments_in_sight(screen), neighbours or 0
    if screen.run.link and not view.fold and reach <= _CLOSE_LOOK and neighbours is not None:
        begin, end = (times[segment] for times in screen.run.spans)
        lead = max(screen.lead, (end - begin) / 2)
        return screen.windowed(*screen.axis.position([begin - lead, end + lead]).tolist())
    at = int(np.searchsorted(own, segment))
    first, last = own[max(at - reach, 0)], own[min(at + reach, len(own) - 1)]
    extents = screen.axis.extents(elapsed, segments.start[[first]], segments.stop[[last]])
    left, right = (float(edge[0]) for edge in extents)
    if neighbours is not None:
        margin = (right - left) * (0.01 if neighbours else 0.25)
        return screen.windowed(left - margin, right + margin)
    start, end = screen.window
    if left >= start and right <= end:
        return view
    size = max(end - start, right - left)
    return screen.windowed((left + right - size) / 2, (left + right + size) / 2)


def _segments_in_sight(screen: Screen) -> Ints:
    own = screen.run.unit_segments(screen.view.unit)
    return np.arange(own.start, own.stop)[screen.in_sight[own]]


def _examples(screen: Screen, state: int) -> list[int]:
    """Its most typical segments in the time range."""
    ranked = screen.run.ranked_segments(state)
    inside = screen.with_view(screen.view.but(faults_only=False)).in_sight
    return list(ranked[inside[ranked]][:_EXAMPLES].tolist())


def at_state(screen: Screen, state: int) -> View:
    """Select a state with a typical segment of it: one in the window, if there is any."""
    examples = _examples(screen, state)
    if not examples:
        return screen.view.but(state=state, row=None)
    placed, units = screen.frame.placed, screen.labelled.segment_table["unit"].to_numpy()
    in_window = [segment for segment in examples if segment in placed.segments]
    in_unit = [segment for segment in examples if units[segment] == screen.view.unit]
    close = screen.run.link and not screen.view.fold  # or its sensors' course would not show
    return at_segment(screen, (in_window or in_unit or examples)[0], 0 if close else None)


def open_screen(screen: Screen) -> Reply:
    """A run opened without a selection starts on a readable stretch."""
    if screen.view.row is not None or screen.view.start is not None:
        return Reply(screen.view)
    if screen.run.link:  # a fold would squeeze away what the sensors did before an alarm
        screen = screen.with_view(screen.view.but(fold=False))
    screen = screen.with_view(at_state(screen, screen.state))
    changes = screen.services.workspace.journal.history(screen.view.run, limit=2)
    inherited = changes[0].summary if screen.run.run.parent and len(changes) == 1 else ""
    if screen.segment is None or len(screen.frame.placed.segments) <= 3 * _FIRST_LOOK:
        return Reply(screen.view, toast=inherited)
    return Reply(at_segment(screen, screen.segment, _FIRST_LOOK), toast=inherited)


def refresh(screen: Screen) -> Reply:
    return Reply(screen.view)


def select(screen: Screen, target: str) -> Reply:
    """`target` is "state:3", "row:1200", or "timeline:1200" for a row on that tab."""
    kind, _, text = target.partition(":")
    number = int(text) if text.removeprefix("-").isdecimal() else None
    if kind == "state" and number and (state := screen.labelled.edits.merged(number)):
        if state in screen.run.listed_states:
            return Reply(at_state(screen, state))
    elif kind in ("row", "timeline") and number is not None and 0 <= number < len(screen.dataset):
        segment = int(screen.labelled.row_segments[number])
        if segment >= 0:
            crowded = len(screen.frame.placed.segments) > 8 * _FIRST_LOOK
            view = at_segment(screen, segment, _FIRST_LOOK if crowded else None)
            # A model's own tab follows the selected unit, so it stays.
            stays = view.tab == "model" and kind == "row"
            return Reply(view if stays else view.but(tab="timeline"))
        unit = int(screen.dataset.unit_codes[number])
        view = screen.view.but(tab="timeline", faults_only=False)
        return Reply(at_time(screen.with_view(view), unit, screen.dataset.elapsed[number]))
    return Reply(screen.view)


def at_time(screen: Screen, unit: int, time: float) -> View:
    """Open a unit at its segment that is nearest to a time."""
    screen = screen.with_view(screen.view.but(unit=unit, start=None, end=None, row=None))
    own = _segments_in_sight(screen)
    if not len(own):
        return screen.view
    begin, end = (times[own] for times in screen.run.spans)
    distance = np.maximum(np.maximum(begin - time, time - end), 0)
    nearest = int(own[np.lexsort((end - begin, distance))[0]])
    return at_segment(screen, nearest, _CLOSE_LOOK if screen.run.link else _FIRST_LOOK)


def pick(screen: Screen, position: float) -> Reply:
    """A click on the timeline."""
    segment = screen.frame.segment_at(screen.frame.pixel(position))
    if segment is None:
        return Reply(screen.view)
    segments = screen.labelled.segments
    row, state = int(segments.start[segment]), int(segments.state[segment])
    return Reply(screen.view.but(row=row, state=state))


def step_state(screen: Screen, by: int) -> Reply:
    states = screen.run.faults if screen.view.faults_only else screen.run.listed_states
    at = states.index(screen.state) if screen.state in states else -1
    return Reply(at_state(screen, states[(at + by) % len(states)]))


def next_unnamed(screen: Screen) -> Reply:
    table = screen.labelled.state_table
    unnamed = table.index[(table["label"] == "") & (table["rows"] > 0)].tolist()
    if not unnamed:
        return Reply(toast="Every state has a name.")
    state = next((state for state in unnamed if state >= screen.state), unnamed[0])
    return Reply(screen.view if state == screen.state else at_state(screen, state), edit_name=True)


def step_segment(screen: Screen, by: int) -> Reply:
    own = _segments_in_sight(screen)
    if not len(own):
        return Reply(screen.view)
    at = 0 if screen.segment is None else int(np.searchsorted(own, screen.segment)) + by
    return Reply(at_segment(screen, int(own[min(max(at, 0), len(own) - 1)])))


def step_example(screen: Screen, by: int) -> Reply:
    examples = _examples(screen, screen.state)
    if not examples:
        raise UserError(
            "This state has no segments" + " in the time range" * bool(screen.range) + "."
        )
    at = examples.index(screen.segment) + by if screen.segment in examples else 0
    view = at_segment(screen, examples[at % len(examples)], _CLOSE_LOOK)
    return Reply(view.but(tab="timeline", pane="segment"))


def zoom(screen: Screen, start: float = 0, end: float = 1) -> Reply:
    return Reply(screen.windowed(min(start, end), max(start, end)))


def zoom_by(screen: Screen, factor: float) -> Reply:
    """Around the selected segment if it shows, so that it stays in sight."""
    frame, (start, end) = screen.frame, screen.window
    at = np.flatnonzero(frame.placed.segments == screen.segment)
    share = 0.5
    if len(at):
        share = float(frame.placed.left[at[0]] + frame.placed.right[at[0]]) / 2 / frame.width
    centre, size = start + share * (end - start), (end - start) * factor
    return Reply(screen.windowed(centre - share * size, centre + (1 - share) * size))


def zoom_to_segment(screen: Screen) -> Reply:
    return Reply(at_segment(screen, screen.needed_segment(), 0).but(tab="timeline"))


def pan(screen: Screen, by: float) -> Reply:
    start, end = screen.window
    return Reply(screen.windowed(start + by * (end - start), end + by * (end - start)))


def toggle_fold(screen: Screen) -> Reply:
    return Reply(screen.view.but(fold=not screen.view.fold))


def toggle_selecting(screen: Screen) -> Reply:
    selecting = not screen.view.selecting
    toast = "Drag along the timeline to mark the range." if selecting else ""
    return Reply(screen.view.but(selecting=selecting, tab="timeline"), toast=toast)


def show_tab(screen: Screen, tab: Tab) -> Reply:
    return Reply(screen.view.but(tab=tab))


def show_pane(screen: Screen, pane: Pane) -> Reply:
    like = screen.view.row if pane == "similar" else None
    room = "pane" if screen.view.room == "pane" else ""
    return Reply(screen.view.but(tab="timeline", pane=pane, like=like, followed=(), room=room))


def search(screen: Screen, text: str | None = None) -> Reply:
    if text is not None:
        view = screen.view.but(tab="timeline", pane="search", query=text.strip(), room="")
        date, _ = find_periods(view.query.lower())
        if view.order == "name" and view.query.lower() != date:  # which unit has it most?
            view = view.but(order="found" if len(screen.dataset.unit_names) > 1 else "name")
        return Reply(_at_date(screen.with_view(view), text))
    go = Option("Search", {"type": "search"}, look="primary", takes_text=True)
    what = "A message's text, a label" if screen.dataset.kind == "log" else "A label"
    when = " or a date, such as 2024-03-15" if screen.dataset.has_dates else ""
    return Reply(
        ask=Ask("Find segments", buttons=[go], typed=screen.view.query, placeholder=what + when)
    )


def _at_date(screen: Screen, query: str) -> View:
    """A day or more becomes the time range. At a time of day, the nearest segment is selected."""
    dataset = screen.dataset
    _, periods = find_periods(" ".join(query.lower().split())) if dataset.has_dates else ("", [])
    for start, _ in periods:
        date = str(start)
        if has_rows(dataset, time_range(dataset, date[:10], date[:10])):
            if date == date[:10]:
                return in_range(screen, date, date)
            screen = screen.with_view(in_range(screen, date[:10], date[:10]))
            return at_time(screen, screen.view.unit, time_range(dataset, date).begin)
    return screen.view


def in_range(screen: Screen, since: str, until: str) -> View:
    """All of that range, in this unit or else in one that has segments there."""
    return with_sight(screen.with_view(screen.view.but(since=since, until=until)))


def with_sight(screen: Screen) -> View:
    """After a change to what is in sight: the whole of it, with a selection that is part of it."""
    view, segments = screen.view.but(start=None, end=None), screen.labelled.segments
    if screen.segment is not None and screen.in_sight[screen.segment]:
        return view
    own = _segments_in_sight(screen)
    own = own if len(own) else np.flatnonzero(screen.in_sight)
    if not len(own):
        return view.but(row=None)
    segment = own[np.argmax(segments.state[own] == screen.state)]
    row = int(segments.start[segment])
    unit = int(screen.dataset.unit_codes[row])
    return view.but(row=row, state=int(segments.state[segment]), unit=unit)


def choose_unit(screen: Screen, unit: int | None = None) -> Reply:
    names = screen.dataset.unit_names
    if unit is None:
        sizes = np.diff(screen.dataset.unit_bounds)
        options = [
            Option(
                name,
                {"type": "choose_unit", "unit": at},
                detail=counted(size, row_noun(screen.dataset)),
            )
            for at, (name, size) in enumerate(zip(names, sizes, strict=True))
        ]
        return Reply(
            ask=Ask("Show a unit", options=options, typed="", placeholder="Type to narrow")
        )
    screen = screen.with_view(
        screen.view.but(unit=unit % len(names), start=None, end=None, row=None)
    )
    placed = screen.frame.placed
    if len(placed.segments) == 0:
        return Reply(screen.view)
    segment = int(placed.segments[np.argmax(placed.states == screen.state)])
    return Reply(at_segment(screen, segment, _FIRST_LOOK))


def step_unit(screen: Screen, by: int) -> Reply:
    units = unit_costs(screen).index.tolist()
    return choose_unit(screen, units[(units.index(screen.view.unit) + by) % len(units)])


def edit_name(screen: Screen) -> Reply:
    if screen.state == UNKNOWN:
        raise UserError("Unknown segments have no name. Group them into new states first.")
    return Reply(screen.view, edit_name=True)


ACTIONS = actions(
    *(open_screen, refresh, select, pick, step_state, next_unnamed, step_segment, step_example),
    *(zoom, zoom_by, zoom_to_segment, pan, toggle_fold, toggle_selecting, show_tab, show_pane),
    *(search, choose_unit, step_unit, edit_name),
)
