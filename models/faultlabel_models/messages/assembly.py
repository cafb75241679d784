"""From blocks and gaps back to the log's rows, muted ones included: the shared result type."""

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.data import MessageLog
from faultlabel_models.messages.compositions import credible_intervals, posterior_mean
from faultlabel_models.messages.dictionary import Dictionary
from faultlabel_models.messages.timeline import Encoded
from faultlabel_models.result import Result, Segments, surest_rows

_SUMMARY_TYPES = 3
_SUMMARY_NAME_LENGTH = 48


def row_blocks(encoded: Encoded) -> tuple[Ints, Bools]:
    """Each row's block, and whether it has that block's timestamp.

    A muted row gets a block with its timestamp if there is one, else the block before it, or -1.
    """
    log, line = encoded.log, encoded.line
    block = np.repeat(np.arange(line.blocks), np.diff(line.first))
    if len(encoded.rows) == len(log):
        return block, np.ones(len(log), bool)
    stamp = np.cumsum(_new_stamps(log))
    stamps = np.append(stamp[encoded.rows], -1)
    before = np.searchsorted(encoded.rows, np.arange(len(log)), side="right") - 1
    nearest = before + ((stamps[before] != stamp) & (stamps[before + 1] == stamp))
    return np.append(block, -1)[nearest], stamps[nearest] == stamp


def row_segments(encoded: Encoded, bounds: Ints, state: Ints) -> Segments:
    """The segments that hold blocks bounds[s] to bounds[s + 1], as rows."""
    block, on_stamp = row_blocks(encoded)
    rows = np.flatnonzero(on_stamp)
    position = np.searchsorted(block[rows], bounds)
    return Segments(rows[position[:-1]], rows[position[1:] - 1] + 1, state.astype(np.int32))


def row_probabilities(encoded: Encoded, segments: Segments, by_block: Floats) -> Floats:
    inside = segments.row_segments(len(encoded.log)) >= 0
    padded = np.vstack([by_block, np.zeros(by_block.shape[1])], dtype=np.float32)
    return padded[np.where(inside, row_blocks(encoded)[0], -1)]


def assemble(
    encoded: Encoded,
    dictionary: Dictionary,
    segments: Segments,
    probabilities: Floats,
    breakpoints: Floats,
    *,
    unbroken: Floats | None = None,
    composition_variance: Floats | float = 0.0,
    diagnostics: Json | None = None,
) -> Result:
    """`breakpoints` (blocks + 1, 3) is the chance of 0, 1 and 2 breakpoints in each gap.

    `unbroken` is each segment's chance of holding none; without it gaps count as independent.
    """
    breaks = _breaks_table(encoded, breakpoints)
    calm = np.ones(len(encoded.log) + 1)  # no breakpoint just before the row
    calm[encoded.log.unit_bounds()] = 0
    calm[breaks["row"]] = breaks["p_0"]
    if unbroken is None:
        logs = np.cumsum(np.log(np.maximum(calm, 1e-12)))
        unbroken = np.exp(logs[segments.stop - 1] - logs[segments.start])
    sureness = np.full(len(encoded.log), -1.0)
    rows = encoded.rows
    sureness[rows] = probabilities.max(axis=1)[rows] * (1 + calm[rows]) * (1 + calm[rows + 1])
    return Result(
        model="messages",
        states=dictionary.states,
        segments=segments,
        hotspots=surest_rows(segments, sureness),
        probabilities=probabilities,
        composition=_composition_table(encoded.log, dictionary, composition_variance),
        summaries=[_summary(dictionary, state) for state in range(dictionary.states)],
        parameters=dictionary.to_json(),
        diagnostics=diagnostics or {},
        tables={"breaks": breaks, "hotspots": pd.DataFrame({"p_no_break": unbroken})},
    )


def _new_stamps(log: MessageLog) -> Bools:
    return np.append(True, (np.diff(log.time) != 0) | (np.diff(log.unit) != 0))


def _breaks_table(encoded: Encoded, breakpoints: Floats) -> pd.DataFrame:
    """Where muted rows cut one of the model's gaps into several, a segment's end goes to the
    first of them and the next segment's beginning, if that is apart, to the last."""
    log = encoded.log
    rows = np.flatnonzero(_new_stamps(log)[1:] & (np.diff(log.unit) == 0)) + 1
    block, heard = row_blocks(encoded)
    ends, begins = heard[rows - 1], heard[rows]
    _, one, two = breakpoints[block[rows - 1] + 1].T
    p_1 = one * ends + two * (ends != begins)
    p_2 = two * (ends & begins)
    return pd.DataFrame({"row": rows, "p_0": np.maximum(1 - p_1 - p_2, 0), "p_1": p_1, "p_2": p_2})


def _composition_table(
    log: MessageLog, dictionary: Dictionary, variance: Floats | float
) -> pd.DataFrame:
    """Types that the model has not counted, such as muted ones, get a probability of 0."""
    counts, prior = dictionary.counts, dictionary.prior
    names = list(dict.fromkeys([*dictionary.types, *log.type_names]))
    value, low, high = (
        np.pad(table, ((0, len(names) - len(counts)), (0, 0))).T.ravel()
        for table in (posterior_mean(counts, prior), *credible_intervals(counts, prior, variance))
    )
    state = np.repeat(np.arange(1, dictionary.states + 1), len(names))
    feature = names * dictionary.states
    return pd.DataFrame(
        {"state": state, "feature": feature, "value": value, "low": low, "high": high}
    )


def _summary(dictionary: Dictionary, state: int) -> str:
    """The types that are both common in the state and typical of it."""
    counts = dictionary.counts[:, state]
    if counts.sum() < 0.5:
        return "no messages"
    weight = counts * np.sqrt(counts / np.maximum(dictionary.counts.sum(axis=1), 1e-9))
    top = np.argsort(-weight, kind="stable")[:_SUMMARY_TYPES]
    names = [dictionary.types[code] for code in top if weight[code] >= 0.15 * weight[top[0]]]
    limit = _SUMMARY_NAME_LENGTH
    return " · ".join(name if len(name) <= limit else name[: limit - 1] + "…" for name in names)
