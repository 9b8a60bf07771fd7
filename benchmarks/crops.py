"""Time the paper's annealer beside plain.c on 100 × 100 crops of real images.

usage: python benchmarks/crops.py FOLDER [--scenarios 2m 2r] [--held-out] [--seed 1]

Both anneal the same fitted start, at once on one core. docs/performance.md credits the images.
"""

import argparse
import json
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from statistics import mean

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
# The kernel's settings were chosen on the crops above, and on none of these.
HELD_OUT = {
    "sandstone_grey_ct.jpg": (150, 150),
    "superalloy_grey.tif": (200, 200),
    "wrinkles_sem_16bit.tif": (300, 400),
    "bcp_fingerprint_sem.tif": (500, 700),
    "bentheimer_volume.tif": (30, 30),
    "gold_volume.tif": (20, 20),
    "nmc_volume.tif": (20, 20),
    "separator_volume.tif": (10, 10),
}


def crops(folder, held_out=False):
    """Yield each name and its crop. Of a volume it takes the middle slice."""
    for name, (top, left) in (HELD_OUT if held_out else CROPS).items():
        image = edrecon.read(folder / name)
        image = image[len(image) // 2] if image.ndim == 3 else image
        yield name, image[top : top + 100, left : left + 100].clip(0, 1)


def race(plain, target, start, scenario, seed, scratch):
    """Return the CPU seconds of plain.c and of one call, and the mean number of accepted swaps."""
    pair = [Path(scratch, "target.pgm"), Path(scratch, "start.pgm")]
    for path, image in zip(pair, (target, start)):
        edrecon.write(path, image)
    with speed.one_core():
        baseline = subprocess.Popen([plain, *pair, scenario, str(seed)], stdout=subprocess.PIPE)
        began, accepted = time.process_time(), []
        while baseline.poll() is None:
            result = edrecon.reconstruct(target, scenario, start, seed + len(accepted), threads=1)
            accepted.append(result.accepted)
        ours = (time.process_time() - began) / len(accepted)
    return json.load(baseline.stdout)["cpu_seconds"], ours, mean(accepted)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scenarios", nargs="+", default=["2m", "2r"])
    parser.add_argument("--held-out", action="store_true", help="crops that were not tuned on")
    parser.add_argument("--seed", type=int, default=1)
    options, ratios = parser.parse_args(), []
    warnings.filterwarnings("ignore", ".*did not converge")
    print("| crop | scenario | accepted | plain.c, s | edrecon, s | ratio |")
    with tempfile.TemporaryDirectory() as scratch:
        plain, seed = speed.compiled(scratch), options.seed
        for name, target in crops(options.folder, options.held_out):
            start = edrecon.reconstruct(target, edrecon.Scenario(loops=1), seed=seed).start
            for scenario in options.scenarios:
                theirs, ours, accepted = race(plain, target, start, scenario, seed, scratch)
                ratios.append(theirs / ours)
                cells = f"{accepted:,.0f} | {theirs:.1f} | {ours:.3f} | {ratios[-1]:.0f}×"
                print(f"| {name} | {scenario} | {cells} |", flush=True)
    print(f"geometric mean {gmean(ratios):.1f}×, worst {min(ratios):.1f}×")


if __name__ == "__main__":
    main()
