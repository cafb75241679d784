"""Whether a log is better told as whole incidents, or as the message model's phases."""

import numpy as np

from faultlabel_models.data import MessageLog
from faultlabel_models.incidents.background import find_background
from faultlabel_models.incidents.cutting import cut, learn_timing
from faultlabel_models.incidents.describing import Tally
from faultlabel_models.incidents.stream import Stream

_MOST_ROWS = 100_000
_PATTERNED = 0.05  # of the neighbouring messages
_UNCLEAR = 1.25  # times as many incidents at a silence 1.7 times shorter as at one as much longer
_RARE = 0.05  # of the incidents: a signal in fewer is rare
_FEW_RARE, _SMALL_INCIDENT, _ENOUGH_INCIDENTS = 0.08, 5, 30


def suits_incidents(log: MessageLog) -> tuple[bool, str]:
    """The answer, and its reason as a clause. A long log is judged by its beginning."""
    log = log.take(np.arange(min(len(log), _MOST_ROWS)))
    if patterned_share(log) < _PATTERNED:
        return False, "its messages come in no set order, so their mix tells the most"
    if _is_everyday_activity(Stream.of(log)):
        return False, "its few everyday messages run from one activity into the next"
    return True, "its messages come in set sequences, as the alarms of an upset do"


def patterned_share(log: MessageLog) -> float:
    """The share of neighbouring messages that no mixture of compositions can account for.

    The message model draws a segment's types independently. Then the counts N of neighbouring
    pairs form a Gram matrix, up to noise, and N[a, b]^2 <= N[a, a] N[b, b]. Alarms break that:
    one follows another far more often than either follows itself.
    """
    size, same_unit = len(log.type_names), np.diff(log.unit) == 0
    one, other = log.type[:-1][same_unit].astype(np.int64), log.type[1:][same_unit]
    repeats = np.bincount(one[one == other], minlength=size) + 0.25
    keys = np.minimum(one, other) * size + np.maximum(one, other)
    pairs, counts = np.unique(keys[one != other], return_counts=True)
    allowed = np.sqrt(repeats[pairs // size] * repeats[pairs % size]) + np.sqrt(counts / 2)
    return float(np.maximum(counts - 2 * allowed, 0).sum() / max(len(one), 1))


def _is_everyday_activity(stream: Stream) -> bool:
    """No background, no floods, hardly a rare signal, and no silence that clearly ends a burst."""
    none = np.zeros(len(stream.names), bool)
    if not stream.onset.any():
        return True
    if find_background(stream, none, none):
        return False
    timing = learn_timing(stream, ~none, none, None)
    tally = Tally.of(stream, cut(stream, ~none, none, timing), ~none, none, 0.0)
    gaps = np.diff(stream.clock[stream.onset])
    more, fewer = (1 + np.count_nonzero(gaps > f * timing.silence) for f in (1 / 1.7, 1.7))
    rare = np.bincount(tally.signal)[tally.signal] < _RARE * len(tally)
    return bool(
        len(tally) >= _ENOUGH_INCIDENTS
        and more > _UNCLEAR * fewer
        and rare.mean() < _FEW_RARE
        and np.median(np.diff(tally.bounds)) <= _SMALL_INCIDENT
    )
