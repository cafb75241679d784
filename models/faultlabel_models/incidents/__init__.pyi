from . import simulate as simulate
from .settings import Settings as Settings
