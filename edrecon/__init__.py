"""Statistically equivalent microstructures from one micrograph.

>>> import edrecon
>>> target = edrecon.stand_in()  # or edrecon.read("micrograph.tif")
>>> edrecon.reconstruct(target, shape=(64, 128)).image.shape
(64, 128)
"""

import importlib
import pkgutil
import sys
import types

import lazy_loader

# From a checkout's root this folder hides the installed one, which holds the compiled module.
__path__ = pkgutil.extend_path(__path__, __name__)

from edrecon._core import VERSION as __version__  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _moved(name: str) -> object:
    """Find a class that a pickle of 0.1.0 names by the module that it was in."""
    private = {"Level": "auto.levels.Level", "Survey": "analysis.reference.Reference"}
    if name.startswith("_"):
        raise AttributeError(name)
    module, _, name = f"edrecon.{private.get(name, name)}".rpartition(".")
    return getattr(importlib.import_module(module), name)


_MODULES = "automaton comparison description descriptors levels scenarios statistics survey"
for _name in _MODULES.split():
    sys.modules[f"edrecon.{_name}"] = types.ModuleType(f"edrecon.{_name}")
    vars(sys.modules[f"edrecon.{_name}"])["__getattr__"] = _moved
