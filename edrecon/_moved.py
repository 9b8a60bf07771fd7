"""The modules of 0.1.0 that have moved. Its pickles name classes by them."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MODULES = "automaton comparison description descriptors levels scenarios statistics survey"
_PRIVATE = {"Level": "auto.levels.Level", "Survey": "analysis.reference.Reference"}
_FIELDS = {"shares": "histograms", "_survey": "_reference"}


def _find(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    module, _, name = f"edrecon.{_PRIVATE.get(name, name)}".rpartition(".")
    return getattr(import_module(module), name)


def register() -> None:
    for name in _MODULES.split():
        module = sys.modules.setdefault(f"edrecon.{name}", ModuleType(f"edrecon.{name}"))
        vars(module)["__getattr__"] = _find


def restore(self: object, state: dict[str, Any]) -> None:
    """Serve as `__setstate__` for a class whose fields were renamed."""
    vars(self).update({_FIELDS.get(name, name): value for name, value in state.items()})
