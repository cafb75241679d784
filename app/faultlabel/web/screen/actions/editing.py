"""Actions that change a run's labels and corrections, and the review that leads through them."""

from dataclasses import asdict, replace

import numpy as np

from faultlabel.dictionary.analysis.similarity import similar_states
from faultlabel.dictionary.colours import PALETTE, palette_colour
from faultlabel.dictionary.labelled import exact_correction
from faultlabel.errors import UserError
from faultlabel.web.replies import Ask, Option, Reply, actions, ask_name
from faultlabel.web.screen.actions.navigation import at_segment, at_state
from faultlabel.web.screen.screen import Screen
from faultlabel.web.screen.view import View
from faultlabel.web.sources.open_run import numbered_name
from faultlabel.web.ui.wording import counted, moment, percent, row_noun
from faultlabel.workspace.edits import tidy_text
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Ints, Json

_REVIEW_NEIGHBOURS = 5
_SPARE_COLOURS = 6
_MOST_FOLLOWED = 300  # that are listed


def undo(screen: Screen, change: int | None = None) -> Reply:
    edit = screen.services.workspace.journal.undo(screen.view.run, screen.author, change)
    return Reply(_following_segment(screen), toast=f"Undid: {edit.summary}")


def redo(screen: Screen) -> Reply:
    edit = screen.services.workspace.journal.redo(screen.view.run, screen.author)
    return Reply(_following_segment(screen), toast=f"Redid: {edit.summary}")


def _following_segment(screen: Screen) -> View:
    """The selected segment may just have changed its state."""
    view = screen.view.but(followed=())
    if screen.view.row is None:
        return view
    return view.but(state=int(screen.reopened().labelled.row_states[screen.view.row]))


def take_offer(screen: Screen, state: int, choice: int = 0) -> Reply:
    for offer in screen.run.offers(state)[choice : choice + 1]:
        own = asdict(screen.labelled.label(state))
        fields = {name: own[name] or text for name, text in asdict(offer.label).items()}
        screen.labelling.set_label(state, fields, seen=own)
    return _onwards(screen)


def decline_offer(screen: Screen, state: int) -> Reply:
    screen.labelling.dismiss_offer(state)
    return Reply(screen.view)


def rename_everywhere(screen: Screen, old: str, text: str | None = None) -> Reply:
    if text is None:
        do = {"type": "rename_everywhere", "old": old}
        return ask_name(
            "Rename everywhere", old, do, f"Changes “{old}” in every run of this workspace."
        )
    count = screen.labelling.rename_everywhere(old, text)
    return Reply(screen.view, toast=f"Renamed {counted(count, 'state')}.")


def choose_colour(screen: Screen, colour: int | None = None) -> Reply:
    """No two states share one, so a state that has it gets this one's in exchange."""
    labelled, state = screen.labelled, screen.state
    owners = {number: owner for owner, number in labelled.colours.items()}
    numbers = range(1, max(len(PALETTE), *owners) + _SPARE_COLOURS + 1)
    if state == UNKNOWN or colour not in (None, *numbers):
        raise UserError("That colour cannot be given.")
    if colour is None:
        options = [
            Option(
                f"Swap with {screen.run.name(owners[n])}"
                if owners.get(n) in labelled.states
                else "Free",
                {"type": "choose_colour", "colour": n},
                colour=palette_colour(n),
            )
            for n in sorted(numbers, key=lambda n: owners.get(n) in labelled.states)
            if owners.get(n) != state
        ]
        return Reply(ask=Ask(f"The colour of {screen.run.name(state)}", options=options))
    colours = {s: number for s, number in labelled.colours.items() if s != UNKNOWN}
    colours |= {owners.get(colour, state): colours[state]} | {state: colour}
    summary = f"Changed the colour of state {state}"
    screen.labelling.change(
        summary, labelled.result.states, lambda e, _: replace(e, colours=colours)
    )
    return Reply(screen.view)


