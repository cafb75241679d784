from .core.extensible import EMM as EMM
from .core.markov import MarkovChain as MarkovChain
from .core.measures import distances as distances
from .core.measures import suggest_threshold as suggest_threshold
from .core.scores import score as score
from .core.scores import transition_table as transition_table
from .settings import Settings as Settings
