"""The backends on offer. The first that accepts sensors is the default for them."""

from faultlabel_models.backend import Backend
from faultlabel_models.dynmix.settings import BACKEND as DYNMIX
from faultlabel_models.emm.settings import BACKEND as EMM
from faultlabel_models.errors import ModelError
from faultlabel_models.hhsmm.settings import BACKEND as HHSMM
from faultlabel_models.incidents.settings import BACKEND as INCIDENTS
from faultlabel_models.messages.settings import BACKEND as MESSAGES
from faultlabel_models.ticc.settings import BACKEND as TICC

BACKENDS = {backend.name: backend for backend in (MESSAGES, INCIDENTS, TICC, HHSMM, DYNMIX, EMM)}


def get_backend(name: str) -> Backend:
    """The model with this `name`, which is a key of BACKENDS."""
    if name not in BACKENDS:
        raise ModelError(f"There is no model {name!r}. Choose one of: {', '.join(BACKENDS)}.")
    return BACKENDS[name]
