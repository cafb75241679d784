"""Known events from a file or from a column of the data, and the edits that they lead to."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from faultlabel.dictionary.durations import format_duration
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.learning.answers import Answer, with_answers
from faultlabel.errors import UserError
from faultlabel.reading import read_original
from faultlabel.reading.columns.profile import resolve
from faultlabel.reading.notes import count, quoted
from faultlabel.reading.related.events import EventList
from faultlabel.workspace.edits import Edits, Known, KnownEvent, Label
from faultlabel.workspace.labelling import checked_text
from faultlabel_models import Segments

MOST_EVENTS, _MOST_LABELS = 50_000, 500
_LONGEST_NAME = 150
_USUALLY = 0.5  # of a state's segments lead to an event, for the state to be called after it
_NO, _YES = {"0", "0.0", "false", "no"}, {"1", "1.0", "true", "yes"}


def listed_events(found: EventList) -> list[KnownEvent]:
    _check_size(len(found.table), found.table["label"].nunique())
    events = []
    for unit, start, end, moment, name, kind, note in found.table.itertuples(index=False):
        if len(name) > _LONGEST_NAME:  # a description that serves as the label
            name, note = f"{name[:_LONGEST_NAME]}…", f"{name}\n{note}"
        name, note = checked_text("name", name), checked_text("note", note)
        events.append(KnownEvent(unit, start, end, moment, name, kind, note))
    return events


def column_events(labelled: Labelled, sources: Sequence[Path], column: str) -> list[KnownEvent]:
    """Sensor rows give a stretch for each run of one value. A log gives each segment its most
    telling value, since the alarms of one upset are of many classes. An empty cell says nothing."""
    dataset, original = labelled.dataset, read_original(sources, labelled.dataset.recipe)
    (column,) = resolve([column], list(original.columns), "known_column")
    cells = original[column].reindex(dataset.table["row"].to_numpy()).fillna("").str.strip()
    codes, values = pd.factorize(cells.where(cells != ""))
    if not len(values):
        raise UserError(f"The column “{column}” is empty, so it gives no labels.")
    _check_size(0, len(values))
    names = [checked_text("name", value) for value in values]
    if {name.lower() for name in names} <= _NO | _YES:
        names = [column if name.lower() in _YES else f"no {column}" for name in names]
    elif all(name.lstrip("-").replace(".", "", 1).isdecimal() for name in names):
        names = [f"{column} {name}" for name in names]
    if dataset.kind == "sensors":
        runs = Segments.from_row_states(codes, dataset.unit_codes)
    else:
        model = labelled.result.segments
        rows = pd.DataFrame({"segment": model.row_segments(len(dataset)), "value": codes})
        counts = rows[(rows >= 0).all(axis=1)].value_counts().reset_index()
        rarity = np.log1p(len(model) / counts["value"].map(counts["value"].value_counts()))
        counts["telling"] = np.sqrt(counts["count"]) * rarity
        best = counts.sort_values("telling", kind="stable").groupby("segment")["value"].last()
        runs = Segments(
            model.start, model.stop, best.reindex(range(len(model)), fill_value=-1).to_numpy()
        )
    start, stop, code = (part[runs.state >= 0] for part in vars(runs).values())
    _check_size(len(start), 0)
    spans = (
        dataset.unit_codes[start],
        dataset.ticks[start].tolist(),
        dataset.ticks[stop - 1].tolist(),
    )
    return [
        KnownEvent(dataset.unit_names[unit], first, last, False, names[value])
        for unit, first, last, value in zip(*spans, code, strict=True)
    ]


def _check_size(events: int, labels: int) -> None:
    if labels > _MOST_LABELS:
        raise UserError(
            f"That gives {labels:,} different labels, and the limit is {_MOST_LABELS}. "
            "Take the labels from a column whose values recur."
        )
    if events > MOST_EVENTS:
        raise UserError(f"That gives {events:,} known events, and the limit is {MOST_EVENTS:,}.")


def with_events(known: Known | None, events: Sequence[KnownEvent]) -> Known:
    """Those that it has already are not added twice."""
    known = known or Known()
    joined = tuple(dict.fromkeys([*known.events, *events]))
    _check_size(len(joined), len({event.name for event in joined}))
    return replace(known, events=joined)


def with_known(labelled: Labelled, known: Known | None, unused: int = 0) -> Edits:
    """The edits with these known events in place of any earlier ones. New states are numbered
    from `unused` on at least."""
    edits, given = labelled.edits, labelled.edits.known.named if labelled.edits.known else {}
    own, model_states = edits.experts_corrections, labelled.result.states
    # A name that the events gave goes with them, unless someone has since built on it.
    built_on = {*(item.state for item in own), *edits.merges.values()}
    loose = {s for s, label in given.items() if edits.label(s) == label and s not in built_on}
    labels = {s: label for s, label in edits.labels.items() if s not in loose}
    if known is None:
        return replace(edits, labels=labels, corrections=own, known=None)
    now = {state: edits.label(edits.merged(state)).name for state in given}
    labels |= {state: given[state] for state in loose if state > model_states}  # keeps its number
    bare = replace(labelled, edits=replace(edits, labels=labels, corrections=own, known=known))
    answers = _answers(bare, {(state, given[state].name): now[state] for state in given})
    new = with_answers(bare, answers, unused=max(unused, labelled.highest_state + 1))
    idle = {s for s in loose if s > model_states} - {item.state for item in new.corrections}
    named = {s: label for s, label in given.items() if s in edits.merges or s in labels}
    named |= {s: label for s, label in new.labels.items() if s not in labels}
    return replace(
        new,
        labels={s: label for s, label in new.labels.items() if s not in idle},
        known=replace(known, named={s: label for s, label in named.items() if s not in idle}),
        learns=True,
    )


def _answers(labelled: Labelled, called: dict[tuple[int, str], str]) -> list[Answer]:
    """`called` has today's name for each state that events named, and for their name. Where two
    answers overlap the later holds: a stretch over a moment, and of two moments the one that its
    segment's state lines up with better. A complete list leaves no segment open to follow."""
    renamed = {name: now for (_, name), now in called.items()}
    renamed |= {name: now for (_, name), now in called.items() if name == now}
    matching, model = labelled.known_matching, labelled.result.segments
    assert matching is not None
    matches = matching.matches
    moments = matches[matches["moment"] & (matches["segment"] >= 0)]
    moments = moments.sort_values("share", kind="stable")
    moments = moments.assign(
        start=model.start[moments["segment"]],
        stop=model.stop[moments["segment"]],
        names=(moments["share"] >= _USUALLY) | (not matching.complete),
    )
    chosen = pd.concat([moments, matches[~matches["moment"]].assign(names=True)])
    answers = []
    for row in chosen.to_dict("records"):
        event = matching.known.events[row["event"]]
        teaches = not (row["moment"] and matching.complete)
        state = int(model.state[row["segment"]]) if row["segment"] >= 0 else 0
        name = called.get((state, event.name)) or renamed.get(event.name) or event.name
        label = Label(name, event.kind)
        answers.append(Answer(row["start"], row["stop"], label, teaches, row["names"]))
    return answers


