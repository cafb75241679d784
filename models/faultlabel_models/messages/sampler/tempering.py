"""The paper's tempering step over states and compositions, as a tempered transition (Neal 1996)."""

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.messages.compositions import draw_log_compositions, segment_counts
from faultlabel_models.messages.sampler.allocation import Bags, count_types
from faultlabel_models.messages.timeline import FREE


def temper(
    bags: Bags,
    state: Ints,
    log_compositions: Floats,
    shares: Floats,
    prior: Floats,
    rungs: int,
    rng: np.random.Generator,
) -> bool:
    """Flatten the likelihood of the types down to the power 1 / rungs, and sharpen it again.

    If the move is accepted, `state` and `log_compositions` are overwritten.
    """
    types, states = log_compositions.shape
    counts = segment_counts(bags.type, bags.first, types)
    powers = float(rungs) ** -np.linspace(0, 1, rungs)

    def states_at(power: float, logs: Floats) -> Ints:
        fits = power * (counts @ logs) + np.log(shares)
        drawn = (fits + rng.gumbel(size=fits.shape)).argmax(axis=1)
        return np.where(bags.pin == FREE, drawn, bags.pin)

    def compositions_at(power: float, labels: Ints) -> Floats:
        return draw_log_compositions(rng, prior + power * count_types(bags, labels, types, states))

    def fit(labels: Ints, logs: Floats) -> float:
        return float((count_types(bags, labels, types, states) * logs).sum())

    # The way down runs the updates of the way up in reverse order, as reversibility demands.
    labels, logs, ratio = state, log_compositions, 0.0
    for rung in range(1, rungs):
        ratio += (powers[rung] - powers[rung - 1]) * fit(labels, logs)
        labels = states_at(powers[rung], logs)
        logs = compositions_at(powers[rung], labels)
    for rung in range(rungs - 1, 0, -1):
        logs = compositions_at(powers[rung], labels)
        labels = states_at(powers[rung], logs)
        ratio += (powers[rung - 1] - powers[rung]) * fit(labels, logs)
    accepted = bool(ratio > -rng.standard_exponential())
    if accepted:
        state[:], log_compositions[:] = labels, logs
    return accepted
