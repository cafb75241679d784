"""How well a new sequence fits a model: the scores of the paper, as rEMM computes them."""

from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from faultlabel_models.arrays import Floats
from faultlabel_models.emm.core.extensible import EMM, Matching
from faultlabel_models.emm.core.measures import are_empty, as_points
from faultlabel_models.errors import ModelError
from faultlabel_models.result import UNKNOWN

Score: TypeAlias = Literal[
    "product",
    "sum",
    "log_sum",
    "log_odds",
    "likelihood",
    "log_likelihood",
    "log_loss",
    "supported_transitions",
    "supported_states",
    "sum_transitions",
]
_START = 0  # as from_state: no state yet


def transition_table(
    model: EMM,
    points: ArrayLike,
    matching: Matching = "exact",
    *,
    prior: bool = True,
    initial: bool = False,
) -> pd.DataFrame:
    """A row for each step from one point to the next: from_state, to_state, count, probability
    and weight. With `initial`, also for the start of each sequence, whose from_state is 0.

    A step that touches an unmatched point has probability 0, even with the `prior` of 1 for each
    count. `points` is (points, features), and `matching` is as in `EMM.match`.
    """
    states, distance = model.match(points, matching)
    present = ~are_empty(as_points(points))
    goes_on = np.append(False, present[:-1])
    weight = _weights(model, distance, matching)
    later = np.flatnonzero(present & (goes_on | initial))
    source, target = np.where(goes_on[later], states[later - 1], _START), states[later]

    count, probability = np.zeros(len(later)), np.zeros(len(later))
    chain = model.chain
    steps, starts = (source > 0) & (target > 0), (source == _START) & (target > 0)
    cells = chain.positions(source[steps]), chain.positions(target[steps])
    count[steps] = chain.counts[cells]
    probability[steps] = chain.transition_matrix(prior=prior)[cells]
    first = chain.positions(target[starts])
    count[starts] = chain.initial_counts[first]
    probability[starts] = chain.initial_probabilities(prior=prior)[first]
    return pd.DataFrame(
        {
            "from_state": source,
            "to_state": target,
            "count": count,
            "probability": probability,
            "weight": weight[later] * np.where(goes_on[later], weight[later - 1], 1),
        }
    )


def score(
    model: EMM,
    points: ArrayLike,
    method: Score = "product",
    matching: Matching = "exact",
    *,
    prior: bool = True,
    normalise: bool = True,
    initial: bool = False,
) -> float:
    """How well `points` (points, features) fit `model`: higher is better, except for log_loss.

    docs/models/emm.md defines each `method`. `normalise` allows for the length of the sequence.
    The other arguments are those of `transition_table`.
    """
    if method not in get_args(Score):
        raise ModelError(
            f"There is no score {method!r}. Choose from: {', '.join(get_args(Score))}."
        )
    table = transition_table(model, points, matching, prior=prior, initial=initial)
    if table.empty:
        raise ModelError("A score needs at least two points in a row.")
    source, target, count, probability, weight = table.to_numpy().T
    length = len(table) if normalise else 1
    matched = (source != UNKNOWN) & (target != UNKNOWN)
    between_states = matched & (source != _START)
    with np.errstate(divide="ignore"):
        logs = np.log(weight * probability)

    if method == "supported_states":
        states, distance = model.match(points, matching)
        support = _weights(model, distance, matching)[states != UNKNOWN].sum()
        length = (~are_empty(as_points(points))).sum() + (source == _START).sum()
        return float(support / length if normalise else support)
    if method == "sum_transitions":
        support = (weight * (count + prior))[between_states].sum()
        return float(support / (model.chain.counts.sum() or 1) / length)
    scores = {
        "product": np.exp(logs.sum() / length),
        "sum": (weight * probability).sum() / length,
        "log_sum": logs.sum() / np.log(10) / length,
        "log_odds": (logs[matched] + np.log(len(model) or 1)).sum(),
        "likelihood": np.exp(logs.sum()),
        "log_likelihood": logs.sum(),
        "log_loss": -logs.mean() / np.log(2),
        "supported_transitions": weight[between_states & (count > 0)].sum() / length,
    }
    return float(scores[method])


def _weights(model: EMM, distance: Floats, matching: Matching) -> Floats:
    """Weighted matching trusts a point by a logistic curve that halves at 1.5 thresholds."""
    if matching != "weighted":
        return np.ones(len(distance))
    excess = (np.fmin(distance, np.inf) / model.threshold - 1.5) / 0.2
    weights: Floats = np.exp(-np.logaddexp(0, excess))
    return weights
