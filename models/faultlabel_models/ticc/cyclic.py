"""A table with cyclic sensors. Each state has a shape for those, and a mode for any others.

Shapes and modes are found apart, and each pair of them that lasts is a state. A row's cost is the
sum of its two costs, each in units of its own price for a change of state.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.common.summary import NO_ROWS, summary
from faultlabel_models.common.viterbi import cheapest_path
from faultlabel_models.cycles import describe
from faultlabel_models.cycles.filters import POINTS_PER_CYCLE
from faultlabel_models.cycles.search import find_shapes
from faultlabel_models.cycles.shapes import Cycles
from faultlabel_models.data import SensorTable
from faultlabel_models.errors import ModelError
from faultlabel_models.progress import Progress, no_progress, part_of
from faultlabel_models.result import UNKNOWN, Result, Segments, commonest_first, surest_rows
from faultlabel_models.ticc import modes
from faultlabel_models.ticc.describe import composition, data_notes, fit_notes, gap_notes, phrases
from faultlabel_models.ticc.novelty import unknown_rows
from faultlabel_models.ticc.parameters import Mode, Parameters
from faultlabel_models.ticc.readings import Readings, Scaling, linked_rows
from faultlabel_models.ticc.roles import Roles
from faultlabel_models.ticc.search.selection import MOST_STATES
from faultlabel_models.ticc.settings import Settings
from faultlabel_models.ticc.windows import Windows
from faultlabel_models.trials import Trials

LASTING_SPANS = 2  # a pair that is always briefer is only the two edges of one change
PATIENCE = 2.5  # cycles well beyond a state's limit, before they are unknown


class _Plain(NamedTuple):
    """The sensors that are not cyclic."""

    fitted: Parameters
    readings: Readings
    windows: Windows

    def costs(self) -> Floats:
        return modes.costs_of(self.windows, self.fitted.states) / max(self.fitted.switch_penalty, 1)

    def with_states(self, states: list[Mode]) -> Self:
        return self._replace(fitted=self.fitted.replace(states=states))


@dataclass(frozen=True)
class _Table:
    """The data as both kinds of state see it."""

    data: SensorTable
    linked: Bools
    cycles: Cycles
    points: Floats
    plain: _Plain | None = None

    @classmethod
    def of(cls, data: SensorTable, parameters: Json) -> Self:
        cycles, linked = Cycles.read(parameters["cycles"]), linked_rows(data)
        plain = Parameters.read(parameters) if parameters.keys() - {"cycles"} else None
        matching = plain is None or len(plain.states) == len(cycles.states)
        if not (matching and any(shape.rows for shape in cycles.states)):
            raise ModelError(
                "The model's parameters are damaged (cycles: states are missing). "
                "Export the dictionary again."
            )
        data.columns([*cycles.names, *(plain.sensors.names if plain else ())])  # names any missing
        table = cls(data, linked, cycles, cycles.points_of(data, linked))
        return table.with_plain(plain) if plain else table

    def with_plain(self, plain: Parameters) -> Self:
        readings = Readings.of(self.data, plain.sensors)
        return replace(self, plain=_Plain(plain, readings, plain.windows(readings)))

    @cached_property
    def unseen(self) -> Bools:
        """(rows,) far from any point of their run."""
        seen = np.zeros(len(self.data), bool)
        seen[self.cycles.rows(len(seen))] = np.isfinite(self.points[:, :, 0]).any(axis=1)
        run = np.cumsum(~self.linked)
        near = maximum_filter1d(seen, round(4 * self.cycles.span) + 1)
        unseen: Bools = ~near | (np.bincount(run, seen) == 0)[run]
        return unseen

    def costs(self) -> Floats:
        costs = self.cycles.costs(self.points, len(self.data))
        return costs + self.plain.costs() if self.plain else costs

    def path(self, costs: Floats) -> Ints:
        prices = self.plain.windows.beta_share if self.plain else 1.0 * self.linked
        return cheapest_path(costs, prices)[0]

    def segments(self, states: Ints) -> Segments:
        return Segments.from_row_states(states, np.cumsum(~self.linked))

    def estimated(self, segments: Segments, progress: Progress) -> Self:
        if plain := self.plain:
            fitted, _ = modes.estimated(self.data, plain.readings, segments, plain.fitted, progress)
            plain = plain.with_states(fitted.states)
        cycles = self.cycles.estimated(self.data, self.points, segments)
        return replace(self, cycles=cycles, plain=plain)


def fit(
    data: SensorTable,
    roles: Roles,
    settings: Settings,
    seed: int,
    progress: Progress,
    trials: Trials,
) -> Result:
    progress(0.02, "Reading the shape of each cycle")
    linked, wanted = linked_rows(data), settings.states or 1
    rng = np.random.default_rng(seed)
    cycles, points = Cycles.fitted(data, linked, roles.periods, roles.drifting, rng)
    table = _Table(data, linked, cycles, points)
    progress(0.2, "Grouping the cycles")
    most = settings.states or MOST_STATES
    table, shape = _with_shapes(table, 1 if roles.plain else wanted, most)
    if roles.plain:
        scaling = Scaling.of(data, roles.plain, roles.drifting)
        # Any number of states that is asked for falls to the modes if there is only one shape.
        own = settings if shape.max() == 0 else settings.model_copy(update={"states": None})
        found = modes.fit(data, scaling, own, seed, part_of(progress, 0.3, 0.8), trials)
        mode = found.segments.row_states(len(data)) - 1
        while len(_pairs(table, mode, shape)) < wanted and (more := shape.max() + 2) <= wanted:
            table, shape = _with_shapes(table, more, more)
            if shape.max() + 1 < more:
                break
        table = table.with_plain(Parameters.read(found.parameters))
        table, shape = _paired(table, _pairs(table, mode, shape), most)

    progress(0.85, "Describing the states")
    order = commonest_first(shape, shape.max() + 1)[: len(np.unique(shape))]
    segments = table.segments(_places(order)[shape] + 1)
    table = _with_states(table, order, order).estimated(segments, no_progress)
    result = _result(table, segments, table.costs())
    brief = [at for at, one in enumerate(table.cycles.states, 1) if one.rows < 5 * cycles.span]
    alike = result.states == 1 and not settings.states
    diagnostics = {
        "verdict": "The cycles are alike throughout. To cut the data, set a number of states."
        if alike
        else "Compare each state's typical cycle with the others' before you name it.",
        "rare_states": brief,
        "notes": result.diagnostics["notes"] + fit_notes(settings, result.states, forced=False),
    }
    return replace(result, diagnostics=diagnostics)


def predict(data: SensorTable, parameters: Json, progress: Progress) -> Result:
    progress(0.0, "Reading the shape of each cycle")
    table = _Table.of(data, parameters)
    progress(0.5, "Labelling every row")
    labels = table.path(costs := table.costs())
    progress(0.7, "Looking for what fits no state")
    unknown = _unknown_shapes(table, labels)
    if table.plain is None:
        unknown |= table.unseen
    else:  # where one kind of sensor has no readings, the other decides
        blind = ~table.plain.readings.present.any(axis=1)
        strange = unknown_rows(table.plain.windows, table.plain.fitted.states, labels)
        unknown |= strange & (~blind | table.unseen)
    return _result(table, table.segments(np.where(unknown, UNKNOWN, labels + 1)), costs)


def estimate(data: SensorTable, segments: Segments, parameters: Json, progress: Progress) -> Result:
    table = _Table.of(data, parameters).estimated(segments, progress)
    return _result(table, segments, table.costs())


def _with_shapes(table: _Table, fewest: int, most: int) -> tuple[_Table, Ints]:
    """The table with shapes as its states, and each row's."""
    cycles, rows = table.cycles.replace(states=[]), len(table.data)
    seen = np.flatnonzero(np.isfinite(table.points[:, :, 0]).all(axis=1))
    points, opens = table.points[seen].reshape(len(seen), -1), np.diff(seen, prepend=-2) > 1
    found = find_shapes(points, opens, cycles, fewest, most)
    middles = cycles.rows(rows)[seen]
    rough = found[np.searchsorted((middles[1:] + middles[:-1]) / 2, np.arange(rows))]
    cycles = cycles.estimated(table.data, table.points, table.segments(rough + 1))
    table = replace(table, cycles=cycles)
    exact = table.path(table.costs())
    return table, exact if len(np.unique(exact)) >= min(fewest, found.max() + 1) else rough


