"""Moves on the segments' states and paces, the breakpoints being fixed."""

import math
from typing import NamedTuple

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.jit import fast_kernel, kernel
from faultlabel_models.messages.sampler.breakpoints import Breakpoints, extent
from faultlabel_models.messages.sampler.density import Terms, inlined, log_idle_kind, log_pace
from faultlabel_models.messages.timeline import FREE, Timeline


class Bags(NamedTuple):
    """Spells as bags of messages, whose order does not matter to the model."""

    first: Ints  # (bags + 1,) bag b holds messages first[b] to first[b + 1]
    type: Ints  # (messages,)
    pin: Ints  # (bags,)


@fast_kernel
def draw_states(terms: Terms, bounds: Ints, edge: Bools, fresh: Bools, uniforms: Floats) -> Ints:
    """All segments' states at once, by forward filtering and backward sampling.

    Also marks in `fresh`, by gap like `edge`, where the spells begin. `uniforms` is (segments, 2).
    """
    segments, states = len(uniforms), len(terms.log_shares)
    filtered, weights, shares = np.empty((segments, states)), np.empty(states), np.empty(states)
    for state in range(states):
        shares[state] = math.exp(terms.log_shares[state])
    for segment in range(segments):
        start, stop = bounds[segment], bounds[segment + 1]
        for state in range(states):
            weights[state] = terms.running[stop, state] - terms.running[start, state]
        _exponentiate(weights)
        for state in range(states):
            ahead = shares[state]
            if not edge[start]:
                ahead += terms.persistence * (filtered[segment - 1, state] - ahead)
            weights[state] *= ahead
        _normalise(weights)
        for state in range(states):
            filtered[segment, state] = weights[state]

    drawn = np.empty(segments, np.int64)
    for segment in range(segments - 1, -1, -1):
        stop = bounds[segment + 1]
        if not edge[stop]:
            later = drawn[segment + 1]
            keeping = terms.persistence * filtered[segment, later]
            renewing = (1 - terms.persistence) * shares[later]
            fresh[stop] = uniforms[segment, 0] * (keeping + renewing) >= keeping
            drawn[segment] = later
        if fresh[stop]:
            drawn[segment] = _pick(filtered[segment], uniforms[segment, 1])
    return drawn


