"""The incidents model behind the backend interface. docs/models/incidents.md gives the method.

A fit sets the background aside, cuts the rest at silences, describes each incident as a vector
and groups the vectors. It needs no compiled code.
"""

from dataclasses import replace

import numpy as np

from faultlabel_models.arrays import Bools, Ints, Json
from faultlabel_models.data import MessageLog
from faultlabel_models.errors import ModelError
from faultlabel_models.incidents.background import find_background
from faultlabel_models.incidents.cutting import cut, learn_timing
from faultlabel_models.incidents.describing import Tally, Vectors, describe, learn_scales
from faultlabel_models.incidents.dictionary import Dictionary
from faultlabel_models.incidents.grouping import Incidents, find_kinds, most_kinds, with_count
from faultlabel_models.incidents.recognising.matching import match
from faultlabel_models.incidents.report import Found, assemble
from faultlabel_models.incidents.settings import Settings
from faultlabel_models.incidents.stream import Stream
from faultlabel_models.messages.muting import check_type_names
from faultlabel_models.progress import Progress
from faultlabel_models.result import Result, Segments
from faultlabel_models.trials import Trials

_OVERHANG = 1 / 20  # of the silence: how long an alarm counts as standing after its incident


def fit(
    data: MessageLog, settings: Settings, seed: int, progress: Progress, trials: Trials
) -> Result:
    progress(0.0, "Looking for background")
    stream, rng = Stream.of(data), np.random.default_rng(seed)
    check_type_names([*data.type_names, *stream.names], settings.mute, "mute")
    check_type_names([*data.type_names, *stream.names], settings.keep, "keep")
    muted = stream.named(settings.mute)
    if not (stream.onset & ~muted[stream.signal]).any():
        raise ModelError(
            "No message is left to begin an incident: each is muted, a clear or an "
            "acknowledgement. Mute fewer types, or check how the log's alarms were read."
        )
    habits = find_background(stream, muted, stream.named(settings.keep) | (not settings.background))
    background = {stream.names[signal]: habit for signal, habit in habits.items()}
    heard = ~muted & ~stream.named(background)
    chatter = stream.named(name for name in background if background[name] == "chatter")

    progress(0.25, "Finding the incidents")
    timing = learn_timing(stream, heard, chatter, settings.silence)
    segments = cut(stream, heard, chatter, timing)
    tally = Tally.of(stream, segments, heard, chatter, _OVERHANG * timing.silence)
    bursts = chatter[stream.signal[segments.start]]

    progress(0.5, "Grouping the incidents")
    scales = learn_scales(tally, ~bursts & (tally.sole_signal < 0), rng)
    incidents = Incidents.of(describe(tally, scales), tally)
    most = min(settings.max_states, most_kinds(int(np.count_nonzero(~bursts))))
    group = find_kinds(incidents, tally, bursts, max(most, settings.states or 0), rng)
    group = with_count(incidents, group, settings.states or min(group.max() + 1, most), rng)

    progress(0.8, "Summing up")
    state = _numbered(group, segments.stop - segments.start, bursts)
    dictionary = Dictionary(
        signals=stream.names,
        background=background,
        muted=[stream.names[signal] for signal in np.flatnonzero(muted)],
        mute=stream.types_of(~heard),
        chatter=stream.types_of(chatter),
        closing_silence=timing.silence,
        hold=timing.hold,
        chatter_silence=timing.chatter_silence,
        **vars(scales),
    ).fitted_to(incidents, tally.sole_signal, state)
    found = Found(stream, replace(segments, state=state), tally, incidents, heard, chatter)
    dictionary = dictionary.with_beginnings(stream, found.segments, heard, found.floods)
    return assemble(found, dictionary, fitted=True, asked=settings.states, rng=rng)


def predict(data: MessageLog, parameters: Json, progress: Progress) -> Result:
    progress(0.0, "Finding the incidents")
    dictionary = Dictionary.read(parameters)
    found = _described(data, dictionary)
    matches = match(found, dictionary)
    found = replace(found, segments=replace(found.segments, state=matches.state))
    return assemble(found, dictionary, matches)


def estimate(data: MessageLog, segments: Segments, parameters: Json, progress: Progress) -> Result:
    progress(0.0, "Describing each state")
    dictionary = Dictionary.read(parameters)
    found, known = _described(data, dictionary, segments), segments.state > 0
    if known.any():
        dictionary = dictionary.widened(found.stream.names).fitted_to(
            found.incidents.take(known), found.tally.sole_signal[known], segments.state[known]
        )
        dictionary = dictionary.with_beginnings(found.stream, segments, found.heard, found.floods)
    return assemble(found, dictionary, fitted=True)


def regroup(
    data: MessageLog, segments: Segments, parameters: Json, states: int | None, seed: int
) -> Ints:
    dictionary, rng = Dictionary.read(parameters), np.random.default_rng(seed)
    found = _described(data, dictionary, segments)
    if states is None:
        most = min(Settings().max_states, most_kinds(len(segments)))
        return 1 + find_kinds(found.incidents, found.tally, found.bursts, most, rng)
    return 1 + with_count(found.incidents, np.zeros(len(segments), int), states, rng)


def feature_vectors(
    data: MessageLog, segments: Segments, parameters: Json
) -> tuple[list[str], Vectors]:
    """The features' names, and the vectors that a dictionary's `parameters` give the segments."""
    found = _described(data, Dictionary.read(parameters), segments)
    kinds = "often", "present", "early", "long"
    return [
        f"{kind}: {name}" for name in found.stream.names for kind in kinds
    ], found.incidents.vectors


def _described(data: MessageLog, dictionary: Dictionary, segments: Segments | None = None) -> Found:
    """These segments, or else those that the dictionary cuts the log into."""
    stream, background = Stream.of(data, dictionary.signals), dictionary.background
    heard = ~stream.named([*dictionary.muted, *background])
    chatter = stream.named(name for name in background if background[name] == "chatter")
    if segments is None:
        segments = cut(stream, heard, chatter, dictionary.timing)
    tally = Tally.of(stream, segments, heard, chatter, _OVERHANG * dictionary.closing_silence)
    vectors = describe(tally, dictionary.scales.widened(len(stream.names)))
    return Found(stream, segments, tally, Incidents.of(vectors, tally), heard, chatter)


def _numbered(group: Ints, rows: Ints, bursts: Bools) -> Ints:
    """From 1: the upsets, the one with the most rows first, and then the chatter."""
    only_chatter = np.bincount(group, ~bursts) == 0
    order = np.lexsort((-np.bincount(group, rows), only_chatter))
    return (np.argsort(order)[group] + 1).astype(np.int32)
