"""The scenarios of both methods, by name."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

from edrecon.auto.scenario import Auto
from edrecon.paper.scenario import Scenario

_GROWN = [
    Scenario("2m"),
    Scenario("2b", moves=("biased",)),
    Scenario("2rp", moves=("random",)),
    Scenario("2r", moves=("random",), switch_below=0),
]
_RANDOM = [replace(scenario, name="1" + scenario.name[1:], start="random") for scenario in _GROWN]
_ANNEALED = Scenario("3m", start="auto")
SCENARIOS: Mapping[str, Auto | Scenario] = MappingProxyType(
    {"auto": Auto()} | {scenario.name: scenario for scenario in [*_GROWN, *_RANDOM, _ANNEALED]}
)
"""The scenarios by name. `dataclasses.replace` makes a variant."""

AnyScenario = str | Auto | Scenario


def as_scenario(scenario: AnyScenario) -> Auto | Scenario:
    if isinstance(scenario, Auto | Scenario):
        return scenario
    if isinstance(scenario, str) and scenario in SCENARIOS:
        return SCENARIOS[scenario]
    raise ValueError(f"There is no scenario {scenario!r}; choose from {', '.join(SCENARIOS)}.")
