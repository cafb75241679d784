"""Pooling the chains' relabelled draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.messages.sampler.allocation import Bags, count_types
from faultlabel_models.messages.sampler.relabelling import Labelled
from faultlabel_models.messages.sampler.sampling import Record
from faultlabel_models.messages.timeline import GAP_CLASSES, Timeline


@dataclass(frozen=True)
class Posterior:
    states: Floats  # (blocks, states) float32
    breakpoints: Floats  # (blocks + 1, 3) the chance of 0, 1 and 2 in each gap
    counts: Floats  # (types, states) mean
    composition_variance: Floats  # (types, states) of its mean, between draws
    segments: Floats  # (states,) mean
    concentrations: Floats  # (states,) mean
    messages: Floats  # (chains, draws, states)
    agreement: Floats  # (chains, states) overlap of a chain's messages with the other chains'

    def disagreement(self, own_starts: Sequence[bool]) -> float:
        """The share of the messages that a chain places otherwise than the other chains do.

        Chains that share a start agree for that reason alone, so they have no say.
        """
        witnesses = np.array(own_starts)
        witnesses[0] = witnesses.all()
        if not witnesses.any():
            return np.inf
        sizes = self.counts.sum(axis=0)
        return float(1 - self.agreement[witnesses].mean(axis=0) @ sizes / sizes.sum())

    def reordered(self, order: Ints) -> Self:
        by_state = {name: values for name, values in vars(self).items() if name != "breakpoints"}
        return replace(self, **{name: values[..., order] for name, values in by_state.items()})

    def idle_share(self, line: Timeline) -> Floats:
        """(classes,) of the waits between two segments, the share that hold an idle spell."""
        inner = ~line.edge
        one, two = (
            np.bincount(line.gap_class[inner], self.breakpoints[inner, count], GAP_CLASSES)
            for count in (1, 2)
        )
        return np.asarray((two + 0.1) / (one + two + 0.1))


def labelled(records: Sequence[Record]) -> Labelled:
    kept = [draw for record in records for draw in record.kept]
    return Labelled(
        np.array([draw.allocations for draw in kept]),
        np.array([draw.chances for draw in kept]),
        np.array([draw.compositions for draw in kept]),
        np.array([draw.fit for draw in kept]),
    )


def pool(line: Timeline, records: Sequence[Record], orders: Ints, base: Floats) -> Posterior:
    """`orders` (draws of all chains, states) is the relabelling."""
    chains, states = len(records), orders.shape[1]
    renames = np.argsort(orders).reshape(chains, -1, states)
    votes = np.zeros((chains, line.blocks + 1, states), np.int16)  # as steps, then summed
    breakpoints = np.zeros((line.blocks + 1, 3))
    counts, means, squares = np.zeros((3, len(base), states))
    segments, concentrations = np.zeros((2, states))
    messages = np.zeros(renames.shape)
    for chain, record in enumerate(records):
        for index, draw in enumerate(record.kept):
            state = renames[chain, index][draw.state]
            votes[chain, draw.bounds[:-1], state] += 1
            votes[chain, draw.bounds[1:], state] -= 1
            breakpoints[draw.bounds, draw.number] += 1
            bags = Bags(line.first[draw.bounds], line.type, line.pin)
            drawn = count_types(bags, state, len(base), states)
            messages[chain, index] = drawn.sum(axis=0)
            concentration = draw.concentrations[np.argsort(renames[chain, index])]
            mean = (drawn + concentration * base) / (messages[chain, index] + concentration)
            concentrations += concentration
            counts += drawn
            means += mean
            squares += mean**2
            segments += np.bincount(state, minlength=states)
    draws = len(orders)
    breakpoints[:, 0] = draws - breakpoints.sum(axis=1)
    votes = np.cumsum(votes, axis=1, out=votes)[:, :-1]
    total = votes.sum(axis=0, dtype=np.float32)
    sizes = np.diff(line.first).astype(np.float32)
    return Posterior(
        states=total / draws,
        breakpoints=breakpoints / draws,
        counts=counts / draws,
        composition_variance=np.maximum(squares / draws - (means / draws) ** 2, 0),
        segments=segments / draws,
        concentrations=concentrations / draws,
        messages=messages,
        agreement=np.array([overlap(own, (total - own) / (chains - 1), sizes) for own in votes]),
    )


def overlap(one: Floats | Ints, other: Floats, sizes: Floats) -> Floats:
    """(states,) Dice's coefficient of two (blocks, states) weights: 1 if equal, 0 if apart."""
    both = sizes @ one + sizes @ other
    dice: Floats = np.where(both > 0, 2 * (sizes @ np.minimum(one, other)) / (both + 1e-9), 1.0)
    return dice


def unbroken(records: Sequence[Record], bounds: Ints) -> Floats:
    """(segments,) the share of the draws with no breakpoint inside each consensus segment."""
    draws = [draw for record in records for draw in record.kept]
    whole = np.zeros(len(bounds) - 1)
    for draw in draws:
        whole += draw.bounds[np.searchsorted(draw.bounds, bounds[:-1], side="right")] >= bounds[1:]
    return whole / len(draws)
