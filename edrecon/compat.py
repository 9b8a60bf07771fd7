"""All that serves only older releases: what their pickles, statistics and folders need."""

import importlib
import json
import sys
import types
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

_OLD_MODULES = {
    "0.1.0": "automaton comparison description descriptors levels scenarios statistics survey",
    "0.2.0": "analysis.conduction analysis.conductivity analysis.describing runs.reconstruction",
}
_PRIVATE_CLASSES = {"Level": "auto.levels.Level", "Survey": "analysis.reference.Reference"}
_RENAMED_FIELDS = {"_survey": "_reference", "shares": "histograms"}
_DEFAULT_TERMS = {
    "0.1.0": "patterns two_point lineal_path entropic",
    "0.2.0": "patterns two_point lineal_path entropic lines conduction",
}
NEWER_TERMS = {
    "conduction/viscous",
    "geometry",
    "planarity",
    "linearity",
    "shape_index",
    "curvedness",
}
"""The terms and curves that the statistics of 0.2.0 lack."""

# Of the statistics that 0.1.0 measured:
RETIRED_TERMS = ("patterns/4x4", "patterns/4x4 by 2")  # matched, but no longer counted
SPARE_ENTROPIC_BINS = 7
NO_SHAPES = "measuring the image again, as statistics from 0.1.0 hold no shapes"

# Of the statistics from before 0.3.0:
NO_VOLUME_SHAPES = (
    "shapes in 3D were not checked, as statistics from before 0.3.0 hold none "
    "(measure the volume again)"
)


def add_old_modules() -> None:
    """Let a pickle name a class or a function by the module that it was in."""
    for name in (f"edrecon.{name}" for name in " ".join(_OLD_MODULES.values()).split()):
        sys.modules[name] = types.ModuleType(name)
        vars(sys.modules[name])["__getattr__"] = find_moved


def find_moved(name: str) -> object:
    if name.startswith("_"):
        raise AttributeError(name)
    module, _, name = f"edrecon.{_PRIVATE_CLASSES.get(name, name)}".rpartition(".")
    return getattr(importlib.import_module(module), name)


def restore_fields(self: object, state: dict[str, Any]) -> None:
    """Serve as `__setstate__`, with the fields that 0.1.0 lacked or named otherwise."""
    lacked: dict[str, Any] = {"Result": {"version": "0.1.0"}, "Comparison": {"start_seconds": {}}}
    vars(self).update(lacked.get(type(self).__name__, {}))
    vars(self).update({_RENAMED_FIELDS.get(name, name): value for name, value in state.items()})


def was_volume(area: float) -> bool:
    """Tell a volume's curves from those of slices, whose area is a whole number of pixels."""
    return not float(area).is_integer()


def holds_whole_slice(isotropic: dict[int, dict[str, Any]]) -> bool:
    """Tell whether a level keeps the turned slice with its oblique lines, as in 0.1.0."""
    return "fraction" in isotropic[0b10]


def drop_newer(terms: dict[str, Any]) -> dict[str, Any]:
    return {name: found for name, found in terms.items() if name not in NEWER_TERMS}


def backdate_job(job: dict[str, Any], release: str, default_terms: object) -> dict[str, Any]:
    """Return a folder's job as that release would have recorded it."""
    if release in _DEFAULT_TERMS and job["scenario"].get("terms") == default_terms:
        terms = dict.fromkeys(_DEFAULT_TERMS[release].split(), 1)
        job = job | {"scenario": job["scenario"] | {"terms": terms}}
    return job | {"edrecon": release}


def anneals_otherwise(shape: Sequence[int]) -> bool:
    """Return whether a seed can give another sample of this shape than in 0.2.0."""
    return len(shape) == 3 or max(shape) > 384


def recall_blend(summary: Path, facts: dict[str, Any]) -> dict[str, str]:
    """Return the hash that 0.2.0 gave a blend, if its folder is of the same files.

    A blend is annealed before it is measured, and so its hash changes where `anneals_otherwise`.
    """
    with suppress(OSError, ValueError, LookupError, TypeError):
        earlier = json.loads(summary.read_bytes())
        same = all(earlier[name] == facts[name] for name in ("files", "notes"))
        if same and earlier["job"]["edrecon"] == "0.2.0":
            return {"target_sha256": earlier["job"]["target_sha256"]}
    return {}
