"""Where the time axis is labelled, and with what."""

import numpy as np
import pandas as pd

from faultlabel.web.timeline.frame import Frame
from faultlabel.web.timeline.shapes import Layer, rectangles, text
from faultlabel.web.ui.wording import day
from faultlabel_models.arrays import Floats

_SPACING = 100  # pixels
_MINUTE, _HOUR, _DAY = 60, 3600, 86400
_MONTH = 30.44 * _DAY
_CLOCK_STEPS = [
    *(0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30),
    *(_MINUTE * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(_HOUR * hours for hours in (1, 2, 3, 6, 12, 24, 48, 24 * 4, 24 * 7, 24 * 14)),
]
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 600)


def time_axis(frame: Frame, top: float, bottom: float, *, one_line: bool) -> Layer:
    """Grid lines from `top` to `bottom`, and their labels beneath."""
    pixels, labels = time_ticks(frame, one_line=one_line)
    texts = [
        text(x, bottom + 12 + 13 * row, [words], frame.theme.muted)
        for x, label in zip(pixels, labels, strict=True)
        for row, words in enumerate(label.splitlines())
    ]
    return Layer([rectangles(pixels - 0.5, pixels + 0.5, top, bottom, frame.theme.grid)], texts)


def time_ticks(frame: Frame, *, one_line: bool = False) -> tuple[Floats, list[str]]:
    """Pixels and their labels."""
    dataset = frame.run.dataset
    begin, end = frame.times
    count = max(frame.width // _SPACING, 2)
    step = (end - begin) / count
    origin = pd.Timestamp(dataset.origin if dataset.has_dates else 0)

    if ((frame.axis.times > begin) & (frame.axis.times < end)).sum() > 1:
        times = _row_times(frame, count)  # round times would mostly fall into the folds
    elif dataset.has_dates:
        times = _round_dates(origin, begin, end, step)
    else:
        times = round_numbers(begin, end, step)
    pixels = frame.pixel(frame.axis.position(times))
    inside = (times >= begin) & (times <= end) & (pixels > 34) & (pixels < frame.width - 34)
    if not dataset.has_dates:
        return pixels[inside], [f"{time:.10g}" for time in times[inside]]
    stamps = (origin + pd.to_timedelta(times[inside], unit="s")).round("ms")
    if (stamps == stamps.normalize()).all() and step >= _HOUR:
        step = np.inf
    elif stamps.normalize().has_duplicates:
        step = min(step, _HOUR)
    return pixels[inside], [_label(stamp, step, one_line) for stamp in stamps]


def _row_times(frame: Frame, count: int) -> Floats:
    time = frame.run.dataset.elapsed[frame.rows]
    if len(time) == 0:
        return time
    even = frame.axis.time(np.linspace(*frame.window, 2 * count + 1)[1::2])
    times = np.unique(time[np.minimum(np.searchsorted(time, even), len(time) - 1)])
    apart = np.diff(frame.pixel(frame.axis.position(times)), prepend=-np.inf) > 0.78 * _SPACING
    return np.asarray(times[apart])


def round_numbers(begin: float, end: float, least_step: float) -> Floats:
    power = 10 ** np.floor(np.log10(least_step))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step * 0.99)
    return np.asarray(np.arange(np.ceil(begin / step), np.floor(end / step) + 1) * step)


def _round_dates(origin: pd.Timestamp, begin: float, end: float, least_step: float) -> Floats:
    first, last = (origin + pd.Timedelta(seconds=time) for time in (begin, end))
    step = next((step for step in _CLOCK_STEPS if step >= least_step), None)
    if step is None:
        months = next(
            (n for n in _MONTH_STEPS if n * _MONTH >= 0.85 * least_step), _MONTH_STEPS[-1]
        )
        stamps = pd.date_range(f"{first.year}-01-01", last, freq=f"{months}MS")
    else:
        frequency = f"{round(step * 1000)}ms"
        stamps = pd.date_range(first.ceil(frequency), last, freq=frequency)
    return np.asarray((stamps - origin).total_seconds())


def _label(stamp: pd.Timestamp, step: float, one_line: bool) -> str:
    if step >= _DAY * (0.5 if one_line else 3):
        return day(stamp)
    clock = f"{stamp:%H:%M:%S.%f}"[: 5 if step >= _MINUTE else 8 if step >= 0.5 else 12]
    return f"{stamp.day} {stamp:%b} {clock}" if one_line else f"{clock}\n{day(stamp)}"
