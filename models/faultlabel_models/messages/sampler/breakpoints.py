"""Reversible jump moves on the breakpoints, with each segment's state and pace summed out.

A gap holds no breakpoint, one (the next segment follows at once) or two (an idle spell lies
between). New breakpoints are drawn directly as overhangs of the neighbouring segments, so the
Jacobian is 1, and each arrangement is weighed by its density over that of proposing it:
algorithm 1 and equation 10 of Gramuglia et al. (2021), where psi_1 is the breakpoints.
"""

import math
from typing import NamedTuple

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.jit import fast_kernel
from faultlabel_models.messages.sampler.density import (
    Terms,
    inlined,
    log_activity,
    log_add,
    log_idling,
    log_timing,
)
from faultlabel_models.messages.timeline import Timeline

Span = tuple[int, int, float, float]  # first block, block after the last, head, tail
Break = tuple[int, float, float]  # count, tail, head

_FARTHEST_SHIFT = 16  # gaps


class Breakpoints(NamedTuple):
    """By gap. The ends of a unit count as two breakpoints."""

    number: Ints  # int8: 0, 1 or 2
    tail: Floats  # how far the segment before reaches into the gap
    head: Floats  # how early the segment after begins
    fresh: Bools  # the segment after draws its own state: a spell begins


@fast_kernel
def jump(
    line: Timeline, terms: Terms, points: Breakpoints, attention: Floats, rng: np.random.Generator
) -> int:
    """Visit each gap with the chance `attention`: add breakpoints or remove them.

    Returns the number of moves tried.
    """
    count, tails, heads, fresh = points
    start = stop = spell_start = spell_stop = moves = 0
    log_keeping, log_renewing = np.log(terms.persistence), np.log(1 - terms.persistence)
    timing = activity = np.nan  # of the uncut segment and spell around the gap, once known
    for gap in range(1, len(line.pin)):
        if line.room[gap] < np.inf and rng.random() < attention[gap]:
            moves += 1
            if stop <= gap:
                stop, timing = _next(count, gap), np.nan
            if spell_stop <= gap:
                spell_stop, activity = _next(fresh, gap), np.nan
            outer = (start, stop, heads[start], tails[stop])
            if math.isnan(timing):
                timing = _timing(line, terms, outer)
            if math.isnan(activity):
                activity = log_activity(terms.running, terms.log_shares, spell_start, spell_stop)

            # Whether the segment after keeps its state is summed out, then drawn.
            renewing = _activities(terms, spell_start, gap, spell_stop) - activity
            renewing += log_renewing
            cutting = log_add(renewing, log_keeping)
            if count[gap] == 0:
                uniforms = (rng.random(), rng.random(), rng.random())
                new = _propose(line.room[gap], _spacings(line, outer, gap), uniforms)
                if _accepts(cutting + _weight(line, terms, outer, gap, new) - timing, rng.random()):
                    count[gap], tails[gap], heads[gap] = new
                    fresh[gap] = _accepts(renewing - cutting, rng.random())
            else:
                old = _break_at(points, gap)
                if _accepts(timing - cutting - _weight(line, terms, outer, gap, old), rng.random()):
                    count[gap], fresh[gap] = 0, False
        if count[gap] > 0:
            start, timing = gap, np.nan
        if fresh[gap]:
            spell_start, activity = gap, np.nan
    return moves


@fast_kernel
def shift(
    line: Timeline, terms: Terms, points: Breakpoints, attention: Floats, rng: np.random.Generator
) -> int:
    """Redraw the breakpoints between each two segments: in their gap, then perhaps in one nearby.

    Returns the number of moves tried.
    """
    count, tails, heads, fresh = points
    start = gap = spell_start = moves = 0
    for stop in range(1, len(count)):
        if count[stop] == 0:
            continue
        if line.room[gap] < np.inf:
            outer, origin, renews = (start, stop, heads[start], tails[stop]), gap, fresh[gap]
            old = _break_at(points, gap)
            weight = _weight(line, terms, outer, gap, old)
            step = int(_FARTHEST_SHIFT ** (rng.random() ** 2)) * (1 if rng.random() < 0.5 else -1)
            for target in (origin, origin + step):
                if not start < target < stop:
                    continue
                ratio = -weight
                if target != origin:
                    if rng.random() ** 2 > attention[origin] * attention[target]:  # symmetric
                        continue
                    if renews:
                        spell_stop = _next(fresh, origin)
                        ratio += _activities(terms, spell_start, target, spell_stop)
                        ratio -= _activities(terms, spell_start, origin, spell_stop)
                moves += 1
                uniforms = (rng.random(), rng.random(), rng.random())
                new = _propose(line.room[target], _spacings(line, outer, target), uniforms)
                new_weight = _weight(line, terms, outer, target, new)
                if _accepts(ratio + new_weight, rng.random()):
                    count[origin], fresh[origin] = 0, False
                    count[target], tails[target], heads[target] = new
                    fresh[target], gap, weight = renews, target, new_weight
        if fresh[gap]:
            spell_start = gap
        start, gap = gap, stop
    return moves


