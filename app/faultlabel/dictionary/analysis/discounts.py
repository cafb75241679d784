"""The posterior of each unit's discount in a model of fleet groups, in plain words.

A discount d lets a unit's group rest on about 1 / (1 - d) readings, which is its memory.
"""

import numpy as np
import pandas as pd

from faultlabel.dictionary.labelled import Labelled
from faultlabel_models import Result

_SHORT_MEMORY = 6  # readings
_UNITS_TOLD = 5


def memory_chances(result: Result) -> pd.DataFrame:
    """A line for each unit, by a row of it, and a column for each memory in readings.

    Empty if the discount was given, the mixture has none, or the run is of format 1.
    """
    if "discounts" not in result.tables:
        return pd.DataFrame()
    chances = result.tables["discounts"].set_index("row").filter(like="p_")
    return chances.rename(columns=lambda name: round(1 / (1 - float(name.removeprefix("p_")))))


def likely_memories(chances: pd.DataFrame) -> list[str]:
    """For each line of `memory_chances`: the range that holds at least 90%, such as "2 to 4"."""
    below = chances.to_numpy().cumsum(axis=1)
    low, high = (chances.columns[(below < share).sum(axis=1)] for share in (0.05, 0.95))
    return [f"{a}" if a == b else f"{a} to {b}" for a, b in zip(low, high, strict=True)]


def discount_sentences(labelled: Labelled) -> list[str]:
    chances, dataset = memory_chances(labelled.result), labelled.dataset
    if chances.empty or labelled.result.states == 1:
        return []
    short = chances.filter(items=range(_SHORT_MEMORY + 1)).sum(axis=1)
    loose = short[short > 0.5].sort_values(ascending=False, kind="stable").index
    sentence = f"{len(chances) - len(loose):,} of {len(chances):,} units keep firmly to a group."
    if len(loose):
        names = [dataset.unit_names[unit] for unit in dataset.unit_codes[np.array(loose)]]
        sentence += (
            f" The others most likely follow their last {_SHORT_MEMORY} readings or fewer: "
            f"{', '.join(names[:_UNITS_TOLD])}{', …' if len(names) > _UNITS_TOLD else '.'}"
        )
    return [f"{sentence} discounts.csv has the chances."]
