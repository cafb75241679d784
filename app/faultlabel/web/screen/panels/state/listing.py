"""The list of states, with the verdict on the fit beneath it."""

import re
from itertools import groupby
from typing import Any, cast

import numpy as np
from dash import dcc, html
from dash.development.base_component import Component

from faultlabel.web.screen.panel import Content, Place, panel
from faultlabel.web.screen.panels.quality import model_choice
from faultlabel.web.screen.panels.state.neighbour import in_contrast
from faultlabel.web.screen.screen import Screen
from faultlabel.web.sources.open_run import OpenRun
from faultlabel.web.ui.widgets import button, hint, marked, state_badge, tool
from faultlabel.web.ui.wording import counted, percent
from faultlabel_models import UNKNOWN
from faultlabel_models.common.summary import USUAL

_SHORT_SUMMARY = 30  # letters: bare codes, which leave room for more
_MOST_WORDS = 20


def list_head(screen: Screen) -> list[Component]:
    """It is never redrawn, so the filter keeps its text. The page's script applies that."""
    fewer, more = (f"Fit again with one state {way}. Names carry over." for way in ("less", "more"))
    if screen.backend.whole_incidents:
        fewer, more = "Merge the two states that are most alike", "Split the most varied state"
    head = [
        dcc.Input(id="state-filter", placeholder="Filter states", autoComplete="off"),
        tool("Fewer", "refit", fewer, change="fewer"),
        tool("More", "refit", more, change="more"),
    ]
    return [html.Header(head, className="row")]


@panel(Place("states"))
def states(screen: Screen) -> Content:
    result, run = screen.labelled.result, screen.run
    rows = screen.labelled.state_table.loc[run.listed_states].itertuples()
    groups = [
        html.Section([html.H4(name), *(_state(screen, row) for row in own)])
        for name, own in groupby(rows, lambda row: run.groups[cast(int, row.Index)])
    ]
    parts: list[Component] = [html.Div(groups, className="scroll")]
    if not screen.labelled.edits.learns:
        why = "This run is from an earlier faultlabel, in which a correction changed only itself"
        parts.append(html.Div(tool("Let like segments follow", "learn", why), className="aside"))
    if aside := result.diagnostics.get("background"):
        text = f"Background: {len(aside)} set aside"
        see = tool(text, "background", "See which and why, and bring one back")
        parts.append(html.Div(see, className="aside"))
    if notes := result.diagnostics.get("notes"):
        text = f"{counted(len(notes), 'note')} on this run"
        see = tool(text, "show_tab", " ".join(notes), tab="quality")
        parts.append(html.Div(see, className="notes"))
    if verdict := result.diagnostics.get("verdict"):
        longer = (
            result.diagnostics.get("uncertain_states")
            and "effort" in screen.run.run.task["settings"]
        )
        again = [button("Run longer", {"type": "refit", "change": "longer"})] if longer else []
        choice = [] if screen.labelled.edits.labels else model_choice(screen)
        if suggested := result.diagnostics.get("suggestion"):
            choice = [
                hint(suggested["why"]),
                button(suggested["action"], {"type": "take_suggestion"}),
            ]
        parts.append(html.Footer([hint(verdict), *again, *choice], className="stack"))
    return parts


def description(run: OpenRun, state: int) -> str:
    """The model's summary or, if that fits other states too, what tells this from its nearest."""
    summaries = run.labelled.state_table["summary"]
    summary = str(summaries[state])
    is_vague = USUAL in summary or (summaries.map(_gist) == _gist(summary)).sum() > 1
    if is_vague and (contrast := in_contrast(run, state)):
        # What leads it stays: a log's first message, or "stage 2 of 4".
        lead, mark, _ = summary.partition(" · " if run.dataset.kind == "log" else ": ")
        summary = f"{lead}; {contrast}" if mark or run.dataset.kind == "log" else contrast
    if len(summary) < _SHORT_SUMMARY and (clues := run.clues.get(state)):
        summary += f" ({clues[0].column}: {clues[0].value})"
    return summary


def _gist(summary: str) -> str:
    """The same for "flow low, heat very low" and "stage 2 of 4: heat low, flow low"."""
    return str(sorted(re.sub(r"^stage [^:]*: |very ", "", summary).split(", ")))


def _words(run: OpenRun, state: int) -> dict[str, Any]:
    """For the filter, which also finds a state by its commoner messages."""
    if run.dataset.kind != "log":
        return {}
    counts = run.signal_counts[max(state, 0)]
    common = [at for at in np.argsort(-counts)[:_MOST_WORDS] if counts[at] > 0.02 * counts.sum()]
    return {"data-words": " ".join(run.signals.names[at][:200] for at in common)}


def _state(screen: Screen, row: Any) -> Component:
    state, diagnostics = int(row.Index), screen.labelled.result.diagnostics
    tags = (
        [(row.kind, row.kind)]
        if row.kind and screen.run.groups[state] not in ("Faults", "Normal")
        else []
    )
    if state in screen.labelled.edits.offers:
        tags.append(("name offered", "doubt"))
    if state in diagnostics.get("uncertain_states", ()):
        tags.append(("uncertain", "doubt"))
    if state in diagnostics.get("rare_states", ()):
        tags.append(("rare", ""))
    name = "Unknown" if state == UNKNOWN else row.label
    summary = description(screen.run, state)
    about: list[Component | str] = [
        *(html.Span(text, className=f"tag {look}") for text, look in tags),
        summary,
    ]
    return html.Button(
        [
            state_badge(state, screen.run.colour(state)),
            html.Span(name or "unnamed", className=f"name clip {'' if name else 'unnamed'}"),
            html.Span(percent(row.share), className="share"),
            html.Span(about, className="about"),
        ],
        className="state",
        title=f"{screen.run.name(state)}: {summary}" + f"\n{row.note}" * bool(row.note),
        **marked({"type": "select", "target": f"state:{state}"}, on=f"state={state}"),
        **_words(screen.run, state),
    )
