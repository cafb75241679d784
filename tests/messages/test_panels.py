import pandas as pd

from faultlabel.reading.dataset import Dataset
from faultlabel.web.backends.messages import diagnostic_cards
from tests import scenes
from tests.messages.logs import QUICK, make_log


def scene_of(result, state=1, name="State"):
    return scenes.scene_of(Dataset(pd.DataFrame()), result, state, name=name + " {}")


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
    for panel in diagnostic_cards(scene):
        text = str(panel.figure.to_dict()) if panel.figure else ""
        assert not any(tag in text for tag in ("<a ", "<i>", "<b>a"))


def test_results_without_chains_have_no_diagnostics(backend, simulated, fitted):
    predicted = backend.predict(simulated[0], fitted.parameters)
    assert diagnostic_cards(scene_of(predicted)) == []
