"""Questions for when a guess would leave out much of the file."""

from faultlabel.reading.cells.arrow import is_empty
from faultlabel.reading.cells.table import Table
from faultlabel.reading.columns.profile import Column
from faultlabel.reading.columns.traits import name_rank
from faultlabel.reading.errors import Ambiguous, Choice
from faultlabel.reading.notes import quote
from faultlabel.reading.options import POINTING
from faultlabel_models.arrays import Bools


def check_widths(table: Table, fitting: Bools) -> None:
    if _leaves_out_many(fitting, 0.1) and table.found["separator"]:
        raise Ambiguous(
            "separator",
            f"{_left_out(fitting)} have more cells than there are columns. Is this a table? If "
            f"neither answer fits, {POINTING}.",
            [
                Choice(table.found["separator"], "A table", "those rows are left out"),
                Choice("none", "Lines of text", "all that follows the time is the message"),
            ],
        )


def check_times(time: Column, valid: Bools, free: list[Column]) -> None:
    if _leaves_out_many(valid, 1 / 3) and valid.any():
        others = [c for c in free if c.kind == "date" and c.filled > valid.mean()]
        raise Ambiguous(
            "time",
            f"{_left_out(valid)} have no time in {quote(time.name)}, and would be left out. Which "
            f"column has the time? If none does, {POINTING}.",
            [_choice(time, valid), *(_choice(c, ~is_empty(c.text)) for c in others[:3])],
        )


def check_messages(chosen: list[Column], empty: Bools, free: list[Column]) -> None:
    """Rows without any other text have nothing to lose."""
    if not _leaves_out_many(~empty, 1 / 3):
        return
    texts = [c for c in free if c.kind == "text" and c not in chosen and name_rank(c) >= 0]
    others = [c for c in texts if c.variety > 1 and is_empty(c.text)[empty].mean() < 0.5]
    if others:
        raise Ambiguous(
            "message",
            f"{_left_out(~empty)} have nothing in {quote(chosen[-1].name)}, and would be left "
            "out. Which column has the message?",
            [_choice(chosen[-1], ~empty), *(_choice(c, ~is_empty(c.text)) for c in others[:3])],
        )


def _leaves_out_many(kept: Bools, share: float) -> bool:
    return bool((~kept).sum() > max(5, share * len(kept)))


def _left_out(kept: Bools) -> str:
    return f"{(~kept).sum():,} of the {len(kept):,} rows"


def _choice(column: Column, kept: Bools) -> Choice:
    example = quote(column.text[int(kept.argmax())].as_py())
    return Choice(column.name, column.name, f"{kept.sum():,} rows, such as {example}")
