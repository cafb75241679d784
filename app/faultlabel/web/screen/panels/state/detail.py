"""The selected state: its figures, examples, composition and the states like it."""

from dataclasses import replace
from math import isfinite

import numpy as np
from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.analysis.naming import Suggestion
from faultlabel.dictionary.analysis.overview import downtime_of, occurrences
from faultlabel.dictionary.durations import format_duration
from faultlabel.dictionary.known.events import line_up_sentences
from faultlabel.web.backends.message_profile import message_profile_cards
from faultlabel.web.screen.panel import Content, Place, panel
from faultlabel.web.screen.panels.state.course import course_card
from faultlabel.web.screen.panels.state.neighbour import neighbour_card, similar_card
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.widgets import (
    button,
    card,
    facts,
    hint,
    marked,
    notice,
    state_badge,
    table,
    tool,
)
from faultlabel.web.ui.wording import percent, row_noun
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Json

_CLUES = 3


@panel(Place("state-title"), follows=lambda view: view.state, quick=True)
def title(screen: Screen) -> Content:
    state = screen.state
    parts = [
        html.Button(
            state_badge(state, screen.run.colour(state)),
            title="Choose its colour",
            disabled=state == UNKNOWN,
            **marked({"type": "choose_colour"}, label="Choose its colour"),
        ),
        html.H3("Unknown segments" if state == UNKNOWN else f"State {state}", className="grow"),
    ]
    if state != UNKNOWN:
        parts.append(tool("Merge", "merge", "Merge it into another state (g)"))
        parts.append(tool("Split", "split", "Fit two states in its place, as a new run"))
    return [html.Div(parts, className="row")]


@panel(
    Place("state", detail=True),
    follows=lambda view: (view.state, view.reviewing, view.since, view.until),
    quick=True,
)
def figures(screen: Screen) -> Content:
    parts: list[Card | Component | Json] = [
        *_offers(screen),
        *screen.run.kept(("numbers", screen.state, screen.range), lambda: _numbers(screen)),
        *_line_up(screen),
        *_clues(screen),
        *_merged(screen),
    ]
    if screen.state == UNKNOWN:
        parts += [
            hint("These segments fit none of the states. They may be something new."),
            button("Group them into new states", {"type": "group_unknown"}, look="primary"),
        ]
    elif screen.state > screen.labelled.result.states:
        parts.append(hint("This state is made of answers. The model did not find it."))
    parts += course_card(screen)
    if screen.dataset.kind == "sensors":
        parts += neighbour_card(screen.run, screen.state)
    return [*parts, *_made_of(screen)] if screen.model_cards.only_bars else parts


@panel(
    Place("composition", detail=True),
    follows=lambda view: view.state,
    when=lambda screen: not screen.model_cards.only_bars,
)
def composition(screen: Screen) -> Content:
    return _made_of(screen)


def _made_of(screen: Screen) -> list[Card | Component]:
    cards: list[Card | Component] = [*screen.state_cards[0]]
    if not cards and screen.dataset.kind == "log":  # the model has nothing on it, but the rows have
        cards += message_profile_cards(replace(screen.scene, state=screen.state))
    if screen.dataset.kind == "log":
        cards[1:1] = neighbour_card(screen.run, screen.state)
    return [*cards, *_pull_out(screen), *similar_card(screen.run, screen.state)]


def _pull_out(screen: Screen) -> list[Component]:
    if (
        screen.dataset.kind != "log"
        or np.count_nonzero(screen.labelled.type_counts[max(screen.state, 0)]) < 2
    ):
        return []
    about = "Choose message types that belong in another state"
    return [
        html.Div(
            button("Pull messages out", {"type": "pull_out", "source": screen.state}, hint=about)
        )
    ]


def _line_up(screen: Screen) -> list[Component]:
    said = [html.P(sentence) for sentence in line_up_sentences(screen.labelled, screen.state)]
    return [card("Its segments and the known events", *said)] if said else []


def _offers(screen: Screen) -> list[Component]:
    offers, state = screen.run.offers(screen.state), screen.state
    item = screen.review_item if screen.view.reviewing else None
    keyed = (
        screen.offer(state) if item is None or (item.kind, item.state) == ("name", state) else None
    )
    lines = []
    for choice, offer in enumerate(offers):
        do = {"type": "take_offer", "state": state, "choice": choice}
        answers = [button("Use", do, hint="Take this name", key="a" if offer is keyed else "")]
        if offer.source == "earlier run":
            answers.append(tool("No", "decline_offer", "Decline this name", state=state))
        lines.append(html.Div([_wording(offer, choice), *answers], className="row"))
    return [notice(html.Div(lines, className="stack", style={"gap": 6}))] if lines else []


def _wording(offer: Suggestion, choice: int) -> Component:
    name = html.B(offer.label.name or offer.label.note or offer.label.kind)
    alike = f"{percent(offer.similarity)} alike"
    lead = {
        "earlier run": f"As in the earlier run? {alike}",
        "named state": f"Same as state {offer.state}? {alike}",
        "contents": "Or a name of its own" if choice else "Suggested name",
    }
    return html.Div([html.Div(lead[offer.source], className="hint"), name], className="grow")


def _numbers(screen: Screen) -> list[Component]:
    labelled, dataset = screen.labelled, screen.dataset
    found, own = (
        occurrences(labelled, screen.state, screen.range),
        labelled.segments.state == screen.state,
    )
    if found.empty:
        return [
            hint(f"This {'time range' if screen.range else 'data'} has no segment of this state.")
        ]
    shortest, usual, longest, total = (
        format_duration(amount, dataset)
        for amount in (*found["duration"].quantile([0, 0.5, 1]), found["duration"].sum())
    )
    down = downtime_of(labelled, own, screen.range)
    numbers = facts(
        [
            (f"{len(found):,}", "occurrence" if len(found) == 1 else "occurrences"),
            (f"{found['rows'].sum():,}", f"{row_noun(dataset)}s"),
            (usual, "median"),
            (format_duration(down, dataset), "downtime") if isfinite(down) else (total, "in all"),
        ]
    )
    lengths = " to ".join(dict.fromkeys([shortest, longest])) + " long"
    if screen.range:
        lengths += ", in the time range"
    elif own.sum() > len(found):
        lengths += f", in {own.sum():,} segments"
    back, on = ({"type": "step_example", "by": by} for by in (-1, 1))
    examples = [
        html.Span(lengths, className="hint grow"),
        button("", back, symbol="left", hint="Previous typical example", key="E"),
        button("Example", on, hint="Next typical example", key="e"),
    ]
    return [numbers, html.Div(examples, className="row", style={"gap": 4})]


def _clues(screen: Screen) -> list[Component]:
    rows = [
        (f"{clue.column}: {clue.value}", percent(clue.share), percent(clue.overall))
        for clue in screen.run.clues.get(screen.state, [])[:_CLUES]
    ]
    listing = table(["The file's other columns", "Here", "Overall"], rows)
    return [html.Section(listing, className="card named-rows")] if rows else []


def _merged(screen: Screen) -> list[Component]:
    edits = screen.labelled.edits
    joined = " and ".join(
        str(state) for state in edits.merges if edits.merged(state) == screen.state
    )
    text = f"Includes the former state {joined}."
    if screen.dataset.kind == "sensors":
        text += f" Below is state {screen.state} as it was fitted."
    return [hint(text)] if joined else []