def _pairs(table: _Table, mode: Ints, shape: Ints) -> Ints:
    """(pairs, 2) the modes and shapes that last together, and each mode with its usual shape."""
    count = shape.max() + 1
    pieces = table.segments(mode * count + shape)
    lasting = pieces.state[pieces.stop - pieces.start >= LASTING_SPANS * table.cycles.span]
    rows = np.bincount(mode * count + shape, minlength=(mode.max() + 1) * count).reshape(-1, count)
    usual = np.arange(len(rows)) * count + rows.argmax(axis=1)
    return np.column_stack(np.divmod(np.union1d(lasting, usual), count))


def _paired(table: _Table, pairs: Ints, most: int) -> tuple[_Table, Ints]:
    """The table with these pairs as its states, and each row's. Beyond `most`, the pair goes
    whose rows lose least by taking another."""
    assert table.plain is not None
    shape_costs, mode_costs = table.cycles.costs(table.points, len(table.data)), table.plain.costs()
    while True:
        costs = mode_costs[pairs[:, 0]] + shape_costs[pairs[:, 1]]
        labels = table.path(costs)
        if len(used := np.unique(labels)) <= most:
            return _with_states(table, pairs[:, 0], pairs[:, 1]), labels
        totals = np.array([np.bincount(labels, costs[pair])[used] for pair in used])
        losses = totals - np.diag(totals) + np.diag(np.full(len(used), np.inf))
        pairs = pairs[np.delete(used, losses.min(axis=0).argmin())]


