"""Actions that label many segments at once: a search's results, and chosen types of a state."""

from faultlabel.dictionary.analysis.search import search
from faultlabel.dictionary.learning.selections import signal_counts, stretches_of
from faultlabel.errors import UserError
from faultlabel.web.replies import Ask, Option, Reply, actions
from faultlabel.web.screen.actions.editing import after_answer, give, state_question
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.wording import counted
from faultlabel_models.arrays import Ints

_MOST_AT_ONCE = 20_000


def label_found(screen: Screen, state: int | None = None, text: str | None = None) -> Reply:
    """All the results, not only those listed. What an expert has set stays as it is."""
    labelled, query = screen.labelled, screen.view.query
    found = search(labelled, query, _MOST_AT_ONCE + 1, screen.in_sight)["segment"].to_numpy()
    _check_size(found)
    free = found[~labelled.segment_table["expert"].to_numpy()[found]]
    if not len(free):
        raise UserError("The search finds no segment that an expert has not set already.")
    what = f"{counted(len(free), 'segment')} found by “{query}”"
    if state is None and text is None:
        kept = len(found) - len(free)
        about = f"The {counted(kept, 'result')} that an expert has set will not change." * bool(
            kept
        )
        return Reply(
            ask=state_question(screen, f"Label {what} as…", about, {"type": "label_found"})
        )
    start, stop = labelled.segments.start[free], labelled.segments.stop[free]
    state, said = give(screen, start, stop, what, state, text or "")
    return after_answer(screen, screen.view.but(row=int(start[0]), state=state), said)


def pull_out(
    screen: Screen,
    source: int,
    chosen: tuple[str, ...] = (),
    ready: bool = False,
    state: int | None = None,
    text: str | None = None,
) -> Reply:
    """Asks which message types are to leave the state `source`, and then where they go."""
    if screen.dataset.kind != "log" or len(counts := signal_counts(screen.labelled, source)) < 2:
        raise UserError("This state has no message types that could be parted from the others.")
    do = {"type": "pull_out", "source": source, "chosen": chosen}
    if not (ready and chosen):
        options = [
            Option(
                f"{'☑' if name in chosen else '☐'} {name}",
                {**do, "chosen": sorted({*chosen} ^ {str(name)})},
                detail=counted(count, "message"),
            )
            for name, count in counts.items()
        ]
        onwards = [Option("Pull them out", {**do, "ready": True}, look="primary")] * bool(chosen)
        title = f"Pull messages out of {screen.run.name(source)}"
        return Reply(
            ask=Ask(
                title,
                "Tick those that belong elsewhere.",
                options,
                onwards,
                "",
                "Type to find a message",
            )
        )
    stretches = stretches_of(screen.labelled, source, list(chosen))
    _check_size(stretches.start)
    if not len(stretches):
        raise UserError("This state no longer has those messages.")
    what = f"{counted(counts[counts.index.isin(chosen)].sum(), 'message')} of state {source}"
    if state is None and text is None:
        return Reply(
            ask=state_question(
                screen, f"Move {what} to…", ", ".join(chosen), {**do, "ready": True}, last=source
            )
        )
    state, said = give(screen, stretches.start, stretches.stop, what, state, text or "")
    return after_answer(screen, screen.view.but(row=int(stretches.start[0]), state=state), said)


def _check_size(stretches: Ints) -> None:
    if len(stretches) > _MOST_AT_ONCE:
        raise UserError(
            f"At most {_MOST_AT_ONCE:,} segments can be labelled at once. "
            "Choose fewer, and the like ones will follow."
        )


ACTIONS = actions(label_found, pull_out)
