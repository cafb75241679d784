import itertools
import json

import numpy as np
import pytest

from faultlabel_models.dynmix.mixture.dirichlet import (
    PRIOR,
    discount_evidence,
    draw_weights,
    filtered_counts,
    mean_weights,
    shortest_stays,
)
from faultlabel_models.dynmix.mixture.memberships import MembershipModel
from tests.shared import shared_file


def whole(labels):
    return np.array([0, len(labels)])


def exact_evidence(z, discounts, groups=2):
    return discount_evidence(np.eye(groups)[list(z)], whole(z), np.array(discounts), 0.0)[0]


def test_reference_values():
    expected = json.loads(shared_file("expected/dynmix.json").read_text())
    for case in expected["delta_loglik"]:
        assert case["c0"] == [PRIOR] * 2
        np.testing.assert_allclose(exact_evidence(case["z"], case["delta"]), case["exact"])
    case = expected["dirichlet"]
    process = np.eye(2)[case["z"]], whole(case["z"]), np.array([case["delta"]])
    np.testing.assert_allclose(filtered_counts(*process), case["filtered_c"])
    np.testing.assert_allclose(mean_weights(*process), case["smoothed_mean_exact"])


def test_the_likelihood_of_a_discount_sums_to_one_over_all_labels():
    paths = itertools.product(range(3), repeat=5)
    total = sum(np.exp(exact_evidence(z, [0.2, 0.7, 1.0], groups=3)) for z in paths)
    np.testing.assert_allclose(total, 1)


def test_the_likelihood_of_a_long_series_follows_the_closed_form():
    z, d = np.random.default_rng(0).integers(3, size=900), 0.8
    expected = sum(
        np.log(d**t * PRIOR + (d ** np.arange(t) * (z[:t][::-1] == z[t])).sum())
        - np.log(d**t * 3 * PRIOR + (1 - d**t) / (1 - d))
        for t in range(len(z))
    )
    assert exact_evidence(z, [d], groups=3)[0] == pytest.approx(expected)


def test_soft_labels_give_the_average_over_all_label_paths():
    soft, discount = np.random.default_rng(0).dirichlet([1, 1], 6), np.array([0.7])
    average = sum(
        soft[range(6), z].prod() * mean_weights(np.eye(2)[list(z)], whole(z), discount)
        for z in itertools.product(range(2), repeat=6)
    )
    np.testing.assert_allclose(mean_weights(soft, whole(soft), discount), average)


@pytest.mark.parametrize("discount", [0.1, 0.7, 1.0])
def test_draws_have_the_posterior_mean_and_the_last_has_the_dirichlet_variance(discount):
    labels, copies = np.eye(3)[[0, 0, 0, 1, 0, 1, 1, 1]], 20_000
    many = np.tile(labels, (copies, 1)), np.arange(copies + 1) * 8, np.full(copies, discount)
    draws = draw_weights(*many, np.random.default_rng(0)).reshape(copies, 8, 3)
    one = labels, whole(labels), np.array([discount])
    np.testing.assert_allclose(draws.sum(axis=2), 1)
    np.testing.assert_allclose(draws.mean(axis=0), mean_weights(*one), atol=0.01)
    last = filtered_counts(*one)[-1]
    variance = last * (last.sum() - last) / last.sum() ** 2 / (last.sum() + 1)
    np.testing.assert_allclose(draws[:, -1].var(axis=0), variance, atol=0.003)


def test_shortest_stays_match_enumeration():
    rng, rows = np.random.default_rng(0), 7
    paths, switch_chance = np.array(list(itertools.product(range(3), repeat=rows))), 1 / (8 * rows)
    switch_chances = switch_chance ** (np.diff(paths) != 0).sum(axis=1)
    found = set()
    for _ in range(60):
        likelihood = rng.uniform(0.05, 0.1, (rows, 3))
        likelihood[range(rows), np.sort(rng.integers(3, size=rows))] = 1
        best = paths[(likelihood[range(rows), paths].prod(axis=1) * switch_chances).argmax()]
        stay = min(len(list(run)) for _, run in itertools.groupby(best))
        assert shortest_stays(likelihood, whole(likelihood))[0] == stay
        found.add(stay)
    assert len(found) >= 3


def test_static_memberships_multiply_the_rows_and_draws_follow_them():
    likelihood = np.random.default_rng(0).uniform(0.2, 1, (7, 3))
    products = np.array([likelihood[:3].prod(axis=0), likelihood[3:].prod(axis=0)])
    expected = np.repeat(products / products.sum(axis=1, keepdims=True), [3, 4], axis=0)
    model, rng = MembershipModel("static", np.array([0, 3, 7]), None), np.random.default_rng(1)
    memberships = model.expect(likelihood, None, True)
    np.testing.assert_allclose(memberships.weights, expected)
    assert model.evidence(likelihood) == pytest.approx(np.log(products.mean(axis=1)).sum())
    labels = [model.draw(likelihood, memberships, None, rng).labels for _ in range(3000)]
    np.testing.assert_allclose(np.mean(labels, axis=0), expected, atol=0.03)
