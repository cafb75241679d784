"""The Fit quality tab, and the model's own tab."""

from dataclasses import replace

from dash import html
from dash.development.base_component import Component

from faultlabel.web.pages.settings_form import as_text
from faultlabel.web.screen.panel import Content, panel, tab
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import empty_figure
from faultlabel.web.ui.widgets import button, hint, link_button
from faultlabel_models import get_backend


@panel(tab("model", title=""), follows=lambda view: (view.state, view.unit))  # the model titles it
def model(screen: Screen) -> Content:
    name = screen.run.name(screen.state)
    own = [replace(card, title=f"{card.title}: {name}") for card in screen.state_cards[1]]
    return [*screen.model_cards.run(screen.scene), *own] or [
        hint("This run has nothing to show here.")
    ]


@panel(tab("quality", "Fit quality"))
def quality(screen: Screen) -> Content:
    return [_verdict(screen), *_evidence(screen), *screen.model_cards.diagnostics(screen.scene)]


def _verdict(screen: Screen) -> Component:
    run, diagnostics = screen.run.run, screen.labelled.result.diagnostics
    backend, settings = get_backend(run.task["model"]), run.task["settings"]
    changes = {"fewer": "Fewer states", "more": "More states", "seed": "Another random start"}
    if backend.whole_incidents:  # Fewer and More above the states need no new fit
        changes = {}
    if "effort" in settings:
        changes["longer"] = "Run longer"
    if screen.labelled.edits.corrections and backend.name == "messages":
        changes["corrections"] = "Refit with my corrections"
    buttons = [
        button(text, {"type": "refit", "change": change}) for change, text in changes.items()
    ]
    choice = model_choice(screen)
    buttons += choice[1:]
    buttons.append(link_button("Change settings", f"/datasets/{run.dataset}?from={run.id}"))
    fields = backend.settings.model_fields
    chosen = [
        f"{fields[name].title or name}: {_in_words(value)}"
        for name, value in settings.items()
        if name in fields and value not in (fields[name].default, [])
    ]
    used = [f"{backend.title} ({backend.name})", f"Seed: {run.task['seed']}", *chosen]
    parts = [
        html.H2(diagnostics.get("verdict", backend.title)),
        *(html.P(note) for note in diagnostics.get("notes", ())),
        *choice[:1],
        hint(" · ".join(used)),
        html.Div(buttons, className="row wrap"),
        hint("Each makes a new run. Names and corrections carry over, and stay here too."),
    ]
    return html.Section(parts, className="card wide stack")


def model_choice(screen: Screen) -> list[Component]:
    """Which model of logs suits this one and why, and the way to the model that is not in use."""
    if screen.backend.name not in ("messages", "incidents"):
        return []
    other = get_backend("messages" if screen.backend.whole_incidents else "incidents")
    _, why = screen.services.suited_model(screen.run.run.dataset)
    do = {"type": "other_model"}
    return [hint(why), button(f"Try “{other.title}”", do, hint=other.description)]


def _in_words(value: object) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else as_text(value)


def _evidence(screen: Screen) -> list[Card]:
    result = screen.labelled.result
    search = sorted(result.diagnostics.get("state_search") or [], key=lambda trial: trial["states"])
    if len(search) < 2:
        return []
    best, theme = max(trial["score"] for trial in search), screen.theme
    states = [trial["states"] for trial in search]
    chosen = [count == result.states for count in states]
    figure = empty_figure(theme, 220).add_scatter(
        x=states,
        y=[trial["score"] - best for trial in search],
        mode="lines+markers+text",
        text=["chosen" * is_chosen for is_chosen in chosen],
        textposition="bottom center",
        line={"color": theme.muted, "width": 1.5},
        marker_size=[12 if is_chosen else 7 for is_chosen in chosen],
        marker_color=[theme.accent if is_chosen else theme.muted for is_chosen in chosen],
        hovertemplate="%{x} states: %{y:,.1f}<extra></extra>",
    )
    figure.update_xaxes(title_text="Number of states", tickvals=states)
    figure.update_yaxes(title_text="Evidence, against the best")
    caption = (
        "Higher is better. Where the line is flat, fewer or more states suit the data as well."
    )
    return [Card("How many states the data supports", caption, figure, wide=True)]
