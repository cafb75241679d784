"""Like segments follow an answer, for logs and for sensors, and in the next log."""

import json
from dataclasses import replace

import numpy as np
import pytest

import faultlabel
from benchmarks import teaching
from faultlabel.dictionary.analysis.review import progress_sentence, review_queue
from faultlabel.dictionary.labelled import Labelled, correction_of
from faultlabel.dictionary.learning.features import _rhythm
from faultlabel.dictionary.learning.learner import NOISE
from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.workspace.edits import Edits, Label, Offer
from faultlabel_models.incidents.simulate import simulate
from tests.dictionary.builders import episodes, labelled, sensors
from tests.shared import shared_file

KINDS = ["run", "cool", "run", "door", "run", "cool"] * 8
LOG = episodes(KINDS)
MIXED = [1 if kind == "run" else 2 for kind in KINDS]  # cooling and doors share a state
NAMES = {1: "running", 2: "cooling", 3: "doors"}


def answered(run, *answers, **changes):
    """Each answer is (segment, state)."""
    segments = run.result.segments
    given = [
        correction_of(run.dataset, segments.start[at], segments.stop[at], s) for at, s in answers
    ]
    return replace(run, edits=replace(run.edits, corrections=tuple(given), **changes))


def journal(tmp_path, **options):
    table = simulate(**options)
    table[["time", "alarm", "state"]].to_csv(tmp_path / "journal.csv", index=False)
    return faultlabel.read(tmp_path / "journal.csv"), table["upset"].replace("", "background")


def test_moving_one_segment_takes_its_like_along_and_leaves_the_rest_of_its_state():
    run = answered(labelled(LOG, MIXED, names=NAMES), (3, 3))
    doors = np.array(KINDS) == "door"
    assert (run.segments.state == MIXED)[~doors].all()
    assert run.segment_table["learnt"][doors].sum() >= 6, "of 7; one is mostly the shared “reset”"
    assert (run.segment_table["probability"][run.segment_table["learnt"]] > 0.5).all()


def test_one_slip_does_not_take_a_named_state_whose_segments_are_all_alike():
    run = answered(labelled(LOG, MIXED, names=NAMES), (0, 3))
    assert np.count_nonzero(run.segments.state == 3) <= 3


def test_a_first_answer_names_nothing_that_is_unlike_it():
    states = [{"run": 1, "cool": 2, "door": 3}[kind] for kind in KINDS]
    run = answered(labelled(LOG, states, names={1: "running"}), (0, 1))
    assert run.segments.state.tolist() == states


def test_what_an_expert_set_is_never_overruled():
    doors = [at for at, kind in enumerate(KINDS) if kind == "door"]
    run = answered(
        labelled(LOG, MIXED, names=NAMES), (doors[0], 1), *((at, 3) for at in doors[1:6])
    )
    assert run.segments.state[doors].tolist() == [1] + [3] * 7


def test_a_run_that_does_not_learn_changes_only_what_was_corrected():
    run = answered(labelled(LOG, MIXED, names=NAMES), (3, 3), learns=False)
    assert np.flatnonzero(run.segments.state != MIXED).tolist() == [3]
    assert Dictionary.of(run, {}, 1).lessons is None


def test_sensor_segments_follow_by_their_levels():
    levels = np.tile([0.0, 20, 0, 30], 6)
    values = np.repeat(levels, 50) + np.random.default_rng(0).normal(size=50 * len(levels))
    run = labelled(sensors(values), np.where(levels == 0, 1, 2), names={1: "a", 2: "b", 3: "c"})
    states = answered(run, (3, 3)).segments.state
    assert states.tolist() == np.searchsorted([0, 20, 30], levels, side="right").tolist()


