"""A run and a view of it: what every action and panel starts from."""

from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Self, cast

import numpy as np

from faultlabel.dictionary.analysis.naming import Suggestion
from faultlabel.dictionary.analysis.overview import segments_within
from faultlabel.dictionary.analysis.periods import TimeRange, time_range
from faultlabel.dictionary.analysis.review import Item
from faultlabel.dictionary.labelled import Labelled
from faultlabel.errors import UserError
from faultlabel.reading.dataset import Dataset
from faultlabel.web.backends.scene import NAMING_CARDS, ModelCards, Scene
from faultlabel.web.screen.view import View
from faultlabel.web.services import Services
from faultlabel.web.sources.open_run import OpenRun
from faultlabel.web.timeline.axis import Axis, unit_axis
from faultlabel.web.timeline.frame import RIGHT_MARGIN, Frame, label_margin
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import DARK, LIGHT, Theme
from faultlabel.workspace.catalog import Run
from faultlabel.workspace.labelling import Labelling
from faultlabel_models import UNKNOWN, Backend, Segments, get_backend
from faultlabel_models.arrays import Bools


@dataclass(frozen=True)
class Screen:
    services: Services
    run: OpenRun
    view: View
    author: str

    @classmethod
    def open(cls, services: Services, view: View, author: str) -> Self:
        """With the run as it is now, and the view mended where it no longer fits."""
        run = services.open_run(view.run)
        unit = view.unit if 0 <= view.unit < len(run.dataset.unit_names) else 0
        row = view.row if view.row is not None and 0 <= view.row < len(run.dataset) else None
        state = None if view.state is None else run.labelled.edits.merged(view.state)
        if state not in run.listed_states:
            state = run.listed_states[0] if row is None else int(run.labelled.row_states[row])
        try:
            time_range(run.dataset, view.since, view.until)
        except UserError:
            view = view.but(since="", until="")
        faults_only = view.faults_only and bool(run.faults)
        view = view.but(unit=unit, row=row, state=state, faults_only=faults_only)
        return cls(services, run, view, author)

    def with_view(self, view: View) -> Self:
        return replace(self, view=view)

    def reopened(self) -> Self:
        """After an edit."""
        return self.open(self.services, self.view, self.author)

    @property
    def labelled(self) -> Labelled:
        return self.run.labelled

    @property
    def dataset(self) -> Dataset:
        return self.run.dataset

    @property
    def backend(self) -> Backend:
        return get_backend(self.labelled.result.model)

    @property
    def labelling(self) -> Labelling:
        return self.services.workspace.labelling(self.view.run, self.author)

    @property
    def theme(self) -> Theme:
        return DARK if self.view.dark else LIGHT

    @property
    def state(self) -> int:
        return UNKNOWN if self.view.state is None else self.view.state

    @property
    def segment(self) -> int | None:
        segment = -1 if self.view.row is None else int(self.labelled.row_segments[self.view.row])
        return None if segment < 0 else segment

    def needed_segment(self) -> int:
        if self.segment is None:
            raise UserError("Click a segment on the timeline first.")
        return self.segment

    @property
    def review_item(self) -> Item | None:
        return next((i for i in self.run.review_items if i.key not in self.view.skipped), None)

    @property
    def awaiting_kind(self) -> int:
        """The state that the keys for kinds mean, though the review has moved on; or 0."""
        state, row = self.view.just_named or (0, None)
        is_open = (
            self.view.reviewing and row == self.view.row and not self.labelled.label(state).kind
        )
        return state if is_open else 0

    def offer(self, state: int) -> Suggestion | None:
        """The name that the key for accepting gives a state. A review asks for the expert's own
        word, so there it is never one that was only made from the state's contents."""
        first = next(iter(self.run.offers(state)), None)
        return None if first and self.view.reviewing and first.source == "contents" else first

    @cached_property
    def range(self) -> TimeRange:
        return time_range(self.dataset, self.view.since, self.view.until)

    @cached_property
    def in_sight(self) -> Bools:
        """(segments,) those that the time range and "faults only" leave."""
        inside = self.run.kept(
            ("within", self.range), lambda: segments_within(self.labelled, self.range)
        )
        return inside & self.run.fault_segments if self.view.faults_only else inside

    @cached_property
    def axis(self) -> Axis:
        view, run = self.view, self.run
        if view.faults_only and view.fold:  # all else is then a silence
            faults = Segments(
                *(c[run.fault_segments] for c in vars(self.labelled.segments).values())
            )
            axis = run.kept(
                ("axis", view.unit), lambda: unit_axis(run.dataset, faults, view.unit, True)
            )
        else:
            axis = self.services.axis(run.run, view.unit, view.fold)
        if self.range:
            return axis.within(self.range)
        return axis.widened(self.lead) if run.link else axis

    @property
    def lead(self) -> float:
        """The least time to show around a segment, so that linked sensors show their course."""
        return 40 * self.run.link.step if self.run.link else 0.0

    @cached_property
    def window(self) -> tuple[float, float]:
        if self.view.start is None or self.view.end is None:
            return 0.0, 1.0
        start, end = self.axis.position([self.view.start, self.view.end]).tolist()
        return (start, end) if start < end else (0.0, 1.0)

    @cached_property
    def frame(self) -> Frame:
        left = label_margin(self.run, self.view.width)
        width = self.view.width - left - RIGHT_MARGIN
        view = self.view
        return Frame(
            self.run, view.unit, self.axis, self.window, left, width, self.theme, view.faults_only
        )

    def windowed(self, start: float, end: float) -> View:
        """The view with this window, moved inside the unit and no finer than its clock."""
        middle = self.axis.time((start + end) / 2)
        finest = np.ptp(
            self.axis.position([middle - 2 * self.axis.step, middle + 2 * self.axis.step])
        )
        size = max(end - start, float(finest), 1e-12)
        if size >= 0.999:
            return self.view.but(start=None, end=None)
        start = min(max((start + end - size) / 2, 0), 1 - size)
        times = self.axis.time([start, start + size]).round(6).tolist()
        return self.view.but(start=times[0], end=times[1])

    def comparable_runs(self) -> list[Run]:
        runs = self.services.workspace.runs(self.run.run.dataset)
        others = (run for run in runs if run.id != self.view.run)
        return [run for run in others if self.services.runs.status(run).state == "done"]

    @property
    def compared(self) -> OpenRun | None:
        if self.view.compare and any(run.id == self.view.compare for run in self.comparable_runs()):
            return self.services.open_run(self.view.compare)
        return None

    @property
    def model_cards(self) -> ModelCards:
        module = import_module(f"faultlabel.web.backends.{self.labelled.result.model}")
        return cast(ModelCards, module.CARDS)

    @property
    def state_cards(self) -> tuple[list[Card], list[Card]]:
        """The model's cards on the selected state: those to name it by, and those for its tab."""
        if not 1 <= self.state <= self.labelled.result.states:
            return [], []
        model, view = self.model_cards, self.view
        key = "cards", self.state, view.dark, None if model.only_bars else view.unit
        cards = self.run.kept(key, lambda: model.state(self.scene))
        return (cards[:NAMING_CARDS], cards[NAMING_CARDS:]) if model.run_tab else (cards, [])

    @property
    def scene(self) -> Scene:
        """What the model's cards are drawn from."""
        result = self.labelled.result
        states = [*range(1, self.labelled.highest_state + 1), UNKNOWN]
        return Scene(
            dataset=self.dataset,
            result=result,
            names={state: self.run.name(state) for state in states},
            colours={state: self.run.colour(state) for state in states},
            theme=self.theme,
            state=self.state if 1 <= self.state <= result.states else 1,
            unit=self.view.unit,
            edited=self.labelled,
        )