def _with_states(table: _Table, mode: Ints, shape: Ints) -> _Table:
    cycles, plain = table.cycles, table.plain
    return replace(
        table,
        cycles=cycles.replace(states=[cycles.states[at] for at in shape]),
        plain=plain and plain.with_states([plain.fitted.states[at] for at in mode]),
    )


def _places(order: Ints) -> Ints:
    places = np.zeros(order.max() + 1, np.int64)
    places[order] = np.arange(len(order))
    return places


def _unknown_shapes(table: _Table, labels: Ints) -> Bools:
    cycles, every = table.cycles, np.arange(len(labels))
    middles = cycles.rows(len(labels))
    scores = cycles.strangeness(table.points, labels[middles])
    excess = np.nan_to_num(np.clip(scores, -1, 1)) / (PATIENCE * POINTS_PER_CYCLE * cycles.hop)
    excess = np.interp(every, middles, excess)
    # An unknown stretch most likely begins and ends where the state changes anyway.
    prices = np.where(np.diff(labels, prepend=-1) != 0, 0.3, 0.6) * table.linked
    path = cheapest_path(np.array([np.zeros(len(labels)), -excess]), prices)[0]
    stretch = np.cumsum((np.diff(path, prepend=-1) != 0) | ~table.linked)
    unknown: Bools = (np.bincount(stretch, excess * path) >= 1)[stretch]
    return unknown


def _result(table: _Table, segments: Segments, costs: Floats) -> Result:
    cycles, plain = table.cycles, table.plain
    parts, words = [describe.composition(cycles)], describe.phrases(cycles)
    notes = describe.notes(cycles, table.unseen)
    if plain:
        parts.append(composition(plain.fitted))
        notes += data_notes(table.data, plain.fitted.sensors, plain.readings)
        words = [own[:2] + more for own, more in zip(words, phrases(plain.fitted), strict=True)]
    else:
        notes += gap_notes(table.data, table.linked)
    texts = [summary(own or [describe.USUAL_CYCLE]) for own in words]
    span, vectors = round(cycles.span), cycles.vectors(table.points, segments, len(table.data))
    return Result(
        model="ticc",
        states=len(cycles.states),
        segments=segments,
        hotspots=surest_rows(segments, modes.sureness(segments, costs * span**2, span)),
        probabilities=None,
        composition=pd.concat(parts).sort_values("state", kind="stable", ignore_index=True),
        summaries=[
            text if one.rows else NO_ROWS for text, one in zip(texts, cycles.states, strict=True)
        ],
        parameters=(plain.fitted.to_json() if plain else {}) | {"cycles": cycles.to_json()},
        diagnostics={"notes": notes},
        tables={"shapes": pd.DataFrame(vectors).add_prefix("shape ")},
    )