def merge(screen: Screen, state: int | None = None, into: int | None = None) -> Reply:
    state = screen.state if state is None else state
    if state not in screen.labelled.states or into not in (None, *screen.labelled.states):
        raise UserError(
            "Only states can be merged. Move unknown segments one by one, or group them."
        )
    if into is None:
        similarity = dict(similar_states(screen.labelled, state))
        others = sorted(set(screen.labelled.states) - {state}, key=lambda s: -similarity.get(s, 0))
        options = [
            _state_option(screen, other, {"type": "merge", "state": state, "into": other})
            for other in others
        ]
        text = "The most alike come first. Names and notes are kept, and you can undo it."
        title = f"Merge {screen.run.name(state)} into…"
        return Reply(ask=Ask(title, text, options, typed="", placeholder="Type a number or a name"))
    screen.labelling.merge(state, into)
    toast = f"Merged state {state} into state {into}."
    return Reply(screen.view.but(state=into), toast=toast)


def confirm(screen: Screen) -> Reply:
    segment, segments = screen.needed_segment(), screen.labelled.segments
    start, stop, state = (
        int(part[segment]) for part in (segments.start, segments.stop, segments.state)
    )
    summary = f"Confirmed the segment {_place(screen, start)} as {screen.run.name(state)}"
    screen.labelling.correct(exact_correction(screen.dataset, start, stop, state), summary)
    return after_answer(screen, screen.view, "Confirmed.")


def move(screen: Screen) -> Reply:
    segment, segments = screen.needed_segment(), screen.labelled.segments
    rows = int(segments.start[segment]), int(segments.stop[segment])
    return _ask_state(screen, "Move this segment to…", *rows)


def label_range(screen: Screen, start: float, end: float) -> Reply:
    """A range dragged out on the timeline, as positions on its axis."""
    rows = replace(screen.frame, window=(min(start, end), max(start, end))).rows
    view = screen.view.but(selecting=False)
    if rows.start == rows.stop:
        return Reply(view, toast=f"There are no {row_noun(screen.dataset)}s in that range.")
    title = f"Label {counted(rows.stop - rows.start, row_noun(screen.dataset))} as…"
    return replace(_ask_state(screen, title, rows.start, rows.stop), view=view)


def assign(
    screen: Screen, start: int, stop: int, state: int | None = None, text: str = ""
) -> Reply:
    """Give rows to a state, or to the one named `text`, which is made if there is none."""
    units = screen.dataset.unit_codes
    if not 0 <= start < stop <= len(units) or units[start] != units[stop - 1]:
        raise UserError("That range does not lie within one unit.")
    what = f"{counted(stop - start, row_noun(screen.dataset))} {_place(screen, start)}"
    state, said = give(screen, np.array([start]), np.array([stop]), what, state, text)
    return after_answer(screen, screen.view.but(row=start, state=state), said)


def give(
    screen: Screen, starts: Ints, stops: Ints, what: str, state: int | None, text: str
) -> tuple[int, str]:
    """Stretches of rows go to `state`, or to the one named `text`, as one change. Gives the
    state, and a sentence about `what` went there."""
    labelled, name = screen.labelled, tidy_text(text) if state is None else ""
    if state is None and not name:
        raise UserError("Choose a state, or type a name for a new one.")
    if state not in (None, *labelled.states, UNKNOWN):
        raise UserError("That state no longer exists.")
    spans = zip(starts.tolist(), stops.tolist(), strict=True)
    state = screen.labelling.assign(
        [exact_correction(screen.dataset, start, stop, state or UNKNOWN) for start, stop in spans],
        name,
        labelled.result.states,
        lambda number, label: f"Moved {what} to {numbered_name(number, label)}",
    )
    return state, f"Moved {what} to {screen.reopened().run.name(state)}."


def learn(screen: Screen) -> Reply:
    """For a run that was labelled before corrections taught anything."""
    summary, states = "Let like segments follow the corrections", screen.labelled.result.states
    screen.labelling.change(summary, states, lambda edits, _: replace(edits, learns=True))
    return after_answer(screen, screen.view, "From now on, like segments follow each answer.")


def after_answer(before: Screen, view: View, toast: str) -> Reply:
    """Says how many other segments have changed since `before`, and lists them."""
    after, rows = before.with_view(view).reopened(), before.labelled.result.hotspots
    old, new = before.labelled, after.labelled
    label_of = new.learner.label_of  # a move between two states of one name is no change
    changed = label_of(old.row_states[rows]) != label_of(new.row_states[rows])
    rows = rows[changed & ~new.segment_table["expert"].to_numpy()[new.row_segments[rows]]]
    view = after.view.but(followed=tuple(rows[:_MOST_FOLLOWED].tolist()))
    if len(rows):
        toast += f" {counted(len(rows), 'like segment')} followed. Undo takes it all back."
        view = view.but(pane="similar")
    return replace(_onwards(after.with_view(view)), toast=toast)


