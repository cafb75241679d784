"""The overview as one printable HTML file, with no script and nothing to fetch."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.overview import (
    explanation,
    fault_figures,
    faults_first,
    label_overview,
    time_headings,
    trend_counts,
    unit_by_label,
)
from faultlabel.dictionary.analysis.periods import ALL_TIME, TimeRange
from faultlabel.dictionary.colours import palette_colour
from faultlabel.dictionary.durations import format_duration
from faultlabel.dictionary.labelled import Labelled
from faultlabel_models import UNKNOWN, get_backend

_PERIODS = {
    "M": ("month", "%b %Y"),
    "D": ("day", "%d %b %Y"),
    "h": ("hour", "%d %b %H:%M"),
    "m": ("minute", "%H:%M"),
}
_MOST_LABELS, _MOST_UNITS, _COLUMNS_ON_A_PAGE = 48, 500, 8


def report_html(labelled: Labelled, title: str = "", within: TimeRange = ALL_TIME) -> str:
    overview = faults_first(labelled, label_overview(labelled, within)).copy()
    overview["colour"] = [palette_colour(labelled.colours[state]) for state in overview["state"]]
    heading = escape(title or "States of the machine")
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    sections = [
        _figures(labelled, overview, within),
        _labels(labelled, overview, within),
        _trends(labelled, overview, within),
        _units(labelled, overview, within),
        _states(labelled),
    ]
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{heading}</title><style>{style}</style></head><body>
<header><p class="kicker">faultlabel report</p><h1>{heading}</h1>
<p>{_scope(labelled, within)}</p></header>
{"".join(sections)}
<footer>{_provenance(labelled)}</footer></body></html>
"""


def _scope(labelled: Labelled, within: TimeRange) -> str:
    dataset = labelled.dataset
    first, last = dataset.table["time"].min(), dataset.table["time"].max()
    span = f"{escape(dataset.time_name)} {first} to {last}"
    if dataset.has_dates:
        span = " to ".join(f"{time.day} {time:%B %Y, %H:%M}" for time in (first, last))
    units = len(dataset.unit_names)
    parts = [
        (escape(within.words) if within else span) + (" UTC" if dataset.utc else ""),
        f"{within.holds(dataset.elapsed).sum():,} {_row_noun(labelled)}",
        f"{units:,} units" if units > 1 else escape(dataset.unit_names[0]),
    ]
    return " · ".join(filter(None, parts))


def _figures(labelled: Labelled, overview: pd.DataFrame, within: TimeRange) -> str:
    states = labelled.state_table.drop(index=UNKNOWN, errors="ignore")
    named = states[states["label"] != ""]
    figures = [
        (f"{len(named)} of {len(states)}", "states named"),
        (
            _percent(overview["share"][overview["state"].isin(named.index)].sum()),
            f"of {_row_noun(labelled)} labelled",
        ),
        *fault_figures(labelled, overview, within),
    ]
    cards = (f"<div><b>{figure}</b><span>{caption}</span></div>" for figure, caption in figures)
    return f'<div class="figures">{"".join(cards)}</div>'


def _labels(labelled: Labelled, overview: pd.DataFrame, within: TimeRange) -> str:
    times = time_headings(labelled)
    rows = (
        [
            _text(_name(row["label"], row["colour"])),
            _text(f'<span class="kind {escape(row["kind"])}">{escape(row["kind"])}</span>'),
            f"<td>{row['count']:,}</td>",
            f"<td>{_percent(row['share'])}</td>",
            *(f"<td>{format_duration(row[name], labelled.dataset)}</td>" for name in times),
        ]
        for row in overview.to_dict("records")
    )
    numbers = ["Occurrences", f"Of {_row_noun(labelled)}", *times.values()]
    return _section(
        "Labels", escape(explanation(labelled, within)), _table(["Label", "Kind"], numbers, rows)
    )


def _trends(labelled: Labelled, overview: pd.DataFrame, within: TimeRange) -> str:
    code, counts = trend_counts(labelled, within)
    if code:
        period, form = _PERIODS[code]
        ticks = [f"{start:{form}}" for start in counts.index]
    else:
        period, ticks = escape(labelled.dataset.time_name), [f"{at:.7g}" for at in counts.index]
    seen = overview[overview["count"] > 0]
    charts = (
        _chart(row["label"], row["colour"], counts[row["label"]].tolist(), ticks)
        for row in seen.head(_MOST_LABELS).to_dict("records")
    )
    return _section(
        f"Trend by {period}",
        "Each label's occurrences, by when they began. Each chart has its own scale."
        + _left_out(len(seen), _MOST_LABELS, "labels"),
        f'<div class="trends">{"".join(charts)}</div>',
    )


