import numpy as np
import pandas as pd
import pytest

from faultlabel.web.screen.registry import PANELS
from faultlabel.web.timeline.frame import NARROWEST
from faultlabel.web.timeline.sensors import min_max
from faultlabel.web.timeline.ticks import time_ticks


@pytest.mark.parametrize("fold", [True, False])
def test_every_segment_is_visible_and_a_click_on_it_selects_it(client, fold):
    client.view.update(fold=fold, start=None, end=None)
    frame = client.screen.frame
    placed = frame.placed
    assert list(placed.segments) == list(range(90))
    assert (placed.right - placed.left >= NARROWEST - 1e-9).all()
    assert [frame.segment_at(x) for x in (placed.left + placed.right) / 2] == list(range(90))


def test_folding_gives_the_room_to_the_segments_and_can_be_inverted(client):
    screen = client.screen
    own = screen.run.unit_segments(0)
    segments, elapsed = screen.labelled.segments, screen.dataset.elapsed
    left, right = screen.axis.extents(elapsed, segments.start[own], segments.stop[own])
    assert (right - left).sum() > 0.8
    times = elapsed[: segments.stop[own][-1]]
    np.testing.assert_allclose(screen.axis.time(screen.axis.position(times)), times, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("fold", [True, False])
@pytest.mark.parametrize("size", [1, 0.1, 0.004])
def test_a_tick_names_the_time_at_its_place(client, fold, size):
    client.view["fold"] = fold
    client.send("zoom", start=0, end=size)
    frame, first = client.screen.frame, client.screen.dataset.table["time"].min()
    pixels, labels = time_ticks(frame)
    assert len(labels) >= 2
    for pixel, label in zip(pixels, labels, strict=True):
        near = np.interp([pixel - 0.2, pixel + 0.2], [0, frame.width], frame.window)
        low, high = first + pd.to_timedelta(frame.axis.time(near), unit="s")
        precision = {0: "D", 1: "min", 2: "s"}[label.count(":")]
        assert low.floor(precision) <= pd.Timestamp(label.replace("\n", " ")) <= high


def test_lanes_are_grouped_by_state_and_the_rest_share_one(client):
    def lanes():
        beside = PANELS["timeline"].draw(client.screen)["beside"]
        return [str(shape["children"]) for shape in beside if shape.get("class") == "lane"][1:]

    assert [text.split("■")[1][0] for text in lanes()] == list("111222333")
    client.view["height"] = 160
    *shown, rest = lanes()
    assert {text.split("■")[1][0] for text in shown} == set("123")
    assert f"{9 - len(shown)} other lanes" in rest


def test_reducing_a_trace_keeps_each_pixels_extremes():
    rng = np.random.default_rng(0)
    pixels, values = np.sort(rng.uniform(0, 50, 20_000)), rng.normal(size=20_000)
    values[rng.choice(20_000, 500)] = np.nan
    values[777] = 99
    x, y = min_max(pixels, values, np.zeros(len(values) - 1, bool))
    naive = pd.Series(values).groupby(np.floor(pixels)).agg(["min", "max"])
    np.testing.assert_array_equal(y, naive.to_numpy().ravel())
    assert (len(x), y.max()) == (100, 99)


def test_a_trace_is_broken_at_a_silence():
    _, y = min_max(np.array([0.0, 5, 60, 65]), np.arange(4.0), np.array([False, True, False]))
    np.testing.assert_array_equal(y, [0, 1, np.nan, 2, 3])
