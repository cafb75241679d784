"""Which segments the known events are about, and how each state lines up with them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from faultlabel.reading.cells.arrow import groups
from faultlabel.reading.dataset import Dataset
from faultlabel.workspace.edits import Known
from faultlabel_models import Result
from faultlabel_models.arrays import Bools, Ints

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_DATED_REACHES = (1, 10, *(_MINUTE * m for m in (1, 5, 15)), *(_HOUR * h for h in (1, 2, 4, 8, 12)))
_DATED_REACHES += tuple(_DAY * days for days in (1, 2, 3, 7))
_COUNTED_REACHES = tuple(digit * 10.0**power for power in range(-2, 7) for digit in (1, 2, 5))
_MOST_CANDIDATES = 50  # segments before a moment
_FEWEST_FOR_A_PERIOD = 10  # events, to tell which time the list covers
_ENOUGH_SEGMENTS, _NEARLY_ALL = 20, 0.8


@dataclass(frozen=True)
class Matching:
    """Segments are the model's, so that what the events have moved is no evidence for them."""

    dataset: Dataset
    result: Result
    states: Ints  # (segments,) after merges
    known: Known

    @cached_property
    def events(self) -> pd.DataFrame:
        """A row for each event in each unit that it is about: event (its position), unit (a code,
        or -1), begin and end (as `Dataset.elapsed`), start and stop (rows), and label.

        A stretch that holds no row, as a repair after the stop does, counts as a moment.
        """
        dataset, table = self.dataset, pd.DataFrame(self.known.events)
        codes, everywhere = {n: at for at, n in enumerate(dataset.unit_names)}, table["unit"] == ""
        units = [
            range(len(codes)) if all_ else [codes.get(name, -1)]
            for name, all_ in zip(table["unit"], everywhere, strict=True)
        ]
        table = table.iloc[np.repeat(np.arange(len(table)), list(map(len, units)))]
        unit, time = np.concatenate(units), dataset.ticks
        start, stop = np.zeros((2, len(table)), np.int64)
        edges = table["start"].to_numpy(), table["end"].to_numpy()
        for code, at in groups(unit + 1):
            if code:
                first, after = dataset.unit_bounds[code - 1 : code + 1]
                start[at] = first + np.searchsorted(time[first:after], edges[0][at])
                stop[at] = first + np.searchsorted(time[first:after], edges[1][at], side="right")
        origin, scale = (time.min(), 1e9) if dataset.has_dates else (0, 1)
        return pd.DataFrame(
            {
                "event": table.index,
                "unit": unit,
                "begin": (table["start"].to_numpy() - origin) / scale,
                "end": (table["end"].to_numpy() - origin) / scale,
                "start": start,
                "stop": stop,
                "moment": table["moment"].to_numpy() | (start == stop),
                "label": table["name"].to_numpy(),
            }
        )

    @cached_property
    def _segments(self) -> pd.DataFrame:
        model, dataset = self.result.segments, self.dataset
        incidents = self.result.tables.get("incidents")
        return pd.DataFrame(
            {
                "unit": dataset.unit_codes[model.start],
                "begin": dataset.elapsed[model.start],
                "end": dataset.elapsed[model.stop - 1],
                "chatter": False if incidents is None else incidents["chatter"].to_numpy(),
            }
        )

    @cached_property
    def _near(self) -> pd.DataFrame:
        """Columns at (among `events`), segment, and wait: 0 if they overlap, and otherwise how
        long before a moment the segment ended. A burst of chatter leads up to nothing."""
        events, model, segments = self.events, self.result.segments, self._segments
        moment = events["moment"].to_numpy()
        after = np.searchsorted(model.start, events["stop"])
        first = np.searchsorted(model.stop, events["start"], side="right")
        counts = np.maximum(after - np.maximum(first - _MOST_CANDIDATES * moment, 0), 0)
        at = np.repeat(np.arange(len(events)), counts)
        segment = np.repeat(after - np.cumsum(counts), counts) + np.arange(len(at))
        wait = np.maximum(events["begin"].to_numpy()[at] - segments["end"].to_numpy()[segment], 0)
        kept = segments["unit"].to_numpy()[segment] == events["unit"].to_numpy()[at]
        kept &= (wait == 0) | ~segments["chatter"].to_numpy()[segment]
        return pd.DataFrame({"at": at[kept], "segment": segment[kept], "wait": wait[kept]})

    @cached_property
    def reach(self) -> float:
        """The expert's, or else the one that matches the most moments beyond what chance would."""
        if self.known.reach is not None:
            return self.known.reach
        least = self._near.groupby("at")["wait"].min()
        waits = least[self.events["moment"].to_numpy()[least.index]].to_numpy()
        segments = self._segments[~self._segments["chatter"]]
        following = segments.groupby("unit")["begin"].shift(-1)
        gaps, spacings = ((following - segments[edge]).dropna() for edge in ("end", "begin"))
        if not (len(waits) and spacings.any()):
            return 0.0
        tried = np.array([0, *(_DATED_REACHES if self.dataset.has_dates else _COUNTED_REACHES)])
        tried = tried[tried <= spacings.median()]
        chance = np.array([np.minimum(gaps, reach).sum() for reach in tried]) / spacings.sum()
        return float(tried[((waits <= tried[:, None]).mean(axis=1) - chance).argmax()])

    @cached_property
    def _pairs(self) -> pd.DataFrame:
        """Those of `_near` within the reach, with label and state. A stretch and a segment must
        share half of the rows of the shorter."""
        near = self._near[self._near["wait"] <= self.reach]
        events = self.events.iloc[near["at"]]
        model, segment = self.result.segments, near["segment"].to_numpy()
        start, stop = events["start"].to_numpy(), events["stop"].to_numpy()
        first, after = model.start[segment], model.stop[segment]
        shared = np.minimum(stop, after) - np.maximum(start, first)
        close = events["moment"].to_numpy() | (
            2 * shared >= np.minimum(stop - start, after - first)
        )
        return near.assign(label=events["label"].to_numpy(), state=self.states[segment]).iloc[
            np.flatnonzero(close)
        ]

    @cached_property
    def covered(self) -> Bools:
        """(segments,) those in the units and the period that the list tells about."""
        events, segments = self.events[self.events["unit"] >= 0], self._segments
        covered = segments["unit"].isin(events["unit"])
        if len(events) >= _FEWEST_FOR_A_PERIOD:
            covered &= segments["end"] >= events["begin"].min() - self.reach
            covered &= segments["begin"] <= events["end"].max()
        return covered.to_numpy()

    @cached_property
    def line_up(self) -> pd.DataFrame:
        """Columns state, label, hits (its segments near such an event), of (its covered segments),
        share, and followed: whether the events mostly came later. The most hits come first."""
        pairs = self._pairs.drop_duplicates(["segment", "label"])
        grouped = pairs.assign(followed=pairs["wait"] > 0).groupby(
            ["state", "label"], as_index=False
        )
        table = grouped.agg(hits=("segment", "size"), followed=("followed", "mean"))
        sizes = pd.Series(self.states[self.covered]).value_counts()
        table["of"] = np.maximum(table["state"].map(sizes).fillna(0).astype(int), table["hits"])
        table = table.assign(share=table["hits"] / table["of"], followed=table["followed"] > 0.5)
        return table.sort_values("hits", ascending=False, kind="stable", ignore_index=True)

    @cached_property
    def complete(self) -> bool:
        """Whether the list has every event of its kind, so that silence means there was none.
        It shows in a common state whose segments nearly all have one."""
        if self.known.complete is not None:
            return self.known.complete
        table = self.line_up
        if ((table["of"] >= _ENOUGH_SEGMENTS) & (table["share"] >= _NEARLY_ALL)).any():
            return True
        by_the_data = replace(self, known=replace(self.known, reach=None))
        return self.known.reach is not None and by_the_data.complete  # whatever the reach

    @cached_property
    def matches(self) -> pd.DataFrame:
        """`events` with segment (or -1 if it matches none) and share, that of `line_up`.

        A moment takes a segment that holds it. Otherwise it takes the one within reach whose state
        most often leads up to other such moments, and of equals the latest.
        """
        pairs = self._pairs.merge(self.line_up, on=["state", "label"])
        pairs = pairs.assign(holds=pairs["wait"] == 0, others=(pairs["hits"] - 1) / pairs["of"])
        pairs["heard"] = ~self._segments["chatter"].to_numpy()[pairs["segment"]]
        best = pairs.sort_values(["heard", "holds", "others", "segment"]).groupby("at").last()
        best = best.reindex(self.events.index)
        return self.events.assign(
            segment=best["segment"].fillna(-1).astype(int), share=best["share"]
        )

    @cached_property
    def matched(self) -> Bools:
        """(known events,) A stretch labels its rows, even if they are in no segment."""
        matches = self.matches
        found = (matches["segment"] >= 0) | ~matches["moment"]
        return np.isin(np.arange(len(self.known.events)), matches["event"][found])
