"""From incidents and their states to the shared result type."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.incidents.cutting import closing_waits, resumed
from faultlabel_models.incidents.describing import FEATURES, Tally
from faultlabel_models.incidents.dictionary import Dictionary
from faultlabel_models.incidents.grouping import Incidents, halve, joining_costs
from faultlabel_models.incidents.stream import Stream
from faultlabel_models.result import Result, Segments

_SURE = 0.7
_FEWEST_TO_RECUR = 3
_SUMMARY_SIGNALS, _NAME_LENGTH = 3, 48
_MOST_HALVED = 100  # incidents of a state, to judge which state would gain most by a split


@dataclass(frozen=True)
class Found:
    stream: Stream
    segments: Segments
    tally: Tally
    incidents: Incidents
    heard: Bools  # (signals,) neither muted nor background
    chatter: Bools  # (signals,)

    @property
    def bursts(self) -> Bools:
        """(segments,) those of chatter alone."""
        return ~self.heard[self.tally.signal[self.tally.bounds[:-1]]]

    @property
    def floods(self) -> Bools:
        """(segments,) the incidents of several signals."""
        return (self.tally.sole_signal < 0) & ~self.bursts


@dataclass(frozen=True)
class Matches:
    state: Ints  # (incidents,) from 1, or UNKNOWN
    chances: Floats  # (incidents, states) given that it is known
    half_seen: Bools  # (incidents,) those that were named by their beginning
    notes: list[str]


def assemble(
    found: Found,
    dictionary: Dictionary,
    matches: Matches | None = None,
    *,
    fitted: bool = False,
    asked: int | None = None,
    rng: np.random.Generator | None = None,
) -> Result:
    """`fitted` says that the dictionary was made from these incidents, for `asked` states."""
    segments, states = found.segments, dictionary.states
    if matches is None:
        chances = dictionary.chances(dictionary.distances(found.incidents.vectors))
        matches = Matches(segments.state, chances, np.zeros(len(segments), bool), [])
    chances = matches.chances * (segments.state > 0)[:, None]
    by_row = np.vstack([chances, np.zeros(states)], dtype=np.float32)
    breaks = _breaks(found, dictionary.closing_silence)
    ends = {
        "chatter": found.bursts,
        "resumes": resumed(found.stream, segments, found.chatter, dictionary.timing),
        "closing": closing_waits(found.stream, segments, found.heard, dictionary.timing),
        "half_seen": matches.half_seen,
    }
    diagnostics: Json = {"notes": _notes(found, dictionary, asked) + matches.notes}
    diagnostics["background"] = _background(found.stream, dictionary)
    if fitted and (segments.state > 0).any():
        diagnostics |= _judged(found, chances, rng or np.random.default_rng(0))
    return Result(
        model="incidents",
        states=states,
        segments=segments,
        hotspots=_hotspots(found),
        probabilities=by_row[segments.row_segments(len(found.stream.log))],
        composition=_composition(found, states),
        summaries=_summaries(dictionary),
        parameters=dictionary.to_json(),
        diagnostics=diagnostics,
        tables={
            "breaks": breaks,
            "hotspots": _unbroken(breaks, found),
            "incidents": pd.DataFrame(ends),
        },
    )


def _hotspots(found: Found) -> Ints:
    """The first onset of the signal that counts most in each incident."""
    tally = found.tally
    weight = (found.incidents.vectors.data.reshape(-1, FEATURES) ** 2).sum(axis=1)
    return tally.row[np.lexsort((tally.row, -weight.round(9), tally.incident))[tally.bounds[:-1]]]


def _breaks(found: Found, silence: float) -> pd.DataFrame:
    """For each gap between two times of a unit, the chance of 0, 1 and 2 ends of segments in it.

    An end is the surer, the longer the silence at it. That is a rule, and not a posterior.
    """
    stream, segments = found.stream, found.segments
    log = stream.log
    rows = np.flatnonzero((np.diff(log.time) > 0) & (np.diff(log.unit) == 0)) + 1
    segment = segments.row_segments(len(log))
    before, after = segment[rows - 1], segment[rows]
    pause = stream.clock[rows] - stream.clock[rows - 1]
    apart = np.append(stream.clock[segments.start], np.inf)
    apart = apart - np.append(-np.inf, stream.clock[segments.stop - 1])  # (segments + 1,)
    pause = np.where(before == after, pause, apart[np.where(after >= 0, after, before + 1)])
    sure = 1 - 1 / (1 + (pause / silence) ** 4)
    inside = (before == after) & (before >= 0)
    ends = np.where(before == after, 0, (before >= 0).astype(int) + (after >= 0))
    # Where an alarm stands, or a stranger begins, the cut goes against the silence.
    p_2 = np.where(inside, np.minimum(sure, 0.25), (ends == 2) * np.maximum(sure, 0.75))
    p_1 = (ends == 1) * np.maximum(sure, 0.75)
    return pd.DataFrame({"row": rows, "p_0": 1 - p_1 - p_2, "p_1": p_1, "p_2": p_2})


def _unbroken(breaks: pd.DataFrame, found: Found) -> pd.DataFrame:
    logs = np.zeros(len(found.stream.log))
    logs[breaks["row"]] = np.log(np.maximum(breaks["p_0"], 1e-12))
    logs = np.cumsum(logs)
    chance = np.exp(logs[found.segments.stop - 1] - logs[found.segments.start])
    return pd.DataFrame({"p_no_break": chance})


def _composition(found: Found, states: int) -> pd.DataFrame:
    """Each type's share of a state's rows, background aside. The 95% interval is that of a ratio
    estimate, from how the share varies between the state's incidents."""
    stream, segments = found.stream, found.segments
    log, segment = stream.log, segments.row_segments(len(stream.log))
    counted = np.flatnonzero(segment >= 0)
    counted = counted[found.heard[stream.signal[counted]] | found.bursts[segment[counted]]]
    cells = segment[counted], log.type[counted]
    counts = csr_array((np.ones(len(counted)), cells), (len(segments), len(log.type_names)))
    known = np.flatnonzero(segments.state > 0)
    cells = segments.state[known] - 1, known
    member = csr_array((np.ones(len(known)), cells), (states, len(segments)))
    sizes: Floats = counts.sum(axis=1)[:, None]
    total = np.maximum(member @ sizes, 1)
    share = (member @ counts).toarray() / total
    scatter = (member @ counts**2).toarray() + share**2 * (member @ sizes**2)
    scatter -= 2 * share * (member @ (counts * sizes)).toarray()
    margin = 1.96 * np.sqrt(np.maximum(scatter, 0)) / total
    margin[member.sum(axis=1) < 2] = np.nan
    return pd.DataFrame(
        {
            "state": np.repeat(np.arange(1, states + 1), len(log.type_names)),
            "feature": list(log.type_names) * states,
            "value": share.ravel(),
            "low": np.maximum(share - margin, 0).ravel(),
            "high": np.minimum(share + margin, 1).ravel(),
        }
    )


