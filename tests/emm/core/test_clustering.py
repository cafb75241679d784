"""The clustering and its edits, against a naive version and against enumeration."""

from itertools import combinations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cityblock, cosine, euclidean
from scipy.stats import entropy

from faultlabel_models import UNKNOWN, ModelError
from faultlabel_models.emm import EMM, distances, score, suggest_threshold, transition_table
from faultlabel_models.emm.codebook import label_points
from faultlabel_models.emm.core.measures import map_positions
from faultlabel_models.emm.core.recluster import group_centres
from faultlabel_models.emm.points import Encoding
from faultlabel_models.progress import no_progress
from tests.emm.samples import error, table

THRESHOLDS = {"euclidean": 1.3, "manhattan": 2.2, "cosine": 0.03, "eJaccard": 0.1, "Kullback": 0.06}


def naive_distance(x, c, measure):
    both = ~np.isnan(x + c)
    if not both.any():
        return np.nan
    x, c, stretch = x[both], c[both], len(both) / both.sum()
    return {
        "euclidean": lambda: euclidean(x, c) * stretch**0.5,
        "manhattan": lambda: cityblock(x, c) * stretch,
        "cosine": lambda: cosine(x, c),
        "eJaccard": lambda: 1 - abs(x @ c / (x @ x + c @ c - x @ c)),
        "Kullback": lambda: entropy(x, c),
    }[measure]()


def naive_clusters(points, threshold, measure, centroids, decay):
    centres, counts, found = [], np.zeros(0), []
    for point in points:
        counts *= 2**-decay
        apart = [naive_distance(point, centre, measure) for centre in centres]
        matches = [k for k, distance in enumerate(apart) if distance < threshold]
        best = min(matches, key=apart.__getitem__, default=len(centres))
        if not matches:
            centres, counts = [*centres, point], np.append(counts, 0)
        elif centroids:
            old = centres[best]
            moved = (old * counts[best] + point) / (counts[best] + 1)
            moved = np.where(np.isnan(moved), np.fmax(old, point), moved)
            if sum(naive_distance(moved, centres[k], measure) < threshold for k in matches) < 2:
                centres[best] = moved
        counts[best] += 1
        found.append(best + 1)
    return found, centres, counts


@pytest.mark.slow
@pytest.mark.parametrize("measure", THRESHOLDS)
@pytest.mark.parametrize(
    ("centroids", "decay", "holes"), [(True, 0.05, 0), (True, 0, 0.2), (False, 0, 0)]
)
def test_clustering_in_two_lots_matches_a_naive_pass(measure, centroids, decay, holes):
    random = np.random.default_rng(1)
    points = random.uniform(0.1, 3, (80, 4))
    if measure != "Kullback":
        points[:, 2:][random.random((80, 2)) < holes] = np.nan
    found, centres, counts = naive_clusters(points, THRESHOLDS[measure], measure, centroids, decay)
    model = EMM(THRESHOLDS[measure], measure, centroids=centroids, decay=decay)
    assert_array_equal([*model.update(points[:30]), *model.update(points[30:])], found)
    assert 5 < len(model) < 50
    assert_allclose(model.centres, centres)
    assert_allclose(model.counts, counts)
    assert_allclose(model.chain.counts.sum(axis=0) + model.chain.initial_counts, counts)


def test_a_point_at_the_threshold_starts_a_state_but_matches():
    model = EMM(5)
    model.update([0, 0])
    assert model.match([3, 4])[0] == [1]
    assert model.update([3, 4]) == [2]


def test_an_empty_point_ends_the_sequence():
    model = EMM(1)
    assert_array_equal(model.update([[0], [5], [np.nan], [5], [0]]), [1, 2, UNKNOWN, 2, 1])
    model.reset()
    model.update([0])
    assert_array_equal(model.chain.counts, [[0, 1], [1, 0]])
    assert_array_equal(model.chain.initial_counts, [2, 1])


def test_too_many_states_leave_the_model_as_it_was():
    model = EMM(0.5, most_states=100)
    model.update(np.arange(90.0)[:, None])
    with pytest.raises(ModelError, match="more than 100 states"):
        model.update(np.arange(101.0)[:, None])
    assert_array_equal(model.counts, np.ones(90))
    assert model.update([1000]) == [91]


def test_adding_splitting_merging_and_removing():
    model = EMM(1)
    model.update([[0], [0], [10], [0], [0]])
    before = model.copy()
    assert model.split(1, [-0.5], [1.5], share=0.25) == 3
    assert_allclose(model.counts, [3, 1, 1])
    assert_array_equal(model.match([[-1], [2]])[0], [1, 3])
    model.merge([1, 3])
    assert_allclose(model.centres, before.centres)
    assert_allclose(model.chain.counts, before.chain.counts)
    assert_allclose(model.thresholds, [2.5, 1])
    model.remove_states([2])
    assert model.add_state([20]) == 4
    assert_array_equal(model.update([[20.5], [10]]), [4, 5])
    assert model.rare_states(1) == [4, 5]


