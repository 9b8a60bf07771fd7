"""Statistically equivalent microstructures from one micrograph.

>>> import edrecon
>>> target = edrecon.stand_in()  # or edrecon.read("micrograph.tif")
>>> edrecon.reconstruct(target, shape=(64, 128)).image.shape
(64, 128)
"""

import pkgutil

# From a checkout's root this folder hides the installed one, which holds the compiled module.
__path__ = pkgutil.extend_path(__path__, __name__)

from edrecon._core import VERSION as __version__
from edrecon.automaton import Automaton, Growth
from edrecon.comparison import Comparison, compare
from edrecon.description import Description, describe
from edrecon.descriptors import Descriptors, energy, entropic_descriptors
from edrecon.files import Micrograph, load, read, stand_in, write
from edrecon.reconstruction import ensemble, reconstruct, run_each
from edrecon.results import Loop, Result
from edrecon.scenarios import SCENARIOS, Auto, Scenario
from edrecon.statistics import Statistics, measure
from edrecon.survey import Assessment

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