def test_the_kernel_and_the_chances_are_those_of_a_plain_gaussian_process():
    learner = answered(labelled(LOG, MIXED, names=NAMES), (3, 3), (1, 2), (0, 1)).learner

    def kernel(one, other):
        apart = ((one.vectors.toarray()[:, None] - other.vectors.toarray()) ** 2).sum(axis=2)
        return 0.8 * np.exp(-1.4 * apart) + 0.2 * np.sqrt(one.beliefs) @ np.sqrt(other.beliefs).T

    known, targets = learner.examples.points, np.eye(3)[learner.examples.state - 1]
    covariance = kernel(known, known) + NOISE * np.eye(len(known))
    scores = kernel(learner.points, known) @ np.linalg.solve(covariance, targets)
    odds = np.exp(learner.sharpness * scores)
    chances = odds / (1 + odds.sum(axis=1, keepdims=True))
    expected = chances[np.arange(len(KINDS)), learner.opinion.state - 1]
    assert learner.opinion.sureness == pytest.approx(expected, abs=1e-4)


def test_a_dictionary_keeps_what_was_learnt_for_the_next_log(tmp_path):
    dataset, truth = journal(tmp_path, seed=2, background=False)
    run = Labelled(dataset, faultlabel.fit(dataset, settings={"states": 2}).result)
    taught = teaching.teach(run, truth)[-1]
    assert teaching.right(taught, truth) >= 0.97, "six labels from two states"
    stored = json.loads(json.dumps(Dictionary.of(taught, {}, 1).to_json()))
    dictionary = Dictionary.from_json(stored)
    following, truth = journal(tmp_path, seed=3, background=False)
    assert teaching.right(dictionary.apply(following), truth) >= 0.95
    assert teaching.right(replace(dictionary, lessons=None).apply(following), truth) < 0.6
    stored["lessons"]["examples"][0]["features"] = 3
    with pytest.raises(faultlabel.DictionaryError, match="damaged at “lessons”"):
        Dictionary.from_json(stored)


def test_the_review_asks_about_each_upset_before_any_twice_and_says_when_to_stop(tmp_path):
    dataset, truth = journal(tmp_path, seed=4)
    run = Labelled(dataset, faultlabel.fit(dataset).result, Edits())
    first = [truth[run.segments.start[item.segment]] for item in review_queue(run, 5)]
    assert len({*first} - {"background"}) == 5
    assert progress_sentence(run, review_queue(run, 10)) == ""
    taught = teaching.teach(run, truth)[-1]
    assert taught.share_right == pytest.approx(teaching.right(taught, truth), abs=0.05)
    assert "unlikely to help" in progress_sentence(taught, review_queue(taught, 10))


def test_every_state_without_a_name_comes_up_in_the_review():
    states = np.arange(90) + 1
    run = labelled(episodes(["run"] * 90), states, names={1: Label("a")})
    assert {item.state for item in review_queue(run, 200) if item.kind == "name"} == {*states[1:]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("tep", 0.99),
        ("synth_noisy", 0.99),
        ("fcc", 0.96),
        ("fcc_noisy", 0.93),
        ("microwave", 0.86),
        ("turbines", 0.82),
    ],
)
def test_forty_answers_label_a_public_log(name, least):
    shared_file(f"data/labelled/{name}")
    run, truth = teaching.labelled_set(name)
    taught = teaching.teach(run, truth)[-1]
    estimate, _, right_if_sure = teaching.trust(taught, truth)
    assert teaching.right(taught, truth) >= least
    assert estimate == pytest.approx(teaching.right(taught, truth), abs=0.1)
    assert right_if_sure >= 0.93


@pytest.mark.parametrize("daily", [True, False])
def test_the_time_of_day_counts_only_where_the_states_keep_their_hours(daily):
    rng, states = np.random.default_rng(0), np.tile([1, 2, 3], 60)
    angles = states * 2 + rng.normal(0, 0.5, 180) if daily else rng.uniform(0, 2 * np.pi, 180)
    rhythm = _rhythm(np.column_stack([np.cos(angles), np.sin(angles)]), states)
    assert rhythm == (0.3 if daily else 0)


def test_a_state_that_awaits_a_word_on_its_name_follows_no_answer():
    run = labelled(LOG, [1 + at % 2 for at in range(len(KINDS))], names={1: Label("running")})
    taught = answered(run, (1, 1))
    assert taught.learner.followers.any()
    waiting = answered(run, (1, 1), offers={2: Offer(Label("running"), 0.9)})
    assert not waiting.learner.followers.any()
