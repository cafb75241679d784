"""Toeplitz inverse covariance-based clustering of the sensors that repeat no cycle."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.common.sensors import profile_of
from faultlabel_models.common.viterbi import cheapest_path
from faultlabel_models.data import SensorTable
from faultlabel_models.errors import ModelError
from faultlabel_models.progress import Progress, part_of
from faultlabel_models.result import UNKNOWN, Result, Segments, commonest_first, surest_rows
from faultlabel_models.ticc.describe import (
    composition,
    data_notes,
    fit_diagnostics,
    fit_notes,
    summaries,
)
from faultlabel_models.ticc.em import Clustering, Sparsity, State, sparse_state
from faultlabel_models.ticc.glasso import to_blocks
from faultlabel_models.ticc.novelty import tolerance_of, unknown_rows
from faultlabel_models.ticc.parameters import Mode, Parameters, Windowing
from faultlabel_models.ticc.readings import Readings, Scaling
from faultlabel_models.ticc.search.calibration import calibrate
from faultlabel_models.ticc.search.merging import search_windows
from faultlabel_models.ticc.search.selection import (
    choose,
    choose_stretches,
    requests,
)
from faultlabel_models.ticc.settings import Settings
from faultlabel_models.ticc.windows import Windows
from faultlabel_models.trials import Trials

LARGEST_SIZE = 1000  # cells in a window
ITERATIONS = 30
FINAL_SLACK = 1e-3
HALVINGS = 8


def fit(
    data: SensorTable,
    scaling: Scaling,
    settings: Settings,
    seed: int,
    progress: Progress,
    trials: Trials,
) -> Result:
    progress(0.0, "Preparing the readings")
    window, sparsity = _window_and_sparsity(data, scaling, settings)
    readings = Readings.of(data, scaling)
    stretches = choose_stretches(readings, settings.states or 1)
    sample = readings if len(stretches) == 1 else Readings.of(data, scaling, stretches)

    progress(0.05, "Choosing the window and the cost of changing state")
    found = calibrate(sample, scaling, window, settings.states or 2, np.random.default_rng(seed))
    penalty = found.switch_penalty if settings.switch_penalty is None else settings.switch_penalty
    windowing = Windowing(
        sensors=scaling, window=found.window, switch_penalty=penalty, **found.floors
    )
    asked = requests(windowing, stretches, found.segment_rows, settings, seed)
    answers = trials(asked, part_of(progress, 0.15, 0.6), "Searching for states")
    choice = choose(answers, found, settings, len(sample.values))

    progress(0.6, "Labelling every row")
    windows = windowing.windows(readings)
    sought = Clustering(search_windows(windowing.windows(sample)), choice.labels, penalty)
    fewest = len(sought.states) if asked[0]["insist"] else 1
    labels, penalty = _assign(windows.costs(sought.states), windows.beta_share, penalty, fewest)
    fitter = partial(sparse_state, sparsity=sparsity)
    clustering = Clustering(windows, labels, penalty, fitter, part_of(progress, 0.65, 0.9))
    fewest = min(fewest, len(clustering.states))
    if not clustering.run(ITERATIONS, fewest=fewest, slack=FINAL_SLACK):
        labels, penalty = _assign(clustering.costs, windows.beta_share, penalty, fewest)
        clustering.relabel(labels)

    progress(0.9, "Describing the states")
    order = commonest_first(clustering.labels, len(clustering.states))
    labels = np.argsort(order)[clustering.labels]
    values = data.columns(scaling.names)
    modes = [
        _mode(values, scaling, windows, clustering.states[old], labels == new)
        for new, old in enumerate(order)
    ]
    rare = [state for state, mode in enumerate(modes, start=1) if mode.rows < 3 * windows.size]
    forced = penalty < windowing.switch_penalty
    diagnostics = fit_diagnostics(clustering, choice, settings, rare, forced)
    notes = data_notes(data, scaling, readings) + fit_notes(settings, len(modes), forced)
    parameters = Parameters(
        **dict(windowing.replace(switch_penalty=penalty)), sparsity=sparsity, states=modes
    )
    segments = Segments.from_row_states(labels + 1, np.cumsum(~readings.linked))
    return _result(parameters, segments, clustering.costs[order], {**diagnostics, "notes": notes})


def predict(data: SensorTable, parameters: Json, progress: Progress) -> Result:
    fitted = Parameters.read(parameters)
    progress(0.0, "Preparing the readings")
    readings = Readings.of(data, fitted.sensors)
    windows = fitted.windows(readings)
    progress(0.2, "Labelling every row")
    costs = costs_of(windows, fitted.states)
    labels, _ = cheapest_path(costs, fitted.switch_penalty * windows.beta_share)
    progress(0.7, "Looking for what fits no state")
    states = np.where(unknown_rows(windows, fitted.states, labels), UNKNOWN, labels + 1)
    segments = Segments.from_row_states(states, np.cumsum(~readings.linked))
    notes = data_notes(data, fitted.sensors, readings)
    return _result(fitted, segments, costs, {"notes": notes})


def estimate(data: SensorTable, segments: Segments, parameters: Json, progress: Progress) -> Result:
    fitted = Parameters.read(parameters)
    readings = Readings.of(data, fitted.sensors)
    fitted, windows = estimated(data, readings, segments, fitted, progress)
    notes = data_notes(data, fitted.sensors, readings)
    return _result(fitted, segments, costs_of(windows, fitted.states), {"notes": notes})


def estimated(
    data: SensorTable,
    readings: Readings,
    segments: Segments,
    fitted: Parameters,
    progress: Progress,
) -> tuple[Parameters, Windows]:
    scaling = fitted.sensors
    states, values = segments.row_states(len(data)), data.columns(scaling.names)
    # No window may reach into another segment: a new state would learn its neighbours' rows.
    edges = np.diff(states, prepend=0) != 0
    windows = fitted.windows(replace(readings, jumps=readings.jumps | edges))
    modes = list(fitted.states)
    count = max(len(modes), int(states.max()))
    for label in range(count):
        progress(label / count, "Describing the states")
        members = states == label + 1
        if label < len(fitted.states) and members.sum() < min(windows.size, modes[label].rows + 1):
            continue  # too few rows here to improve on what is known
        state = sparse_state(windows, members, None, fitted.sparsity)
        modes[label : label + 1] = [_mode(values, scaling, windows, state, members)]
    return fitted.replace(states=modes), windows


def _window_and_sparsity(
    data: SensorTable, scaling: Scaling, settings: Settings
) -> tuple[int | None, Sparsity]:
    """The two settings, checked against the data."""
    window, sensors = settings.window, len(data.sensor_names)
    sparsity: Sparsity = settings.sparsity
    if settings.sparsity_matrix is not None:
        matrix = np.array(json.loads(settings.sparsity_matrix))
        window = window or max(len(matrix) // sensors, 1)
        if len(matrix) != window * sensors:
            raise ModelError(
                f"With {sensors} sensors and a window of {window}, sparsity_matrix needs "
                f"{window * sensors} rows, not {len(matrix)}."
            )
        used = np.tile([name in scaling.names for name in data.sensor_names], window)
        sparsity = matrix[np.ix_(used, used)].tolist()
    if (settings.states or 1) > len(data):
        raise ModelError(
            f"{len(data)} rows are too few for {settings.states} states. Ask for fewer states."
        )
    longest = int(np.diff(data.unit_bounds()).max())
    if (window or 1) > longest:
        raise ModelError(
            f"A window of {window} rows is longer than the longest unit, which has {longest}. "
            "Choose a shorter window."
        )
    if (window or 1) * len(scaling.names) > LARGEST_SIZE:
        raise ModelError(
            f"{len(scaling.names)} sensors times a window of {window or 1} is more than the "
            f"{LARGEST_SIZE} that this model can take. Choose fewer sensors or a shorter window."
        )
    return window, sparsity


def _assign(costs: Floats, beta_share: Floats, penalty: float, fewest: int) -> tuple[Ints, float]:
    """The labels and their beta, which is halved if that keeps `fewest` states in use."""
    for halvings in (*range(HALVINGS), 0):
        labels, _ = cheapest_path(costs, penalty / 2**halvings * beta_share)
        if np.count_nonzero(np.bincount(labels)) >= fewest:
            break
    return labels, penalty / 2**halvings


def _mode(values: Floats, scaling: Scaling, windows: Windows, state: State, members: Bools) -> Mode:
    assert state.toeplitz is not None
    blocks = to_blocks(state.toeplitz, windows.width)
    level, spread, low, high = profile_of(values, np.flatnonzero(members), scaling.scale)
    return Mode(
        rows=state.count,
        mean=state.mean.reshape(windows.width, -1),
        precision_blocks=blocks,
        tolerance=tolerance_of(windows, state, members, int(np.count_nonzero(blocks))),
        level=level,
        spread=spread,
        low=low,
        high=high,
    )


def costs_of(windows: Windows, modes: list[Mode]) -> Floats:
    costs = windows.costs([mode.gaussian() for mode in modes])
    costs[[mode.rows == 0 for mode in modes]] = np.inf
    return costs


def _result(parameters: Parameters, segments: Segments, costs: Floats, diagnostics: Json) -> Result:
    return Result(
        model="ticc",
        states=len(parameters.states),
        segments=segments,
        hotspots=surest_rows(segments, sureness(segments, costs, parameters.window)),
        probabilities=None,
        composition=composition(parameters),
        summaries=summaries(parameters),
        parameters=parameters.to_json(),
        diagnostics=diagnostics,
    )


def sureness(segments: Segments, costs: Floats, window: int) -> Floats:
    """The smoothed log odds of each row's state against its best rival; 0 where unknown."""
    states = segments.row_states(costs.shape[1])
    own, rival = np.zeros(len(states)), np.full(len(states), np.inf)
    for state, cost in enumerate(costs, start=1):
        own, rival = np.where(states == state, (cost, rival), (own, np.minimum(rival, cost)))
    # Beyond the cap, all rows are as good as sure, and the most central of them is chosen.
    margin = np.where(states == UNKNOWN, 0, np.clip(rival - own, -10 * window, 10 * window))
    return uniform_filter1d(np.nan_to_num(margin), 4 * window + 1)