def _chart(label: str, colour: str, counts: list[int], ticks: list[str]) -> str:
    peak = max(counts)
    bars = (
        f'<rect x="{at + 0.1}" width="0.8" y="{1 - count / peak:.3f}" height="{count / peak:.3f}">'
        f"<title>{ticks[at]}: {count:,}</title></rect>"
        for at, count in enumerate(counts)
        if count
    )
    return (
        f"<figure><figcaption>{_name(label, colour)}</figcaption>"
        f'<p class="axis">most: {peak:,} ({ticks[counts.index(peak)]})</p>'
        f'<svg viewBox="0 0 {len(counts)} 1" preserveAspectRatio="none" fill="{colour}" role="img" '
        f'aria-label="Trend of {escape(label)}">{"".join(bars)}</svg>'
        f'<p class="axis"><span>{ticks[0]}</span><span>{ticks[-1]}</span></p></figure>'
    )


def _units(labelled: Labelled, overview: pd.DataFrame, within: TimeRange) -> str:
    if len(labelled.dataset.unit_names) < 2:
        return ""
    seen, counts = overview[overview["count"] > 0], unit_by_label(labelled, within)
    faults = counts[overview["label"][overview["kind"] == "fault"]].sum(axis=1)
    ranked = counts.iloc[np.lexsort((-counts.sum(axis=1), -faults))[:_MOST_UNITS]]
    shown = np.arange(min(len(seen), _MOST_LABELS))
    parts = np.array_split(shown, max(math.ceil(len(shown) / _COLUMNS_ON_A_PAGE), 1))
    return _section(
        "Units",
        "How often each label occurred in each unit, those with the most faults first."
        + _left_out(len(counts), _MOST_UNITS, "units")
        + _left_out(len(seen), _MOST_LABELS, "labels"),
        "".join(_unit_table(ranked, seen.iloc[part]) for part in parts),
    )


def _unit_table(counts: pd.DataFrame, labels: pd.DataFrame) -> str:
    table, colours = counts[labels["label"]], labels["colour"].tolist()
    peaks = table.max().clip(lower=1).tolist()
    rows = (
        [_text(escape(str(unit))), *map(_heat, cells, peaks, colours)]
        for unit, *cells in table.itertuples(name=None)
    )
    return _table(["Unit"], list(map(_name, labels["label"], colours)), rows, "heat")


def _heat(count: int, peak: int, colour: str) -> str:
    if not count:
        return '<td class="none">0</td>'
    return f'<td style="background:{colour}{16 + 96 * count // peak:02x}">{count:,}</td>'


def _states(labelled: Labelled) -> str:
    table = labelled.state_table.drop(index=UNKNOWN, errors="ignore").reset_index()
    rows = (
        [
            _text(_name(str(row["state"]), palette_colour(labelled.colours[row["state"]]))),
            _text(f"<b>{escape(row['label'])}</b>" if row["label"] else "<i>unnamed</i>"),
            _text(f'{escape(row["summary"])}<p class="note">{escape(row["note"])}</p>'),
            f"<td>{row['segments']:,}</td>",
        ]
        for row in table.to_dict("records")
    )
    return _section(
        "States",
        "What the model found in each state, and the notes on it.",
        _table(["State", "Label", "Made of"], ["Segments"], rows),
    )


def _provenance(labelled: Labelled) -> str:
    text = f"Model: {get_backend(labelled.result.model).title}."
    if corrected := int(labelled.segment_table["expert"].sum()):
        text += f" Segments corrected or confirmed: {corrected:,} of {len(labelled.segments):,}."
    return escape(f"{text} {labelled.result.diagnostics.get('verdict', '')}")


def _section(heading: str, caption: str, body: str) -> str:
    return f'<section><h2>{heading}</h2><p class="caption">{caption}</p>{body}</section>\n'


def _table(
    words: Sequence[str], numbers: Sequence[str], rows: Iterable[list[str]], kind: str = ""
) -> str:
    head = [f'<th class="text">{word}</th>' for word in words]
    head += [f"<th>{number}</th>" for number in numbers]
    body = "".join(f"<tr>{''.join(cells)}</tr>\n" for cells in rows)
    return f'<table class="{kind}"><thead><tr>{"".join(head)}</tr></thead>{body}</table>'


def _text(markup: str) -> str:
    return f'<td class="text">{markup}</td>'


def _name(label: str, colour: str) -> str:
    return f'<span class="swatch" style="background:{colour}"></span>{escape(label)}'


def _percent(share: float) -> str:
    if 0 < share < 0.0005:
        return "&lt;0.1%"
    return f"{share:.1%}" if 0 < share < 0.0995 or 0.99 < share < 0.9995 else f"{share:.0%}"


def _left_out(count: int, most: int, noun: str) -> str:
    return f" Shown are the first {most} of {count:,} {noun}." if count > most else ""


def _row_noun(labelled: Labelled) -> str:
    return "messages" if labelled.dataset.kind == "log" else "rows"
