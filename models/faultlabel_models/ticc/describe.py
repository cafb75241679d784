"""What each state is made of, and what a fit says of itself and of what it did to the data."""

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Bools, Json
from faultlabel_models.common.summary import NO_ROWS, REPEATABLE, summary, traits
from faultlabel_models.data import SensorTable
from faultlabel_models.result import COMPOSITION_COLUMNS
from faultlabel_models.ticc.em import Clustering
from faultlabel_models.ticc.network import Link, betweenness, links
from faultlabel_models.ticc.parameters import Parameters
from faultlabel_models.ticc.readings import Readings, Scaling
from faultlabel_models.ticc.search.selection import MOST_STATES, Choice
from faultlabel_models.ticc.settings import Settings

MOST_LINKS = 30
CLEAR_SPREAD = np.log(1.6)  # against that of the other states


def composition(parameters: Parameters) -> pd.DataFrame:
    scaling, window = parameters.sensors, parameters.window
    rows = []
    for state, mode in enumerate(parameters.states, start=1):
        level, spread, low, high = mode.level, mode.spread, mode.low, mode.high
        known = np.flatnonzero(np.isfinite(level))
        rows += [(state, scaling.names[at], level[at], low[at], high[at]) for at in known]
        measures = {
            "level against all": (level - scaling.centre) / scaling.scale,
            "spread against all": spread / scaling.scale,
            "betweenness": betweenness(mode.precision, window),
        }
        features = [
            (f"{name}: {measure}", value)
            for measure, values in measures.items()
            for name, value in zip(scaling.names, values, strict=True)
            if np.isfinite(value)
        ]
        for source, target, lag, strength in links(mode.precision, window)[:MOST_LINKS]:
            pair = f"{scaling.names[source]} ~ {scaling.names[target]}"
            features.append((f"{pair}: link at lag {lag}", strength))
        rows += [(state, feature, value, np.nan, np.nan) for feature, value in features]
    return pd.DataFrame(rows, columns=COMPOSITION_COLUMNS)


def phrases(parameters: Parameters) -> list[list[str]]:
    """For each state, the levels that stand out and then the spreads."""
    scaling, modes = parameters.sensors, parameters.states
    variances = np.nan_to_num([mode.spread / scaling.scale for mode in modes]) ** 2
    spreads = np.log(variances + scaling.rounding) / 2
    spreads -= np.average(spreads, axis=0, weights=[mode.rows for mode in modes])
    found = []
    for mode, spread in zip(modes, spreads, strict=True):
        drifts = [name in scaling.drifting for name in scaling.names]
        levels = (mode.level - scaling.centre) / scaling.scale
        words = traits(scaling.names, np.where(drifts, mode.mean.mean(axis=0), levels))
        if varied := traits(scaling.names, spread, ("steady", "unsteady"), least=CLEAR_SPREAD):
            words = [*words[:2], *varied]
        found.append(words)
    return found


def summaries(parameters: Parameters) -> list[str]:
    """Where little else stands out, the strongest link is told too."""
    scaling, texts = parameters.sensors, []
    for mode, own in zip(parameters.states, phrases(parameters), strict=True):
        words = own
        if len(words) < 2:
            network = links(mode.precision, parameters.window)
            between = [link for link in network if link.source != link.target]
            words = [summary(words), *(_link_words(link, scaling.names) for link in between[:1])]
        texts.append(summary(words) if mode.rows else NO_ROWS)
    return texts


def _link_words(link: Link, names: tuple[str, ...]) -> str:
    verb = "moves against" if link.strength < 0 else "follows" if link.lag else "moves with"
    return f"{names[link.target]} {verb} {names[link.source]}"


def gap_notes(data: SensorTable, linked: Bools) -> list[str]:
    gaps = np.count_nonzero(~linked) - (len(data.unit_bounds()) - 1)
    return [f"Segments end at long gaps in time, of which there are {gaps:,}."] if gaps else []


def data_notes(data: SensorTable, scaling: Scaling, readings: Readings) -> list[str]:
    notes = []
    if scaling.drifting:
        notes.append(
            f"Treated as drifting: {', '.join(scaling.drifting)}. The slow rise and fall of such a "
            "sensor makes no state, but its quicker changes still count. The setting “Drifting "
            "sensors” overrules this."
        )
    notes += gap_notes(data, readings.linked)
    missing = ~np.isfinite(data.columns(scaling.names))
    if bridged := np.count_nonzero(missing & readings.present):
        notes.append(f"Missing readings filled in from their neighbours: {bridged:,}.")
    if (lacking := (missing & ~readings.present).any(axis=0)).any():
        names = ", ".join(np.array(scaling.names)[lacking])
        notes.append(f"Where these have no readings, the other sensors decide: {names}.")
    if spikes := np.count_nonzero((~missing & ~readings.present).any(axis=1)):
        notes.append(f"Lone spikes that had no say in the states: {spikes:,}.")
    return notes


def fit_notes(settings: Settings, states: int, forced: bool) -> list[str]:
    notes = []
    if settings.states and states < settings.states:
        notes.append(f"The data hold up only {states} of the {settings.states} states asked for.")
    if not settings.states and states == MOST_STATES:
        advice = "" if forced else " Set the number to get more."
        notes.append(f"The search stops at {states} states.{advice}")
    return notes


def fit_diagnostics(
    clustering: Clustering, choice: Choice, settings: Settings, rare: list[int], forced: bool
) -> Json:
    """`forced` says that beta had to be lowered to keep the number of states asked for."""
    agreeing, starts = choice.agreeing_starts, settings.starts
    if forced:
        verdict = "Some of these states hardly differ. Try fewer."
    elif len(clustering.states) == 1 and settings.states is None:
        verdict = "The sensors behave alike throughout. To cut the data, set a number of states."
    elif not clustering.converged:
        verdict = "The segments were still shifting when the fit stopped, so their edges are rough."
    elif starts == 1:
        verdict = "The fit settled, but from a single start: another seed may do better."
    elif agreeing > 1:
        verdict = f"{agreeing} of {starts} starts settled on these same states. {REPEATABLE}"
    else:
        verdict = f"Only the best of {starts} starts found these states: another seed may differ."
    diagnostics = {
        "verdict": verdict,
        "converged": clustering.converged,
        "objective": clustering.trace,
        "starts": starts,
        "agreeing_starts": agreeing,
        "rare_states": rare,
    }
    if settings.states is None:
        scores = choice.scores.items()
        diagnostics["state_search"] = [{"states": k, "score": score} for k, score in scores]
    return diagnostics
