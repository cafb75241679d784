"""Known events, a search's results and chosen message types: many answers as one change."""

import numpy as np
import pandas as pd
import pytest

from faultlabel.web.screen.registry import PANELS
from faultlabel.web.sources.uploads import Upload


def names(client):
    labelled = client.screen.labelled
    return pd.Series(np.asarray(labelled.label_names(labelled.row_states)))


@pytest.mark.slow
def test_known_events_are_imported_shown_matched_again_and_undone(client):
    table = client.screen.labelled.segment_table.query("state == 3 and unit == 0").head(4)
    orders = {"Asset": "a", "Reported": table["end"] + pd.Timedelta(hours=3)}
    orders |= {"Team": "mechanics", "Cause": "<b>pump</b>"}
    token = client.upload("orders.csv", pd.DataFrame(orders).to_csv(index=False).encode(), "known")
    likeliest = client.send("import_known", token=token)["ask"]["options"][0]
    assert likeliest["label"] == "Cause"
    reply = client.send("import_known", token=token, chosen={"label": "Cause"})
    assert reply["ask"]["text"].startswith("Of 4 known events, 0 matched nothing. A moment")
    assert client.screen.labelled.label(3).name == "<b>pump</b>"
    assert "4 of 30" in str(reply["screen"]["drawings"]["known-pane"])
    assert "Known events" in str(reply["screen"]["drawings"]["timeline"])
    client.send("select", target="state:3")
    assert "4 of 30 were followed by “<b>pump</b>” within 4 h." in str(
        PANELS["state"].draw(client.screen)
    )

    assert "no length of time" in client.send("known_reach", text="soon")["error"]
    assert client.send("known_reach", text="1 h")["toast"].endswith("4 matched nothing.")
    assert not client.screen.labelled.edits.labels
    client.send("undo")
    assert client.screen.labelled.label(3).name == "<b>pump</b>"
    client.send("remove_known")
    assert client.screen.labelled.edits.entries() == {}


def test_a_file_without_times_is_refused_and_changes_nothing(client):
    token = client.upload("orders.csv", b"unit,label\nA,x\nB,y\n", "known")
    assert "holds times" in client.send("import_known", token=token)["error"]
    assert client.screen.labelled.edits.entries() == {}
    assert Upload(client.workspace.store, token).files("known")


def test_a_logs_column_gives_each_segment_its_rarest_class(client):
    client.send("known_column", column="message")
    labelled = client.screen.labelled
    assert (
        len(labelled.edits.known.events) == len(labelled.result.segments) == len(labelled.segments)
    )
    messages = labelled.dataset.table["message"].astype(str)
    assert (messages == names(client)).groupby(labelled.row_segments).any().all()


def test_all_results_of_a_search_are_labelled_but_not_what_an_expert_set(client):
    segments = client.screen.labelled.segments
    start, stop = int(segments.start[2]), int(segments.stop[2])
    client.send("assign", start=start, stop=stop, state=3)
    client.view["query"] = "cooling"
    ask = client.send("label_found")["ask"]
    assert ask["title"] == "Label 59 segments found by “cooling” as…" and "1 result" in ask["text"]
    client.send("label_found", text="too hot")
    cooling = segments.row_states(len(client.screen.dataset)) == 3
    cooling[start:stop] = False
    assert (names(client) == "too hot").tolist() == cooling.tolist()
    client.send("undo")
    assert len(client.screen.labelled.edits.corrections) == 1


def test_chosen_types_leave_their_state_and_no_others(client):
    options = client.send("pull_out", source=3)["ask"]["options"]
    do = next(option["do"] for option in options if "Winding hot" in option["label"])
    ask = client.send(do.pop("type"), **do)["ask"]
    assert "☑ Winding hot" in [option["label"] for option in ask["options"]]
    client.send("pull_out", **do, ready=True, text="hot")
    assert (names(client) == "hot").equals(
        client.screen.dataset.table["type"].rename(None) == "Winding hot"
    )
    client.send("undo")
    assert client.screen.labelled.edits.entries() == {}


def test_a_search_labels_only_what_the_time_range_shows(client):
    client.view |= {"query": "cooling", "since": "2024-06-01"}
    client.send("label_found", text="too hot")
    table = client.screen.labelled.segment_table
    assert table["expert"].any() and table[table["expert"]]["end"].min() >= pd.Timestamp("2024-06")


@pytest.mark.slow
def test_known_events_are_matched_anew_after_a_split_and_are_not_built_into_the_model(client):
    dataset, settings = client.screen.run.info.id, {"states": 3, "silence": 600}
    client.finish_and_open(
        client.services.runs.start_fit(dataset, "incidents", settings, 1, "tester").id
    )
    model = client.screen.labelled.result
    table = client.screen.labelled.segment_table.query("unit == 0")
    ends = [table.query("state == 3")["end"], table.query("state == 2")["end"][:4]]
    orders = pd.concat(ends, keys=["pump", "brake"], names=["label"]).rename("start").reset_index(0)
    token = client.upload("f.csv", orders.assign(unit="A").to_csv(index=False).encode(), "known")
    client.send("import_known", token=token)
    before = names(client)
    client.finish_and_open(client.send("split", state=1, sure=True)["go"])
    after = client.screen.labelled
    assert after.result.states == model.states + 1 and names(client).equals(before)
    assert after.known_matching.line_up.query("label == 'brake'")["state"].tolist() == [2]
