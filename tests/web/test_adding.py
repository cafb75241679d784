import pandas as pd
import pytest

from faultlabel.dictionary.labelled import correction_of
from faultlabel.web.pages.staging import Staging


def add(client, dataset, table):
    token = client.upload("next.csv", table.to_csv(index=False).encode())
    client.send("uploaded", purpose="data", token=token, dataset=dataset)
    assert Staging(client.services, token).choices["add_to"] == dataset
    return client.send("import_upload", token=token)


@pytest.mark.slow
def test_names_and_corrections_survive_one_addition_after_another(client):
    client.label(3, name="cooling fault")
    old = client.screen.labelled
    moved = correction_of(old.dataset, 0, int(old.segments.stop[0]), 3)
    client.workspace.labelling(client.view["run"], "tester").correct(moved, "Moved")
    log = pd.read_csv(client.workspace.store.sources(client.screen.run.run.dataset)[0])
    for years in (1, 2):
        later = log.assign(time=pd.to_datetime(log["time"]) + pd.DateOffset(years=years))
        table = pd.concat([log.assign(time=pd.to_datetime(log["time"])).tail(50), later])
        reply = add(client, client.screen.run.run.dataset, table)
        assert f"Added {len(log):,} messages" in reply["toast"]
        client.finish_and_open(reply["go"])
        new = client.screen.labelled
        assert len(new.dataset) == (years + 1) * len(log)
        assert (new.label(3).name, new.edits.corrections) == ("cooling fault", (moved,))


def test_a_file_with_nothing_new_is_refused(client):
    dataset = client.screen.run.run.dataset
    log = pd.read_csv(client.workspace.store.sources(dataset)[0])
    assert "has all these rows" in add(client, dataset, log.tail(9))["error"]
    assert len(client.workspace.datasets()) == 1
