from dataclasses import replace

import numpy as np
import pytest

from faultlabel.dictionary.carrying.carry import (
    carry_edits,
    describe_carrying,
    extend_edits,
    offer_forgotten_labels,
)
from faultlabel.dictionary.carrying.overlap import are_related, shared_rows
from faultlabel.dictionary.labelled import correction_of
from faultlabel.workspace.edits import Edits, Label
from faultlabel_models import UNKNOWN, Segments
from tests.dictionary.builders import episodes, labelled, log, sensors

KINDS = ["run", "cool", "door", "run"] * 10
LOG = episodes(KINDS)
NAMES = {1: "running", 2: Label("cooling", "fault", "see pump 2"), 3: "doors"}


def run_of(numbers, dataset=LOG, kinds=KINDS, **more):
    return labelled(dataset, [numbers[kind] for kind in kinds], **more)


def names(edits):
    return {state: label.name for state, label in edits.labels.items()}


def offers(edits):
    return {state: offer.label.name for state, offer in edits.offers.items()}


OLD = run_of({"run": 1, "cool": 2, "door": 3}, names=NAMES)


def test_labels_and_colours_follow_renumbered_states():
    new = run_of({"run": 2, "cool": 3, "door": 1})
    edits = carry_edits(OLD, new)
    assert edits.labels == {2: Label("running"), 3: NAMES[2], 1: Label("doors")}
    assert edits.colours == {2: 1, 3: 2, 1: 3}
    assert not edits.offers


def test_another_log_is_matched_by_composition_though_its_times_coincide():
    kinds = ["door", "volt", "run", "cool"] * 10
    new = run_of({"volt": 1, "run": 2, "cool": 3, "door": 4}, episodes(kinds, seed=5), kinds)
    old = replace(OLD, edits=replace(OLD.edits, corrections=(correction_of(LOG, 0, 12, 1),)))
    edits = carry_edits(old, new)
    assert names(edits) == {2: "running", 3: "cooling", 4: "doors"}
    assert edits.colours[1] == 4, "the new state gets a colour that meant nothing before"
    assert not edits.offers
    assert not edits.corrections, "they are about the other machine"


def test_a_state_that_swallows_another_is_only_offered_the_name():
    new = run_of({"run": 1, "cool": 1, "door": 2})
    edits = carry_edits(OLD, new)
    assert (names(edits), offers(edits)) == ({2: "doors"}, {1: "running"})
    assert describe_carrying(OLD, edits, "A") == (
        "Carried 1 name over from “A”; offered 1 more; no state matches “cooling”"
    )


def test_however_rare_a_fault_is_it_does_not_vanish_under_another_name():
    kinds = ["run"] * 99 + ["cool"]
    dataset = episodes(kinds)
    old = run_of({"run": 1, "cool": 2}, dataset, kinds, names=NAMES)
    edits = carry_edits(old, run_of({"run": 1, "cool": 1}, dataset, kinds))
    assert (names(edits), offers(edits)) == ({}, {1: "running"})


def test_a_piece_that_looks_different_is_offered_and_one_that_looks_the_same_is_named():
    old = run_of({"run": 1, "cool": 1, "door": 2}, names={1: "running", 2: "doors"})
    states = [{"run": 1, "cool": 2, "door": 3}[kind] for kind in KINDS]
    states[2] = states[6] = states[10] = 4
    edits = carry_edits(old, labelled(LOG, states))
    assert (names(edits), offers(edits)) == ({1: "running", 3: "doors", 4: "doors"}, {2: "running"})


def test_a_name_lost_to_a_run_of_fewer_states_is_offered_again():
    between = run_of({"run": 1, "cool": 1, "door": 2}, names={1: "running", 2: "doors"})
    new = run_of({"run": 1, "cool": 3, "door": 2})
    edits = offer_forgotten_labels(OLD, new, carry_edits(between, new))
    assert (names(edits), offers(edits)) == ({1: "running", 2: "doors"}, {3: "cooling"})


