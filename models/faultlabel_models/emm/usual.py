"""How the states followed each other in training, and how far a new sequence departs from that.

These are the scores of core/scores.py, on the states that experts see and for many stretches at
once. The web process imports this, so it must not import numba.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.stored import FloatArray, IntArray, Stored, check_shape
from faultlabel_models.data import Data
from faultlabel_models.emm.points import Points

DEPARTURES = ("unknown", "unseen", "surprise", "rarity")
"""Of a step: it touches an unknown point; it joins known states as training never did; its -log2
probability, with the paper's prior; and 1 less its share of all steps in training."""
_DEVIATIONS = 4.0  # of stretches as long in training, beyond which one is unlike the usual
_FEWEST_STRETCHES = 6
# Smaller departures are never unusual: as a mean over the steps, and as their sum.
_LEAST_MEAN, _LEAST_SUM = np.array([0.02, 0, 0.02, 0.02]), np.array([3, 2.5, 20, 3])


@dataclass(frozen=True)
class Steps:
    """From each point with values to the next in its unit. A state of 0 is unknown."""

    row: Ints  # the first of the later point
    source: Ints
    target: Ints

    @classmethod
    def of(cls, data: Data, points: Points, row_states: Ints) -> Self:
        rows = points.bounds[:-1]
        states = row_states[rows].clip(0).astype(np.int64)
        taken = (np.diff(data.unit[rows]) == 0) & points.present[1:] & points.present[:-1]
        return cls(rows[1:][taken], states[:-1][taken], states[1:][taken])


class Usual(Stored):
    counts: IntArray  # (pairs, 3): from state, to state, count
    means: FloatArray  # (DEPARTURES,) over the steps of training
    spreads: FloatArray  # (lengths, DEPARTURES) of the means over 1, 2, 4, ... steps

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        check_shape((len(DEPARTURES),), self.means)
        check_shape((self.spreads.size // len(DEPARTURES), len(DEPARTURES)), self.spreads)
        if self.counts.shape[1:] != (3,) or self.counts.min() < 1:
            raise ValueError("each transition needs two states and a count, all from 1")
        return self

    @classmethod
    def learnt(cls, steps: Steps, states: int, pruned: int) -> Self | None:
        """Pairs of states seen at most `pruned` times count as never seen. None if all are."""
        table = np.zeros((states + 1, states + 1), np.int64)
        np.add.at(table, (steps.source, steps.target), 1)
        table[0] = table[:, 0] = table[table <= pruned] = 0
        if not table.any():
            return None
        # Each step is judged without its own count, as a new one would be.
        own = _departures(table, steps, left_out=1)
        means, spreads = own.mean(axis=1), [own.std(axis=1)]
        while (pairs := own.shape[1] // 2) >= _FEWEST_STRETCHES:
            own = (own[:, : 2 * pairs : 2] + own[:, 1 : 2 * pairs : 2]) / 2
            spreads.append(own.std(axis=1, ddof=1) * (1 + 2 / pairs))  # few stretches prove less
        counts = np.column_stack([*table.nonzero(), table[table > 0]])
        return cls(counts=counts, means=means, spreads=np.array(spreads))

    def scores(self, steps: Steps, states: int, starts: Ints) -> tuple[Floats, Floats]:
        """For the stretches that begin at these steps, (stretches, DEPARTURES) each: the mean
        departures, and their excess over the usual, on a scale where above 1 is unlike it."""
        table = np.zeros((states + 1, states + 1), np.int64)
        table[self.counts[:, 0], self.counts[:, 1]] = self.counts[:, 2]
        lengths = np.diff(starts, append=len(steps.row))[:, None]
        means = np.add.reduceat(_departures(table, steps, left_out=0), starts, axis=1).T / lengths
        spreads = self.spreads[np.log2(lengths[:, 0]).astype(int).clip(max=len(self.spreads) - 1)]
        allowed = np.maximum(_DEVIATIONS * spreads, np.maximum(_LEAST_MEAN, _LEAST_SUM / lengths))
        return means, (means - self.means) / allowed


def _departures(table: Ints, steps: Steps, left_out: int) -> Floats:
    """(DEPARTURES, steps), from counts whose row and column 0 stand for unknown."""
    count = (table[steps.source, steps.target] - left_out).clip(0)
    leaving = (table.sum(axis=1) - left_out).clip(0) + len(table) - 1
    known = (steps.source > 0) & (steps.target > 0)
    surprise = known * np.log2(leaving[steps.source] / (count + 1))
    rarity = 1 - known * (count + 1) / table.sum()
    return np.array([~known, known & (count == 0), surprise, rarity])
