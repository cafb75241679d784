"""A panel: a part of the labelling screen that is drawn anew when what it follows changes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from dash.development.base_component import Component

from faultlabel.web.screen.screen import Screen
from faultlabel.web.screen.view import Pane, Tab, View
from faultlabel.web.timeline.shapes import Drawing
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.elements import elements
from faultlabel.workspace.store import fingerprint
from faultlabel_models.arrays import Json

Content: TypeAlias = Sequence[Card | Component | Json] | Drawing
Draw: TypeAlias = Callable[[Screen], Content]


@dataclass(frozen=True)
class Place:
    """A box of layout.py. It makes those of tabs, panes and the detail column by itself."""

    id: str
    tab: Tab | None = None  # where it shows, if not on every tab
    pane: Pane | None = None
    title: str = ""  # on the button of its tab or pane
    detail: bool = False  # in the column of the selected state


def sight(view: View) -> object:
    """For `follows`: the time range, and whether only faults show."""
    return view.since, view.until, view.faults_only


def tab(name: Tab, title: str) -> Place:
    return Place(name, name, title=title)


def pane(name: Pane, title: str) -> Place:
    return Place(f"{name}-pane", "timeline", name, title)


@dataclass(frozen=True)
class Panel:
    place: Place
    content: Draw
    source: Callable[[Screen], object]  # all that it is drawn from
    quick: bool
    when: Callable[[Screen], bool]

    def shows(self, screen: Screen) -> bool:
        place, view = self.place, screen.view
        return (
            place.tab in (None, view.tab) and place.pane in (None, view.pane) and self.when(screen)
        )

    def mark(self, screen: Screen) -> str:
        return fingerprint(self.source(screen))

    def draw(self, screen: Screen) -> Any:
        """JSON for the page's script if it is quick, and otherwise components for Dash."""
        content = self.content(screen)
        if isinstance(content, Drawing):
            assert self.quick, "Only a quick panel can be a Drawing."
            return vars(content)
        parts = [
            part.component(f"{self.place.id}-{at}") if isinstance(part, Card) else part
            for at, part in enumerate(content)
        ]
        return {"elements": elements(parts)} if self.quick else parts


def panel(
    place: Place,
    *,
    follows: Callable[[View], object] = lambda _: None,
    quick: bool = False,
    when: Callable[[Screen], bool] = lambda _: True,
    source: Callable[[Screen], object] | None = None,
) -> Callable[[Draw], Panel]:
    """Make a drawing function a panel. List it in registry.py.

    follows: the parts of the view that it reads. Every panel follows the run's edits and the theme.
    quick: it is cheap, and either a `Drawing` or without figures, grids and links. It then shows
        several hundred milliseconds sooner.
    when: whether this run has it at all.
    source: all that redraws it, in place of the above, for a panel that keeps itself up to date.
    """

    def usual_source(screen: Screen) -> object:
        run, view = screen.run.run, screen.view
        return (
            run.revision,
            run.name,
            screen.run.info.name,
            screen.run.link_key,
            view.dark,
            follows(view),
        )

    return lambda content: Panel(place, content, source or usual_source, quick, when)