def toggle_review(screen: Screen) -> Reply:
    view = screen.view.but(reviewing=not screen.view.reviewing, skipped=())
    return _onwards(screen.with_view(view))


def named(screen: Screen) -> Reply:
    """The expert pressed Enter in the name field."""
    if not screen.labelled.label(screen.state).name:
        return Reply(screen.view)
    view = _onwards(screen).view
    return Reply(view.but(just_named=(screen.state, view.row) if view.reviewing else None))


def accept(screen: Screen) -> Reply:
    item = screen.review_item if screen.view.reviewing else None
    if item is not None and item.kind != "name":
        return confirm(screen) if item.segment == screen.segment else _onwards(screen)
    state = screen.state if item is None else item.state
    if state == screen.state and screen.offer(state):
        return take_offer(screen, state)
    return replace(_onwards(screen), edit_name=item is not None)


def accept_asks_for_name(screen: Screen) -> bool:
    """The page must know beforehand, or it would take the name's first letters for commands."""
    item = screen.review_item if screen.view.reviewing else None
    if item is None or item.kind != "name":
        return False
    return item.state != screen.state or not screen.offer(item.state)


def skip(screen: Screen) -> Reply:
    if not screen.view.reviewing or screen.review_item is None:
        return Reply(screen.view)
    skipped = (*screen.view.skipped, screen.review_item.key)
    return _onwards(screen.with_view(screen.view.but(skipped=skipped)))


def _onwards(screen: Screen) -> Reply:
    """In a review, go to what comes next."""
    screen = screen.reopened()
    item = screen.review_item if screen.view.reviewing else None
    if item is None:
        return Reply(screen.view)
    screen = screen.with_view(screen.view.but(tab="timeline", pane="segment"))
    if item.segment is None:
        return Reply(at_state(screen, item.state))
    return Reply(at_segment(screen, item.segment, _REVIEW_NEIGHBOURS))


def _ask_state(screen: Screen, title: str, start: int, stop: int) -> Reply:
    labelled, do = screen.labelled, {"type": "assign", "start": start, "stop": stop}
    chances = {}
    if labelled.probabilities is not None:
        chances = dict(enumerate(labelled.probabilities[start:stop].mean(axis=0).tolist(), 1))
    whole = labelled.row_segments[start] == labelled.row_segments[stop - 1]
    present = labelled.row_states[start] if whole else None
    span = f"{moment(screen.dataset, start)} to {moment(screen.dataset, stop - 1)}"
    return Reply(ask=state_question(screen, title, span, do, chances, present))


def state_question(
    screen: Screen,
    title: str,
    text: str,
    do: Json,
    chances: dict[int, float] | None = None,
    last: int | None = None,
) -> Ask:
    """Sends `do` with a `state`, or with a new name as `text`. The likeliest states come first."""
    likely = chances or {}
    states = sorted(screen.labelled.states, key=lambda s: (s == last, -round(likely.get(s, 0), 2)))
    options = [_state_option(screen, s, {**do, "state": s}, likely.get(s, 0)) for s in states]
    options.append(Option("Unknown", {**do, "state": UNKNOWN}, colour=screen.run.colour(UNKNOWN)))
    new = Option("New state with this name", do, takes_text=True)
    return Ask(title, text, options, [new], "", "Type a number, a name or a new name")


def _state_option(screen: Screen, state: int, do: Json, chance: float = 0) -> Option:
    summary = str(screen.labelled.state_table.at[state, "summary"])
    detail = f"{percent(chance)} likely · {summary}" if chance >= 0.005 else summary
    return Option(screen.run.name(state), do, detail=detail, colour=screen.run.colour(state))


def _place(screen: Screen, row: int) -> str:
    unit = screen.dataset.unit_names[screen.dataset.unit_codes[row]]
    return f"at {moment(screen.dataset, row)}" + (f" of {unit}" if unit else "")


ACTIONS = actions(
    *(
        undo,
        redo,
        take_offer,
        decline_offer,
        rename_everywhere,
        merge,
        confirm,
        move,
        choose_colour,
    ),
    *(label_range, assign, learn, toggle_review, named, accept, skip),
)
