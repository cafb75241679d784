"""Which segments follow the answers: Gaussian process regression on their labels.

With kernel k, examples X, their labels Y (one column a label) and the model's own opinion m, the
scores are f = m + k(., X) (K + noise)^-1 (Y - m(X)) (Rasmussen and Williams 2006, equation 2.38).
Nothing is stored: it is worked out from the edits, so undoing an answer takes back all it taught.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultlabel.dictionary.learning.features import Points
from faultlabel.dictionary.learning.lessons import Examples, Lessons
from faultlabel.workspace.edits import Edits
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Bools, Floats, Ints

NOISE = 0.25  # the variance of an answer, where that of a label before any answer is 1
FEWEST_TO_JUDGE = 5  # answers, before they say how far the labels can be trusted
_TRUST_IN_NAMED, _TRUST_IN_UNNAMED = 0.4, 0.1  # the weight of the model's own opinion
_LIKENESS_AT_FIRST, _LIKENESS_AT_LAST = 0.6, 0.2  # to an answer, for a segment to follow it
_ANCHORS, _ANCHOR_CANDIDATES = 3, 40  # for each state
_MOST_ANSWERS = 600
_SHARPNESSES = np.geomspace(1, 16, 25)
_USUAL_SHARPNESS = 6.0
_CHUNK = 4096


@dataclass(frozen=True)
class Opinion:
    """On each of the model's segments."""

    state: Ints  # its own, or that of the answer that it follows
    sureness: Floats  # the chance that this state's label is right
    rival: Ints  # a state of the next likeliest label, or 0
    rival_chance: Floats


