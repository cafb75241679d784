"""How close a result is to a simulated log's truth: section 5 of Gramuglia et al. (2021)."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import rel_entr

from faultlabel_models.errors import ModelError
from faultlabel_models.messages.simulate import Truth
from faultlabel_models.result import Result


def losses(result: Result, truth: Truth) -> dict[str, float]:
    """Of a `result` on the log that `truth` is of, after the best matching of their states:

    F_V              the mean probability that a message is not in its true state
    F_B              the mean probability that a gap has not its true number of breakpoints
    ShE              the mean Jensen-Shannon divergence of the compositions
    worst_recall     of the true state that is found least well
    overconfidence   the mean stated probability, less the share of messages that are right
    """
    if result.probabilities is None or len(result.probabilities) != len(truth.state):
        raise ModelError("The result and the truth must be of the same message log.")
    rows = np.arange(len(truth.state))
    found = result.segments.row_states(len(rows))
    confusion = np.zeros((len(truth.compositions), result.states))
    np.add.at(confusion, (truth.state[found > 0] - 1, found[found > 0] - 1), 1)
    true_states, partners = linear_sum_assignment(confusion, maximize=True)
    partner = np.zeros(len(confusion) + 1, int)  # from 1; 0 where too few states were found
    partner[true_states + 1] = partners + 1
    wanted = partner[truth.state]
    right = found == wanted

    breaks = result.tables["breaks"]
    true_breaks = np.minimum(np.add.reduceat(truth.breaks_before, breaks["row"].to_numpy()), 2)
    chances = breaks[["p_0", "p_1", "p_2"]].to_numpy()[np.arange(len(breaks)), true_breaks]

    table = result.composition.pivot(index="state", columns="feature", values="value")
    estimated = table.reindex(columns=truth.compositions.columns.astype(str), fill_value=0)
    one, other = truth.compositions.to_numpy()[true_states], estimated.to_numpy()[partners]
    middle = (one + other) / 2
    return {
        "F_V": 1 - float(np.mean(result.probabilities[rows, wanted - 1] * (wanted > 0))),
        "F_B": 1 - float(chances.mean()),
        "ShE": float((rel_entr(one, middle) + rel_entr(other, middle)).sum(axis=1).mean() / 2),
        "worst_recall": float(min(right[truth.state == k].mean() for k in np.unique(truth.state))),
        "overconfidence": float(np.mean(result.probabilities[rows, found - 1] * (found > 0)))
        - float(right.mean()),
    }
