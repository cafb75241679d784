"""Untidy text files give the same dataset as a clean one."""

import pytest

from faultlabel.reading import Ambiguous, ReadError, ReadOptions, peek, read_original
from tests.reading.samples import (
    CLEAN,
    EVENTS,
    LINES,
    events,
    in_file_order,
    log_with,
    read_text,
    said,
    write,
)

BODY = "\n".join(LINES) + "\n"
HEADER = "time,unit,message\n"


def each_line(pattern, header=HEADER):
    return header + "".join(pattern.format(*e, i=i) + "\n" for i, e in enumerate(EVENTS))


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "cp850": CLEAN.encode("cp850"),
    "one stray byte": (CLEAN.replace("élevée", "élev@e")).encode().replace(b"@", b"\xe9"),
    "accents apart": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "semicolon": CLEAN.replace(",", ";"),
    "tab": CLEAN.replace(",", "\t"),
    "pipe": CLEAN.replace(",", " | "),
    "sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "all quoted": each_line('"{}","{}","{}"'),
    "blank before quotes": each_line('"{}", "{}", "{}"'),
    "padded": each_line(" {} , {} ,{}\0\0 ", " time , unit , message \n"),
    "apostrophes": each_line("'{},'{},'{}"),
    "formulas that keep text": each_line('{},="{}",{}'),
    "title": "Alarm report, plant 2\n\n" + CLEAN,
    "title with a stray quote": '"Alarm report\n' + CLEAN,
    "export details": "Site:,North\nExported:,2024-04-01 10:00:00\nRows:,4\n\n" + CLEAN,
    "padded title": "Alarm report,,\n,,\nFrom,2024-03-01,\n" + CLEAN,
    "group names": "When,What,What\n" + CLEAN,
    "comments": f"# made by x\n{HEADER}# a, b, c\n{LINES[0]}\n// note\n" + "\n".join(LINES[1:]),
    "banner": f"{'#' * 80}\n# Alarms\n{'#' * 80}\n{CLEAN}",
    "commented header": "# " + CLEAN,
    "blank lines": "\n\n" + CLEAN.replace("\n", "\n\n  \n,,\n"),
    "ruled lines": HEADER + "----,----,-------\n" + BODY + "=========\n",
    "formats under the header": HEADER + "yyyy-mm-dd hh:mm:ss,-,-\n" + BODY,
    "header on every page": HEADER + HEADER.join(line + "\n" for line in LINES),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in the rows": each_line("{},{},{},"),
    "trailing separator in the header": HEADER.replace("\n", ",\n") + BODY,
    "index": each_line("{i},{},{},{}", "," + HEADER),
    "index without a name": each_line("{i},{},{},{}"),
    "last name missing": each_line("{},{},{},x{i}"),
    "repeated names": each_line("{},{},{},1,2", "time,unit,message,a,a\n"),
    "empty name": CLEAN.replace("time", ""),
    "other order": each_line("{2},{1},{0}", "Message,Unit,Time\n"),
    "german": "Zeitstempel,Anlage,Meldetext\n" + BODY,
    "markdown": each_line("| {} | {} | {} |", "| time | unit | message |\n|---|---|---|\n"),
    "fixed columns": each_line("{:21}{:7}{}", f"{'time':21}{'unit':7}message\n{'-' * 40}\n"),
    "blanks in the last column": each_line("{} {} {}", "time unit message\n"),
    "whole lines in quotes": each_line('"{},{},""{}"""', '"time,unit,message"\n'),
    "single quotes": each_line("'{}','{}','{}'", "'time','unit','message'\n"),
    "more details than data": "".join(f"Key {n},some value\n" for n in range(40)) + CLEAN,
    "blanks and quotes": each_line('"{}" {} "{}"', "time unit message\n"),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", SAME)
def test_form_reads_like_the_clean_file(tmp_path, form):
    dataset = read_text(tmp_path, SAME[form])
    assert events(dataset) == EVENTS
    assert in_file_order(dataset, "row") == [1, 2, 3, 4]
    assert "Skipped" not in said(dataset)


@pytest.mark.slow
@pytest.mark.parametrize("form", SAME)
def test_the_resolved_options_read_the_file_again(tmp_path, form):
    first = read_text(tmp_path, SAME[form])
    assert events(read_text(tmp_path, SAME[form], **first.recipe["options"])) == EVENTS
    assert read_original(tmp_path / "log.csv", first.recipe).index.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("header", ["", "wakati,mashine,ujumbe\n"])
def test_values_alone_tell_the_roles(tmp_path, header):
    assert events(read_text(tmp_path, header + BODY * 3)) == EVENTS * 3


def test_columns_are_named_by_position_case_aside_or_with_their_commas(tmp_path):
    assert events(read_text(tmp_path, BODY, time="1", unit="2", message=("3",))) == EVENTS
    text = 'TIME,unit,"text, short"\n' + BODY
    assert events(read_text(tmp_path, text, time="time", message=("text", " short"))) == EVENTS


def test_a_wrong_column_name_lists_the_right_ones(tmp_path):
    with pytest.raises(ReadError, match=r'no column "tme" \(--time\).*"time", "unit", "message"'):
        read_text(tmp_path, CLEAN, time="tme")


