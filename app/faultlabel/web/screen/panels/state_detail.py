"""The selected state: its figures, examples, composition and the states like it."""

from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.analysis.similarity import similar_states
from faultlabel.dictionary.durations import format_duration
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.widgets import button, facts, hint, notice, panel_cards, state_badge, table
from faultlabel.web.ui.wording import percent, row_noun
from faultlabel_models import UNKNOWN

_SIMILAR, _LEAST_LIKENESS = 3, 0.05
_CLUES = 3


def draw(screen: Screen) -> list[Component]:
    parts = [*_offer(screen), *_figures(screen), *_clues(screen), *_merged(screen)]
    if screen.state == UNKNOWN:
        parts += [
            hint("These segments fit none of the states. They may be something new."),
            button("Group them into new states", {"type": "group_unknown"}, look="primary"),
        ]
    elif screen.state > screen.labelled.result.states:
        parts.append(hint("You marked this state on the timeline. The model does not know it yet."))
    return parts if has_graphs(screen) else [*parts, *draw_composition(screen)]


def has_graphs(screen: Screen) -> bool:
    """Whether the composition needs Dash to draw it."""
    return not getattr(screen.figures, "ONLY_BARS", False)


def draw_composition(screen: Screen) -> list[Component]:
    modelled = 1 <= screen.state <= screen.labelled.result.states
    panels = screen.model_panels("state_panels") if modelled else []
    return [*panel_cards(panels, "state"), *_similar(screen)]


def draw_title(screen: Screen) -> Component:
    state = screen.state
    parts = [
        state_badge(state, screen.run.colour(state)),
        html.H3("Unknown segments" if state == UNKNOWN else f"State {state}", className="grow"),
    ]
    if state != UNKNOWN:
        parts += [
            button(
                "Merge", {"type": "merge"}, look="quiet", hint="Merge it into another state (g)"
            ),
            button(
                "Split",
                {"type": "split"},
                look="quiet",
                hint="Fit two states in its place, as a new run",
            ),
        ]
    return html.Div(parts, className="row")


def _offer(screen: Screen) -> list[Component]:
    offer = screen.labelled.edits.offers.get(screen.state)
    if offer is None:
        return []
    name = offer.label.name or offer.label.note or offer.label.kind
    text = html.P(
        ["This may be ", html.B(name), f" of the earlier run ({percent(offer.similarity)} alike)."]
    )
    answers = [
        button(
            "Take the name", {"type": "take_offer", "state": screen.state}, look="primary", key="a"
        ),
        button("No", {"type": "decline_offer", "state": screen.state}),
    ]
    return [notice(html.Div([text, html.Div(answers, className="row")], className="stack"))]


def _figures(screen: Screen) -> list[Component]:
    dataset, segments = screen.dataset, screen.labelled.segment_table
    own = segments[segments["state"] == screen.state]
    if own.empty:
        return [hint("This data has no segment of this state.")]
    shortest, usual, longest, total = (
        format_duration(amount, dataset)
        for amount in (*own["duration"].quantile([0, 0.5, 1]), own["duration"].sum())
    )
    numbers = facts(
        [
            (f"{len(own):,}", "segment" if len(own) == 1 else "segments"),
            (f"{own['rows'].sum():,}", f"{row_noun(dataset)}s"),
            (usual, "median length"),
            (total, "in all"),
        ]
    )
    examples = [
        html.Span(f"{shortest} to {longest} long", className="hint grow"),
        button(
            "",
            {"type": "step_example", "by": -1},
            symbol="left",
            hint="Previous typical example",
            key="E",
        ),
        button("Example", {"type": "step_example", "by": 1}, hint="Next typical example", key="e"),
    ]
    return [numbers, html.Div(examples, className="row", style={"gap": 4})]


def _clues(screen: Screen) -> list[Component]:
    rows = [
        (f"{clue.column}: {clue.value}", percent(clue.share), percent(clue.overall))
        for clue in screen.run.clues.get(screen.state, [])[:_CLUES]
    ]
    listing = table(["The file's other columns", "Here", "Overall"], rows)
    return [html.Section(listing, className="card")] if rows else []


def _merged(screen: Screen) -> list[Component]:
    edits = screen.labelled.edits
    joined = [str(state) for state in edits.merges if edits.merged(state) == screen.state]
    if not joined:
        return []
    return [
        hint(
            f"Includes the former state {' and '.join(joined)}. "
            f"Below is state {screen.state} as it was fitted."
        )
    ]


def _similar(screen: Screen) -> list[Component]:
    ranked = [] if screen.state == UNKNOWN else similar_states(screen.labelled, screen.state)
    similar = [pair for pair in ranked[:_SIMILAR] if pair[1] >= _LEAST_LIKENESS]
    rows = [(screen.run.name(state), percent(similarity)) for state, similarity in similar]
    listing = table(["State", "Alike"], rows, [f"state:{state}" for state, _ in similar])
    content = listing if similar else hint("No other state is like this one.")
    return [html.Section([html.H3("Similar states"), content], className="card")] if ranked else []
