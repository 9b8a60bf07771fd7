"""Reading and writing images."""

import lazy_loader

_NAMES = {"reading": ["Micrograph", "load", "read", "stand_in"], "writing": ["write"]}
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs=_NAMES)
