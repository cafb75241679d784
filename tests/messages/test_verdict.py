from dataclasses import replace

from faultlabel.web.backends.messages import diagnostic_cards
from faultlabel_models.messages import diagnostics, model
from tests.messages.logs import QUICK, make_log
from tests.messages.test_panels import scene_of

CLEAR_CUT = make_log(
    [1000 * burst + second for burst in range(24) for second in range(10)],
    ("ab" * 5 + "cd" * 5) * 12,
)


def sweeps(result):
    return result.diagnostics["traces"]["sweeps"][-1]


def test_chains_from_one_start_neither_stop_early_nor_count_as_agreeing(backend, monkeypatch):
    settings = {**QUICK, "states": 2}
    apart = backend.fit(CLEAR_CUT, settings)
    assert "stable" in apart.diagnostics["verdict"].lower()

    def shared(*arguments, find=model.find_starts):
        starts = find(*arguments)
        return replace(starts, fits=[starts.fits[0]] * 2)

    monkeypatch.setattr(model, "find_starts", shared)
    together = backend.fit(CLEAR_CUT, settings)
    assert sweeps(together) == 4 * sweeps(apart)
    assert "no separate run confirms" in together.diagnostics["verdict"]
    assert diagnostic_cards(scene_of(together))[0].figure.data[0].x[:2] == ("Chain 1", "Chain 2*")


def test_the_advice_is_never_both_fewer_and_more_states(backend, monkeypatch):
    def advice():
        found = backend.fit(CLEAR_CUT, {**QUICK, "max_states": 2}).diagnostics
        text = " ".join([found["verdict"], *found["notes"]]).lower()
        return "fewer" in text, "more" in text

    assert advice() == (False, True)
    monkeypatch.setattr(diagnostics, "_SURENESS", 1.1)
    assert advice() == (True, False)
