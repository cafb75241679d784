"""A short chain with rough states, which learns the log's timing for the search and the chains."""

from dataclasses import dataclass

import numpy as np

from faultlabel_models.messages.sampler.chain import Chain
from faultlabel_models.messages.sampler.density import Parameters
from faultlabel_models.messages.sampler.priors import Priors
from faultlabel_models.messages.search.hmm import Rhythm
from faultlabel_models.messages.search.initial_fit import InitialFit
from faultlabel_models.messages.search.merging import Search
from faultlabel_models.messages.timeline import Timeline, class_waits, excerpt
from faultlabel_models.progress import Progress

_STATES = 10
_BLOCKS = 16_000
_SWEEPS = 50
_COUNTED_SWEEPS = 12


@dataclass(frozen=True)
class Pilot:
    rhythm: Rhythm
    theta: Parameters


def run_pilot(line: Timeline, priors: Priors, paces: int, progress: Progress) -> Pilot:
    """It takes no seed, so that all runs on a log weigh their states on the same scale."""
    line, rng = excerpt(line, _BLOCKS), np.random.default_rng(0)
    guess = Rhythm.guess(line, paces)
    initial = Search(line, priors.base, guess, rng).afresh(_STATES)
    theta = _first_parameters(guess, initial, priors)
    chain = Chain.started_from(line, priors, initial, guess, theta, rng)
    rhythms = []
    for sweep in range(_SWEEPS):
        progress(sweep / _SWEEPS, "Learning the log's timing")
        draw = chain.sweep()
        if sweep in (4, 16):
            chain.attend(draw)
        if sweep >= _SWEEPS - _COUNTED_SWEEPS:
            rhythms.append(chain.rhythm(draw))
    return Pilot(Rhythm.mean(rhythms), chain.theta)


def _first_parameters(rhythm: Rhythm, initial: InitialFit, priors: Priors) -> Parameters:
    waits = 1.8 * rhythm.usual_waits()  # an exponential's mean over its geometric mean
    sizes = 1 + rhythm.within.sum(axis=1) / (rhythm.segments + 1)
    cumulative = np.cumsum(rhythm.between)
    idles = class_waits()[np.searchsorted(cumulative, np.array([0.6, 0.95]) * cumulative[-1])]
    mean = np.concatenate([waits * sizes, 1 / waits, idles])
    return Parameters(
        log_compositions=np.log(initial.compositions(priors.base)),
        concentrations=initial.concentrations,
        shares=initial.shares,
        persistence=0.25 * priors.persistent,
        pace_shares=np.full(len(waits), 1 / len(waits)),
        idle_shares=np.array([0.7, 0.3]),
        follow=np.array([0.1, 0.89, 0.01]),
        shape=np.ones(len(mean)),
        mean=mean,
    )
