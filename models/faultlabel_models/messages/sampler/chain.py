"""One Markov chain on the full model."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.messages.compositions import draw_log_compositions
from faultlabel_models.messages.sampler import allocation, breakpoints
from faultlabel_models.messages.sampler.density import Parameters, Terms, make_terms
from faultlabel_models.messages.sampler.priors import (
    Priors,
    draw_concentrations,
    draw_gammas,
    draw_shares,
)
from faultlabel_models.messages.sampler.tempering import temper
from faultlabel_models.messages.search.hmm import Rhythm, smooth
from faultlabel_models.messages.search.initial_fit import InitialFit
from faultlabel_models.messages.timeline import GAP_CLASSES, TIE, Timeline

_LEAST_ATTENTION = 0.06
_TINY = 1e-30  # stands in for a draw that underflows


@dataclass(frozen=True)
class Draw:
    """The segments of one sweep, with the parameters that their states were drawn under."""

    bounds: Ints  # (segments + 1,) gaps
    number: Ints  # (segments + 1,) the breakpoints in those gaps
    state: Ints  # (segments,) from 0
    pace: Ints  # (segments,)
    spells: Ints  # (spells + 1,) gaps
    log_compositions: Floats  # (types, states)
    concentrations: Floats  # (states,)
    terms: Terms

    @property
    def fit(self) -> float:
        """The log likelihood of the message types."""
        running, start, stop = self.terms.running, self.bounds[:-1], self.bounds[1:]
        return float((running[stop, self.state] - running[start, self.state]).sum())

    def chances(self, blocks: Ints) -> Floats:
        """(blocks, states) given the spells and the parameters."""
        spell, running = np.searchsorted(self.spells, blocks, side="right"), self.terms.running
        fits = running[self.spells[spell]] - running[self.spells[spell - 1]] + self.terms.log_shares
        odds = np.exp(fits - fits.max(axis=1, keepdims=True), dtype=np.float32)
        chances: Floats = odds / odds.sum(axis=1, keepdims=True)
        return chances


class Chain:
    def __init__(
        self,
        line: Timeline,
        priors: Priors,
        theta: Parameters,
        points: breakpoints.Breakpoints,
        rng: np.random.Generator,
    ) -> None:
        self.line, self.priors, self.theta, self.points = line, priors, theta, points
        self.tally: Counter[str] = Counter()
        self.attention: Floats = np.ones(line.blocks + 1)  # each gap's chance of a jump
        self._rng = rng
        self._edge = line.edge
        self._edges = np.count_nonzero(self._edge)

    @classmethod
    def started_from(
        cls,
        line: Timeline,
        priors: Priors,
        initial: InitialFit,
        rhythm: Rhythm,
        timing: Parameters,
        rng: np.random.Generator,
    ) -> Self:
        """Begin with the fit's states, at a random segmentation that it finds likely."""
        start = initial.smoothed(line, priors.base, rhythm)
        cuts = rng.random(line.blocks + 1) < start.breaks
        cuts[1:-1] |= np.diff(start.states.argmax(axis=1)) != 0  # this keeps unlike pins apart
        overhang = np.minimum(line.room / 3, 1.0)
        points = breakpoints.Breakpoints(2 * cuts.astype(np.int8), overhang, overhang.copy(), cuts)
        logs, concentrations = np.log(initial.compositions(priors.base)), initial.concentrations
        theta = replace(
            timing, log_compositions=logs, concentrations=concentrations, shares=initial.shares
        )
        chain = cls(line, priors, theta, points, rng)
        chain.attention = _attention(start.breaks)
        terms = make_terms(line, theta)
        for _ in range(4):  # the overhangs must settle before a jump judges the segments
            chain.move_breakpoints(terms, jump=False)
        return chain

    def sweep(self, ladder: int = 0) -> Draw:
        """Update everything once; with a `ladder`, end with a tempering step of that many rungs."""
        terms = make_terms(self.line, self.theta)
        bounds = self.move_breakpoints(terms)
        uniforms, fresh = self._rng.random((len(bounds) - 1, 2)), self.points.fresh
        state = allocation.draw_states(terms, bounds, self._edge, fresh, uniforms)
        pace = self._update_timing(terms, bounds)
        count, renews = self.points.number[bounds], fresh[bounds]
        theta, spells = self.theta, bounds[renews]
        logs, concentrations = theta.log_compositions, theta.concentrations
        draw = Draw(bounds, count, state, pace, spells, logs, concentrations, terms)
        self._update_states(spells, state[renews[:-1]], ladder)
        if self.priors.persistent:
            kept, renewed = len(bounds) - len(spells), len(spells) - self._edges
            theta.persistence = self._rng.beta(kept + 1, renewed + 1)
        return draw

    def attend(self, draw: Draw) -> None:
        """Spend the jumps on the gaps in doubt. This adapts the chain, so only while warming up."""
        compositions = np.exp(self.theta.log_compositions) + _TINY
        breaks = smooth(self.line, compositions, self.theta.shares, self.rhythm(draw)).breaks
        self.attention = _attention(breaks)

    def rhythm(self, draw: Draw) -> Rhythm:
        """The waits of a draw, counted for the hidden Markov model."""
        line, paces = self.line, len(self.theta.pace_shares)
        pace = np.repeat(draw.pace, np.diff(draw.bounds))
        inside = np.ones(line.blocks)
        inside[draw.bounds[:-1]] = 0
        within = np.bincount(pace * GAP_CLASSES + line.gap_class[:-1], inside, paces * GAP_CLASSES)
        within = within.reshape(paces, GAP_CLASSES)
        within[:, TIE] = np.bincount(pace, np.diff(line.first) - 1, paces)
        between = np.bincount(line.gap_class[draw.bounds], ~self._edge[draw.bounds], GAP_CLASSES)
        segments = np.bincount(draw.pace, minlength=paces).astype(float)
        return Rhythm(within.astype(float), between.astype(float), segments, self.theta.persistence)

    def move_breakpoints(self, terms: Terms, jump: bool = True) -> Ints:
        """Returns the gaps that hold breakpoints afterwards."""
        for move in (breakpoints.jump, breakpoints.shift) if jump else (breakpoints.shift,):
            self.tally["moves"] += move(self.line, terms, self.points, self.attention, self._rng)
        bounds = np.flatnonzero(self.points.number > 0)
        breakpoints.stretch_ends(self.line, terms, self.points, bounds, self._rng)
        return bounds

    def _update_timing(self, terms: Terms, bounds: Ints) -> Ints:
        line, theta, rng = self.line, self.theta, self._rng
        pace, statistics, follow = allocation.draw_paces(line, terms, self.points, bounds, rng)
        theta.shape, theta.mean = draw_gammas(statistics, theta.shape, self.priors, rng)
        theta.pace_shares = draw_shares(statistics[theta.durations, 0], rng)
        theta.idle_shares = draw_shares(statistics[theta.idles, 0], rng)
        theta.follow = draw_shares(follow, rng)
        return pace

    def _update_states(self, spells: Ints, state: Ints, ladder: int) -> None:
        line, theta, rng = self.line, self.theta, self._rng
        types, states = theta.log_compositions.shape
        pins = np.maximum.reduceat(line.pin, spells[:-1])
        bags = allocation.Bags(line.first[spells], line.type, pins)
        prior = theta.concentrations * self.priors.base
        if states > 1:
            weights = allocation.count_types(bags, state, types, states) + prior
            allocation.reassign(bags, state, weights, rng.random(len(state)))
            allocation.split_merge(bags, state, prior, rng)

        counts = allocation.count_types(bags, state, types, states)
        theta.concentrations = draw_concentrations(counts, theta.concentrations, self.priors, rng)
        prior = theta.concentrations * self.priors.base
        theta.log_compositions = draw_log_compositions(rng, counts + prior)
        theta.shares = draw_shares(np.bincount(state, minlength=states), rng)
        if ladder:
            moved = temper(bags, state, theta.log_compositions, theta.shares, prior, ladder, rng)
            self.tally.update(tempering_steps=1, tempering_accepted=int(moved))


def _attention(breaks: Floats) -> Floats:
    doubt: Floats = np.clip(2 * np.sqrt(breaks * (1 - breaks)), _LEAST_ATTENTION, 1)
    return doubt
