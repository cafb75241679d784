from .settings import BACKEND as BACKEND
from .settings import Settings as Settings
from .simulate import example as example
from .simulate import simulate_fleet as simulate_fleet
