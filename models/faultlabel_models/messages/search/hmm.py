"""A hidden Markov model close to the full model, and cheap: it finds starts and labels new logs.

Each block has a state and a pace. The wait before it either continues the segment, with a
distribution that depends on the pace, or begins a segment with a new state and pace.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self, TypeAlias

import numpy as np

from faultlabel_models.arrays import Bools, Floats
from faultlabel_models.common.stored import FloatArray, rounded
from faultlabel_models.jit import fast_kernel
from faultlabel_models.messages.timeline import FREE, GAP_CLASSES, TIE, Timeline, class_waits

# Spreads each class of wait over its neighbours; ties are a class apart.
_BLUR = 0.7 * np.eye(GAP_CLASSES) + 0.15 * (np.eye(GAP_CLASSES, k=1) + np.eye(GAP_CLASSES, k=-1))
_BLUR[TIE, 1] = _BLUR[1, TIE] = 0
_BLUR /= _BLUR.sum(axis=1, keepdims=True)
_WAITS = class_waits()
_Counts: TypeAlias = Annotated[FloatArray, rounded(6)]


class Transitions(NamedTuple):
    stay: Floats  # (paces, classes) the segment goes on, after such a wait
    leave: Floats  # (paces,) the segment ends
    between: Floats  # (classes,) the wait between segments
    pace_shares: Floats  # (paces,)
    persistence: float


@dataclass(frozen=True)
class Rhythm:
    """Counts of waits, by class."""

    within: _Counts  # (paces, classes)
    between: _Counts  # (classes,)
    segments: _Counts  # (paces,)
    persistence: Annotated[float, rounded(6)] = 0.0  # the chance that a segment keeps its state

    @classmethod
    def guess(cls, line: Timeline, paces: int) -> Self:
        """The longer a wait, the likelier that it ends a segment, or else is of a slow pace."""
        waits = np.bincount(line.gap_class[~line.edge], minlength=GAP_CLASSES).astype(float)
        waits[TIE] = len(line.type) - line.blocks
        rank = (np.cumsum(waits) - waits / 2) / max(waits.sum(), 1)
        between = waits * rank**5
        between[TIE] = 0
        centres = (np.arange(paces)[:, None] + 0.5) / paces
        nearness = np.exp(-4 * ((rank - centres) * paces) ** 2)
        within = (waits - between) * nearness / nearness.sum(axis=0)
        return cls(within, between, np.full(paces, between.sum() / paces))

    @classmethod
    def mean(cls, rhythms: Sequence[Self]) -> Self:
        columns = zip(*(vars(rhythm).values() for rhythm in rhythms), strict=True)
        return cls(*(np.mean(column, axis=0) for column in columns))

    def usual_waits(self) -> Floats:
        """(paces,) the geometric mean wait within a segment."""
        usual: Floats = np.exp(self.within @ np.log(_WAITS) / (self.within.sum(axis=1) + 1e-9))
        return usual

    def transitions(self) -> Transitions:
        # A wait far longer than any seen must end the segment, so this prior has a thin tail.
        unseen = 1 / (1 + _WAITS / self.usual_waits()[:, None]) ** 2 + 1e-15
        within = self.within @ _BLUR + unseen / unseen.sum(axis=1, keepdims=True)
        between = self.between @ _BLUR + 1 / GAP_CLASSES
        segments = self.segments + 1
        total = within.sum(axis=1) + segments
        return Transitions(
            within / total[:, None],
            segments / total,
            between / between.sum(),
            segments / segments.sum(),
            min(float(self.persistence), 0.999),
        )

    def closing_wait(self) -> float:
        """In resolutions: any longer wait ends a segment with a probability of 99% or more."""
        stay, leave, between, pace_shares, _ = self.transitions()
        messages = pace_shares / leave
        open_classes = np.flatnonzero(messages @ stay > 0.01 * between)
        return float(_WAITS[open_classes.max(initial=1)] * 2**0.25)


@dataclass(frozen=True)
class Smoothed:
    """The posterior, and the expected counts under it."""

    log_likelihood: float
    states: Floats  # (blocks, states) float32
    breaks: Floats  # (blocks + 1,) the probability that a segment ends in the gap
    counts: Floats  # (types, states)
    spells: Floats  # (states,)


def smooth(line: Timeline, compositions: Floats, shares: Floats, rhythm: Rhythm) -> Smoothed:
    """Forward filtering and backward smoothing. `compositions` is (types, states)."""
    moves = rhythm.transitions()
    filtered = np.empty((line.blocks, len(moves.leave), len(shares)), np.float32)
    likelihood = _filter(line, np.ascontiguousarray(compositions), shares, moves, filtered)

    states = np.empty((line.blocks, len(shares)), np.float32)
    breaks, counts = np.ones(line.blocks + 1), np.zeros(compositions.shape)
    spells = np.zeros(len(shares))
    _smooth(line, shares, moves, filtered, (states, breaks, counts, spells))
    return Smoothed(likelihood, states, breaks, counts, spells)


def consensus_cuts(states: Floats, breaks: Floats) -> Bools:
    """(blocks + 1,) the gaps that probably hold a breakpoint, or where the likeliest state changes.

    The second rule catches a sure breakpoint whose place is spread over several gaps.
    """
    cuts = breaks > 0.5
    cuts[1:-1] |= np.diff(states.argmax(axis=1)) != 0
    return cuts


@fast_kernel
def _filter(
    line: Timeline, compositions: Floats, shares: Floats, moves: Transitions, filtered: Floats
) -> float:
    _, paces, states = filtered.shape
    belief, left, arriving = np.zeros((paces, states)), np.zeros(states), np.empty(states)
    emission, ties = np.empty(states), np.empty(paces)
    log_likelihood, likelihood, leaving = 0.0, 1.0, 1.0
    for block in range(len(line.pin)):
        begin, pin = line.first[block], line.pin[block]
        for state in range(states):
            emission[state] = compositions[line.type[begin], state] * (
                (pin == FREE) | (pin == state)
            )
        for pace in range(paces):
            ties[pace] = 1.0
        for message in range(begin + 1, line.first[block + 1]):
            state_sum = pace_sum = 0.0
            for state in range(states):
                emission[state] *= compositions[line.type[message], state]
                state_sum += emission[state]
            for pace in range(paces):
                ties[pace] *= moves.stay[pace, TIE]
                pace_sum += ties[pace]
            for state in range(states):
                emission[state] /= state_sum
            for pace in range(paces):
                ties[pace] /= pace_sum
            log_likelihood += np.log(state_sum * pace_sum)

        inside, gap = line.room[block] < np.inf, line.gap_class[block]
        between, keeping = (moves.between[gap], moves.persistence) if inside else (1.0, 0.0)
        for state in range(states):
            drawing = (1 - keeping) * leaving * shares[state]
            arriving[state], left[state] = between * (keeping * left[state] + drawing), 0.0
        total = leaving = 0.0
        for pace in range(paces):
            stay, share, tie = moves.stay[pace, gap] * inside, moves.pace_shares[pace], ties[pace]
            for state in range(states):
                ahead = belief[pace, state] * stay + arriving[state] * share
                belief[pace, state] = ahead * emission[state] * tie
                total += belief[pace, state]
        for pace in range(paces):
            leave = moves.leave[pace]
            for state in range(states):
                belief[pace, state] /= total
                filtered[block, pace, state] = belief[pace, state]
                left[state] += belief[pace, state] * leave
                leaving += belief[pace, state] * leave
        likelihood *= total
        if likelihood < 1e-200:  # a logarithm for every block would be slow
            log_likelihood, likelihood = log_likelihood + np.log(likelihood), 1.0
    return float(log_likelihood + np.log(likelihood * leaving))


@fast_kernel
def _smooth(
    line: Timeline,
    shares: Floats,
    moves: Transitions,
    filtered: Floats,
    out: tuple[Floats, Floats, Floats, Floats],
) -> None:
    posterior, breaks, counts, spells = out
    _, paces, states = filtered.shape
    belief = np.zeros((paces, states))  # after a gap: first of all paths, then of those that stay
    left, arriving, pull = np.empty(states), np.empty(states), np.ones(states)
    for block in range(len(line.pin) - 1, -1, -1):
        inside, gap = line.room[block + 1] < np.inf, line.gap_class[block + 1]
        keeping, leaving = moves.persistence * inside, 0.0
        for state in range(states):
            left[state] = 0.0
        for pace in range(paces):
            for state in range(states):
                left[state] += filtered[block, pace, state] * moves.leave[pace]
                leaving += filtered[block, pace, state] * moves.leave[pace]
        drawn = 1 / leaving  # with `pull`, the posterior over the filtered chance of leaving
        if block + 1 < len(line.pin):
            drawn = ended = 0.0
            for state in range(states):
                arriving[state] = keeping * left[state] + (1 - keeping) * leaving * shares[state]
                pull[state] = 0.0
            for pace in range(paces):
                stay = moves.stay[pace, gap] * inside
                share = moves.pace_shares[pace] * moves.between[gap]
                for state in range(states):
                    old = filtered[block, pace, state] * stay
                    scale = belief[pace, state] / (old + arriving[state] * share)
                    belief[pace, state] = old * scale
                    pull[state] += share * scale
            for state in range(states):
                drawing = (1 - keeping) * shares[state] * pull[state]
                drawn += drawing
                spells[state] += drawing * leaving
                ended += arriving[state] * pull[state]
            breaks[block + 1] = min(ended, 1.0) if inside else 1.0

        for state in range(states):
            posterior[block, state] = 0.0
        for pace in range(paces):
            leave = moves.leave[pace]
            for state in range(states):
                ending = filtered[block, pace, state] * leave * (keeping * pull[state] + drawn)
                belief[pace, state] += ending
                posterior[block, state] += belief[pace, state]
        for message in range(line.first[block], line.first[block + 1]):
            for state in range(states):
                counts[line.type[message], state] += posterior[block, state]
    for state in range(states):
        spells[state] += posterior[0, state]
