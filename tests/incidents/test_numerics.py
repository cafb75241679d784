"""Each step against a naive version, or against scipy."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse import csr_array

from faultlabel_models.incidents.cutting import Timing, cut
from faultlabel_models.incidents.describing import Tally
from faultlabel_models.incidents.stream import Stream
from faultlabel_models.incidents.ward import agglomerate, squared_distances
from tests.incidents.journals import written


def partition(labels):
    return {frozenset(np.flatnonzero(labels == label)) for label in labels}


@pytest.mark.parametrize("seed", range(3))
def test_weighted_ward_is_scipys_on_repeated_points(seed):
    rng = np.random.default_rng(seed)
    points, weights = rng.random((30, 4)), rng.integers(1, 5, 30)
    tree = agglomerate(squared_distances(csr_array(points)), weights)
    theirs = linkage(np.repeat(points, weights, axis=0), "ward")
    assert tree.cost == pytest.approx(theirs[-29:, 2] ** 2 / 2)
    for count in (2, 5, 12):
        expected = fcluster(theirs, count, "maxclust")[np.cumsum(weights) - 1]
        assert partition(tree.groups(count)) == partition(expected)


@pytest.mark.parametrize("seed", range(5))
def test_cuts_and_tallies_match_a_loop_over_the_alarms(seed):
    rng, timing = np.random.default_rng(seed), Timing(silence=50, hold=120, chatter_silence=50)
    raises = []
    for name in "abcdefgh":
        times = np.sort(rng.uniform(0, 20_000, 30))
        raises += [
            (t, name, min(rng.exponential(70), 0.9 * room))
            for t, room in zip(times, np.diff(times), strict=False)
        ]
    rows = [row for t, name, stood in raises for row in [(t, f"{name}+"), (t + stood, f"{name}-")]]
    stream = Stream.of(written(*rows))
    everything, nothing = np.ones(8, bool), np.zeros(8, bool)

    groups, reach = [], -np.inf
    for time, name, stood in sorted(raises):
        if time - reach > timing.silence:
            groups.append([])
        groups[-1].append((time, name))
        reach = max(reach, time + (stood if stood <= timing.hold else 0))
    segments = cut(stream, everything, nothing, timing)
    starts = stream.log.time[segments.start].tolist()
    expected = [group[0][0] for group in groups]
    assert set(expected) <= set(starts)
    for extra in set(starts) - set(expected):  # only between alarms that are strangers
        group = max((group for group in groups if group[0][0] < extra), key=lambda group: group[0])
        pair = {group[0][1], dict(group)[extra]}
        assert sum(pair <= {name for _, name in other} for other in groups) == 1

    tally = Tally.of(stream, segments, everything, nothing, 0.0)
    for incident, (begin, end) in enumerate(zip(starts, [*starts[1:], np.inf], strict=True)):
        own = [(time, name) for time, name, _ in sorted(raises) if begin <= time < end]
        for entry in range(*tally.bounds[incident : incident + 2]):
            times = [time for time, name in own if name == stream.names[tally.signal[entry]]]
            assert (tally.count[entry], tally.delay[entry]) == pytest.approx(
                (len(times), times[0] - begin)
            )
        assert tally.onsets[incident] == len(own)
