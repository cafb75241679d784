"""Small invented files in the shapes of real exports, against their right readings."""

import json
from pathlib import Path

import pytest

from faultlabel.reading import ReadError, read

FOLDER = Path(__file__).parent / "exports"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
REFUSED = {"nmea_sentences.log", "device_log_without_times.txt", "cnc_time_at_line_end.TXT"}


def either(wanted):
    return wanted if isinstance(wanted, list) else [wanted]


def is_time(got, wanted):
    if isinstance(wanted, str):
        return wanted in got.isoformat()
    return got == pytest.approx(wanted, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_an_export_is_read_rightly(case):
    if case["file"] in REFUSED:
        with pytest.raises(ReadError, match=case["may_refuse"]):
            read(FOLDER / case["file"])
        return
    dataset = read(FOLDER / case["file"])
    table = dataset.table
    assert dataset.kind == case["kind"]
    assert len(table) in either(case["rows"])
    assert any(is_time(table["time"].min(), wanted) for wanted in either(case["first"]))
    assert any(is_time(table["time"].max(), wanted) for wanted in either(case["last"]))
    assert len(dataset.unit_names) == case.get("units", len(dataset.unit_names))
    if dataset.kind == "sensors":
        assert sorted(dataset.sensors) == sorted(case["sensors"])
        return
    assert table["message"].str.contains(case["message_contains"], regex=False).any()
    for time, text in case.get("message_at", {}).items():
        assert text in table["message"][table["time"] == time].item()
    assert case.get("min_types", 1) <= table["type"].nunique() <= case.get("max_types", len(table))
