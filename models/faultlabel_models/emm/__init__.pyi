from .markov import MarkovChain as MarkovChain
from .settings import Settings as Settings
