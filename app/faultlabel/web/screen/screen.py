"""A run and a view of it: what every action and panel starts from."""

from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Self, cast

import numpy as np

from faultlabel.dictionary.analysis.naming import Suggestion
from faultlabel.dictionary.analysis.review import Item
from faultlabel.dictionary.labelled import Labelled
from faultlabel.errors import UserError
from faultlabel.reading.dataset import Dataset
from faultlabel.web.backends.scene import ModelCards, Scene
from faultlabel.web.screen.view import View
from faultlabel.web.services import Services
from faultlabel.web.sources.open_run import OpenRun
from faultlabel.web.timeline.axis import Axis
from faultlabel.web.timeline.frame import RIGHT_MARGIN, Frame, label_margin
from faultlabel.web.timeline.sensors import sensors_that_fit
from faultlabel.web.ui.style import DARK, LIGHT, Theme
from faultlabel.workspace.catalog import Run
from faultlabel.workspace.labelling import Labelling
from faultlabel_models import UNKNOWN, Backend, get_backend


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
        return cls(services, run, view.but(unit=unit, row=row, state=state), author)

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

    def offer(self, state: int) -> Suggestion | None:
        """The name that the key for accepting gives a state. A review asks for the expert's own
        word, so there it is never one that was only made from the state's contents."""
        first = next(iter(self.run.suggestions.get(state, ())), None)
        return None if first and self.view.reviewing and first.source == "contents" else first

    @cached_property
    def axis(self) -> Axis:
        return self.services.axis(self.run.run, self.view.unit, self.view.fold)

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
        return Frame(self.run, self.view.unit, self.axis, self.window, left, width, self.theme)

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
    def sensors(self) -> list[str]:
        """Those that the timeline shows."""
        names = [] if self.dataset.sensors is None else list(self.dataset.sensors.columns)
        chosen = [name for name in names if name in self.view.sensors]
        return chosen or self.run.telling_sensors(sensors_that_fit(self.view.height))

    @property
    def model_cards(self) -> ModelCards:
        module = import_module(f"faultlabel.web.backends.{self.labelled.result.model}")
        return cast(ModelCards, module.CARDS)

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
