"""The labelling screen on a run of whole incidents."""

import pandas as pd
import pytest

from faultlabel.web.backends import incidents
from faultlabel.web.backends.message_profile import message_profile_cards
from faultlabel.web.pages.dataset import dataset_page
from faultlabel.web.screen.registry import PANELS
from faultlabel_models.incidents.simulate import UPSETS, simulate

pytestmark = pytest.mark.slow

JOURNAL = simulate(seed=3)


def imported(client, path, journal):
    journal[["time", "alarm", "state"]].to_csv(path, index=False)
    return client.import_file(path)


@pytest.fixture
def client(newcomer, tmp_path):
    dataset = imported(newcomer, tmp_path / "journal.csv", JOURNAL)
    newcomer.finish_and_open(newcomer.services.runs.start_fit(dataset, "incidents", {}, 1, "t").id)
    return newcomer


def state_of(client, upset, journal=JOURNAL):
    return int(pd.Series(client.screen.labelled.row_states)[journal["upset"] == upset].mode()[0])


def names_by_row(client):
    labelled = client.screen.labelled
    return list(labelled.label_names(labelled.row_states))


def test_the_dataset_page_and_the_run_say_which_model_suits_and_why(client):
    page = str(dataset_page(client.services, client.screen.run.run.dataset, ""))
    assert "value='incidents'" in page
    for text in (page, str(PANELS["states"].draw(client.screen))):
        assert "“Whole incidents” suits this log" in text
    other = client.workspace.run(client.send("other_model")["go"].split("/")[-1])
    assert (other.task["model"], other.task["settings"]["mute"]) == ("messages", [])


def test_every_panel_can_be_drawn_for_an_upset_and_for_chatter(client):
    for state in (1, client.screen.labelled.result.states):
        client.send("select", target=f"state:{state}")
        drawn = {name: str(panel.draw(client.screen)) for name, panel in PANELS.items()}
        assert "Usual course" in drawn["state"]
    assert "Sump level switch" in drawn["state"]


def test_the_usual_course_is_the_simulated_one(client):
    client.send("select", target=f"state:{state_of(client, 'steam failure')}")
    course = incidents.usual_course(client.screen.scene)
    minutes = {alarm: delay for alarm, delay, _ in UPSETS["steam failure"][1]}
    assert (course["delay"] / 60)[list(minutes)].to_dict() == pytest.approx(minutes, rel=0.25)
    card = incidents.state_cards(client.screen.scene)[0]
    assert [bar.name for bar in card.bars] == list(minutes)
    assert card.bars[0].figure == "at the start"


def test_fewer_merges_two_states_of_one_upset_at_once_and_can_be_undone(client):
    client.label(leak := state_of(client, "seal leak"), name="seal leak")
    before, names = client.screen.labelled.states, names_by_row(client)
    assert "Merged" in client.send("refit", change="fewer")["toast"]
    labelled = client.screen.labelled
    assert len(labelled.states) == len(before) - 1
    assert leak in labelled.states
    assert names_by_row(client) == names
    assert (
        JOURNAL["upset"][labelled.row_states == client.screen.state].replace("", None).nunique()
        == 1
    )
    assert len(client.workspace.runs()) == 1
    client.send("undo")
    assert client.screen.labelled.states == before


def test_fewer_never_makes_one_of_two_names(client):
    for state in client.screen.labelled.states:
        client.label(state, name=f"name {state}")
    assert "different names" in client.send("refit", change="fewer")["error"]


def test_more_splits_a_state_without_a_name_and_leaves_the_others(client):
    widest = client.screen.labelled.result.diagnostics["split_order"][0]
    client.label(widest, name="named")
    old, names = client.screen.labelled, names_by_row(client)
    client.finish_and_open(client.send("refit", change="more")["go"])
    new = client.screen.labelled
    assert new.segments.start.tolist() == old.segments.start.tolist()
    moved = new.segments.state != old.segments.state
    assert len({*old.segments.state[moved]}) == 1
    assert {*new.segments.state[moved]} == {old.result.states + 1}
    assert names_by_row(client) == names


def test_one_click_brings_background_back_and_names_carry_over(client):
    client.label(state_of(client, "steam failure"), name="steam")
    client.label(client.screen.labelled.result.states, name="sump chatter")
    options = {option["label"]: option for option in client.send("background")["ask"]["options"]}
    assert "like a clock" in options["Controller heartbeat missed"]["detail"]
    do = options["Buffer tank refill"]["do"]
    client.finish_and_open(client.send(do.pop("type"), **do)["go"])
    labelled = client.screen.labelled
    assert (labelled.row_states[JOURNAL["alarm"] == "Buffer tank refill"] > 0).all()
    assert labelled.label(state_of(client, "steam failure")).name == "steam"
    assert labelled.label(labelled.result.states).name == "sump chatter"


def test_a_new_fault_in_the_next_journal_is_unknown_and_can_be_grouped(newcomer, tmp_path):
    first = imported(newcomer, tmp_path / "a.csv", JOURNAL[JOURNAL["upset"] != "steam failure"])
    newcomer.finish_and_open(newcomer.services.runs.start_fit(first, "incidents", {}, 1, "t").id)
    newcomer.label(1, name="first")
    states, following = newcomer.screen.labelled.result.states, simulate(seed=8)
    second = imported(newcomer, tmp_path / "b.csv", following)
    newcomer.finish_and_open(
        newcomer.send("apply_run", dataset=second, run=newcomer.view["run"])["go"]
    )
    assert state_of(newcomer, "steam failure", following) == -1
    newcomer.finish_and_open(newcomer.send("group_unknown")["go"])
    new = state_of(newcomer, "steam failure", following)
    assert new > states
    assert "Steam pressure low" in newcomer.screen.labelled.result.summaries[new - 1]
    assert newcomer.screen.labelled.label(1).name == "first"


def test_chatter_with_a_stray_message_is_still_made_of_its_chatter(client):
    labelled = client.screen.labelled
    chatter = labelled.result.states
    stray = int(labelled.segments.start[labelled.segments.state == 1][0])
    client.send("assign", start=stray, stop=stray + 1, state=chatter)
    made_of = message_profile_cards(client.screen.scene)[0]
    assert "Sump level switch" in made_of.bars[0].name
