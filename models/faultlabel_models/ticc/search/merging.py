"""One start of the search: too many states at first, then merged pair by pair, with EM between.

Plain EM from K random states often leaves two states on one mode and one on two others. Merging
from above avoids that, and passes every number of states on its way.
"""

from collections.abc import Iterator

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.kmeans import k_means, nearest
from faultlabel_models.ticc.em import Clustering
from faultlabel_models.ticc.windows import Windows

STEPS_BETWEEN_MERGES = 3
STEPS_AT_A_CANDIDATE = 6
SLACK = 0.004
ENOUGH_WINDOWS = 4000


def search_windows(windows: Windows) -> Windows:
    """Neighbouring windows overlap, so with many of them little is lost by skipping some."""
    return windows.thinned(min(len(windows) // ENOUGH_WINDOWS + 1, windows.width))


def initial_clustering(
    windows: Windows, states: int, rows: float, penalty: float, rng: np.random.Generator
) -> Clustering:
    """Up to twice `states` states, begun from stretches of `rows` rows.

    They are made in two rounds, so that the second sees differences that large ones hid.
    """
    length = round(rows / windows.stride)
    labels = _group_stretches(windows, np.arange(len(windows)), states, length, rng)
    clustering = Clustering(windows, labels, penalty)
    clustering.run(STEPS_BETWEEN_MERGES, fewest=(states + 1) // 2, slack=SLACK)
    labels = np.zeros_like(labels)
    for label in range(len(clustering.states)):
        members = np.flatnonzero(clustering.labels == label)
        parts = max(2, round(2 * states * len(members) / len(windows)))
        labels[members] = labels.max() + 1 + _group_stretches(windows, members, parts, length, rng)
    return Clustering(windows, labels, penalty)


def _group_stretches(
    windows: Windows, members: Ints, groups: int, length: int, rng: np.random.Generator
) -> Ints:
    """Label stretches of `length` of these windows by k-means on their levels and covariances."""
    length = max(min(length, len(members) // groups), 1)
    stretches = len(members) // length
    offset = rng.integers(len(members) - stretches * length + 1)
    cells = windows.stacked[windows.rows[members[offset : offset + stretches * length]]]
    cells = cells.reshape(stretches, length, windows.size)
    # The median gives a stretch across a change of state to one side, not to a group of its own.
    levels = np.median(cells[:, :, windows.centre], axis=1)
    features = [np.arcsinh(levels / 3)]
    if length > 2:
        centred = cells - cells.mean(axis=1, keepdims=True)
        centred /= np.sqrt(np.median((centred**2).mean(axis=1), axis=0) + 1e-6)
        products = centred[:, :, : windows.sensors].transpose(0, 2, 1) @ centred / length
        features.append(np.arcsinh(products.reshape(stretches, -1)))
    points = np.hstack([part / np.sqrt(part.var(axis=0).sum() + 1e-12) for part in features])
    stretch = np.clip((np.arange(len(members)) - offset) // length, 0, stretches - 1)
    points -= points.mean(axis=0)
    # Rough on purpose: EM refines it, and starts should differ.
    centres = k_means(points, groups, rng, 1, rounds=2, candidates=1, most_rows=len(points))
    labels: Ints = nearest(points, centres)[stretch]
    return labels


def merge_down(clustering: Clustering, most: int, fewest: int) -> Iterator[Clustering]:
    """The clustering itself, each time it settles with from `most` to `fewest` states."""
    clustering.run(2 * STEPS_BETWEEN_MERGES, fewest=fewest, slack=SLACK)
    while True:
        if len(clustering.states) <= most:
            clustering.run(STEPS_AT_A_CANDIDATE, fewest=fewest, slack=SLACK)
            yield clustering
        if len(clustering.states) <= fewest:
            return
        kept, merged = _cheapest_merger(clustering)
        clustering.relabel(np.where(clustering.labels == merged, kept, clustering.labels))
        clustering.run(STEPS_BETWEEN_MERGES, fewest=fewest, slack=SLACK)


def _cheapest_merger(clustering: Clustering) -> tuple[int, int]:
    clustering.update_states()
    states, windows = clustering.states, clustering.windows
    counts = np.array([max(state.count, 1) for state in states])
    means = np.array([state.mean for state in states])
    scatters = np.array([state.moments.covariance for state in states]) * counts[:, None, None]

    def cost(count: Ints, scatter: Floats) -> Floats:
        volume = np.linalg.slogdet(scatter + np.diag(windows.ridge))[1]
        return windows.stride * count / 2 * (volume - windows.size * np.log(count))  # type: ignore[no-any-return]

    alone = cost(counts, scatters)
    loss = np.full((len(states), len(states)), np.inf)
    for one in range(1, len(states)):
        together, apart = counts[one] + counts[:one], means[one] - means[:one]
        weighted = apart * (counts[one] * counts[:one] / together)[:, None]
        scatter = scatters[one] + scatters[:one] + weighted[:, :, None] * apart[:, None, :]
        loss[one, :one] = cost(together, scatter) - alone[one] - alone[:one]
    at = clustering.switches()
    sides = np.sort([clustering.labels[at], clustering.labels[at - 1]], axis=0)
    np.subtract.at(loss, (sides[1], sides[0]), clustering.switch_penalty * windows.beta_share[at])
    merged, kept = np.unravel_index(loss.argmin(), loss.shape)
    return int(kept), int(merged)
