"""Whole incidents. See docs/models/incidents.md."""

import lazy_loader

# The public names are in __init__.pyi. They load on first use, which keeps numba out of the web.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
