"""Statistically equivalent microstructures from one micrograph.

>>> import edrecon
>>> target = edrecon.stand_in()
>>> result = edrecon.reconstruct(target, scenario="2m", seed=1)
>>> result.energy < 0.01
True
"""

import pkgutil

# From a checkout's root this folder hides the installed one, which holds the compiled module.
__path__ = pkgutil.extend_path(__path__, __name__)

from edrecon._core import VERSION as __version__
from edrecon.automaton import Automaton, Growth
from edrecon.comparison import Comparison, compare
from edrecon.description import Description, describe
from edrecon.descriptors import Descriptors, energy, entropic_descriptors
from edrecon.files import read, stand_in, write
from edrecon.reconstruction import ensemble, reconstruct, run_each
from edrecon.results import Loop, Result
from edrecon.scenarios import SCENARIOS, Scenario

__all__ = [
    "SCENARIOS",
    "Automaton",
    "Comparison",
    "Description",
    "Descriptors",
    "Growth",
    "Loop",
    "Result",
    "Scenario",
    "__version__",
    "compare",
    "describe",
    "energy",
    "ensemble",
    "entropic_descriptors",
    "read",
    "reconstruct",
    "run_each",
    "stand_in",
    "write",
]
