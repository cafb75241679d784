import pytest

from faultlabel.errors import UserError
from faultlabel.workspace.edits import Correction, Edits, Label
from tests.operations.samples import add_run


@pytest.fixture
def people(workspace, dataset):
    run = add_run(workspace, dataset).id
    return workspace.journal, run, *(workspace.labelling(run, name) for name in "AB")


def test_undo_takes_back_ones_own_changes_in_order_and_redo_restores_them(people):
    journal, run, first, second = people
    first.set_label(1, {"name": "start"})
    first.set_label(1, {"kind": "normal"})
    second.set_label(2, {"name": "stop"})
    whole = journal.edits(run)
    journal.undo(run, "A")
    journal.undo(run, "A")
    assert journal.edits(run) == Edits(labels={2: Label("stop")})
    journal.redo(run, "A")
    assert journal.edits(run).label(1) == Label("start")
    journal.redo(run, "A")
    assert journal.edits(run) == whole
    assert [change.author for change in reversed(journal.history(run))] == list("AABAAAA")


def test_undo_never_overwrites_a_later_change(people):
    journal, run, first, second = people
    first.set_label(1, {"name": "start"})
    second.set_label(1, {"name": "run-up"})
    with pytest.raises(UserError, match="later change by B"):
        journal.undo(run, "A")
    assert journal.edits(run).label(1).name == "run-up"


def test_a_new_edit_ends_the_redo_and_an_idle_one_is_no_change(people):
    journal, run, first, _ = people
    first.set_label(1, {"name": "start"})
    journal.undo(run, "A")
    first.set_label(2, {"name": ""})
    assert journal.redoable(run, "A") is not None
    first.set_label(2, {"name": "stop"})
    assert journal.redoable(run, "A") is None


def test_a_merge_keeps_what_was_typed_for_both(people):
    journal, run, first, _ = people
    first.set_label(1, {"name": "start", "note": "daily"})
    first.set_label(2, {"name": "stop", "kind": "normal", "note": "nightly"})
    first.merge(2, into=1)
    assert journal.edits(run).labels == {
        1: Label("start", "normal", "daily\nnightly\nIncludes “stop”.")
    }
    with pytest.raises(UserError, match="merged into state 1"):
        first.set_label(2, {"name": "late"})


def test_an_undone_correction_is_redone_beside_anothers(people):
    journal, run, first, second = people
    mine, theirs = Correction("A", 1, 2, 1), Correction("A", 3, 4, 2)
    first.correct(mine, "Moved")
    journal.undo(run, "A")
    second.correct(theirs, "Moved")
    journal.redo(run, "A")
    assert journal.edits(run).corrections == (mine, theirs)


def test_redoing_a_merge_never_hides_a_name_given_since(people):
    journal, run, first, second = people
    first.merge(2, into=1)
    journal.undo(run, "A")
    second.set_label(2, {"name": "stop"})
    with pytest.raises(UserError, match=r"hide the label of state 2.* by B: Named state 2"):
        journal.redo(run, "A")
    assert journal.edits(run) == Edits(labels={2: Label("stop")})


def test_redoing_a_merge_never_makes_a_cycle(people):
    journal, run, first, second = people
    first.merge(4, into=3)
    journal.undo(run, "A")
    second.merge(3, into=4)
    with pytest.raises(UserError, match=r"into itself.* by B: Merged state 3 into state 4"):
        journal.redo(run, "A")
    assert journal.edits(run).merges == {3: 4}


def test_a_name_is_not_restored_to_a_state_that_was_merged_since(people):
    journal, run, first, second = people
    first.set_label(2, {"name": "stop"})
    first.set_label(2, {"name": ""})
    second.merge(2, into=1)
    with pytest.raises(UserError, match="by B: Merged state 2"):
        journal.undo(run, "A")


def test_cycles_that_are_stored_already_can_be_undone_one_by_one(people):
    journal, run, *_ = people
    for state, into in ((3, 4), (4, 3), (1, 2), (2, 1)):
        journal.commit("A", "Merged", {run: {f"merge:{state}": into}})
    journal.undo(run, "A")
    assert journal.edits(run).merges == {1: 2, 3: 4, 4: 3}
