import io
import subprocess
import sys
import zipfile
from urllib.parse import quote

import pandas as pd
import pytest

from faultlabel.reading.limits import MAX_BYTES
from faultlabel.web.app import page_at
from faultlabel.web.pages.importing import import_summary
from faultlabel.web.pages.settings_form import settings_form
from faultlabel.web.pages.staging import Staging
from faultlabel.web.screen.panels import hotspots
from faultlabel.web.sources.uploads import harmless_name
from faultlabel_models import BACKENDS

CODES_LOG = b"time,code\n2024-01-01 10:00,007\n2024-01-01 10:01,012\n2024-01-01 10:05,007\n"


def test_a_label_is_refused_if_its_field_changed_meanwhile_but_other_fields_merge(client):
    assert client.label(1, {"name": ""}, name="start-up").status_code == 200
    refused = client.label(1, {"name": ""}, name="run-up")
    assert (refused.status_code, refused.json["theirs"]) == (409, "start-up")
    assert client.label(1, {"note": ""}, note="daily").json == {
        "name": "start-up",
        "kind": "",
        "note": "daily",
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "fields", "status"),
    [
        (9, {"name": "x"}, 404),
        (1, {"kind": "odd"}, 400),
        (1, {"name": "x" * 201}, 400),
        (1, {"name": 4}, 400),
    ],
)
def test_a_bad_label_is_refused(client, state, fields, status):
    assert client.label(state, **fields).status_code == status
    assert client.http.get(f"/api/runs/{client.view['run']}").json["labels"] == {}


def test_every_offered_file_downloads_and_the_zip_holds_them_all(client):
    client.label(3, name="=cooling")
    client.send("rename_dataset", dataset=client.screen.run.info.id, text='Drive "ü"; a/b')
    everything, *files = client.send("export")["ask"]["options"]
    answer = client.http.get(everything["href"])
    assert "Drive-%C3%BC-a-b-labels.zip" in answer.headers["Content-Disposition"]
    archive = zipfile.ZipFile(io.BytesIO(answer.data))
    assert sorted(archive.namelist()) == sorted(
        {file["label"] for file in files} - {"faultlabel.xlsx"}
    )
    for file in files:
        if file["label"].endswith(".csv"):
            assert client.http.get(file["href"]).data == archive.read(file["label"])
    assert pd.read_csv(archive.open("states.csv"))["label"][2] == "'=cooling"
    assert (
        client.http.get(everything["href"].replace("all.zip", "workspace.sqlite")).status_code
        == 400
    )


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../a.csv", "a.csv"),
        ("C:\\x\\Süd 1.csv", "Süd 1.csv"),
        ("..", "file"),
        ("nul.txt", "_nul.txt"),
        *((name, name) for name in ("पंप.csv", "ปั๊ม.csv", "Su\u0308d.csv", "پمپ\u200cها.csv")),
        *((name, name) for name in ("№1 – Süd.csv", "泵（一）\u3000二.csv", "क" * 80 + ".csv")),
        ("क" * 90 + ".csv", "क" * 83 + ".csv"),
        ("A:1\u202e\ud800.csv", "A_1__.csv"),
        ("a<b>\n\0.csv", "a_b___.csv"),
    ],
)
def test_a_file_name_is_made_harmless(given, kept):
    assert harmless_name(given) == kept


def test_units_are_named_as_their_files_are(newcomer):
    token = newcomer.upload("कुल.csv", CODES_LOG)
    newcomer.upload("कील.csv", CODES_LOG.replace(b"007", b"008"), token=token)
    newcomer.send(
        "choose_reading", token=token, choices={"message": ["code"], "unit_from_file": True}
    )
    key = newcomer.send("import_upload", token=token)["go"].split("/")[-1]
    assert set(newcomer.services.load_dataset(key).unit_names) == {"कुल", "कील"}


def test_a_download_is_named_as_its_dataset_is(client):
    client.workspace.rename_dataset(client.workspace.datasets()[0].id, "पंप / 1")
    answer = client.http.get(f"/api/runs/{client.view['run']}/export/all.zip")
    assert quote("पंप-1-labels.zip") in answer.headers["Content-Disposition"]


def test_too_much_is_refused_before_it_is_sent_and_a_token_is_no_path(newcomer):
    answer = newcomer.http.post("/api/uploads", json={"sizes": [MAX_BYTES, 1]})
    assert "limit is 2 GB" in answer.json["error"]
    assert newcomer.http.put("/api/uploads/..?name=a", data=b"x").status_code == 400
    assert list((newcomer.workspace.root / "uploads").iterdir()) == []


def test_a_code_table_gives_the_codes_their_texts(newcomer):
    token = newcomer.upload("plc.csv", CODES_LOG)
    newcomer.upload("texts.csv", b"code,text\n007,Door open\n012,Belt slip\n", "codes", token)
    newcomer.send("uploaded", purpose="codes", token=token)
    newcomer.send("choose_reading", token=token, choices={"message": ["code"]})
    assert "Door open" in str(import_summary(Staging(newcomer.services, token)))


def test_a_wrong_choice_leaves_the_form_there_to_correct_it(newcomer):
    token = newcomer.upload("plc.csv", CODES_LOG)
    newcomer.send("choose_reading", token=token, choices={"encoding": "klingon"})
    page = str(import_summary(Staging(newcomer.services, token)))
    assert "notice error" in page
    assert "value='klingon'" in page


@pytest.mark.slow
def test_a_lost_result_offers_a_retry_and_keeps_its_labels(client):
    client.label(1, name="start-up")
    run = client.screen.run.run
    client.workspace.store.remove("results", run.result)
    assert "Retry" in str(page_at(client.services, f"/runs/{run.id}", ""))
    client.finish_and_open(run.id)
    assert client.send("select", target="state:1")["screen"]["label"]["name"] == "start-up"


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS.values(), ids=BACKENDS)
def test_an_untouched_form_gives_the_defaults(client, backend):
    form = settings_form(backend, client.screen.dataset, {}, 1)
    controls = [part for top in form for part in top._traverse() if getattr(part, "id", None)]
    values = {control.id["setting"]: control.value for control in controls}
    assert values.pop("seed") == "1"
    assert set(values) == set(backend.settings.model_fields)
    given = {name: value for name, value in values.items() if value is not None}
    assert backend.settings.parse(given) == backend.settings()


def test_hotspots_are_filtered_sorted_and_paged_on_the_server(client):
    request = {
        "startRow": 0,
        "endRow": 10,
        "filterModel": {
            "c0": {"type": "contains", "filter": "b"},
            "c7": {"type": "greaterThanOrEqual", "filter": 90},
        },
        "sortModel": [{"colId": "c1", "sort": "desc"}],
    }
    assert hotspots.page(client.screen, request)["rowCount"] == 0  # state 1 is selected
    client.send("toggle_hotspots")
    page = hotspots.page(client.screen, request)
    assert (page["rowCount"], len(page["rowData"])) == (30, 10)
    assert {(row["c0"], row["c2"]) for row in page["rowData"]} == {("B", "State 3")}
    times = [row["c1"] for row in page["rowData"]]
    assert times == sorted(times, reverse=True)


@pytest.mark.slow
def test_the_web_process_never_imports_numba():
    modules = ["faultlabel.web.app", *(f"faultlabel.web.backends.{name}" for name in BACKENDS)]
    script = f"import sys, {', '.join(modules)}; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
