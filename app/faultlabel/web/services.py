"""What the pages and routes of one app work with."""

import threading
from contextlib import suppress
from functools import lru_cache
from typing import Any

import pandas as pd

from faultlabel.config import Config
from faultlabel.dictionary.fitting import suited_backend
from faultlabel.dictionary.labelled import Labelled
from faultlabel.errors import UserError
from faultlabel.jobs.queue import Queue
from faultlabel.jobs.runs import Runs
from faultlabel.reading.related.linking import Link
from faultlabel.web.sources.live_feed import LiveFeed
from faultlabel.web.sources.open_run import OpenRun
from faultlabel.web.sources.other_columns import other_columns
from faultlabel.web.timeline.axis import Axis, unit_axis
from faultlabel.workspace.catalog import Run, Workspace
from faultlabel.workspace.store import DamagedError


class Services:
    """Holds no user's state: its caches are keyed by content and revision."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.workspace = Workspace(config.workspace)
        self.runs = Runs(self.workspace, Queue(self.workspace.root, config.broker))
        self.load_dataset = lru_cache(maxsize=4)(self.workspace.store.load_dataset)
        self._load_result = lru_cache(maxsize=4)(self.workspace.store.load_result)
        self._other_columns = lru_cache(maxsize=3)(self._read_other_columns)
        self._open_revision = lru_cache(maxsize=4)(self._open)
        self.link = lru_cache(maxsize=3)(self._make_link)
        self._axis = lru_cache(maxsize=32)(self._make_axis)
        self.suited_model = lru_cache(maxsize=32)(
            lambda key: suited_backend(self.load_dataset(key))
        )
        self._memo = lru_cache(maxsize=4)(lambda result: dict[str, Any]())
        self._opening = threading.Lock()
        self.live_feed = None
        if config.follow and config.dictionary:
            self.live_feed = LiveFeed(config.follow, config.dictionary)

    def open_run(self, key: str) -> OpenRun:
        run = self._finished(key)
        dataset_name = self.workspace.dataset(run.dataset).name
        linked = self.workspace.linked(run.dataset)
        with self._opening:  # a screen's panels all ask at once
            return self._open_revision(run.id, run.revision, run.name, dataset_name, linked)

    def has_state(self, key: str, state: int) -> bool:
        """Without opening the run anew, so that a label is saved at once."""
        if 1 <= state <= self._load_result(self._finished(key).result).states:
            return True
        return state in self.open_run(key).labelled.states

    def _finished(self, key: str) -> Run:
        run = self.workspace.run(key)
        if not run.settled and self.runs.status(run).state != "done":
            raise UserError("This run has not finished yet.")
        self._keep_stored(run.result)
        return run if run.settled else self.workspace.run(key)

    def _keep_stored(self, result: str) -> None:
        """A result in memory is in use. If it has left the disk, its labels need it back there."""
        store = self.workspace.store
        store.touch_result(result)
        if not store.has_result(result):
            store.save_result(result, self._load_result(result))

    def axis(self, run: Run, unit: int, fold: bool) -> Axis:
        return self._axis(run.dataset, run.result, unit, fold)

    def _open(self, key: str, *_revision: object) -> OpenRun:
        run = self.workspace.run(key)
        dataset, result = self.load_dataset(run.dataset), self._load_result(run.result)
        labelled = Labelled(
            dataset, result, self.workspace.journal.edits(key), self._memo(run.result)
        )
        link, linked = None, self.workspace.linked(run.dataset)
        with suppress(DamagedError):  # the dataset's page says so, and labelling goes on
            link = self.link(run.dataset, *linked) if linked else None
        info = self.workspace.dataset(run.dataset)
        return OpenRun(run, info, labelled, self._other_columns(run.dataset), link, linked)

    def _make_link(self, log: str, sensors: str, offset: float) -> Link:
        return Link(self.load_dataset(log), self.load_dataset(sensors), offset)

    def _read_other_columns(self, dataset: str) -> pd.DataFrame:
        return other_columns(self.load_dataset(dataset), self.workspace.store.sources(dataset))

    def _make_axis(self, dataset: str, result: str, unit: int, fold: bool) -> Axis:
        return unit_axis(self.load_dataset(dataset), self._load_result(result).segments, unit, fold)