def known_sentences(labelled: Labelled) -> list[str]:
    """How many matched, why the others did not, and what was assumed."""
    if (matching := labelled.known_matching) is None:
        return []
    events, missed = matching.known.events, np.flatnonzero(~matching.matched)
    said = [f"Of {count(len(events), 'known event')}, {len(missed):,} matched nothing."]
    if strangers := {events[at].unit for at in missed} - {"", *labelled.dataset.unit_names}:
        said.append(f"The data has no unit {quoted(sorted(strangers), 4)}.")
    if matching.events["moment"].any():
        reach = format_duration(matching.reach, labelled.dataset)
        before = f", or one that ended up to {reach} before" if matching.reach else ""
        said.append(f"A moment labels the segment that holds it{before}.")
        if matching.complete:
            said.append(
                "The list is taken as complete, so a state gets an event's name only if it "
                "usually leads to it."
            )
    return said


def line_up_sentences(labelled: Labelled, state: int, most: int = 3) -> list[str]:
    """Such as “31 of 34 were followed by “comp2” within 1 d.”"""
    if (matching := labelled.known_matching) is None:
        return []
    own, reach = matching.line_up[matching.line_up["state"] == state], matching.reach
    within = f" within {format_duration(reach, labelled.dataset)}"
    said = [
        f"{row['hits']:,} of {row['of']:,} "
        + (
            f"{'was' if row['hits'] == 1 else 'were'} followed by “{row['label']}”{within}."
            if row["followed"]
            else f"coincided with “{row['label']}”."
        )
        for row in own.head(most).to_dict("records")
        if row["hits"] >= own["hits"].max() / 10
    ]
    covered = np.count_nonzero(matching.covered & (matching.states == state))
    return said or [f"None of {covered:,} came near a known event."] * bool(covered)


def matches_table(labelled: Labelled) -> pd.DataFrame:
    """A row for each event, in the order given, with the first segment that it labels."""
    matching, dataset = labelled.known_matching, labelled.dataset
    assert matching is not None
    matches, table = matching.matches, pd.DataFrame(matching.known.events)
    begins = np.append(labelled.result.segments.start, -1)[matches["segment"]]
    row = np.where(matches["moment"], begins, matches["start"])
    segment = pd.Series(labelled.row_segments[row] + 1.0).where(row >= 0)
    start, end = (
        table[name].astype("M8[ns]") if dataset.has_dates else table[name]
        for name in ("start", "end")
    )
    return pd.DataFrame(
        {
            "unit": table["unit"],
            "start": start,
            "end": end.where(~table["moment"]),
            "label": table["name"],
            **{name: table[name] for name in ("kind", "note")},
            "segment": segment.groupby(matches["event"]).first().astype("Int64"),
        }
    )
