"""The public interface. Each name is imported on first use."""

from .automaton import Automaton, Growth
from .comparison import Comparison, compare
from .description import Description, describe
from .descriptors import Descriptors, energy, entropic_descriptors
from .files import Micrograph, load, read, stand_in, write
from .reconstruction import ensemble, reconstruct, run_each
from .results import Loop, Result
from .scenarios import SCENARIOS, Auto, Scenario
from .statistics import Statistics, measure
from .survey import Assessment

__version__: str

__all__ = [
    "SCENARIOS",
    "Assessment",
    "Auto",
    "Automaton",
    "Comparison",
    "Description",
    "Descriptors",
    "Growth",
    "Loop",
    "Micrograph",
    "Result",
    "Scenario",
    "Statistics",
    "__version__",
    "compare",
    "describe",
    "energy",
    "ensemble",
    "entropic_descriptors",
    "load",
    "measure",
    "read",
    "reconstruct",
    "run_each",
    "stand_in",
    "write",
]
