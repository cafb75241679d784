from . import simulate as simulate
from .metrics import losses as losses
from .muting import suggest_mutes as suggest_mutes
from .settings import Settings as Settings
