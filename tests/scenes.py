"""What the tests of the models' cards draw from."""

from faultlabel.dictionary.colours import palette_colour
from faultlabel.web.backends.scene import Scene
from faultlabel.web.ui.style import DARK
from faultlabel_models import UNKNOWN


def scene_of(dataset, result, state=1, unit=0, name="State {}"):
    states = [UNKNOWN, *range(1, result.states + 1)]
    names = {state: name.format(state) for state in states}
    colours = {state: palette_colour(state) for state in states}
    return Scene(dataset, result, names, colours, DARK, state, unit)


def every_card(model, scene):
    return [*model.CARDS.state(scene), *model.CARDS.run(scene), *model.CARDS.diagnostics(scene)]
