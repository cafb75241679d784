"""Words that models share, and a sensor state in a few: "vibration very high, flow low"."""

from collections.abc import Sequence

import numpy as np

from faultlabel_models.arrays import Floats

NO_ROWS = "no rows"
REPEATABLE = "That means repeatable, not right: look at a few examples of each."
USUAL = "near the usual levels"
_MOST_TRAITS = 3
CLEAR, _VERY = 0.4, 3.0  # in standard deviations


def traits(
    names: Sequence[str],
    scores: Floats,
    words: tuple[str, str] = ("low", "high"),
    *,
    least: float = CLEAR,
    levels: Sequence[str] | None = None,
) -> list[str]:
    """Phrases for the few sensors that stand out, the clearest first.

    `scores` (sensors,) says how far each is from its usual value, in standard deviations or NaN.
    Those below `least` are left out. `levels` are added in brackets.
    """
    sizes = np.abs(np.nan_to_num(scores))
    return [
        f"{names[at]} {'very ' if sizes[at] > _VERY else ''}{words[int(scores[at] > 0)]}"
        + (f" ({levels[at]})" if levels else "")
        for at in np.argsort(-sizes, kind="stable")[:_MOST_TRAITS]
        if sizes[at] >= least
    ]


def summary(phrases: Sequence[str]) -> str:
    """The first few `phrases` as one line, or the words for a state in which nothing stands out."""
    return ", ".join(phrases[:_MOST_TRAITS]) or USUAL
