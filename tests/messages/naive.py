"""The model written plainly, apart from the sampler: draws from its priors, and its densities."""

import numpy as np
from scipy import stats

from faultlabel_models.messages.sampler.breakpoints import Breakpoints
from faultlabel_models.messages.sampler.density import Parameters
from faultlabel_models.messages.sampler.priors import Priors
from faultlabel_models.messages.timeline import FREE, make_timeline

HOUR = 1e7  # in ticks, so that the width of a timestamp does not matter
LEAST_ENDING = 0.2  # the prior is cut off here, as its logs have no finite mean length
STATES, PACES, TYPES = 2, 2, 3
PRIORS = Priors(
    base=np.array([[0.5], [0.3], [0.2]]),
    concentration=3.0,
    shape=2.0,
    scale=np.array([0.5 * HOUR, 2 * HOUR, 2 / HOUR, 0.7 / HOUR, 0.4 * HOUR, 2 * HOUR]),
    persistent=True,
    strength=4.0,
    mean_strength=6.0,
)


def prior_gammas(rng, size=()):
    size = (*size, len(PRIORS.scale))
    shape = rng.gamma(PRIORS.strength, PRIORS.shape / PRIORS.strength, size)
    return shape, PRIORS.mean_strength * PRIORS.scale / rng.gamma(PRIORS.mean_strength, size=size)


def follow_draw(rng):
    while (follow := rng.dirichlet(np.ones(3)))[2] < LEAST_ENDING:
        pass
    return follow


def prior_draw(rng):
    concentrations = rng.gamma(PRIORS.strength, PRIORS.concentration / PRIORS.strength, STATES)
    compositions = np.array([rng.dirichlet(c * PRIORS.base[:, 0]) for c in concentrations]).T
    shape, mean = prior_gammas(rng)
    return Parameters(
        log_compositions=np.ascontiguousarray(np.log(compositions + 1e-300)),
        concentrations=concentrations,
        shares=rng.dirichlet(np.ones(STATES)),
        persistence=rng.random(),
        pace_shares=rng.dirichlet(np.ones(PACES)),
        idle_shares=rng.dirichlet(np.ones(2)),
        follow=follow_draw(rng),
        shape=shape,
        mean=mean,
    )


def pick(chances, rng):
    return min(int(np.searchsorted(np.cumsum(chances), rng.random())), len(chances) - 1)


def simulate_given(theta, rng, units=2):
    """A timeline, its true breakpoints and each message's true state."""

    def gamma(index):
        return rng.gamma(theta.shape[index], theta.mean[index] / theta.shape[index])

    waits, types, states, gaps, tail = [], [], [], [], 1.0
    for _ in range(units):
        outcome, idle = 2, np.inf
        while True:
            fresh = outcome == 2 or rng.random() >= theta.persistence
            state = pick(theta.shares, rng) if fresh else states[-1]
            pace = pick(theta.pace_shares, rng)
            duration = gamma(pace)
            times = np.sort(duration * rng.random(1 + rng.poisson(gamma(PACES + pace) * duration)))
            gaps += [(1 if outcome == 0 else 2, tail, times[0], fresh)]
            gaps += [(0, 0.0, 0.0, False)] * (len(times) - 1)
            waits += [tail + idle + times[0] + 1, *np.diff(times)]
            types += [pick(np.exp(theta.log_compositions[:, state]), rng) for _ in times]
            states += [state] * len(times)
            tail, outcome = duration - times[-1], pick(theta.follow, rng)
            if outcome == 2:
                break
            idle = gamma(2 * PACES + pick(theta.idle_shares, rng)) if outcome else 0.0
    count, tails, heads, fresh = map(np.array, zip(*gaps, (2, tail, 1.0, True), strict=True))
    size = len(types)
    line = make_timeline(np.arange(size + 1), np.array(types), np.full(size, FREE), np.array(waits))
    return line, Breakpoints(count.astype(np.int8), tails, heads, fresh), np.array(states)


def every_gap_cut(line):
    overhang = np.minimum(line.room / 3, 1.0)
    fresh = np.ones(line.blocks + 1, bool)
    return Breakpoints(2 * fresh.astype(np.int8), overhang, overhang.copy(), fresh)


def gamma_density(theta, index, value):
    return stats.gamma.pdf(value, theta.shape[index], scale=theta.mean[index] / theta.shape[index])


def timing_density(theta, size, duration):
    """Equations 3 to 6."""
    total = 0.0
    for pace, share in enumerate(theta.pace_shares):
        alpha = theta.shape[PACES + pace]
        beta = alpha / theta.mean[PACES + pace]
        count = stats.nbinom.pmf(size - 1, alpha, beta / (beta + duration))
        total += share * gamma_density(theta, pace, duration) * count
    return total * np.prod(np.arange(1, size + 1)) / duration**size


def idle_density(theta, idle):
    kinds = enumerate(theta.idle_shares)
    return sum(share * gamma_density(theta, 2 * PACES + kind, idle) for kind, share in kinds)


def z_scores(chain, expected, batches=30):
    """Of the means of a chain's (draws, quantities), with standard errors from batch means."""
    chain = np.array(chain, float)
    means = chain[: len(chain) // batches * batches].reshape(batches, -1, chain.shape[1]).mean(1)
    return (means.mean(0) - expected) / (means.std(0, ddof=1) / np.sqrt(batches) + 1e-4)
