"""A wrong acceptance ratio still gives plausible pictures, so the sampler meets exact answers."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy.special import gammaln

from faultlabel_models.messages.compositions import draw_log_compositions
from faultlabel_models.messages.sampler import allocation
from faultlabel_models.messages.sampler.chain import Chain
from faultlabel_models.messages.sampler.density import Parameters, make_terms
from faultlabel_models.messages.sampler.tempering import temper
from faultlabel_models.messages.timeline import FREE, make_timeline
from tests.messages import naive
from tests.messages.naive import HOUR, PACES, PRIORS, z_scores

LIMIT = 4.0  # standard errors


def features(theta):
    return [
        *np.log(theta.shape),
        *np.log(theta.mean),
        *np.log(theta.concentrations),
        *np.exp(theta.log_compositions[0]),
        theta.shares[0] ** 2,
        theta.persistence,
        theta.pace_shares[0],
        theta.idle_shares[0],
        *theta.follow[:2],
    ]


@pytest.fixture(scope="module")
def prior_means():
    rng = np.random.default_rng(0)
    return np.mean([features(naive.prior_draw(rng)) for _ in range(12_000)], axis=0)


def prior_through(times, rng, size=400_000):
    """Draws of the prior, weighted by how often their active segments hold just these times."""
    shape, mean = naive.prior_gammas(rng, (size,))
    draws, follow = np.arange(size), rng.dirichlet(np.ones(3), size)
    pace_share, idle_share = rng.random((2, size))

    def gamma(first, share):
        index = first + (rng.random(size) > share)
        return rng.gamma(shape[draws, index], mean[draws, index] / shape[draws, index])

    weight = gamma(0, pace_share)  # a longer first segment has more places for the first time
    end, counts = times[0] + weight * rng.random(size), []
    for time in times[1:]:
        over = end < time
        outcome = (rng.random(size)[:, None] > follow.cumsum(axis=1)).sum(axis=1)
        begin = end + (outcome == 1) * gamma(2 * PACES, idle_share)
        end = np.where(over, begin + gamma(0, pace_share), end)
        weight = weight * (~over | ((outcome < 2) & (begin < time) & (time < end)))
        counts.append(over * (1 + outcome))
    cuts = [count == value for count in counts for value in (1, 2)]
    values = np.column_stack([*cuts, np.log(shape), np.log(mean)])
    return np.average(values, axis=0, weights=weight * follow[:, 2])


@pytest.mark.slow
def test_without_messages_the_chain_returns_the_prior(prior_means):
    rng = np.random.default_rng(1)
    times = np.array([0, 0.7, 2.2]) * HOUR
    waits = np.diff(times, prepend=-np.inf)
    line = make_timeline(np.zeros(4), np.zeros(0), np.full(3, FREE), waits)
    chain = Chain(line, PRIORS, naive.prior_draw(rng), naive.every_gap_cut(line), rng)
    seen = []
    for _ in range(4200):
        chain.sweep()
        cuts = [count == value for count in chain.points.number[1:-1] for value in (1, 2)]
        seen.append([*cuts, *features(chain.theta)[:18]])
    expected = [*prior_through(times, rng), *prior_means[12:18]]
    assert np.abs(z_scores(seen[300:], expected)).max() < LIMIT


THETA = Parameters(
    log_compositions=np.log([[0.7, 0.1], [0.2, 0.3], [0.1, 0.6]]),
    concentrations=np.ones(2),
    shares=np.array([0.6, 0.4]),
    persistence=0.3,
    pace_shares=np.array([0.4, 0.6]),
    idle_shares=np.array([0.7, 0.3]),
    follow=np.array([0.4, 0.5, 0.1]),
    shape=np.array([3.0, 2.0, 4.0, 1.5, 2.0, 3.0]),
    mean=np.array([3.0, 8.0, 0.8, 0.2, 2.0, 6.0]),
)


def integrated_timing(line, counts, nodes=150):
    """The density of the times with these breakpoints, their places integrated by quadrature."""
    rooms = np.where(line.edge, 50.0, line.room)
    grids = [(np.arange(nodes) + 0.5) / nodes * room for room in rooms]
    bounds = np.flatnonzero(counts)
    weight = np.full(nodes, rooms[0] / nodes)  # over the next segment's head
    for start, stop in pairwise(bounds):
        span = line.clock[stop - 1] - line.clock[start] + 1
        durations = span + grids[start][:, None] + grids[stop]
        size, step = line.first[stop] - line.first[start], rooms[stop] / nodes
        weight = weight @ naive.timing_density(THETA, size, durations) * step  # over its tail
        if stop < line.blocks and counts[stop] == 1:
            weight = THETA.follow[0] * weight[::-1]
        elif stop < line.blocks:
            idles = rooms[stop] - grids[stop][:, None] - grids[stop]
            weight = THETA.follow[1] * weight @ naive.idle_density(THETA, idles) * step
    return weight.sum()


def enumerated_posterior(line):
    """The chances of 1 and of 2 breakpoints in each gap, then of the second state in each block."""
    moves = THETA.persistence * np.eye(2) + (1 - THETA.persistence) * THETA.shares
    values, weights = [], []
    for inner in product(range(3), repeat=line.blocks - 1):
        counts = np.array([2, *inner, 2])
        bounds, timing = np.flatnonzero(counts), integrated_timing(line, counts)
        for states in product(range(2), repeat=len(bounds) - 1):
            by_message = np.repeat(states, np.diff(line.first[bounds]))
            chance = THETA.shares[states[0]] * np.prod([moves[a, b] for a, b in pairwise(states)])
            chance *= np.exp(THETA.log_compositions[line.type, by_message].sum())
            cuts = [count == value for count in inner for value in (1, 2)]
            values.append([*cuts, *np.repeat(states, np.diff(bounds))])
            weights.append(timing * chance)
    return np.average(values, axis=0, weights=weights)


@pytest.mark.slow
def test_breakpoints_and_states_match_enumeration_and_quadrature():
    rng = np.random.default_rng(2)
    first, types = np.array([0, 2, 3, 4, 5]), np.array([0, 0, 1, 2, 2])
    line = make_timeline(first, types, np.full(4, FREE), np.array([np.inf, 3, 7, 4]))
    chain = Chain(line, PRIORS, THETA, naive.every_gap_cut(line), rng)
    chain.attention = np.array([1, 0.5, 1, 0.8, 1])
    terms, seen = make_terms(line, THETA), []
    for _ in range(12_000):
        bounds = chain.move_breakpoints(terms)
        uniforms = rng.random((len(bounds) - 1, 2))
        state = allocation.draw_states(terms, bounds, line.edge, chain.points.fresh, uniforms)
        cuts = [count == value for count in chain.points.number[1:-1] for value in (1, 2)]
        seen.append([*cuts, *np.repeat(state, np.diff(bounds))])
    assert np.abs(z_scores(seen, enumerated_posterior(line))).max() < LIMIT


@pytest.mark.slow
def test_geweke_joint_distribution(prior_means):
    """Simulating a log and sweeping over it, in turns, must leave the joint distribution alone."""
    rng = np.random.default_rng(3)

    def hidden(line, points, state):
        inner = points.number[~line.edge]
        counts = [(inner == 1).sum(), (inner == 2).sum(), points.fresh.sum(), state.sum()]
        return np.log1p([*counts, points.head[0] / HOUR, points.tail[-1] / HOUR])

    theta, seen = naive.prior_draw(rng), []
    for _ in range(3000):
        line, points, state = naive.simulate_given(theta, rng)
        before = hidden(line, points, state)
        follow = theta.follow
        draw = Chain(line, PRIORS, theta, points, rng).sweep()
        if theta.follow[2] < naive.LEAST_ENDING:  # a Metropolis rejection under the cut-off prior
            theta.follow = follow
        after = hidden(line, points, np.repeat(draw.state, np.diff(draw.bounds)))
        seen.append([*(after - before), *features(theta)])
    assert np.abs(z_scores(seen, [*np.zeros(6), *prior_means])).max() < LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("move", ["reassign", "split_merge", "temper"])
@pytest.mark.parametrize("pin", [FREE, 1])
def test_each_move_on_states_matches_enumeration(move, pin):
    rng = np.random.default_rng(4)
    types = np.array([0, 0, 1, 0, 2, 2, 1, 2], np.int32)
    bags = allocation.Bags(np.array([0, 2, 4, 7, 8]), types, np.array([FREE] * 3 + [pin], np.int32))
    prior, shares = PRIORS.base * [1.0, 2.0, 6.0], np.array([0.5, 0.3, 0.2])

    def counted(state):
        return allocation.count_types(bags, np.array(state), 3, 3)

    def log_density(state):
        counts = counted(state) + prior
        by_types = gammaln(counts).sum() - gammaln(counts.sum(axis=0)).sum()
        if move == "temper":  # it holds the shares fixed, and the others integrate them out
            return by_types + np.log(shares[list(state)]).sum()
        return by_types + gammaln(np.bincount(state, minlength=3) + 1).sum()

    def described(state):
        return [state[0] == state[1], state[2] == state[3], state[0] == 0, state[2] == 1]

    options = [state for state in product(range(3), repeat=4) if pin in (FREE, state[3])]
    weights = np.exp([log_density(state) for state in options])
    expected = np.average([described(state) for state in options], axis=0, weights=weights)

    state, seen = np.ones(4, np.int64), []
    logs = draw_log_compositions(rng, counted(state) + prior)
    for _ in range(1500 if move == "temper" else 6000):
        if move == "reassign":
            allocation.reassign(bags, state, counted(state) + prior, rng.random(4))
        elif move == "split_merge":
            allocation.split_merge(bags, state, prior, rng)
        else:
            temper(bags, state, logs, shares, prior, 3, rng)
        seen.append(described(state))
    assert np.abs(z_scores(seen, expected)).max() < LIMIT
