from itertools import product

import numpy as np
import pytest

from benchmarks.gap_hmm import smooth


def test_the_baseline_hmm_smooths_as_enumeration_does():
    rng = np.random.default_rng(1)
    emission, switch, shares = rng.random((4, 3)), rng.random(4), rng.dirichlet(np.ones(3))
    total, states, redrawn, draws = 0.0, np.zeros((4, 3)), np.zeros(4), np.zeros(3)
    for path, later in product(product(range(3), repeat=4), product([False, True], repeat=3)):
        path, fresh = np.array(path), np.array([True, *later])
        kept = (1 - switch) * (path == np.roll(path, 1))
        steps = np.where(fresh, np.append(1, switch[1:]) * shares[path], kept)
        weight = np.prod(steps * emission[range(4), path])
        total += weight
        states[range(4), path] += weight
        redrawn += weight * fresh
        draws += weight * np.bincount(path[fresh], minlength=3)
    expected = np.log(total), states / total, redrawn / total, draws / total
    for found, right in zip(smooth.py_func(emission, switch, shares), expected, strict=True):
        assert found == pytest.approx(right)
