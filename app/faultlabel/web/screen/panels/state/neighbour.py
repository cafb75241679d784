"""A state beside the one most like it: what tells them apart, with the values of both."""

import pandas as pd
from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.analysis.contrast import sensor_contrast, signal_contrast
from faultlabel.dictionary.analysis.similarity import similar_states
from faultlabel.dictionary.profiles import SensorProfiles
from faultlabel.web.sources.open_run import OpenRun
from faultlabel.web.ui.widgets import card, hint, table
from faultlabel.web.ui.wording import percent, readings_apart
from faultlabel_models import UNKNOWN

_SIMILAR, _LEAST_SIMILARITY = 3, 0.05
_DIFFERENCES = 4


def in_contrast(run: OpenRun, state: int) -> str:
    """Such as "lifeExp 45 against 52 in state 3". Empty if the state has no neighbour."""
    rows = _differences(run, state)[:2]
    if rows and run.dataset.kind == "log":
        feature, here, there = _signals_apart(run, state).to_numpy()[0]
        word = "with" if here > there else "without"
        return f"{word} {feature}, unlike state {_ranked(run, state)[0][0]}"
    phrases = [f"{feature} {here} against {there}" for feature, here, there in rows]
    return f"{', '.join(phrases)} in state {_ranked(run, state)[0][0]}" if rows else ""


def neighbour_card(run: OpenRun, state: int) -> list[Component]:
    if not (rows := _differences(run, state)):
        return []
    other = _ranked(run, state)[0][0]
    is_log = run.dataset.kind == "log"
    header = ["Segments with" if is_log else "Mean", "Here", f"In {other}"]
    cells = [(html.Span(feature, title=feature), *values) for feature, *values in rows]
    return [
        card(f"Against its nearest: {run.name(other)}", table(header, cells), look="named-rows")
    ]


def similar_card(run: OpenRun, state: int) -> list[Component]:
    ranked = _ranked(run, state)
    similar = [pair for pair in ranked[:_SIMILAR] if pair[1] >= _LEAST_SIMILARITY]
    rows = [(run.name(other), percent(similarity)) for other, similarity in similar]
    listing = table(["State", "Alike"], rows, [f"state:{other}" for other, _ in similar])
    content = listing if similar else hint("No other state is like this one.")
    return [card("Similar states", content, look="named-rows")] if ranked else []


def _ranked(run: OpenRun, state: int) -> list[tuple[int, float]]:
    if state == UNKNOWN:
        return []
    return run.kept(("similar", state), lambda: similar_states(run.labelled, state))


def _differences(run: OpenRun, state: int) -> list[tuple[str, str, str]]:
    """A log's states that share next to nothing need no telling apart."""
    ranked, profiles = _ranked(run, state), run.labelled.state_profiles
    if not ranked:
        return []
    other, similarity = ranked[0]
    if isinstance(profiles, SensorProfiles):
        rows = sensor_contrast(profiles, state, other).head(_DIFFERENCES).to_numpy()
        return [(name, *_pair(here, there)) for name, here, there in rows]
    if similarity < _LEAST_SIMILARITY:
        return []
    found = _signals_apart(run, state).head(_DIFFERENCES)
    return [(name, percent(here), percent(there)) for name, here, there in found.to_numpy()]


def _signals_apart(run: OpenRun, state: int) -> pd.DataFrame:
    other = _ranked(run, state)[0][0]
    return run.kept(
        ("contrast", state), lambda: signal_contrast(run.labelled, run.signals, state, other)
    )


def _pair(here: float, there: float) -> tuple[str, str]:
    first, second = readings_apart([here, there])
    return first, second