def muting(run, *types):
    return replace(run, result=replace(run.result, parameters={"mute": list(types)}))


def chattering(share):
    """Episodes of 40 messages, of which this share is one type's chatter."""
    kinds = ["cool", "door"] * 10
    messages = episodes(kinds, size=40).table.message.astype(str).to_numpy()
    messages[np.arange(800) % 40 < 40 * share] = "chatter"
    return labelled(log(np.arange(800), messages), [1, 2] * 10)


@pytest.mark.parametrize("muted_by", ["old", "new"])
@pytest.mark.parametrize(("share", "sure"), [(0.3, True), (0.9, False)])
def test_a_name_is_not_sure_if_the_other_run_ignores_most_of_its_state(muted_by, share, sure):
    new = chattering(share)
    old = replace(new, edits=Edits(labels={1: Label("one"), 2: Label("two")}))
    if muted_by == "old":
        edits = carry_edits(muting(old, "chatter"), new)
    else:
        edits = carry_edits(old, muting(new, "chatter"))
    both = {1: "one", 2: "two"}
    assert (names(edits), offers(edits)) == ((both, {}) if sure else ({}, both))
    assert all(offer.similarity < 0.5 for offer in edits.offers.values())


def test_the_name_of_pure_chatter_is_not_even_offered_once_that_is_muted():
    new = chattering(0.97)
    old = replace(new, edits=Edits(labels={1: Label("chatter")}))
    edits = carry_edits(old, muting(new, "chatter"))
    assert (names(edits), offers(edits)) == ({}, {})


@pytest.mark.parametrize("old_leaves_them_out", [False, True])
def test_rows_that_a_run_ignored_say_nothing_against_a_match(old_leaves_them_out):
    new = muting(chattering(0.9), "chatter")
    sizes = [36, 4] * 20
    old = labelled(new.dataset, [3, 1, 3, 2] * 10, sizes, names={1: "one", 2: "two", 3: "noise"})
    if old_leaves_them_out:
        heard = Segments(*(column[1::2] for column in vars(old.segments).values()))
        old = muting(replace(old, result=replace(old.result, segments=heard)), "chatter")
    assert names(carry_edits(old, new)) == {1: "one", 2: "two"}


def test_a_state_that_is_mostly_new_rows_of_another_kind_is_not_sure():
    kinds = KINDS + ["volt"] * 60
    new = run_of({"run": 1, "cool": 2, "door": 3, "volt": 3}, episodes(kinds), kinds)
    edits = carry_edits(OLD, new)
    assert (names(edits), offers(edits)) == ({1: "running", 2: "cooling"}, {3: "doors"})


def test_names_carry_to_the_same_recording_read_by_another_column():
    times = np.cumsum(np.random.default_rng(0).integers(1, 900, 80))
    old = labelled(log(times, ["7"] * 40 + ["8"] * 40), [1, 2], names={1: "on", 2: "off"})
    new = labelled(log(times, ["up"] * 40 + ["down"] * 40), [2, 1])
    assert names(carry_edits(old, new)) == {2: "on", 1: "off"}


def test_merges_are_made_again():
    old = run_of({"run": 1, "cool": 2, "door": 3}, names={2: "trouble"}, merges={3: 2})
    edits = carry_edits(old, run_of({"run": 3, "cool": 1, "door": 2}))
    assert (names(edits), edits.merges) == ({1: "trouble"}, {2: 1})


def test_corrections_outlive_the_run_and_reach_a_longer_export():
    corrections = (
        correction_of(LOG, 0, 12, 3),
        correction_of(LOG, 14, 18, 4),
        correction_of(LOG, 36, 48, UNKNOWN),
    )
    old = run_of(
        {"run": 1, "cool": 2, "door": 3},
        names={**NAMES, 4: Label("test", "fault")},
        corrections=corrections,
    )
    kinds = KINDS + ["volt"] * 40
    new = run_of({"volt": 1, "run": 2, "cool": 3, "door": 4}, episodes(kinds), kinds)
    carried = replace(new, edits=carry_edits(old, new))
    before, after = (list(run.label_names(run.row_states)) for run in (old, carried))
    assert after[: len(before)] == before
    assert carried.label(5).name == "test"
    assert carried.segment_table.expert.sum() == 3


