"""Patterns, typed or pointed out."""

import pytest

from faultlabel.reading import ReadError, read_original
from faultlabel.reading.lines.pointing import pattern_from, tidy_span
from faultlabel.reading.related.growing import GrowingLog
from tests.reading.samples import EVENTS, events, read_text, said, write

BLOCKS = "Report\n" + "".join(f"<{u}> {m}\n  at {t}\n" for t, u, m in EVENTS)
PATTERN = r"^<(?P<unit>\w+)> (?P<message>.*)\n  at (?P<time>.*)"


def test_a_match_may_span_lines_and_the_recipe_keeps_the_pattern(tmp_path):
    dataset = read_text(tmp_path, BLOCKS, pattern=PATTERN)
    assert events(dataset) == EVENTS
    assert 'Left out 1 line outside the records, starting with "Report"' in said(dataset)
    assert events(read_text(tmp_path, BLOCKS, dataset.recipe)) == EVENTS
    assert list(read_original(write(tmp_path, BLOCKS), dataset.recipe)["unit"]) == ["T1", "T2"] * 2


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (BLOCKS, {"pattern": PATTERN}),
        ("".join(f"Time: {t}\nMachine: {u}\nText: {m}\n\n" for t, u, m in EVENTS), {}),
    ],
)
def test_a_growing_log_waits_for_the_end_of_a_record(tmp_path, content, options):
    log = GrowingLog("log.txt", recipe=read_text(tmp_path, content, **options).recipe)
    pieces = [log.feed(line.encode()) for line in content.splitlines(keepends=True)]
    assert [event for piece in pieces if piece for event in events(piece)] == EVENTS


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("(?P<time>", "no regular expression"),
        ("(?P<time>.*)", "needs the groups"),
        ("(?P<time>x)(?P<message>y)", "fits nothing"),
        ("(?P<time>(a{9999}){9999})(?P<message>)", "repeats too often"),
        pytest.param(
            r"(?P<time>(.|..|\n)*)(?P<message>\1\d{9})", "too long", marks=pytest.mark.slow
        ),
    ],
)
def test_a_bad_pattern_is_refused_with_its_cause(tmp_path, pattern, cause):
    with pytest.raises(ReadError, match=cause):
        read_text(tmp_path, BLOCKS * 50, pattern=pattern)


@pytest.mark.parametrize(
    "record",
    [
        "{t} {u} {m}\n",
        "{n}|{u}|x y|{m}|{t}|end\n",
        "#{n} [{t}] on {u}: {m} (code {n})\n",
        "{m}\n  detail {n}\n  {u} at {t}\n---\n",
        "Date: {t}\nLevel: {n}\nHost: {u}\nText: {m}\n\n",
        '{n}" {t} " {m}      " " {u}   "\n',
    ],
)
def test_parts_marked_in_one_record_are_found_in_all(tmp_path, record):
    text = "".join(record.format(t=t, u=u, m=m, n=7**n) for n, (t, u, m) in enumerate(EVENTS))
    marks = {
        part: (text.index(own), text.index(own) + len(own))
        for part, own in zip(("time", "unit", "message"), EVENTS[0], strict=True)
    }
    assert events(read_text(tmp_path, text, pattern=pattern_from(text, marks))) == EVENTS


def test_a_hasty_selection_is_tidied_and_a_wrong_one_is_explained():
    text = "[2024-03-13 08:00:00] Pump trip"
    assert tidy_span(text, "time", 0, 22) == (1, 20)
    assert tidy_span(text, "message", 23, 29) == (22, 31)
    with pytest.raises(ReadError, match="is no time"):
        tidy_span(text, "time", 22, 26)
    with pytest.raises(ReadError, match="with the mouse first"):
        tidy_span(text, "unit", 0, 0)
