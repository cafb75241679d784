"""Mends CSV whose quotes break the rules, so that a stray one cannot swallow other rows."""

import re

import pyarrow as pa
import pyarrow.compute as pc


def mend_quotes(data: bytes, separator: str) -> bytes:
    """The same lines and cells, quoted by the rules."""
    if b'"' not in data:
        return data
    sep = rf"\x{ord(separator):02x}"
    pad = "" if separator == " " else " *"
    cell = rf'(?:"(?:[^"]|"")*"{pad}|{pad}(?:[^" {sep}\n][^{sep}\n]*)?)'
    sound = rf"\A{cell}(?:[{sep}\n]{cell})*\z"
    if pc.match_substring_regex(pa.scalar(data, pa.large_binary()), sound).as_py():
        return data
    end = rf"{pad}(?=[{sep}\n]|\Z)"
    quoted_cell = (
        rf'(?<![^{sep}\n]){pad}(?:(?P<sound>"(?:[^"]++|"")*+"){end}'
        rf'|"(?P<inner_quotes>(?:(?!{sep}")[^\n]){{0,2000}}?)(?<!\\)"{end}'
        rf'|(?P<stray>"[^{sep}\n]*))'
    )
    return re.sub(quoted_cell.encode(), _requote, data)


def unwrap_lines(data: bytes) -> bytes:
    """Excel quotes whole lines when it saves a CSV file that it failed to split."""
    wrapped = rb'"((?:[^"\n]|"")*+)"[;,\t]*$'
    lines = [re.match(wrapped, line) for line in data[:100_000].split(b"\n", 20)[:-1] if line]
    if len(lines) < 2 or not all(line and re.search(rb"[;,\t|]", line[1]) for line in lines):
        return data
    return re.sub(b"(?m)^" + wrapped, lambda line: line[1].replace(b'""', b'"'), data)


def open_quote(data: bytes, separator: str) -> int | None:
    """Where the line starts whose quoted cell is still open at the end."""
    sep = rf"\x{ord(separator):02x}"
    cells = rf'(?<![^{sep}\n])"(?:[^"]++|"")*+(?P<closed>")?'.encode()
    start, closed_at = 0, 0
    for match in re.finditer(cells, data):
        start = data.rfind(b"\n", closed_at, match.start()) + 1 or start
        if not match["closed"]:
            return start
        closed_at = match.end()
    return None


def _requote(match: re.Match[bytes]) -> bytes:
    if match["sound"]:
        return match["sound"]
    text = match["stray"] or match["inner_quotes"].replace(b'\\"', b'"')
    return b'"' + text.replace(b'"', b'""') + b'"'
