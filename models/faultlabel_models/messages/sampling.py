"""Running chains side by side, and keeping a bounded record of their draws."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.messages.chain import Chain, Draw
from faultlabel_models.messages.hmm import Rhythm
from faultlabel_models.messages.priors import Priors
from faultlabel_models.messages.search import Sketch
from faultlabel_models.messages.settings import Settings
from faultlabel_models.messages.timeline import Timeline
from faultlabel_models.progress import Progress
from faultlabel_models.trials import core_count

_WARM_UP_SHARE = 0.35
_MOST_DRAWS = 400  # a chain
_MOST_KEPT_SEGMENTS = 4e7  # over all chains and draws, at 6 bytes each
_ANCHORS = 24  # a state
_WATCHED_TYPES = 128


class Kept(NamedTuple):
    """A draw, cut down. The first three are as in `Draw`, the others as in `Labelled`."""

    bounds: Ints
    count: Ints
    state: Ints
    allocations: Ints
    chances: Floats
    compositions: Floats
    fit: float


@dataclass
class Record:
    """What is left of one chain."""

    warm_up: int
    kept: list[Kept] = field(default_factory=list)
    traces: list[tuple[float, float, float]] = field(default_factory=list)  # see TRACES
    rhythms: list[Rhythm] = field(default_factory=list)
    tally: Counter[str] = field(default_factory=Counter)

    @property
    def concentration(self) -> float:
        return float(np.mean([trace[2] for trace in self.traces[self.warm_up :]]))

    def mean_rhythm(self) -> Rhythm:
        names = vars(self.rhythms[0])
        return Rhythm(
            *(np.mean([vars(one)[name] for one in self.rhythms], axis=0) for name in names)
        )


TRACES = ("Segments", "Fit of the message types", "Concentration")


def choose_anchors(states: Ints) -> Ints:
    """Blocks of each state, so that relabelling sees the rare states as well as the common."""
    members = [np.flatnonzero(states == state) for state in np.unique(states)]
    return np.concatenate([blocks[:: -(-len(blocks) // _ANCHORS)] for blocks in members])


def sample(
    line: Timeline,
    priors: Priors,
    starts: Sequence[Sketch],
    anchors: Ints,
    settings: Settings,
    seed: int,
    progress: Progress,
) -> list[Record]:
    """One chain from each start."""
    # A longer log pins the parameters down, and one sweep of it already says more.
    sweeps = np.clip(180 * (7500 / line.blocks) ** 0.15, 80, 300)
    sweeps = max(round(sweeps * settings.effort), 12)
    records = [Record(round(_WARM_UP_SHARE * sweeps)) for _ in starts]
    watched = np.argsort(-priors.base[:, 0], kind="stable")[:_WATCHED_TYPES]
    room = _MOST_KEPT_SEGMENTS / len(starts) / (line.blocks / 4)
    thinning = int(np.ceil((sweeps - records[0].warm_up) / np.clip(room, 20, _MOST_DRAWS)))
    cancelled = threading.Event()

    def run(index: int) -> None:
        rng, record = np.random.default_rng([seed, 2, index]), records[index]
        chain = Chain.started_from(line, priors, starts[index], rng)
        record.tally = chain.tally
        for sweep in range(sweeps):
            if cancelled.is_set():
                return
            tempered = settings.tempering and (sweep + 1) % settings.tempering == 0
            draw = chain.sweep(settings.ladder if tempered else 0)
            if sweep < record.warm_up and sweep.bit_count() == 1:  # after 1, 2, 4, ... sweeps
                chain.attend(draw)
            record.traces.append((len(draw.state), draw.fit, chain.theta.concentration))
            if sweep >= record.warm_up and sweep % thinning == 0:
                if index == 0:  # only one chain, as they may number the paces differently
                    record.rhythms.append(chain.rhythm(draw))
                record.kept.append(_cut_down(draw, anchors, watched))

    def report() -> None:
        done = sum(len(record.traces) for record in records)
        progress(done / (sweeps * len(records)), "Sampling segments and states")

    _in_threads(run, len(starts), report, cancelled)
    return records


def _in_threads(
    run: Callable[[int], None], count: int, report: Callable[[], None], cancelled: threading.Event
) -> None:
    with ThreadPoolExecutor(core_count()) as pool:
        try:
            futures = [pool.submit(run, index) for index in range(count)]
            report()
            while wait(futures, timeout=0.25).not_done:
                report()
            for future in futures:
                future.result()
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)


def _cut_down(draw: Draw, anchors: Ints, watched: Ints) -> Kept:
    segment = np.searchsorted(draw.bounds, anchors, side="right") - 1
    return Kept(
        draw.bounds.astype(np.int32),
        draw.count,
        draw.state.astype(np.int8),
        draw.state[segment],
        draw.chances(anchors),
        np.exp(draw.log_compositions[watched]).astype(np.float32),
        draw.fit,
    )
