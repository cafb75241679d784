"""What each state is made of: as a table, and in a few words."""

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.result import COMPOSITION_COLUMNS
from faultlabel_models.ticc.network import Link, betweenness, links
from faultlabel_models.ticc.parameters import PROFILE, Parameters
from faultlabel_models.ticc.readings import Scaling

PROFILE_ROWS = 20_000
MOST_LINKS = 30
CLEAR_LEVEL = 0.5  # standard deviations from the mean of the whole
CLEAR_SPREAD = 1.6  # times that of the other states


def profile_of(values: Floats, rows: Ints, scaling: Scaling) -> Floats:
    """(PROFILE, sensors): the mean, standard deviation and 5% and 95% points of these rows."""
    if len(rows) > PROFILE_ROWS:
        rows = np.sort(np.random.default_rng(0).choice(rows, PROFILE_ROWS, replace=False))
    profile = np.full((len(PROFILE), values.shape[1]), np.nan)
    for sensor, column in enumerate(values[rows].T):
        if len(readings := column[np.isfinite(column)]):
            low, high = np.quantile(readings, [0.05, 0.95])
            reach = 5 * (high - low) or np.inf  # leaves out error codes and the like
            core = np.clip(readings, low - reach, high + reach) / scaling.scale[sensor]
            profile[:2, sensor] = np.array([core.mean(), core.std()]) * scaling.scale[sensor]
            profile[2:, sensor] = low, high
    return profile


def composition(parameters: Parameters) -> pd.DataFrame:
    scaling, window = parameters.frame.scaling, parameters.frame.window
    rows = []
    for state, mode in enumerate(parameters.modes, start=1):
        level, spread, low, high = mode.profile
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


def summaries(parameters: Parameters) -> list[str]:
    """Levels that stand out come first, then spreads, then links."""
    scaling, modes = parameters.frame.scaling, parameters.modes
    levels, spreads = np.array([mode.profile[:2] for mode in modes]).transpose(1, 0, 2)
    levels = np.nan_to_num((levels - scaling.centre) / scaling.scale)
    spreads = np.log(np.nan_to_num(spreads / scaling.scale) ** 2 + scaling.rounding) / 2
    spreads -= np.average(spreads, axis=0, weights=[mode.rows for mode in modes])
    texts = []
    for mode, level, spread in zip(modes, levels, spreads, strict=True):
        traits = _traits(scaling.names, level, CLEAR_LEVEL, ("low", "high"))
        if varied := _traits(scaling.names, spread, np.log(CLEAR_SPREAD), ("steady", "unsteady")):
            traits = [*traits[:2], *varied]
        if len(traits) < 2:
            network = links(mode.precision, parameters.frame.window)
            between = [link for link in network if link.source != link.target]
            traits = traits or ["usual levels"]
            traits += [_link_words(link, scaling.names) for link in between[:1]]
        texts.append(", ".join(traits[:3]) if mode.rows else "no rows")
    return texts


def _traits(
    names: tuple[str, ...], scores: Floats, least: float, words: tuple[str, str]
) -> list[str]:
    order = np.argsort(-np.abs(scores), kind="stable")
    return [f"{words[int(scores[at] > 0)]} {names[at]}" for at in order if abs(scores[at]) >= least]


def _link_words(link: Link, names: tuple[str, ...]) -> str:
    verb = "moves against" if link.strength < 0 else "follows" if link.lag else "moves with"
    return f"{names[link.target]} {verb} {names[link.source]}"
