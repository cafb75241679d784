"""The colours of states, shared by the dashboard and the report."""

import colorsys
from collections.abc import Iterable, Mapping
from itertools import count

from faultlabel_models import UNKNOWN

# Okabe-Ito, then Tol's muted and light schemes: told apart under the common colour
# blindnesses, on white and on dark. States always show their number too.
PALETTE = (
    "#3B8BD4", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56C4E9", "#8C6BD6", "#B5B324",
    "#AA4499", "#44BB99", "#A6761D", "#EE8866", "#5C6BC0", "#CC6677", "#4E8F3A", "#8FA8C8",
)  # fmt: skip
UNKNOWN_COLOUR = "#8A919C"


def palette_colour(number: int) -> str:
    """The colour with this number, counted from 1."""
    if number <= len(PALETTE):
        return UNKNOWN_COLOUR if number == UNKNOWN else PALETTE[number - 1]
    # Steps of the golden angle never repeat a hue. These are paler or deeper than the palette.
    further = number - len(PALETTE) - 1
    rgb = colorsys.hls_to_rgb((0.99 + 0.381966 * further) % 1, (0.76, 0.36)[further % 2], 0.62)
    return "#" + bytes(round(255 * level) for level in rgb).hex().upper()


def complete_colours(
    states: Iterable[int], given: Mapping[int, int], shunned: Iterable[int] = ()
) -> dict[int, int]:
    """A palette number for each state: the given one, else its own, else one that is free.

    `shunned` numbers meant something else before, so they are the last to be used.
    """
    states, shunned = list(states), set(shunned)
    colours = {state: given[state] for state in states if state in given}
    taken = {*colours.values()}
    colours |= {s: s for s in states if s not in colours and s not in taken | shunned}
    taken |= {*colours.values()}
    free = sorted({*range(1, len(PALETTE) + 1)} - taken, key=lambda n: (n in shunned, n))
    further = (number for number in count(len(PALETTE) + 1) if number not in taken)
    return {s: colours.get(s) or (free.pop(0) if free else next(further)) for s in states}
