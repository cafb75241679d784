"""faultlabel: find, name and export the recurring states of a machine. See docs/python.md."""

import lazy_loader

# The public names are in __init__.pyi. They load on first use, so that commands start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