@dataclass(frozen=True)
class Learner:
    points: Points  # the model's segments
    scales: dict[str, float]
    rows: Ints  # (segments,)
    own: Ints  # (segments,) the model's state, after merges
    answered: Ints  # (segments,) the state that an expert gave to it, or 0
    edits: Edits

    @cached_property
    def _lessons(self) -> Lessons | None:
        return Lessons.model_validate(self.edits.lessons) if self.edits.lessons else None

    @cached_property
    def _answers(self) -> Ints:
        """Of too many, an even share of each state's."""
        answers = np.flatnonzero(self.answered)
        states, sizes = np.unique(self.answered[answers], return_counts=True)
        if len(answers) <= _MOST_ANSWERS:
            return answers
        shares = np.ceil(_MOST_ANSWERS * np.sqrt(sizes) / np.sqrt(sizes).sum())
        pairs = zip(states, shares.astype(int), strict=True)
        return np.concatenate([_spread(np.flatnonzero(self.answered == s), n) for s, n in pairs])

    @cached_property
    def examples(self) -> Examples:
        """The answers, typical segments that stand for each name, and a dictionary's lessons."""
        anchors = np.zeros(0, int) if self._lessons else self._anchors()
        at = np.append(self._answers, anchors)
        state = np.append(self.answered[self._answers], self.own[anchors])
        # A state of marked ranges alone, as a split makes, shows no kind that others are of.
        marked_only = (state == self.own[at]) & ~np.isin(state, self.own[self.answered == 0])
        own = Examples(self.points.take(at), state, (self.answered[at] != 0) & ~marked_only)
        return own.joined(Examples.of(self._lessons, self.points)) if self._lessons else own

    def _anchors(self) -> Ints:
        """Without them, moving one odd segment would take its whole state along. Those that are
        more like a segment that was moved out than like their state are no anchors."""
        anchors = [np.zeros(0, int)]
        answers, label = self._answers, self.label_of
        moved = answers[label(self.answered[answers]) != label(self.own[answers])]
        for state in np.unique(self.own[self.own > 0]).tolist():
            left, members = moved[self.own[moved] == state], self.own == state
            members = _spread(np.flatnonzero(members & (self.answered == 0)), _ANCHOR_CANDIDATES)
            if len(members) and (self.edits.label(state).name or len(left)):
                kernel = self.points.take(members).kernel(
                    self.points.take(np.append(members, left))
                )
                among = kernel[:, : len(members)]
                typical = (among.sum(axis=1) - among.diagonal()) / max(len(members) - 1, 1)
                order = np.argsort(-typical, kind="stable")
                stays = kernel[:, len(members) :].max(axis=1, initial=0) <= typical + 0.05
                agreeing = np.count_nonzero(self.own[answers] == state) - len(left)
                wanted = _ANCHORS if len(left) > agreeing else max(_ANCHORS - 3 * agreeing, 0)
                anchors.append(members[order[stays[order]][:wanted]])
        return np.concatenate(anchors)

    @cached_property
    def _labels(self) -> tuple[Ints, Ints]:
        """Each state's label as a column, with UNKNOWN last; and a state for each column."""
        stored = [lesson.state for lesson in self._lessons.examples] if self._lessons else []
        highest = max([self.points.beliefs.shape[1], *self.edits.mentioned_states, *stored])
        states = [*map(self.edits.merged, range(highest + 1)), UNKNOWN]
        keys = [self.edits.label(state).name or state for state in states]
        first = dict(zip(keys[:0:-1], states[:0:-1], strict=True))
        column = {key: at for at, key in enumerate(first)}
        return np.array([column.get(key, 0) for key in keys]), np.array([*first.values()])

    def label_of(self, states: Ints) -> Ints:
        return self._labels[0][states]

    def _prior(self, points: Points) -> Floats:
        """(points, labels). An unknown segment is that as surely as another is of its state."""
        columns = self.label_of(np.arange(1, points.beliefs.shape[1] + 1))
        prior: Floats = points.beliefs @ np.eye(len(self._labels[1]), dtype=np.float32)[columns]
        prior[:, self.label_of(np.array(UNKNOWN))] += ~points.beliefs.any(axis=1)
        named = [bool(self.edits.label(s).name) or s == UNKNOWN for s in self._labels[1]]
        return prior * np.where(named, _TRUST_IN_NAMED, _TRUST_IN_UNNAMED).astype(np.float32)

    @cached_property
    def whitening(self) -> Floats:
        """(examples, examples) W, with W W' the inverse of their covariance."""
        points = self.examples.points
        values, vectors = np.linalg.eigh(points.kernel(points).astype(float))
        whitening: Floats = (vectors / np.sqrt(np.maximum(values, 0) + NOISE)).astype(np.float32)
        return whitening

    @cached_property
    def sharpness(self) -> float:
        """How scores turn into chances: as makes each answer likeliest when it is left out and
        predicted from the other answers alone (Rasmussen and Williams, equation 5.12)."""
        usual = self._lessons.sharpness if self._lessons else _USUAL_SHARPNESS
        points, labels = self.points.take(self._answers), self.answered[self._answers]
        present, label = np.unique(self.label_of(labels), return_inverse=True)
        if len(label) < FEWEST_TO_JUDGE:
            return usual
        inverse = np.linalg.inv(points.kernel(points) + NOISE * np.eye(len(label)))
        targets, precision = np.eye(len(present))[label], inverse.diagonal()[:, None]
        scores = targets - inverse @ targets / precision
        scores[targets.sum(axis=0) - targets == 0] = -1e3  # a label that no other answer has
        truth = np.where(np.bincount(label)[label] > 1, label, len(present))
        fits = [
            np.log(_chances(scores, sharpness)[np.arange(len(label)), truth] + 1e-3)
            for sharpness in _SHARPNESSES
        ]
        return float(_SHARPNESSES[np.argmax(np.sum(fits, 1) - np.log(_SHARPNESSES / usual) ** 2)])

    @cached_property
    def likeness(self) -> float:
        """While much of the data has no name, a segment that is only somewhat like an answer is
        probably something else."""
        if self._lessons:
            return self._lessons.likeness
        named = [state for state, label in self.edits.labels.items() if label.name]
        seen = float(np.average(np.isin(self.own, named), weights=self.rows))
        return _LIKENESS_AT_FIRST + (_LIKENESS_AT_LAST - _LIKENESS_AT_FIRST) * seen**2

    @cached_property
    def opinion(self) -> Opinion:
        examples, size = self.examples, len(self.points)
        labels = self.label_of(examples.state)
        targets = np.eye(len(self._labels[1]), dtype=np.float32)[labels]
        inverse = self.whitening @ self.whitening.T
        weights, evidence = inverse @ (targets - self._prior(examples.points)), inverse @ targets
        answers, merged = np.flatnonzero(examples.answer), np.vectorize(self.edits.merged, [int])
        answer_states = merged(examples.state[answers])
        opinion = Opinion(self.own.copy(), np.zeros(size), np.zeros(size, int), np.zeros(size))
        for start in range(0, size, _CHUNK):
            at = slice(start, start + _CHUNK)
            points, own = self.points.take(at), self.label_of(self.own[at])
            kernel, each = points.kernel(examples.points), np.arange(len(own))
            scores = self._prior(points) + kernel @ weights
            best = scores.argmax(axis=1)
            # A state that was just split off or carried over waits for the expert's word.
            other = np.flatnonzero((best != own) & ~np.isin(self.own[at], [*self.edits.offers]))
            if len(answers):
                alike = kernel[other][:, answers] * (labels[answers] == best[other, None])
                # What the model has never seen stays unknown, unless it is just like an answer.
                least = np.where(self.own[at][other] == UNKNOWN, _LIKENESS_AT_FIRST, self.likeness)
                follows = alike.max(axis=1) >= least
                opinion.state[at][other[follows]] = answer_states[alike.argmax(axis=1)[follows]]
            chosen = self.label_of(opinion.state[at])
            scores = kernel @ evidence  # without the model's opinion, which the names have shaped
            scores[(scores < 0.01) & ~targets.any(axis=0)] = -1e3  # nothing speaks for these
            chances = _chances(scores, self.sharpness)[:, :-1]
            opinion.sureness[at], chances[each, chosen] = chances[each, chosen], 0
            opinion.rival_chance[at] = chances.max(axis=1)
            opinion.rival[at] = self._labels[1][chances.argmax(axis=1)] * (chances.max(axis=1) > 0)
        return opinion

    @property
    def judged(self) -> bool:
        """Whether there are enough answers for `Opinion.sureness` to say more than the model."""
        return max(len(self._answers), int(self.examples.answer.sum())) >= FEWEST_TO_JUDGE

    @property
    def followers(self) -> Bools:
        """(segments,) those that an answer to another segment has moved."""
        moved: Bools = (self.opinion.state != self.own) & (self.answered == 0)
        return moved

    def lessons(self) -> Lessons:
        return self.examples.lessons(self.scales, self.sharpness, self.likeness)


def _chances(scores: Floats, sharpness: float) -> Floats:
    """(points, labels + 1). The last column is for a label that was never seen."""
    scaled = sharpness * np.pad(scores, ((0, 0), (0, 1)))
    odds = np.exp(np.maximum(scaled - scaled.max(axis=1, keepdims=True), -60))
    chances: Floats = odds / odds.sum(axis=1, keepdims=True)
    return chances


def _spread(positions: Ints, most: int) -> Ints:
    return positions[:: -(-len(positions) // most) or 1]
