"""The segments of a growing log. A child process labels them, which keeps numba out of here."""

import csv
import io
import subprocess
import threading
from collections import deque
from pathlib import Path

from faultlabel.dictionary.stored.files import load_dictionary
from faultlabel.service import PYTHON

_KEPT = 1000


class LiveFeed:
    def __init__(self, file: Path, dictionary: Path) -> None:
        self.dictionary = load_dictionary(dictionary)  # a bad one stops the server's start
        self.segments: deque[dict[str, str]] = deque(maxlen=_KEPT)
        self.open: dict[str, dict[str, str]] = {}  # by unit; replaced, never changed
        self.notes: deque[str] = deque(maxlen=5)
        self.count = 0
        command = ["apply", "--follow", "--unfolding", "--until-stdin-closes"]
        # It ends when its input closes, which happens however this process ends.
        self._child = subprocess.Popen(
            [*PYTHON, "-X", "utf8", "-m", "faultlabel", *command, "--", dictionary, file],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        for reader in (self._read_segments, self._read_notes):
            threading.Thread(target=reader, daemon=True).start()

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    def _read_segments(self) -> None:
        assert self._child.stdout is not None
        for row in csv.DictReader(io.TextIOWrapper(self._child.stdout, "utf-8", newline="")):
            self._take({name: text.removeprefix("'") for name, text in row.items()})

    def _take(self, segment: dict[str, str]) -> None:
        unit, still_open = segment["unit"], dict(self.open)
        if segment["status"] == "open":
            still_open[unit] = segment
        else:
            still_open.pop(unit, None)  # one that goes on is told again at once
            self.segments.append(segment)
            self.count += 1
        self.open = still_open

    def _read_notes(self) -> None:
        assert self._child.stderr is not None
        for line in self._child.stderr:
            self.notes.append(line.decode(errors="replace").strip())
