"""Logs with a row for each alarm, and the time of its end in a second column."""

from dataclasses import replace

import numpy as np

from faultlabel.reading import vocabulary
from faultlabel.reading.cells.arrow import clean, is_empty
from faultlabel.reading.columns.profile import Column
from faultlabel.reading.columns.time_and_unit import guess_time_of_day
from faultlabel.reading.errors import ReadError
from faultlabel.reading.notes import Notes
from faultlabel.reading.times import time_formats
from faultlabel.reading.times.parsing import TimeReader, Times
from faultlabel.reading.times.time_formats import DAY, SECOND, parse_stamps
from faultlabel_models.arrays import Ints

_END = vocabulary.Words(
    "off end ended stop stopped reset clear cleared out until to gone went rtn return returned "
    "normal recovered recovery restored resolved finish finished inactive closed bis gegangen geht "
    "fin fim fine disparition slut koniec конец окончание окончания "
    "结束 結束 恢复 恢復 解除 消除 終了 復旧 復帰 해제 종료 복구",
    "endtime ende endzeit",
)
_OTHER_MOMENT = vocabulary.Words("at inserted created logged saved stored sent written last seen")


def is_named_as_end(column: Column) -> bool:
    return _END.within(column.name)


def could_hold_ends(column: Column) -> bool:
    """By its name, or by its values where the name is in no language that is known."""
    if is_named_as_end(column):
        return column.kind in ("date", "clock", "number")
    is_known = vocabulary.is_known_name(column.name) or vocabulary.NOT_THE_START.within(column.name)
    return column.kind == "date" and not is_known and not _OTHER_MOMENT.within(column.name)


def read_ends(
    column: Column, start: Column | None, starts: Times, reader: TimeReader, units: Ints
) -> Times | None:
    """On the clock of `starts`. None if the column holds no such times."""
    if start is None:
        return None
    if is_empty(column.text).all():
        return replace(starts, valid=np.zeros(len(starts.valid), bool))
    if column.kind == "clock" and starts.dated:
        return _on_the_same_day(column, starts)
    options = reader.options.model_copy(update=starts.found)
    reader = replace(reader, options=options, notes=Notes())
    try:
        clock = guess_time_of_day(reader.columns, column)
        ends = reader.read(column, clock if clock and is_named_as_end(clock) else None, units)
    except ReadError:
        return None
    if ends.dated != starts.dated:
        return None
    if starts.in_utc and not ends.in_utc and starts.scale is None:
        minutes = parse_stamps(clean(start.text)).offset.astype(np.int64)
        shift = np.where(minutes == time_formats.ABSENT, 0, minutes) * 60 * SECOND
        ends = replace(ends, values=ends.values - shift)
    return ends


def with_later_ends(ends: Times, twins: Ints) -> Times:
    """An alarm that still stood in one export has its end in the next. `twins` is (2, pairs):
    the later rows, and the earlier."""
    later, earlier = twins[:, ends.valid[twins[0]]]
    values, valid = ends.values.copy(), ends.valid.copy()
    values[earlier], valid[earlier] = values[later], True
    return replace(ends, values=values, valid=valid)


def look_like_ends(ends: Times, starts: Times, *, named: bool) -> bool:
    """Ends follow their starts. A second clock does too, but always by much the same time."""
    both = ends.valid & starts.valid
    if starts.dated:  # exports write 1900 or 1970 for an alarm that still stands
        both &= ends.values > 366 * DAY
    lasting = (ends.values[both] - starts.values[both]).astype(np.float64)
    if not len(lasting) or (lasting >= 0).mean() < 0.9:
        return False
    low, middle, high = np.quantile(lasting, [0.1, 0.5, 0.9])
    return named or bool(high - low > max(middle / 2, 2 * SECOND))


def _on_the_same_day(column: Column, starts: Times) -> Times:
    parts = parse_stamps(clean(column.text))
    values = starts.values // DAY * DAY + parts.clock
    values += DAY * (values < starts.values // SECOND * SECOND)
    return replace(starts, values=values, valid=parts.style == time_formats.NO_DATE)
