"""How each state's incidents looked while they unfolded, to name one that is only half seen.

The first minutes of a flood are not like the whole of it. So each state keeps the mean
description of its incidents at a few ages, and a half-seen one is compared with those of its age.
"""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.incidents.describing import Scales, Tally, describe
from faultlabel_models.incidents.grouping import Incidents, distances_to
from faultlabel_models.incidents.recognising.centres import Centre, limit_for, sparse_centres
from faultlabel_models.incidents.stream import Stream
from faultlabel_models.result import Segments

_AGES = np.append(0, 2.0 ** np.arange(-6, 0, 0.5))  # as shares of the length of a state's incidents
_MOST_INCIDENTS, _MOST_ROWS = 40, 20_000  # of one state, that its beginnings are taken from
_LEAST_CHANGE = 0.05  # squared distance: a state that still looks the same gets no new centre
_FAINTEST = 0.02  # a smaller feature is not kept


class Beginning(Centre):
    """A state's incidents, cut off at one age."""

    youngest: float = Field(ge=0)  # the ages of the incidents that are compared with it
    oldest: float = Field(ge=0)
    limit: float = Field(ge=0)  # the squared distance past which one is not like it
    spread: float = Field(ge=0)  # the usual squared distance


@dataclass(frozen=True)
class Excerpt:
    """Some incidents with only their own rows, so that the length of the log costs nothing."""

    stream: Stream
    segments: Segments
    heard: Bools  # (signals,)

    @classmethod
    def of(cls, stream: Stream, segments: Segments, heard: Bools, chosen: Ints) -> "Excerpt":
        """`chosen` are rising positions among the `segments`."""
        start, sizes = segments.start[chosen], (segments.stop - segments.start)[chosen]
        stop = np.cumsum(sizes)
        rows = np.arange(stop[-1]) + np.repeat(start - (stop - sizes), sizes)
        columns = ("signal", "onset", "clock", "standing")
        own = {name: getattr(stream, name)[rows] for name in columns}
        stream = replace(stream, log=stream.log.take(rows), **own)
        return cls(stream, Segments(stop - sizes, stop, segments.state[chosen]), heard)

    @property
    def lengths(self) -> Floats:
        """(incidents,) from the first row to the last."""
        return self.stream.clock[self.segments.stop - 1] - self.stream.clock[self.segments.start]

    def seen_until(self, ages: Floats, scales: Scales) -> Incidents:
        """As they would be described if the log ended at these (incidents,) ages."""
        clock, segments = self.stream.clock, self.segments
        stop = np.searchsorted(clock, clock[segments.start] + ages, side="right")
        cut = replace(segments, stop=np.minimum(stop, segments.stop))
        tally = Tally.of(self.stream, cut, self.heard, np.zeros_like(self.heard), 0.0)
        return Incidents.of(describe(tally, scales), tally)


def learn_beginnings(
    stream: Stream, segments: Segments, heard: Bools, chosen: Bools, scales: Scales
) -> list[Beginning]:
    """Of the states that the `chosen` (segments,) have."""
    if not chosen.any():
        return []
    excerpt = Excerpt.of(stream, segments, heard, _sample(segments, chosen))
    states, group = np.unique(excerpt.segments.state, return_inverse=True)
    lengths = np.array(
        [np.quantile(excerpt.lengths[group == at], 0.9) for at in range(len(states))]
    )
    sizes, kept = np.bincount(group), dict[int, list[Beginning]]()
    latest = np.zeros((len(states), scales.reliability.size))
    bounds = np.concatenate([[0], _AGES, [1]])
    for younger, share, older in zip(bounds, _AGES, bounds[2:], strict=False):
        incidents = excerpt.seen_until(share * lengths[group], scales)
        means = incidents.centres(group)
        own = distances_to(incidents.vectors, means, np.arange(len(states)), len(states))
        for at in np.flatnonzero(lengths > 0).tolist():
            mean, earlier = means[[at]].toarray()[0], kept.setdefault(at, [])
            change = float(((mean - latest[at]) ** 2).sum()) if earlier else 0.0
            if earlier and change < _LEAST_CHANGE:
                earlier[-1] = earlier[-1].replace(oldest=float(older * lengths[at]))
                continue
            latest[at], features = mean, np.flatnonzero(mean >= _FAINTEST)
            apart = own[group == at, at] * (sizes[at] / max(sizes[at] - 1, 1)) ** 2
            beginning = Beginning(
                state=states[at],
                incidents=sizes[at],
                features=features,
                values=mean[features].round(3),
                youngest=younger * lengths[at],
                oldest=older * lengths[at],
                limit=limit_for(apart + change / 2),  # one may be halfway from the last centre
                spread=round(float(apart.mean()), 4),
            )
            earlier.append(beginning)
    return [beginning for own_beginnings in kept.values() for beginning in own_beginnings]


def compare(
    excerpt: Excerpt, beginnings: list[Beginning], scales: Scales, states: int
) -> tuple[Floats, Ints]:
    """Each (incidents, states): the squared distance to the state's nearest beginning of the
    incident's age, or inf if it has none, and the position of that beginning."""
    ages, count = excerpt.lengths[:, None], len(beginnings)
    vectors = excerpt.seen_until(excerpt.lengths, scales).vectors
    centres = sparse_centres(beginnings, vectors.shape[1])
    each = distances_to(vectors, centres, np.arange(count), count)
    youngest, oldest, state = np.transpose([(b.youngest, b.oldest, b.state) for b in beginnings])
    each[(ages < youngest) | (ages > oldest)] = np.inf
    distances, nearest = np.full((len(ages), states), np.inf), np.zeros((len(ages), states), int)
    for number in np.unique(state).astype(int):
        own = np.flatnonzero(state == number)
        distances[:, number - 1] = each[:, own].min(axis=1)
        nearest[:, number - 1] = own[each[:, own].argmin(axis=1)]
    return distances, nearest


def _sample(segments: Segments, chosen: Bools) -> Ints:
    """Positions of some of each state's chosen incidents, from all through the log."""
    sample, sizes = [], segments.stop - segments.start
    for state in np.unique(segments.state[chosen]):
        own = np.flatnonzero(chosen & (segments.state == state))
        sample.append(own[:: 1 + max(len(own) // _MOST_INCIDENTS, sizes[own].sum() // _MOST_ROWS)])
    return np.sort(np.concatenate(sample))
