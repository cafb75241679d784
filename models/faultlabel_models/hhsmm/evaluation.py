"""Judging a model on data that it has not seen."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.errors import ModelError
from faultlabel_models.hhsmm.core.sequences import Sequences


def homogeneity(found: ArrayLike, truth: ArrayLike) -> Floats:
    """For each state of (rows,) `truth`, sorted: the share of its rows in its match in `found`.

    The matching is one to one, and agrees on as many rows as possible.
    """
    _, rows = np.unique(np.asarray(truth), return_inverse=True)
    _, columns = np.unique(np.asarray(found), return_inverse=True)
    if rows.shape != columns.shape or not rows.size:
        raise ModelError("Homogeneity needs two sequences of states of the same length.")
    overlap = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(overlap, (rows, columns), 1)
    true_states, matches = linear_sum_assignment(overlap, maximize=True)
    agreeing = np.zeros(len(overlap))
    agreeing[true_states] = overlap[true_states, matches]
    shares: Floats = agreeing / overlap.sum(axis=1)
    return shares


def train_test_split(
    data: Sequences, train_share: float = 0.7, *, trim: bool = False, seed: int = 1
) -> tuple[Sequences, Sequences, Ints]:
    """`train_share` of the units of `data`, drawn by `seed`, and the rest as a test set.

    With `trim`, each test unit is cut off at a random row. Also gives the (test units,) rows
    cut: each one's true remaining life, if it had failed.
    """
    training = round(train_share * data.units)
    if not 0 < training < data.units:
        raise ModelError(
            f"A share of {train_share} of {data.units} units leaves one side empty. "
            "Change the share, or add units."
        )
    random = np.random.default_rng(seed)
    order = random.permutation(data.units)
    train, test = data.take(np.sort(order[:training])), data.take(np.sort(order[training:]))
    kept = random.integers(1, np.maximum(test.lengths, 2)) if trim else test.lengths
    units = [values[:rows] for values, rows in zip(test.split(), kept, strict=True)]
    cut = test.lengths - kept
    return train, Sequences.of(units, (test.failed & (cut == 0)).tolist()), cut
