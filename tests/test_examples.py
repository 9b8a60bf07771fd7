"""The examples run as they stand."""

from pathlib import Path

import edrecon

ROOT = Path(__file__).parents[1]


def test_the_scripted_comparison(python, tmp_path, target):
    printed = python(ROOT / "examples/compare_scenarios.py")
    assert "25 runs a scenario" in printed
    assert f"{edrecon.energy(target, edrecon.read(tmp_path / 'best.png')):.5f}" in printed