@fast_kernel
def stretch_ends(
    line: Timeline, terms: Terms, points: Breakpoints, bounds: Ints, rng: np.random.Generator
) -> None:
    """Redraw when each unit's first segment begins and its last one ends."""
    tails, heads = points.tail, points.head
    for index in range(len(bounds) - 1):
        start, stop = bounds[index], bounds[index + 1]
        for gap, overhangs in ((start, heads), (stop, tails)):
            if line.room[gap] == np.inf:
                old = overhangs[gap]
                size, duration = extent(line, (start, stop, heads[start], tails[stop]))
                spacing = (duration - old) / max(size, 1)
                new = _overhang(spacing, np.inf, rng.random())
                ratio = log_timing(terms.gammas, terms.log_sizes, size, duration - old + new)
                ratio -= log_timing(terms.gammas, terms.log_sizes, size, duration)
                ratio += 2 * math.log((new + spacing) / (old + spacing))
                if _accepts(ratio, rng.random()):
                    overhangs[gap] = new


@inlined
def _next(marks: Ints | Bools, gap: int) -> int:
    gap += 1
    while not marks[gap]:
        gap += 1
    return gap


@inlined
def _break_at(points: Breakpoints, gap: int) -> Break:
    return 1 if points.number[gap] == 1 else 2, points.tail[gap], points.head[gap]


@inlined
def _accepts(log_ratio: float, uniform: float) -> bool:
    return log_ratio > -30 and (log_ratio >= 0 or uniform < math.exp(log_ratio))


@inlined
def extent(line: Timeline, span: Span) -> tuple[int, float]:
    """A segment's number of messages and its duration."""
    start, stop, head, tail = span
    duration = line.clock[stop - 1] - line.clock[start] + 1 + head + tail
    return line.first[stop] - line.first[start], duration


@inlined
def _timing(line: Timeline, terms: Terms, span: Span) -> float:
    size, duration = extent(line, span)
    return log_timing(terms.gammas, terms.log_sizes, size, duration)


@inlined
def _activities(terms: Terms, start: int, gap: int, stop: int) -> float:
    before = log_activity(terms.running, terms.log_shares, start, gap)
    return before + log_activity(terms.running, terms.log_shares, gap, stop)


@inlined
def _weight(line: Timeline, terms: Terms, outer: Span, gap: int, at: Break) -> float:
    """The log density of the times in `outer` cut at the gap, over that of proposing the cut."""
    start, stop, first_head, last_tail = outer
    count, tail, head = at
    room = line.room[gap]
    left, right = _spacings(line, outer, gap)
    direct = _direct_chance(room, left + right)
    proposal = _overhang_density(left, room, tail)
    if count == 1:
        between = terms.log_direct
        proposal = direct * (proposal + _overhang_density(right, room, head)) / 2
    elif room - tail - head > 0:
        between = log_idling(terms.gammas, room - tail - head)
        proposal *= (1 - direct) * _overhang_density(right, room - tail, head)
    else:
        return -np.inf
    before = _timing(line, terms, (start, gap, first_head, tail))
    after = _timing(line, terms, (gap, stop, head, last_tail))
    return before + between + after - math.log(proposal)


@inlined
def _propose(
    room: float, spacings: tuple[float, float], uniforms: tuple[float, float, float]
) -> Break:
    left, right = spacings
    which, first, second = uniforms
    if which >= _direct_chance(room, left + right):
        tail = _overhang(left, room, first)
        return 2, tail, _overhang(right, room - tail, second)
    tail = _overhang(left, room, first) if second < 0.5 else room - _overhang(right, room, first)
    return 1, tail, room - tail


@inlined
def _spacings(line: Timeline, outer: Span, gap: int) -> tuple[float, float]:
    """The mean wait on either side of the gap: a segment outlasts its messages by about that."""
    start, stop, head, tail = outer
    left_size, left = extent(line, (start, gap, head, 0.0))
    right_size, right = extent(line, (gap, stop, 0.0, tail))
    return left / max(left_size, 1), right / max(right_size, 1)


@inlined
def _direct_chance(room: float, spacing: float) -> float:
    return 0.03 + 0.45 / (1 + room / (4 * spacing))


@inlined
def _overhang(spacing: float, room: float, uniform: float) -> float:
    """A draw from the heavy-tailed density below, by inversion."""
    share = uniform / (1 + spacing / room)
    return spacing * share / (1 - share)


@inlined
def _overhang_density(spacing: float, room: float, overhang: float) -> float:
    return spacing * (1 + spacing / room) / (overhang + spacing) ** 2
