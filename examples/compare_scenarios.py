"""The paper's 25-run comparison, with a scenario of your own beside its four.

usage: python examples/compare_scenarios.py [IMAGE]
"""

import sys

import edrecon

target = edrecon.read(sys.argv[1]) if sys.argv[1:] else edrecon.stand_in()
slower = edrecon.Scenario("slower", cooling=0.85)

comparison = edrecon.compare(target, ["2m", "2b", "2rp", "2r", slower], runs=25, seed=1)
print(comparison)

best = min(comparison.best.values(), key=lambda result: result.energy)
edrecon.write("best.png", best.image)
print(f"Saved best.png, from {best.scenario}, with energy {best.energy:.5f}")
