"""Oversized input and decompression bombs are refused by a process that has little memory."""

import gzip
import io
import json
import struct
import subprocess
import sys
import zipfile
import zlib

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from faultlabel.reading import ReadError, limits, read
from tests.reading.samples import CLEAN, write

resource = pytest.importorskip("resource")

MEGABYTE = 1 << 20
ROWS = b"2024-03-13 08:00:00,Pump trip 1\n" * (MEGABYTE // 32)
SHEET = "xl/worksheets/sheet1.xml"

# The cap is far below what any of the files holds. The limit on processor time ends a reader
# that tries to work through one.
READ_UNDER_A_CAP = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (900 << 20, 900 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
from faultlabel.reading import ReadError, read
for path in sys.argv[1:]:
    try:
        print(json.dumps(f"read {len(read(path))} rows"), flush=True)
    except ReadError as error:
        print(json.dumps(str(error)), flush=True)
"""


def deflated(block, times, start=b""):
    """After a full flush a packed block stands alone, so it can be repeated without packing."""
    packer = zlib.compressobj(wbits=-15)
    head = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    body = packer.compress(block) + packer.flush(zlib.Z_FULL_FLUSH)
    return head + body * times + packer.flush()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def with_bomb(members, name, packed, declared_size):
    """A zip whose last member is `packed`, and claims to unpack to `declared_size` bytes."""
    others = {key: content for key, content in members.items() if key != name}
    data = bytearray(zipped(others | {name: packed}, zipfile.ZIP_STORED))
    for magic, method_at in ((b"PK\x03\x04", 8), (b"PK\x01\x02", 10)):
        header = data.rfind(magic)
        struct.pack_into("<H", data, header + method_at, zipfile.ZIP_DEFLATED)
        struct.pack_into("<I", data, header + method_at + 14, declared_size)
    return bytes(data)


def workbook_parts(cells="", strings=None):
    file = io.BytesIO()
    openpyxl.Workbook().save(file)
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[SHEET] = f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
    return parts | ({"xl/sharedStrings.xml": strings} if strings else {})


def parquet(column, **options):
    file = io.BytesIO()
    pq.write_table(pa.table({"message": column}), file, **options)
    return file.getvalue()


def hostile_files():
    gigabytes = deflated(ROWS, 3000)
    corners = '<row><c r="A1"><v>1</v></c></row><row><c r="ZZZ1000000"><v>1</v></c></row>'
    unplaced = f'<row>{"<c><v>1</v></c>" * 9000}</row><row r="900000"><c><v>1</v></c></row>'
    echoes = "".join(f'<row><c r="A{n}" t="s"><v>0</v></c></row>' for n in range(1, 9000))
    long_string = f"<sst><si><t>{'x' * MEGABYTE}</t></si></sst>"
    nested = CLEAN
    for _ in range(6):
        nested = zipped({"inner.zip": nested})
    one_text = pa.DictionaryArray.from_arrays(pa.array([0] * 9000), ["x" * 900_000])
    varied = b"".join(b"2024-03-13 08:00:00,Job %d done\n" % (n // 9) for n in range(30_000))
    too_packed = "unpacks to more than 200 times"
    return {
        "bomb.gz": (gzip.compress(ROWS) * 3000, too_packed),
        "large.gz": (gzip.compress(varied) * 9000, "limit of 2 GB"),
        "twice.gz": (gzip.compress(gzip.compress(ROWS) * 3000), too_packed),
        "bomb.zip": (with_bomb({}, "log.csv", gigabytes, 3000 * MEGABYTE), "limit of 2 GB"),
        "lying.zip": (with_bomb({}, "log.csv", gigabytes, 1000), "damaged"),
        "many.zip": (zipped({f"{n}.csv": "" for n in range(5001)}), "more than 5,000 files"),
        "nested.zip": (nested, "archives within archives"),
        "bomb.xlsx": (with_bomb(workbook_parts(), SHEET, gigabytes, 3000 * MEGABYTE), "2 GB"),
        "lying.xlsx": (with_bomb(workbook_parts(), SHEET, gigabytes, 1000), "damaged"),
        "corners.xlsx": (zipped(workbook_parts(corners)), "more than 10,000 columns"),
        "unplaced.xlsx": (zipped(workbook_parts(unplaced)), "more than 30,000,000 cells"),
        "echoes.xlsx": (zipped(workbook_parts(echoes, long_string)), "2 GB"),
        "promise.xlsx": (
            zipped(workbook_parts("", '<sst uniqueCount="9000000000"/>')),
            "more than",
        ),
        "echoes.parquet": (parquet(one_text, store_schema=False), "limit of 2 GB"),
        "line.csv": (CLEAN + "x" * 3 * MEGABYTE, "line longer than the limit of 1 MB"),
        "columns.csv": ("a," * 20_000 + "\n" + "1," * 20_000, "more than 10,000 columns"),
        "ragged.csv": ("a," * 5000 + "\n" + ("1," * 5000 + "\n") * 20 + "1\n" * 500_000, "cells"),
        "keys.json": ("".join(f'{{"k{n}": 1}}\n' for n in range(90_000)), "more than 10,000 col"),
        "lines.csv": (b"\n" * (limits.MAX_ROWS + 1), "more than 50,000,000 rows"),
        "sound.csv": (CLEAN, "read 4 rows"),
    }


@pytest.mark.slow
def test_each_is_refused_under_a_memory_cap(tmp_path):
    files = hostile_files()
    paths = [write(tmp_path, content, name) for name, (content, _) in files.items()]
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(limits.MAX_BYTES + 1)  # sparse: it takes no room
    causes = [cause for _, cause in files.values()] + ["limit of 2 GB"]
    command = [sys.executable, "-c", READ_UNDER_A_CAP, *paths, huge.name]
    done = subprocess.run(command, capture_output=True, text=True)
    answers = list(map(json.loads, done.stdout.splitlines()))
    assert done.returncode == 0, (answers[-1:], done.stderr[-500:])
    assert [(c, a) for c, a in zip(causes, answers, strict=True) if c not in a] == []


def test_the_size_limit_is_for_all_files_together(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2 * len(CLEAN.encode()))
    paths = [write(tmp_path, CLEAN, f"{n}.csv") for n in range(3)]
    assert len(read(paths[:2])) == 8
    with pytest.raises(ReadError, match=r"2\.csv takes the input past the limit"):
        read(paths)


def test_a_file_of_several_blocks_still_names_its_ragged_row(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 2000)
    lines = [f"2024-01-01 00:{n // 60:02}:{n % 60:02},{n % 7}.5,{n % 5}.25\n" for n in range(3000)]
    (tmp_path / "whole.csv").write_text("".join(["time,flow,heat\n", *lines]))
    assert read(tmp_path / "whole.csv").sensors["flow"].tolist() == [
        n % 7 + 0.5 for n in range(3000)
    ]
    lines[2500] = lines[2500].replace("\n", ",8,9\n")
    (tmp_path / "ragged.csv").write_text("".join(["time,flow,heat\n", *lines]))
    assert "row 2501" in " ".join(read(tmp_path / "ragged.csv").warnings)
