"""Actions that bring in known events, and change how they are matched."""

from collections.abc import Callable
from dataclasses import replace

from faultlabel.dictionary.durations import format_duration, parse_duration
from faultlabel.dictionary.known.events import (
    column_events,
    known_sentences,
    listed_events,
    with_events,
    with_known,
)
from faultlabel.errors import UserError
from faultlabel.reading import Ambiguous
from faultlabel.reading.related.events import Role, read_events
from faultlabel.web.replies import Ask, Option, Reply, actions
from faultlabel.web.screen.screen import Screen
from faultlabel.web.sources.uploads import Upload
from faultlabel.web.ui.wording import counted
from faultlabel.workspace.edits import Edits, Known

_QUESTIONS = {
    "label": "Which column has the labels?",
    "start": "Which column says when each event began?",
    "end": "Which column says when it ended?",
}


def import_known(screen: Screen, token: str, chosen: dict[Role, str] | None = None) -> Reply:
    """Asks for each column of which there is a choice."""
    upload, chosen = Upload(screen.services.workspace.store, token), chosen or {}
    if not (files := upload.files("known")):
        raise UserError("Choose a file of known events first.")

    def ask(role: Role, question: str, examples: dict[str, str]) -> Reply:
        do = {"type": "import_known", "token": token}
        options = [
            Option(name or "None", {**do, "chosen": {**chosen, role: name}}, detail=example)
            for name, example in examples.items()
        ]
        return Reply(ask=Ask(question, "The likeliest comes first.", options))

    try:
        found = read_events(files[0], screen.dataset, chosen)
    except Ambiguous as doubt:
        return ask("sheet", doubt.question, {c.value: c.example for c in doubt.choices})
    if found.table.empty:
        raise UserError(found.notes.warnings[-1])
    for role, examples in found.options.items():
        if role not in chosen and len(examples) > 1 and next(iter(examples)).lower() != role:
            return ask(role, _QUESTIONS[role], examples)
    events, name = listed_events(found), upload.first_name("known")
    summary = f"Imported {counted(len(events), 'known event')} from “{name}”"
    reply = _change(screen, summary, lambda known: with_events(known, events))
    upload.discard()
    said = [
        *known_sentences(screen.reopened().labelled),
        *found.notes.guesses,
        *found.notes.warnings,
    ]
    return replace(reply, toast="", ask=Ask(summary, " ".join(said)))  # a toast would go too soon


def known_column(screen: Screen, column: str | None = None) -> Reply:
    recipe = screen.dataset.recipe
    if column is None:
        used = {recipe["options"][role] for role in ("time", "time_of_day", "unit")}
        seen = {*(recipe["options"]["sensors"] or ()), *(recipe["options"]["message"] or ())}
        options = [
            Option(
                name,
                {"type": "known_column", "column": name},
                detail="The model sees it too" * (name in seen),
            )
            for name in sorted(recipe["columns"], key=seen.__contains__)
            if name not in used
        ]
        return Reply(
            ask=Ask(
                "Which column has labels?", options=options, typed="", placeholder="Type its name"
            )
        )
    sources = screen.services.workspace.store.sources(screen.run.info.id)
    events = column_events(screen.labelled, sources, column)
    summary = f"Took {counted(len(events), 'known event')} from the column “{column}”"
    return _change(screen, summary, lambda known: with_events(known, events))


def known_reach(screen: Screen, text: str | None = None) -> Reply:
    if (matching := screen.labelled.known_matching) is None:
        raise UserError("This run has no known events.")
    if text is None:
        other = "partial" if matching.complete else "complete"
        buttons = [
            Option(
                f"Treat the list as {other}",
                {"type": "known_complete", "complete": not matching.complete},
            ),
            Option("Match again", {"type": "known_reach"}, look="primary", takes_text=True),
        ]
        about = (
            "A moment labels the segment that holds it, or the one that led up to it within this "
            "time. Leave it empty to let the data decide. If the list is complete, nothing "
            "happened where it has no event. If it is partial, like segments follow each event."
        )
        typed = format_duration(matching.reach, screen.dataset)
        return Reply(ask=Ask("How long before a moment?", about, buttons=buttons, typed=typed))
    reach = parse_duration(text, screen.dataset) if text.strip() else None
    summary = f"Set the known events' reach to {'automatic' if reach is None else text.strip()}"
    return _change(screen, summary, lambda known: known and replace(known, reach=reach))


def known_complete(screen: Screen, complete: bool) -> Reply:
    summary = f"Treated the known events as {'a complete' if complete else 'a partial'} list"
    return _change(screen, summary, lambda known: known and replace(known, complete=complete))


def remove_known(screen: Screen) -> Reply:
    reply = _change(screen, "Removed the known events", lambda _: None)
    return replace(reply, toast="Removed the known events. Undo brings them back.")


def _change(screen: Screen, summary: str, new: Callable[[Known | None], Known | None]) -> Reply:
    def make(edits: Edits, unused: int) -> Edits:
        return with_known(replace(screen.labelled, edits=edits), new(edits.known), unused)

    screen.labelling.change(summary, screen.labelled.result.states, make)
    said = known_sentences(screen.reopened().labelled)[:1]
    return Reply(screen.view.but(tab="timeline", pane="known", followed=()), toast="".join(said))


ACTIONS = actions(import_known, known_column, known_reach, known_complete, remove_known)