@pytest.mark.parametrize("method", ["average", "single", "complete", "kmeans", "kmedoids"])
def test_reclustering_finds_separate_groups(method):
    random = np.random.default_rng(2)
    truth = random.integers(3, size=300)
    points = np.array([[0, 0], [12, 0], [0, 12]])[truth] + random.normal(size=(300, 2))
    model = EMM(1)
    model.update(points)
    merged = model.recluster(3, method)
    assert len(model) > 20
    assert error(truth, merged.match(points)[0]) == 0
    assert merged.chain.counts.sum() == 299


def test_no_swap_improves_the_medoids():
    centres = np.random.default_rng(3).normal(size=(14, 2))
    apart = distances(centres, centres)
    groups = group_centres(centres, "euclidean", 3, "kmedoids", 1)
    members = [np.flatnonzero(groups == group) for group in range(3)]
    medoids = [own[apart[np.ix_(own, own)].sum(axis=1).argmin()] for own in members]
    swaps = [[*pair, other] for pair in combinations(medoids, 2) for other in range(14)]
    assert min(apart[swap].min(axis=0).sum() for swap in swaps) == apart[medoids].min(axis=0).sum()


def test_scores_by_hand():
    model = EMM(1)
    model.update([[0], [10], [0], [0], [10]])  # from state 1: once to itself, twice to state 2
    points = [[0], [10], [0], [np.nan], [0], [0]]
    assert_allclose(transition_table(model, points, prior=False).probability, [2 / 3, 1, 1 / 3])
    assert_allclose(score(model, points, "likelihood", prior=False), 2 / 9)
    assert_allclose(score(model, points, "sum"), (3 / 5 + 2 / 3 + 2 / 5) / 3)
    assert score(model, [[0], [11.5]], "supported_transitions") == 0
    assert score(model, [[0], [11.5]], "supported_transitions", 2) == 1
    weighted = score(model, [[0], [11.5]], "supported_transitions", "weighted")
    assert_allclose(weighted, 0.5 / (1 + np.exp(-7.5)))


@pytest.mark.parametrize("seed", range(5))
def test_smoothing_finds_the_cheapest_path(seed):
    values = np.random.default_rng(seed).uniform(-3, 6, 7)
    unit, centres, owners = (
        np.array([0, 0, 0, 0, 1, 1, 1]),
        np.array([0.0, 1, 3]),
        np.array([1, 1, 2]),
    )
    costs = {UNKNOWN: np.full(7, 1.5**2)} | {
        state: ((values[:, None] - centres[owners == state]) ** 2).min(axis=1) for state in (1, 2)
    }

    def total(path):
        changes = (np.diff(path) != 0) & (np.diff(unit) == 0)
        return sum(costs[state][at] for at, state in enumerate(path)) + 1.2 * changes.sum()

    points = Encoding(features=["s0"]).points(table(values, unit))
    options = {"threshold": 1.0, "smoothing": 1.2, "reach": 1.5, "progress": no_progress}
    path = label_points(points, centres[:, None], owners, "euclidean", **options)
    assert_allclose(total(path), min(map(total, product(costs, repeat=7))))


def test_the_suggested_threshold_follows_the_units():
    points = np.random.default_rng(4).normal(size=(2000, 3))
    threshold = suggest_threshold(points)
    assert_allclose(suggest_threshold(1000 * points), 1000 * threshold)
    model = EMM(threshold)
    model.update(points)
    assert 20 < len(model) < 300


def test_the_map_keeps_the_distances_of_a_plane():
    random = np.random.default_rng(5)
    centres = random.normal(size=(9, 2)) @ random.normal(size=(2, 5))
    flat = map_positions(centres, "euclidean")
    assert_allclose(distances(flat, flat), distances(centres, centres), atol=1e-9)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda model: model.update([1, 2, 3]), "must have 2 values"),
        (lambda model: model.update([1, np.inf]), "infinite"),
        (lambda model: model.merge([1, 7]), "no state 7"),
        (lambda model: model.merge([1, 1]), "once"),
        (lambda model: model.recluster(3), "cannot be joined into 3"),
        (lambda model: model.match([0, 0], "close"), "Match by"),
        (lambda model: score(model, [0, 0]), "two points"),
        (lambda model: score(model, [[0, 0], [0, 0]], "AIC"), "no score"),
        (lambda _: EMM(0), "above 0"),
        (lambda _: EMM(1, "chebyshev"), "no measure"),
        (lambda _: EMM(1, "Kullback").update([0, 1]), "pseudocount"),
    ],
)
def test_misuse_is_named(misuse, message):
    model = EMM(1)
    model.update([[0, 0], [5, 5]])
    with pytest.raises(ModelError, match=message):
        misuse(model)
