from .muting import suggest_mutes as suggest_mutes
from .settings import Settings as Settings
from .simulate import Timing as Timing
from .simulate import Truth as Truth
from .simulate import example as example
