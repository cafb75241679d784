"""How far to trust a fit: one sentence for the expert, and the figures behind it."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.common.convergence import effective_size, r_hat
from faultlabel_models.common.summary import REPEATABLE
from faultlabel_models.messages.sampler.posterior import Posterior
from faultlabel_models.messages.sampler.relabelling import Labelled, relabel
from faultlabel_models.messages.sampler.sampling import TRACES, Record
from faultlabel_models.messages.settings import Relabelling
from faultlabel_models.messages.timeline import Timeline

_AGREEMENT = 0.8  # of a chain with the others, on a state's messages
_FOUND_AGAIN = 0.7  # of a separate search with the best one
_SURENESS = 0.7  # the mean probability of a state's messages
_FEWEST_SEGMENTS = 3  # for a state to recur
_SETTLED_R_HAT = 1.2
_TRACE_POINTS = 150
_SWITCHING_DRAWS = 50


def state_checks(
    posterior: Posterior, bounds: Ints, segment_states: Ints, line: Timeline, found_again: Floats
) -> list[Json]:
    """`bounds` and `segment_states` (from 0) are the consensus segments."""
    states, sizes = len(found_again), np.diff(line.first)
    segments = np.bincount(segment_states, minlength=states)
    block_states = np.repeat(segment_states, np.diff(bounds))
    sure = posterior.states[np.arange(len(sizes)), block_states]
    messages = np.bincount(block_states, sizes, states)
    sureness = np.bincount(block_states, sizes * sure, states) / np.maximum(messages, 1)
    return [
        {
            "state": state + 1,
            "segments": int(segments[state]),
            "agreement": posterior.agreement[:, state].astype(float).round(3).tolist(),
            "found_again": round(float(found_again[state]), 3),
            "sureness": round(float(sureness[state]), 3),
        }
        for state in range(states)
    ]


def judge(checks: Sequence[Json], convergence: Sequence[Json], *, alone: bool = False) -> Json:
    """The verdict, and the states that it speaks of. `alone`: all chains shared one start."""
    used = [check for check in checks if check["segments"]]
    disputed = [
        check["state"]
        for check in used
        if min(check["agreement"]) < _AGREEMENT or check["found_again"] < _FOUND_AGAIN
    ]
    blurred = [check["state"] for check in used if check["sureness"] < _SURENESS]
    uncertain = sorted({*disputed, *blurred})
    if sum(check["segments"] for check in used) < _FEWEST_SEGMENTS * max(len(used), 3):
        verdict = "The log has too few segments to tell whether its states recur."
    elif uncertain:
        cause = (
            "separate runs divide the messages differently, so run longer or try fewer states"
            if disputed
            else "other states fit those messages almost as well, so try fewer states"
        )
        verdict = f"{_named(uncertain)} uncertain: {cause}."
    elif alone:
        verdict = (
            "Only the best of the searches found exactly these states, so no separate run "
            "confirms them: another random start may differ."
        )
    elif convergence[0]["r_hat"] > _SETTLED_R_HAT:
        verdict = (
            f"The cuts between segments may still shift, but the states are stable. {REPEATABLE}"
        )
    else:
        verdict = f"Stable: separate runs agree on every state. {REPEATABLE}"
    few = min(_FEWEST_SEGMENTS, max((check["segments"] for check in used), default=0))
    rare = [check["state"] for check in used if check["segments"] < few]
    return {"verdict": verdict, "uncertain_states": uncertain, "rare_states": rare}


def empty_state_notes(checks: Sequence[Json]) -> list[str]:
    empty = [check["state"] for check in checks if not check["segments"]]
    return [f"{_named(empty)} empty: the log does not show that many states."] if empty else []


def convergence_table(records: Sequence[Record], messages: Floats) -> list[Json]:
    """The number of segments comes first. `messages` is (chains, draws, states)."""
    traces = np.array([record.traces[record.warm_up :] for record in records])
    series = {name: traces[:, :, index] for index, name in enumerate(TRACES)}
    series |= {f"Messages in state {k + 1}": messages[:, :, k] for k in range(messages.shape[2])}
    return [
        {"quantity": name, "r_hat": round(r_hat(draws), 3), "ess": round(effective_size(draws))}
        for name, draws in series.items()
    ]


def thinned_traces(records: Sequence[Record]) -> Json:
    traces = np.array([record.traces for record in records])
    sweeps = np.arange(0, traces.shape[1], -(-traces.shape[1] // _TRACE_POINTS))
    values = {name: traces[:, sweeps, index].round(2).tolist() for index, name in enumerate(TRACES)}
    return {"sweeps": (sweeps + 1).tolist(), "warm_up": records[0].warm_up, "values": values}


def label_switching(draws: Labelled, guide: Ints, order: Ints, fixed: int) -> Json:
    """The paper's Figure 5: for one chain, each state's composition on their first principal
    component, (states, draws), as drawn and after each method. `order` numbers the states."""
    draws = draws.take(np.arange(0, len(draws.fits), -(-len(draws.fits) // _SWITCHING_DRAWS)))
    points = draws.compositions.mT.astype(float)
    points -= points.mean(axis=(0, 1))
    flat = points.reshape(-1, points.shape[2])
    scores = points @ np.linalg.eigh(flat.T @ flat)[1][:, -1]
    versions = {"raw": scores}
    for method in get_args(Relabelling):
        versions[method] = np.take_along_axis(scores, relabel(draws, method, guide, fixed), axis=1)
    return {name: values[:, order].T.round(3).tolist() for name, values in versions.items()}


def _named(states: Sequence[int]) -> str:
    if len(states) == 1:
        return f"State {states[0]} is"
    return f"States {', '.join(map(str, states[:-1]))} and {states[-1]} are"
