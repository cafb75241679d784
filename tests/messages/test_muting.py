import subprocess
import sys

import numpy as np
import pytest

from faultlabel_models import ModelError
from faultlabel_models.messages import Settings, suggest_mutes
from tests.contract import check_result
from tests.messages.logs import QUICK, make_log


def log_of(*streams):
    rows = sorted((time, name) for name, times in streams for time in times)
    return make_log(*zip(*rows, strict=True))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("a, b c", ("a", "b c")),
        ('["a, b", "c"]', ("a, b", "c")),
        ("[101, 7]", ("101", "7")),
        ("007", ("007",)),
        ("[warn] fan,x", ("[warn] fan", "x")),
        (["a"], ("a",)),
    ],
)
def test_mute_is_read_from_text(text, names):
    assert Settings.parse({"mute": text}).mute == names


def test_clockwork_and_chatter_are_suggested():
    rng = np.random.default_rng(0)
    flapping = (rng.uniform(0, 1e6, (6, 1)) + rng.exponential(3, (6, 30)).cumsum(axis=1)).ravel()
    ordinary = [(f"event {k}", rng.uniform(0, 1e6, 60)) for k in range(6)]
    log = log_of(("heartbeat", np.arange(0, 1e6, 3600)), ("level", flapping), *ordinary)
    (first, regular), (second, chatter) = suggest_mutes(log)
    assert (first, second) == ("heartbeat", "level")
    assert "regular" in regular
    assert "chatters" in chatter


def test_an_ordinary_log_needs_no_mutes(simulated):
    assert suggest_mutes(simulated[0]) == []
    assert suggest_mutes(make_log(np.arange(100), "a" * 100)) == []


@pytest.mark.slow
def test_suggestions_and_panels_load_no_numba():
    code = (
        "import sys, faultlabel.web.backends.messages, faultlabel_models.messages as messages;"
        "messages.suggest_mutes, messages.simulate.example; sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_muted_rows_belong_only_to_the_segment_around_them(backend):
    begins = np.arange(1, 21) * 1e5
    log = log_of(
        ("a", begins), ("b", begins + 4), ("c", begins + 8),
        ("Tick", begins), ("Tick", begins + 5), ("Tick", begins + 4e4), ("Tick", [0]),
    )  # fmt: skip
    fitted = backend.fit(log, {**QUICK, "states": 1, "mute": "Tick"})
    for result in (fitted, backend.predict(log, fitted.parameters)):
        check_result(result, log)
        inside = result.segments.row_segments(len(log)) >= 0
        assert list(inside) == list((log.time > 0) & (log.time % 1e5 < 10))
        assert (result.probabilities.sum(axis=1) > 0.9).tolist() == inside.tolist()
        assert (log.type[result.hotspots] != log.type_names.index("Tick")).all()
        breaks = result.tables["breaks"]
        assert list(breaks.row) == list(np.flatnonzero(np.diff(log.time)) + 1)
        border = inside[breaks.row] != inside[breaks.row - 1]
        assert list(breaks.p_1 > 0.5) == list(border)
        assert result.composition.set_index("feature").value["Tick"] == 0

    only_ticks = backend.predict(make_log([1, 2], ["Tick", "Tick"]), fitted.parameters)
    assert len(only_ticks.segments) == 0
    assert list(only_ticks.tables["breaks"].p_0) == [1]


def test_bad_mutes_name_the_cause(backend):
    log = make_log([0, 1], ["pump on", "pump off"])
    with pytest.raises(ModelError, match="Did you mean 'pump on'"):
        backend.fit(log, {"mute": "Pump on"})
    with pytest.raises(ModelError, match="Every message is muted"):
        backend.fit(log, {"mute": "pump on, pump off"})
