"""Time the paper's annealer beside plain.c on 100 × 100 crops of real images.

usage: python benchmarks/crops.py FOLDER [--scenario 2b]

Both anneal the same fitted start, at once on one core. docs/performance.md credits the images.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

import speed
from scipy.stats import gmean

import edrecon

# Each image's top left corner. Of three phases, the darkest stands against the rest.
CROPS = {
    "li_copolymer.npy": (0, 0),
    "fingerprint.npy": (0, 0),
    "li_sandstone.npy": (0, 0),
    "li_ceramics.npy": (0, 0),
    "li_alloy.npy": (0, 0),
    "li_composite.npy": (0, 0),
    "berea_slice.npy": (0, 0),
    "nanoporous_gold_sem.tif": (200, 200),
    "polymer_blend_afm.jpg": (100, 100),
    "steel_grains_aniso.tiff": (520, 200),
    "separator_sem.tif": (300, 300),
    "sofc_3phase.png": (300, 300),
}


def crops(folder):
    for name, (top, left) in CROPS.items():
        yield name, edrecon.read(folder / name)[top : top + 100, left : left + 100].clip(0, 1)


def race(plain, target, scenario, scratch):
    """Return the CPU seconds of plain.c and of one call, and the last result."""
    start = edrecon.reconstruct(target, edrecon.Scenario(loops=1), seed=1).start
    pair = [Path(scratch, "target.pgm"), Path(scratch, "start.pgm")]
    for path, image in zip(pair, (target, start)):
        edrecon.write(path, image)
    with speed.one_core():
        baseline = subprocess.Popen([plain, *pair, scenario, "1"], stdout=subprocess.PIPE)
        began, runs = time.process_time(), 0
        while baseline.poll() is None:
            runs += 1
            result = edrecon.reconstruct(target, scenario, start, runs, threads=1)
        ours = (time.process_time() - began) / runs
    return json.load(baseline.stdout)["cpu_seconds"], ours, result


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scenario", default="2b")
    options, ratios = parser.parse_args(), []
    print("| crop | plain.c, s | edrecon, s | ratio | energy, start → end |")
    with tempfile.TemporaryDirectory() as scratch:
        plain = speed.compiled(scratch)
        for name, target in crops(options.folder):
            theirs, ours, result = race(plain, target, options.scenario, scratch)
            ratios.append(theirs / ours)
            energies = f"{result.trace[0]:.3g} → {result.energy:.3g}"
            print(f"| {name} | {theirs:.1f} | {ours:.3f} | {ratios[-1]:.0f}× | {energies} |")
    print(f"geometric mean {gmean(ratios):.1f}×, worst {min(ratios):.1f}×")


if __name__ == "__main__":
    main()
