from .extensible import EMM as EMM
from .markov import MarkovChain as MarkovChain
from .measures import distances as distances
from .measures import suggest_threshold as suggest_threshold
from .scores import score as score
from .scores import transition_table as transition_table
from .settings import Settings as Settings
