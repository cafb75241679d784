from .glasso import toeplitz_graphical_lasso as toeplitz_graphical_lasso
from .settings import Settings as Settings
from .simulate import example as example
from .simulate import simulate as simulate
