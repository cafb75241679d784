"""How a model shows what only it knows: `<model>.py` declares `CARDS`, and imports no numba."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from faultlabel.dictionary.labelled import Labelled
from faultlabel.reading.dataset import Dataset
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import Theme
from faultlabel_models import Result
from faultlabel_models.arrays import Ints

NAMING_CARDS = 2  # stand beside the name field. A model with a tab shows its further ones there.


@dataclass(frozen=True)
class Scene:
    """`names` and `colours` hold every state, merged ones too, and UNKNOWN."""

    dataset: Dataset
    result: Result
    names: Mapping[int, str]  # "3 cooling fault" or "State 3"; users' text, so pass it to plain()
    colours: Mapping[int, str]
    theme: Theme
    state: int  # selected, from 1
    unit: int  # selected: a position in dataset.unit_names
    edited: Labelled | None = None  # the result under its experts' edits, if there are any

    @cached_property
    def labelled(self) -> Labelled:
        return self.edited or Labelled(self.dataset, self.result)

    @cached_property
    def row_states(self) -> Ints:
        return self.result.segments.row_states(len(self.dataset))


@dataclass(frozen=True)
class ModelCards:
    """What a model puts into three of the screen's panels."""

    state: Callable[[Scene], list[Card]]  # the selected state's composition, about 340 px wide
    diagnostics: Callable[[Scene], list[Card]]  # convergence and the like, for those who ask
    run: Callable[[Scene], list[Card]] = lambda _: []  # the whole run, on the model's own tab
    run_tab: str = ""  # that tab's title
    only_bars: bool = False  # `state` gives no figure or table, and so is quick to draw
