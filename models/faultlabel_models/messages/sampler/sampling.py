"""Running chains side by side, and keeping a bounded record of their draws."""

import threading
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.messages.sampler.chain import Chain, Draw
from faultlabel_models.messages.sampler.pilot import Pilot
from faultlabel_models.messages.sampler.priors import Priors
from faultlabel_models.messages.search.hmm import Rhythm
from faultlabel_models.messages.search.initial_fit import InitialFit
from faultlabel_models.messages.settings import Settings
from faultlabel_models.messages.timeline import Timeline
from faultlabel_models.progress import Progress
from faultlabel_models.trials import core_count

_MOST_DRAWS = 400  # a chain
_MOST_KEPT_BLOCKS = 1.2e8  # over all chains and draws; each segment in them takes 6 bytes
_ANCHORS = 24  # a state
_WATCHED_TYPES = 128


class Kept(NamedTuple):
    """A draw, cut down. The first four are as in `Draw`, the others as in `Labelled`."""

    bounds: Ints
    number: Ints
    state: Ints
    concentrations: Floats
    allocations: Ints
    chances: Floats
    compositions: Floats
    fit: float


@dataclass
class Record:
    """What is left of one chain."""

    warm_up: int = 0  # sweeps
    kept: list[Kept] = field(default_factory=list)
    traces: list[tuple[float, float, float]] = field(default_factory=list)  # see TRACES
    rhythms: list[Rhythm] = field(default_factory=list)
    tally: Counter[str] = field(default_factory=Counter)


TRACES = ("Segments", "Fit of the message types", "Spells")


def choose_anchors(states: Ints) -> Ints:
    """Blocks of each state, so that relabelling sees the rare states as well as the common."""
    members = [np.flatnonzero(states == state) for state in np.unique(states)]
    return np.concatenate([blocks[:: -(-len(blocks) // _ANCHORS)] for blocks in members])


class Sampler:
    """One chain from each start. Each has its own random stream, whichever thread runs it."""

    def __init__(
        self,
        line: Timeline,
        priors: Priors,
        pilot: Pilot,
        starts: Sequence[InitialFit],
        anchors: Ints,
        settings: Settings,
        seed: int,
    ) -> None:
        self.records = [Record() for _ in starts]
        self._line, self._anchors, self._settings = line, anchors, settings
        self._watched = np.argsort(-priors.base[:, 0], kind="stable")[:_WATCHED_TYPES]

        @cache
        def chain(index: int) -> Chain:
            rng = np.random.default_rng([seed, 2, index])
            return Chain.started_from(line, priors, starts[index], pilot.rhythm, pilot.theta, rng)

        self._chain = chain
        self._cancelled = threading.Event()

    def run(self, sweeps: int, draws: int, progress: Progress) -> None:
        """Go on for `sweeps`, keeping the last `draws`. All that came before is warm-up."""
        done = len(self.records[0].traces)
        for record in self.records:
            record.warm_up, record.kept, record.rhythms = done + sweeps - draws, [], []
        chains = range(len(self.records))
        pool = ThreadPoolExecutor(core_count())
        try:
            futures = [pool.submit(self._run_chain, index, done + sweeps) for index in chains]
            while True:
                reached = np.mean([len(record.traces) for record in self.records])
                progress((reached - done) / sweeps, "Sampling segments and states")
                if not wait(futures, timeout=0.25).not_done:
                    break
            for future in futures:
                future.result()
        except BaseException:
            self._cancelled.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def _run_chain(self, index: int, stop: int) -> None:
        chain, record, settings = self._chain(index), self.records[index], self._settings
        record.tally = chain.tally
        room = np.clip(_MOST_KEPT_BLOCKS / len(self.records) / self._line.blocks, 20, _MOST_DRAWS)
        thinning = int(np.ceil((stop - record.warm_up) / room))
        for sweep in range(len(record.traces), stop):
            if self._cancelled.is_set():
                return
            tempered = settings.tempering and (sweep + 1) % settings.tempering == 0
            draw = chain.sweep(settings.ladder if tempered else 0)
            fit = draw.fit
            record.traces.append((len(draw.state), fit, len(draw.spells) - 1))
            if sweep < record.warm_up:
                if sweep == record.warm_up - 1:
                    chain.attend(draw)
            elif sweep % thinning == 0:
                if index == 0:  # only one chain, as they may number the paces differently
                    record.rhythms.append(chain.rhythm(draw))
                record.kept.append(_cut_down(draw, fit, self._anchors, self._watched))


def _cut_down(draw: Draw, fit: float, anchors: Ints, watched: Ints) -> Kept:
    segment = np.searchsorted(draw.bounds, anchors, side="right") - 1
    return Kept(
        draw.bounds.astype(np.int32),
        draw.number,
        draw.state.astype(np.int8),
        draw.concentrations,
        draw.state[segment],
        draw.chances(anchors),
        np.exp(draw.log_compositions[watched]).astype(np.float32),
        fit,
    )
