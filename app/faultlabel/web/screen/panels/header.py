"""The bar above the labelling screen, and the review's bar above the timeline."""

from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.analysis.review import progress_sentence
from faultlabel.web.screen.panel import Content, Place, panel
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.chrome import crumb, top_bar
from faultlabel.web.ui.widgets import button, hint, icon, marked, progress_bar
from faultlabel.web.ui.wording import percent, row_noun
from faultlabel.workspace.journal import Change
from faultlabel_models import UNKNOWN


@panel(Place("header"), follows=lambda view: (view.unit, view.since, view.until))
def header(screen: Screen) -> Content:
    run, info = screen.run.run, screen.run.info
    name = f"{info.name} (simulated)" if info.simulated else info.name
    crumbs = [crumb(name, f"/datasets/{info.id}"), _chooser(run.name, "choose_run")]
    if len(screen.dataset.unit_names) > 1:
        name = screen.dataset.unit_names[screen.view.unit]
        crumbs.append(_chooser(name if " " in name else f"Unit {name}", "choose_unit"))
    crumbs.append(_chooser(screen.range.words, "choose_range", "range" * bool(screen.range)))
    journal = screen.services.workspace.journal
    tools = [
        _named_share(screen),
        _way_back("undo", journal.undoable(run.id, screen.author), "Ctrl+Z"),
        _way_back("redo", journal.redoable(run.id, screen.author), "Ctrl+Y"),
        button("Review", {"type": "toggle_review"}, hint="Go through what needs you most (v)"),
        button("Export", {"type": "export"}, symbol="download", look="primary", hint="Export (x)"),
        button("", {"type": "help"}, symbol="help", look="quiet", hint="Keys", key="?"),
    ]
    return [top_bar(crumbs, tools)]


def _chooser(text: str, action: str, look: str = "") -> Component:
    return html.Button(
        [html.Span(text, className="clip"), icon("down")],
        className=f"button quiet crumb {look}",
        title=text,
        **marked({"type": action}),
    )


def _named_share(screen: Screen) -> Component:
    table = screen.labelled.state_table.drop(index=UNKNOWN, errors="ignore")
    named = table[table["label"] != ""]
    states = ((table["rows"] > 0) | (table["label"] != "")).sum()
    # Background between the segments has no state to name.
    share = float(named["rows"].sum() / max(screen.labelled.segment_table["rows"].sum(), 1))
    text = f"{len(named)} of {states} states named, {percent(share)} of {row_noun(screen.dataset)}s"
    return html.Div(
        [html.Span(text, className="clip"), progress_bar(share)], className="named grow", id="named"
    )


def _way_back(action: str, change: Change | None, key: str) -> Component:
    tip = f"{action.title()}: {change.summary}" if change else action.title()
    do = {"type": action}
    return button("", do, symbol=action, look="quiet", hint=tip, key=key, disabled=not change)


@panel(
    Place("review", "timeline"),
    follows=lambda view: (
        view.reviewing,
        view.skipped,
        view.just_named,
        view.just_named and view.row,
    ),
)
def review(screen: Screen) -> Content:
    if not screen.view.reviewing:
        return []
    item = screen.review_item
    end = button("End review", {"type": "toggle_review"}, look="quiet", key="v")
    sentence = progress_sentence(screen.labelled, screen.run.review_items)
    if state := screen.awaiting_kind:
        keys = "press 1 if it is a fault, 2 if normal or 3 if maintenance"
        sentence = f"For “{screen.labelled.title(state)}”, {keys}. {sentence}"
    progress = [hint(sentence)] if sentence else []
    if item is None:
        done = html.B("Nothing is left to review.", className="grow")
        return [html.Div([done, end], className="row"), *progress]
    naming = item.kind == "name"
    if not naming:
        accept = "Keep unknown" if item.state == UNKNOWN else "Accept"
    else:
        accept = "Take the name" if screen.offer(item.state) else "Name it"
    reassign = [] if naming else [button("Reassign", {"type": "move"}, key="m")]
    subject = html.B(f"State {item.state}. " if naming else "This segment. ")
    parts = [
        html.Span([subject, item.reason], className="grow"),
        button(accept, {"type": "accept"}, look="primary", key="a"),
        *reassign,
        button("Skip", {"type": "skip"}, key="s"),
    ]
    return [html.Div([*parts, end], className="row"), *progress]
