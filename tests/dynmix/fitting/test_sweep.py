"""The sampler against enumeration, and against its own prior (Geweke's test)."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from faultlabel_models.dynmix.fitting.sweep import Sweep
from faultlabel_models.dynmix.fleet import Fleet, Sensor
from faultlabel_models.dynmix.mixture.dirichlet import DISCOUNTS, PRIOR
from faultlabel_models.dynmix.mixture.dlm import Dlm, PathPrior
from faultlabel_models.dynmix.mixture.groups import PRIOR_ROWS, Groups
from faultlabel_models.dynmix.mixture.memberships import LEAK, MembershipModel, Memberships

DISCOUNT_PRIOR = np.array([0.3, 0.1, 0.1, 0.1, 0.1, 0.3])


def label_law(rows, groups):
    """All label paths, and their (paths, discounts) prior chances."""
    paths = np.array(list(itertools.product(range(groups), repeat=rows)))
    chances = np.tile(DISCOUNT_PRIOR, (len(paths), 1))
    for own, path in zip(chances, paths, strict=True):
        counts = np.full((groups, len(DISCOUNTS)), PRIOR)
        for label in path:
            own *= (1 - LEAK) * counts[label] / counts.sum(axis=0) + LEAK / groups
            counts = counts * DISCOUNTS + np.eye(groups)[label, :, None]
    return paths, chances


@pytest.mark.slow
def test_labels_and_discounts_are_drawn_from_their_exact_posterior():
    rng, rows, copies = np.random.default_rng(0), 5, 4000
    likelihood = np.array(
        [[1, 0.1, 0.3], [1, 0.5, 0.1], [0.2, 1, 0.6], [0.05, 1, 1], [0.1, 0.4, 1]]
    )
    paths, joint = label_law(rows, 3)
    joint *= likelihood[range(rows), paths].prod(axis=1)[:, None]
    joint /= joint.sum()
    model = MembershipModel("dynamic", np.arange(copies + 1) * rows, None)
    labels = np.eye(3)[np.zeros(copies * rows, int)]
    drawn, seen, discounts = Memberships(labels, labels), np.zeros(len(paths)), 0
    for sweep in range(120):
        drawn = model.draw(np.tile(likelihood, (copies, 1)), drawn, np.log(DISCOUNT_PRIOR), rng)
        if sweep >= 70:
            path = drawn.labels.argmax(axis=1).reshape(copies, rows) @ 3 ** np.arange(rows)[::-1]
            seen += np.bincount(path, minlength=len(paths)) / copies / 50
            discounts += drawn.discount_chances.mean(axis=0) / 50
    assert np.abs(seen - joint.sum(axis=1)).sum() / 2 < 0.025
    np.testing.assert_allclose(discounts, joint.sum(axis=0), atol=0.003)


@pytest.mark.slow
def test_sweeps_over_data_drawn_from_the_model_keep_its_prior():
    rng, units, steps, sweeps = np.random.default_rng(0), 2, 4, 6000
    sensor = Sensor(name="s", log=False, span=100, least_variance=0.5)
    unit, time = np.repeat(np.arange(units), steps), np.tile(np.arange(steps), units)
    fleet = Fleet([sensor], np.arange(len(unit)), unit, 1.0 * time, np.zeros((len(unit), 1)), 1.0)
    dlm, innovations = Dlm.of_shape("level", np.ones(steps), None), np.full((1, steps, 1, 1), 0.3)
    priors = [PathPrior(dlm, np.array([level]), innovations) for level in (0.0, 1.0)]
    model = MembershipModel("dynamic", fleet.bounds, None)
    sweep = Sweep(fleet, model, np.log(DISCOUNT_PRIOR), priors, np.ones(1))
    zeros, labels = np.zeros((2, 1, steps)), np.eye(2)[unit]
    groups = Groups(("level",) * 2, zeros, zeros, zeros, np.ones((2, 1)), np.ones((2, 1)))
    memberships, seen = Memberships(labels, labels), []
    for _ in range(sweeps):
        group = memberships.labels.argmax(axis=1)
        values = rng.normal(groups.paths[group, :, time], np.sqrt(groups.variances[group]))
        fleet.values[:] = values
        groups, memberships, _ = replace(sweep, fleet=fleet)(groups, memberships, rng)
        switches = np.diff(memberships.labels[:, 0].reshape(units, steps)) != 0
        last = groups.paths[1, 0, -1]
        seen.append(
            [
                last,
                (last - 1) ** 2,
                (1 / groups.variances).mean(),
                switches.mean(),
                memberships.discounts.mean(),
            ]
        )
    paths, chances = label_law(steps, 2)
    precisions = rng.chisquare(PRIOR_ROWS, 10**6) / PRIOR_ROWS
    expected = [
        1,
        0.3 * steps,
        precisions[precisions <= 1 / 0.5].mean(),
        (np.diff(paths) != 0).mean(axis=1) @ chances.sum(axis=1),
        DISCOUNT_PRIOR @ DISCOUNTS,
    ]
    batches = np.reshape(seen, (30, -1, len(expected))).mean(axis=1)
    errors = batches.std(axis=0, ddof=1) / np.sqrt(len(batches))
    assert (np.abs(batches.mean(axis=0) - expected) < 3.5 * errors).all()
    assert (errors < 0.08 * np.array(expected)).all()
