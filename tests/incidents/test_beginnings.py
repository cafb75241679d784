"""Half-seen incidents, and twin faults."""

import numpy as np
import pytest

from faultlabel_models import UNKNOWN, ModelError
from faultlabel_models.incidents.describing import Tally, describe
from faultlabel_models.incidents.dictionary import Dictionary
from faultlabel_models.incidents.recognising.beginnings import Excerpt
from faultlabel_models.incidents.stream import Stream
from faultlabel_models.result import Segments
from tests.incidents.journals import BACKEND, written

# An alarm a minute. The last two begin alike.
COURSES = ["abcdefghijkl", "mnopqrstuvwx", "ABCDEFGHIJKL", "ABCMNOPQRSTU"]
DAY = 86_400


def floods(*courses):
    return written(
        *(
            (day * DAY + 60 * minute, name)
            for day, course in enumerate(courses)
            for minute, name in enumerate(course)
        )
    )


@pytest.fixture(scope="module")
def taught():
    result = BACKEND.fit(floods(*COURSES * 10), {"background": False, "silence": 3600})
    assert list(result.segments.state) == list(result.segments.state[:4]) * 10
    return result.parameters, list(result.segments.state[:4])


def test_a_log_that_ends_in_a_flood_names_it_from_its_beginning(taught):
    parameters, states = taught
    log = floods("abc", COURSES[1], "abc")
    result = BACKEND.predict(log, parameters)
    assert list(result.segments.state) == [UNKNOWN, states[1], states[0]]
    assert list(result.tables["incidents"]["half_seen"]) == [False, False, True]
    assert BACKEND.predict(floods("xyz"), parameters).segments.state[0] == UNKNOWN
    older = {key: value for key, value in parameters.items() if key not in ("beginnings", "always")}
    assert BACKEND.predict(log, older).segments.state[-1] == UNKNOWN


def test_states_that_begin_alike_share_the_chance_until_they_part(taught):
    parameters, states = taught
    twins = np.array(states[2:]) - 1
    early, later = (
        BACKEND.predict(floods(seen), parameters).probabilities[0] for seen in ("AB", "ABCMNO")
    )
    assert early[twins] == pytest.approx([0.5, 0.5], abs=0.01)
    assert later[twins[1]] > 0.95


def test_a_log_of_cut_off_floods_is_named_but_one_new_short_fault_is_not(taught):
    parameters, states = taught
    result = BACKEND.predict(floods(*[course[:5] for course in COURSES] * 2), parameters)
    assert list(result.segments.state) == states * 2
    assert "cut off" in result.diagnostics["notes"][-1]
    result = BACKEND.predict(floods(*["abc"] * 8, COURSES[1]), parameters)
    assert list(result.segments.state) == [UNKNOWN] * 8 + [states[1]]


def test_a_swapped_alarm_is_another_fault_but_one_more_or_less_is_not(taught):
    parameters, states = taught
    log = floods("abcdefghijkx", "abcdefghijk", "abcdefghijklx", COURSES[1])
    found = BACKEND.predict(log, parameters).segments.state
    assert list(found[:3]) == [UNKNOWN, states[0], states[0]]
    assert BACKEND.predict(log, parameters | {"always": {}}).segments.state[0] == states[0]


def test_an_incident_is_seen_as_in_a_log_that_ends_there(log, fitted):
    dictionary = Dictionary.read(fitted.parameters)
    stream, segments = Stream.of(log, dictionary.signals), fitted.segments
    heard = ~stream.named(dictionary.background)
    chosen = np.flatnonzero(segments.stop - segments.start > 8)
    chosen = chosen[heard[stream.signal[segments.start[chosen]]]][:5]
    excerpt = Excerpt.of(stream, segments, heard, chosen)
    ages = excerpt.lengths / 3
    found = excerpt.seen_until(ages, dictionary.scales).vectors.toarray()
    assert len(found) == 5
    for vector, start, age in zip(found, segments.start[chosen], ages, strict=True):
        same = (log.unit == log.unit[start]) & (np.arange(len(log)) >= start)
        ended = Stream.of(log.take(same & (log.time <= log.time[start] + age)), dictionary.signals)
        whole = Segments(np.array([0]), np.array([len(ended.log)]), np.array([1]))
        tally = Tally.of(ended, whole, heard, ~heard, 0.0)
        assert vector == pytest.approx(describe(tally, dictionary.scales).toarray()[0], abs=1e-5)


def test_damaged_beginnings_are_refused(taught):
    parameters, _ = taught
    beginning = parameters["beginnings"][0] | {"state": 99}
    for damage in ({"beginnings": [beginning]}, {"always": {"1": [999]}}):
        with pytest.raises(ModelError, match="damaged"):
            BACKEND.predict(floods("abc"), parameters | damage)