def test_held_corrections_name_the_state_that_holds_them():
    corrections = (correction_of(LOG, 12, 24, 3),)
    old = run_of({"run": 1, "cool": 1, "door": 2}, names={3: "cooling"}, corrections=corrections)
    edits = carry_edits(old, run_of({"run": 1, "cool": 2, "door": 3}), held=True)
    assert names(edits) == {2: "cooling"}
    assert [item.state for item in edits.corrections] == [2]


@pytest.mark.parametrize("difference", ["level", "spread", "correlation"])
def test_sensor_states_are_matched_on_another_machine(difference):
    def machine(order, seed):
        noise = np.random.default_rng(seed).normal(size=(2, 600, 3))
        if difference == "level":
            noise[1, :, 0] += 4
        elif difference == "spread":
            noise[1] *= 3
        else:
            noise[1, :, 1] = 0.9 * noise[1, :, 0] + 0.44 * noise[1, :, 1]
        values = np.vstack(noise[order]) + 1e6
        values[::50, 2] = np.nan
        return sensors(np.column_stack([values, np.ones(1200)]))

    old = labelled(machine([0, 1], 1), [1, 2], names={1: "calm", 2: "rough"})
    assert names(carry_edits(old, labelled(machine([1, 0], 2), [1, 2]))) == {1: "rough", 2: "calm"}


def test_shared_rows_pair_ties_in_order_and_only_within_a_unit():
    old = log([0, 5, 5, 9, 0, 5], list("abcdab"), list("uuuuvv"))
    new = log([5, 5, 5, 9, 12, 0, 5], list("bcxdeab"), list("uuuuuww"))
    assert shared_rows(old, new).tolist() == [1, 2, -1, 3, -1, -1, -1]


def test_a_log_read_by_another_column_is_still_the_same_recording():
    times = np.cumsum(np.random.default_rng(0).integers(1, 900, 80))
    by_code, by_text = log(times, ["7", "8"] * 40), log(times, ["on", "off"] * 40)
    assert shared_rows(by_code, by_text).tolist() == list(range(80))


def test_neighbours_that_log_one_event_together_share_no_rows():
    ours, theirs = log([0, 50, 70, 90], list("agbc")), log([10, 50, 60, 80], list("bgaa"))
    assert (shared_rows(ours, theirs) == -1).all()


def test_related_datasets():
    values = np.random.default_rng(0).normal(size=(200, 2))
    assert are_related(sensors(values[:100]), sensors(values))
    assert not are_related(sensors(values[:100]), sensors(values[100:]))
    assert are_related(LOG, episodes(KINDS, seed=3, pause=1000))
    assert not are_related(LOG, episodes(["volt"] * 10))


def test_after_a_split_the_label_stays_and_experts_states_make_room():
    corrections = (correction_of(LOG, 0, 3, 3), correction_of(LOG, 24, 36, 2))
    old = run_of(
        {"run": 1, "cool": 1, "door": 2}, names={1: "running", 3: "test"}, corrections=corrections
    )
    edits = extend_edits(old, run_of({"run": 1, "cool": 3, "door": 2}), [1])
    assert (names(edits), offers(edits)) == ({1: "running", 4: "test"}, {3: "running"})
    assert [item.state for item in edits.corrections] == [4, 2]
    assert edits.colours == {4: 3, 3: 4}


def test_splitting_a_merged_state_undoes_its_merge_only():
    states = [1, 2, 3, 4] * 10
    old = labelled(LOG, states, names={2: "trouble"}, merges={3: 2, 4: 1})
    edits = extend_edits(old, labelled(LOG, states), [2, 3])
    assert replace(edits, offers={}) == Edits(labels={2: Label("trouble")}, merges={4: 1})
