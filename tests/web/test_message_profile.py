from dataclasses import replace

import pytest
from scipy.stats import binomtest

from faultlabel.dictionary.labelled import correction_of
from faultlabel.web.backends.message_profile import message_profile_cards
from faultlabel_models import UNKNOWN
from tests.dictionary.builders import labelled, log
from tests.scenes import scene_of

SEGMENTS = ["a" * 30 + "b" * 10, "b" * 4 + "c" * 36, "t" * 20 + "d" * 20, "t" * 40, "x" * 40]
LOG = log(range(200), list("".join(SEGMENTS)))


def cards(state, mute=(), **edits):
    run = labelled(LOG, [1, 2, 3, 5, UNKNOWN], **edits)
    run = replace(run, result=replace(run.result, parameters={"mute": list(mute)}))
    return message_profile_cards(replace(scene_of(LOG, run.result, state), edited=run))


def figures(card):
    return {bar.name: bar.figure for bar in card.bars}


def test_a_state_is_made_of_its_own_rows_and_no_others():
    made_of, apart = cards(1)
    assert figures(made_of) == {"a": "75%", "b": "25%"}
    assert figures(apart) == {"a": "only here", "b": "7.5×"}
    bar = made_of.bars[0]
    wilson = binomtest(30, 40).proportion_ci(method="wilson")
    assert [end * 0.75 / bar.length for end in bar.interval] == pytest.approx(wilson, abs=1e-4)


def test_merges_and_corrections_count():
    assert figures(cards(1, merges={2: 1})[0]) == {"c": "45%", "a": "38%", "b": "18%"}
    moved = (correction_of(LOG, 30, 40, 2),)
    assert figures(cards(1, corrections=moved)[0]) == {"a": "100%"}
    assert figures(cards(2, corrections=moved)[1])["b"] == "only here"


def test_muted_types_are_left_out_unless_the_state_holds_nothing_else():
    made_of, _ = cards(3, mute="t")
    assert figures(made_of) == {"d": "100%"}
    assert "20 background messages" in made_of.caption
    assert figures(cards(5, mute="t")[0]) == {"t": "100%"}


def test_unknown_empty_and_only_states():
    assert figures(cards(UNKNOWN)[0]) == {"x": "100%"}
    (empty,) = cards(4)
    assert not empty.bars and "no messages" in empty.caption
    assert len(cards(1, merges={2: 1, 3: 1, 5: 1})) == 1