@fast_kernel
def draw_paces(
    line: Timeline, terms: Terms, points: Breakpoints, bounds: Ints, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """Each segment's pace and rate, and each idle spell's kind. The negative binomial is a
    Poisson with a gamma rate, so given these every duration, rate and idle time is a gamma.

    Returns the paces; the count, sum and sum of logs of each gamma's values; the `follow` counts.
    """
    gammas, paces = terms.gammas, len(terms.log_sizes)
    drawn, weights = np.empty(len(bounds) - 1, np.int64), np.empty(paces)
    statistics, follow = np.zeros((len(gammas), 3)), np.zeros(3)
    for segment in range(len(drawn)):
        start, stop = bounds[segment], bounds[segment + 1]
        size, duration = extent(line, (start, stop, points.head[start], points.tail[stop]))
        logged = math.log(duration)
        for pace in range(paces):
            weights[pace] = log_pace(gammas, terms.log_sizes, pace, size, duration, logged)
        _exponentiate(weights)
        pace = drawn[segment] = _pick(weights, rng.random())
        _observe(statistics, pace, duration, logged)
        if size > 0:
            alpha, beta = gammas[paces + pace, 1], gammas[paces + pace, 2]
            rate = max(rng.standard_gamma(alpha + size - 1) / (beta + duration), 1e-300)
            _observe(statistics, paces + pace, rate, math.log(rate))

        outcome = 2 if line.room[stop] == np.inf else points.number[stop] - 1
        follow[outcome] += 1
        if outcome == 1:
            idle = line.room[stop] - points.tail[stop] - points.head[stop]
            logged = math.log(idle)
            odds = log_idle_kind(gammas, 0, idle, logged) - log_idle_kind(gammas, 1, idle, logged)
            second = rng.random() * (1 + math.exp(min(odds, 50.0))) < 1
            _observe(statistics, 2 * paces + second, idle, logged)
    return drawn, statistics, follow


@inlined
def _observe(statistics: Floats, gamma: int, value: float, logged: float) -> None:
    statistics[gamma, 0] += 1
    statistics[gamma, 1] += value
    statistics[gamma, 2] += logged


@kernel
def count_types(bags: Bags, state: Ints, types: int, states: int) -> Floats:
    counts = np.zeros((types, states))
    for bag in range(len(state)):
        for message in range(bags.first[bag], bags.first[bag + 1]):
            counts[bags.type[message], state[bag]] += 1
    return counts


@fast_kernel
def reassign(bags: Bags, state: Ints, weights: Floats, uniforms: Floats) -> None:
    """A Gibbs pass with compositions and shares integrated out, which frees rare types to move.

    `weights` (types, states) is the prior plus the counts under `state`.
    """
    types, states = weights.shape
    totals, members, odds = np.zeros(states), np.ones(states), np.empty(states)
    repeats = np.zeros(types)
    for code in range(types):
        for option in range(states):
            totals[option] += weights[code, option]
    for bag in range(len(state)):
        members[state[bag]] += 1
    for bag in range(len(state)):
        if bags.pin[bag] == FREE:
            messages = bags.type[bags.first[bag] : bags.first[bag + 1]]
            _tally(messages, state[bag], -1.0, weights, totals, members)
            _predict(messages, weights, totals, members, repeats, odds)
            state[bag] = _pick(odds, uniforms[bag])
            _tally(messages, state[bag], 1.0, weights, totals, members)


def split_merge(bags: Bags, state: Ints, prior: Floats, rng: np.random.Generator) -> bool:
    """Deal the bags of two states out afresh, one by one in a random order.

    That merges them if all go one way, and splits one if the other was empty. The density of a
    deal over the chance of proposing it is the product of the steps' normalisers.
    """
    pair = rng.permutation(prior.shape[1])[:2]
    order = rng.permutation(np.flatnonzero((state == pair[0]) | (state == pair[1])))
    old = (state[order] == pair[1]).astype(np.int64)
    new = np.where(bags.pin[order] == FREE, FREE, old)
    uniforms, pinned = rng.random(len(order)), bags.pin[order] != FREE
    ratio = _deal(bags, order, new, pinned, prior.take(pair, axis=1), uniforms)
    ratio -= _deal(bags, order, old, pinned, prior.take(pair, axis=1), uniforms)
    accepted = bool(ratio > -rng.standard_exponential())
    if accepted:
        state[order] = pair[new]
    return accepted


@fast_kernel
def _deal(
    bags: Bags, order: Ints, side: Ints, pinned: Bools, weights: Floats, uniforms: Floats
) -> float:
    """Draws the sides that are FREE, and follows the others."""
    totals, members, odds = np.zeros(2), np.ones(2), np.empty(2)
    repeats = np.zeros(len(weights))
    for code in range(len(weights)):
        totals[0] += weights[code, 0]
        totals[1] += weights[code, 1]
    log_weight = 0.0
    for index in range(len(order)):
        messages = bags.type[bags.first[order[index]] : bags.first[order[index] + 1]]
        log_weight += _predict(messages, weights, totals, members, repeats, odds)
        if pinned[index]:
            log_weight += math.log(odds[side[index]])
        elif side[index] == FREE:
            side[index] = _pick(odds, uniforms[index])
        _tally(messages, side[index], 1.0, weights, totals, members)
    return log_weight


@inlined
def _tally(
    messages: Ints, state: int, sign: float, weights: Floats, totals: Floats, members: Floats
) -> None:
    for message in range(len(messages)):
        weights[messages[message], state] += sign
    totals[state] += sign * len(messages)
    members[state] += sign


@inlined
def _predict(
    messages: Ints, weights: Floats, totals: Floats, members: Floats, repeats: Floats, odds: Floats
) -> float:
    """Fills `odds` with each state's chance of holding the messages. Returns the log normaliser."""
    for state in range(len(odds)):
        odds[state] = members[state]
    log_total = 0.0
    for message in range(len(messages)):
        code = messages[message]
        for state in range(len(odds)):
            odds[state] *= (weights[code, state] + repeats[code]) / (totals[state] + message)
        repeats[code] += 1
        if message % 16 == 15:  # well before the products underflow
            log_total += math.log(_normalise(odds))
    for message in range(len(messages)):
        repeats[messages[message]] = 0
    return log_total + math.log(_normalise(odds))


@inlined
def _normalise(weights: Floats) -> float:
    total = 0.0
    for index in range(len(weights)):
        total += weights[index]
    for index in range(len(weights)):
        weights[index] /= total
    return total


@inlined
def _exponentiate(logs: Floats) -> None:
    """Turns log weights into probabilities."""
    top = -np.inf
    for index in range(len(logs)):
        top = max(top, logs[index])
    for index in range(len(logs)):
        logs[index] = math.exp(logs[index] - top) if logs[index] > top - 30 else 0.0
    _normalise(logs)


@inlined
def _pick(chances: Floats, uniform: float) -> int:
    picked = 0
    for index in range(len(chances)):
        if chances[index] > 0:
            picked = index
            uniform -= chances[index]
            if uniform < 0:
                break
    return picked
