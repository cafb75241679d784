"""A short chain with rough states, which learns the log's timing for the search and the chains."""

from dataclasses import dataclass

import numpy as np

from faultlabel_models.messages.chain import Chain
from faultlabel_models.messages.density import Parameters
from faultlabel_models.messages.hmm import Rhythm
from faultlabel_models.messages.priors import Priors
from faultlabel_models.messages.search import Search
from faultlabel_models.messages.sketch import Sketch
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


def fly_pilot(line: Timeline, priors: Priors, paces: int, progress: Progress) -> Pilot:
    """It takes no seed, so that all runs on a log weigh their states on the same scale."""
    line, rng = excerpt(line, _BLOCKS), np.random.default_rng(0)
    guess = Rhythm.guess(line, paces)
    sketch = Search(line, priors.base, guess, rng).afresh(_STATES)
    theta = _first_parameters(guess, sketch, priors)
    chain = Chain.started_from(line, priors, sketch, guess, theta, rng)
    rhythms = []
    for sweep in range(_SWEEPS):
        progress(sweep / _SWEEPS, "Learning the log's timing")
        draw = chain.sweep()
        if sweep in (4, 16):
            chain.attend(draw)
        if sweep >= _SWEEPS - _COUNTED_SWEEPS:
            rhythms.append(chain.rhythm(draw))
    return Pilot(Rhythm.mean(rhythms), chain.theta)


def _first_parameters(rhythm: Rhythm, sketch: Sketch, priors: Priors) -> Parameters:
    waits = 1.8 * rhythm.usual_waits()  # an exponential's mean over its geometric mean
    sizes = 1 + rhythm.within.sum(axis=1) / (rhythm.segments + 1)
    cumulative = np.cumsum(rhythm.between)
    idles = class_waits()[np.searchsorted(cumulative, np.array([0.6, 0.95]) * cumulative[-1])]
    mean = np.concatenate([waits * sizes, 1 / waits, idles])
    return Parameters(
        log_compositions=np.log(sketch.compositions(priors.base)),
        concentrations=sketch.concentrations,
        shares=sketch.shares,
        persistence=0.25 * priors.persistent,
        pace_shares=np.full(len(waits), 1 / len(waits)),
        idle_shares=np.array([0.7, 0.3]),
        follow=np.array([0.1, 0.89, 0.01]),
        shape=np.ones(len(mean)),
        mean=mean,
    )