@pytest.mark.parametrize(
    ("encoding", "texts"),
    [
        ("cp1252", ["Überdruck Kühlöl", "Störung Lüfter 80 °C"]),
        ("cp1250", ["Přehřátí čerpadla", "Nízký tlak"]),
        ("cp1250", ["Błąd pompy", "Niskie ciśnienie"]),
        ("cp1254", ["Pompa arızası", "Düşük basınç"]),
        ("cp1251", ["Авария насоса охлаждения", "Низкое давление масла в редукторе", "Сброс"]),
        ("cp1253", ["Βλάβη αντλίας ψύξης", "Χαμηλή πίεση λαδιού στο κιβώτιο"]),
        ("cp932", ["ポンプが故障しました", "冷却水の圧力が低下しています"]),
        ("gb18030", ["冷却水泵发生故障", "齿轮箱油压过低", "发电机温度高"]),
        (
            "cp949",
            [
                "냉각수 펌프가 고장났습니다",
                "기어박스 오일 압력이 낮습니다",
                "발전기 온도가 너무 높아서 운전을 정지하고 있는 상태입니다",
                "비상 정지 스위치를 확인하고 다시 시작하십시오",
            ],
        ),
    ],
)
def test_code_pages(tmp_path, encoding, texts):
    dataset = read_text(tmp_path, log_with(texts).encode(encoding))
    assert in_file_order(dataset, "message") == texts


def test_too_little_text_to_tell_the_code_page_is_a_question(tmp_path):
    data = log_with(["鳖惠憋蒂", "Reset"]).encode("gbk")
    with pytest.raises(Ambiguous, match="--encoding") as asked:
        read_text(tmp_path, data)
    answer = next(choice for choice in asked.value.choices if "鳖惠憋蒂" in choice.example)
    assert (
        in_file_order(read_text(tmp_path, data, encoding=answer.value), "message")[0] == "鳖惠憋蒂"
    )
    assert peek(tmp_path / "log.csv").columns == ("time", "message")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ('"Valve\nopen, slowly"', "Valve\nopen, slowly"),
        ('"Valve ""A"" open"', 'Valve "A" open'),
        ('"Valve "A" open"', 'Valve "A" open'),
        ('"Valve \\"A\\" open"', 'Valve "A" open'),
        ('"Valve open', '"Valve open'),
        ('"A" valve open', '"A" valve open'),
        ('Valve 2" open', 'Valve 2" open'),
        ("Valve open, slowly, at last", "Valve open, slowly, at last"),
        ("'A' valve open", "'A' valve open"),
        ("'=1+1", "=1+1"),
        ("NA", "NA"),
        ("# 2 valve open", "# 2 valve open"),
    ],
)
def test_odd_texts_swallow_no_rows(tmp_path, written, meant):
    dataset = read_text(tmp_path, CLEAN.replace("Valve open", written))
    assert in_file_order(dataset, "message") == [e[2].replace("Valve open", meant) for e in EVENTS]


def test_messages_that_all_hold_the_separator_stay_whole(tmp_path):
    dataset = read_text(tmp_path, each_line("{},{},{}, stage one"))
    assert in_file_order(dataset, "message") == [f"{e[2]}, stage one" for e in EVENTS]


def test_two_stray_quotes_that_pair_up_are_reported(tmp_path):
    text = CLEAN.replace("Temp", '"Temp').replace("Valve open", 'Pipe 2"')
    assert "look like rows of their own: row 2" in said(read_text(tmp_path, text))


def test_every_skipped_row_is_counted_with_its_reason(tmp_path):
    extra = ["2024-03-16 00:00:00,T1,", ",T1,Reset", "2024-02-30 00:00:00,T1,Reset", "End of list"]
    dataset = read_text(tmp_path, "\n".join([HEADER, LINES[0], *extra, *LINES[1:]]))
    assert in_file_order(dataset, "row") == [1, 6, 7, 8]
    assert dataset.warnings == (
        "Skipped 1 row without a time: row 3.",
        'Skipped 2 rows whose time cannot be read, such as "2024-02-30 00:00:00": rows 4-5.',
        "Skipped 1 row with an empty message: row 2.",
    )


def test_a_bad_first_row_is_not_taken_for_the_header(tmp_path):
    dataset = read_text(tmp_path, HEADER + "unknown,T1,Cold start\n" + BODY)
    assert events(dataset) == EVENTS
    assert "Skipped 1 row" in said(dataset)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("\n \n", "is empty"),
        (HEADER, "no rows of data"),
        ("unit,message\nT1,Pump trip\nT2,Reset\n", "holds times"),
        ("time,unit\n2024-03-13 08:00,T1\n", "no column with messages or readings"),
        (bytes(range(256)) * 8, "not a text file"),
        (b"%PDF-1.7 ...", "a PDF document"),
        ("<html><table></table></html>", "web page"),
    ],
)
def test_what_cannot_be_read_says_why(tmp_path, content, cause):
    with pytest.raises(ReadError, match=cause) as refusal:
        read_text(tmp_path, content)
    assert "log.csv" in str(refusal.value)
    assert str(tmp_path) not in str(refusal.value)


@pytest.mark.parametrize(
    "options", [{"encoding": "klingon"}, {"encoding": "ascii"}, {"separator": "ab"}]
)
def test_a_wrong_option_is_named(tmp_path, options):
    with pytest.raises(ReadError, match=f"--{next(iter(options))}"):
        read_text(tmp_path, CLEAN, **options)


def test_peek_shows_the_cells_where_read_would_ask(tmp_path):
    asking = write(tmp_path, "Title\ntime;message\n01/02/2024; Pump trip\n" * 1)
    preview = peek(asking, ReadOptions(time="missing"))
    assert (preview.columns, preview.rows) == (("time", "message"), (("01/02/2024", " Pump trip"),))
    large = write(tmp_path, ("time,message\n" + "2024-03-13,Reset\n" * 99_000).encode("utf-16"))
    assert peek(large).signature == preview.signature != peek(write(tmp_path, CLEAN)).signature