def _summaries(dictionary: Dictionary) -> list[str]:
    """The signals that count most in each state's centres, and least in the other states'."""
    weight, centres = (
        np.zeros((dictionary.states, len(dictionary.signals))),
        np.zeros(dictionary.states),
    )
    for centre in dictionary.centres:
        strength = centre.values**2 * centre.incidents
        np.add.at(weight[centre.state - 1], centre.features // FEATURES, strength)
        centres[centre.state - 1] += centre.incidents
    weight /= np.maximum(centres, 1)[:, None]
    telling = weight * np.sqrt(weight / np.maximum(weight.sum(axis=0), 1e-12))
    summaries = []
    for state, own in enumerate(telling):
        top = np.argsort(-own, kind="stable")[:_SUMMARY_SIGNALS]
        names = [dictionary.signals[at] for at in top if own[at] > 0.1 * own[top[0]]]
        names_shown = (n if len(n) <= _NAME_LENGTH else n[: _NAME_LENGTH - 1] + "…" for n in names)
        lead = "chatter: " if names and names[0] in dictionary.background else ""
        lead = lead or ("odd ones: " if state + 1 in dictionary.mixed else "")
        summaries.append(lead + " · ".join(names_shown) if names else "no messages")
    return summaries


def _judged(found: Found, chances: Floats, rng: np.random.Generator) -> Json:
    """The verdict, and what Fewer and More would do."""
    known = np.flatnonzero(found.segments.state > 0)
    state, incidents = found.segments.state[known], found.incidents.take(known)
    present, group = np.unique(state, return_inverse=True)
    sizes = np.bincount(group)
    sureness = np.bincount(group, chances[known, state - 1]) / sizes
    uncertain = present[sureness < _SURE].tolist()
    upsets = np.count_nonzero(~found.bursts)
    if upsets < _FEWEST_TO_RECUR * max(len(present) / 2, 3):
        verdict = "The log has too few incidents to tell which kinds recur."
    elif uncertain:
        verdict = "States marked uncertain shade into others. Compare examples before naming them."
    else:
        verdict = "The incidents sort clearly. Only you can tell if each state is one fault."

    costs = joining_costs(incidents, group)
    pairs = np.transpose(np.triu_indices(len(present), 1))
    chatter = np.bincount(group, ~found.bursts[known]) == 0
    pairs = pairs[np.lexsort((costs[*pairs.T], chatter[pairs].sum(axis=1) == 1))]
    gains = np.zeros(len(present))
    for at in np.flatnonzero(~chatter):
        members = rng.permutation(np.flatnonzero(group == at))[:_MOST_HALVED]
        gains[at] = halve(incidents.take(members), rng)[0] * sizes[at] / len(members)
    return {
        "verdict": verdict,
        "uncertain_states": uncertain,
        "rare_states": present[sizes < min(_FEWEST_TO_RECUR, sizes.max())].tolist(),
        "merge_order": present[pairs[: 10 * len(present)]].tolist(),
        "split_order": present[np.argsort(-gains)[: np.count_nonzero(gains)]].tolist(),
    }


def _background(stream: Stream, dictionary: Dictionary) -> list[Json]:
    rows = np.bincount(stream.signal, minlength=len(stream.names))
    return [
        {"signal": name, "habit": habit, "rows": int(rows[stream.names.index(name)])}
        for name, habit in dictionary.background.items()
    ]


def _notes(found: Found, dictionary: Dictionary, asked: int | None) -> list[str]:
    stream, notes = found.stream, []
    if asked is not None and dictionary.states < asked:
        notes.append(f"The incidents do not differ enough to make {asked} states.")
    if new := stream.names[len(dictionary.signals) :]:
        rows = np.count_nonzero(stream.signal >= len(dictionary.signals))
        notes.append(
            f"The dictionary has never seen {len(new):,} of this log's alarms or message types, "
            f"such as {new[0]!r}. They make up {rows:,} of its messages."
        )
    return notes
