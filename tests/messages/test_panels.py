from dataclasses import replace

import pandas as pd
import pytest

from faultlabel.reading.dataset import Dataset
from faultlabel.web.backends.messages import diagnostic_cards, state_cards
from tests import scenes
from tests.messages.logs import QUICK, make_log


def scene_of(result, state=1, name="State"):
    return scenes.scene_of(Dataset(pd.DataFrame()), result, state, name=name + " {}")


def test_bars_show_the_commonest_types_with_their_intervals(fitted):
    composition, contrast = state_cards(scene_of(fitted, 4))
    top = fitted.composition.query("state == 4").nlargest(1, "value").iloc[0]
    bar = composition.bars[0]
    assert bar.name == top.feature
    scale = top.value / bar.length
    assert [scale * end for end in bar.interval] == pytest.approx([top.low, top.high])
    assert all(bar.length >= 2 * bar.against for bar in contrast.bars)
    assert "Cooling water leak detected" in [bar.name for bar in contrast.bars]


def test_diagnostics_show_every_chain_and_method(fitted):
    agreement, convergence, traces, switching = diagnostic_cards(scene_of(fitted))
    assert agreement.figure.data[0].z.shape == (4, 4 + 2)
    assert len(convergence.table) == 3 + 4
    assert len(traces.figure.data) == 3 * 4
    assert len(switching.figure.data) == 5 * 4


def test_users_text_stays_text(backend):
    names = ["<b>a</b>" * 20, "<a href='x'>b</a>"]
    log = make_log(range(400), ([names[0]] * 50 + [names[1]] * 50) * 4)
    scene = scene_of(backend.fit(log, {**QUICK, "states": 2}), name="<i>")
    for shown in (scene, replace(scene, state=2)):
        for panel in state_cards(shown) + diagnostic_cards(shown):
            text = str(panel.figure.to_dict()) if panel.figure else ""
            assert not any(tag in text for tag in ("<a ", "<i>", "<b>a"))


def test_results_without_chains_and_empty_states(backend, simulated, fitted):
    predicted = backend.predict(simulated[0], fitted.parameters)
    assert diagnostic_cards(scene_of(predicted)) == []
    assert len(state_cards(scene_of(predicted))) == 2
    skipping = replace(
        fitted.segments, state=fitted.segments.state + 2 * (fitted.segments.state == 4)
    )
    (empty,) = state_cards(scene_of(backend.estimate(simulated[0], skipping, fitted.parameters), 5))
    assert not empty.bars
    assert "no messages" in empty.caption
