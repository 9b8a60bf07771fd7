"""Make volumes from one slice of a rock, and hold them against the slice and the true volume.

usage: python benchmarks/rock.py SLICE VOLUME

Phase 0 is the pores.
"""

import sys
import time

import judge
import numpy as np
import transport

import edrecon

CURVES = ["two_point", "lineal", "cluster"]


def flow(volume):
    pores = volume == 0
    spanning = transport.spanning(pores, 0).sum() / pores.sum()
    return f"{spanning:.1%} | {np.mean([transport.diffusivity(pores, a) for a in range(3)]):.4f}"


if __name__ == "__main__":
    section, rock = map(edrecon.read, sys.argv[1:])
    print("| seed | spanning | diffusivity |", " | ".join(CURVES), "| CPU s |  (slice / rock)")
    for seed in 1, 2, 3:
        began = time.process_time()
        made = edrecon.reconstruct(section, shape=(96, 96, 96), seed=seed, threads=1).image
        seconds = time.process_time() - began
        near, far = judge.score(section, made), judge.score(rock, made)
        errors = (f"{near[name]:.3f} / {far[name]:.3f} |" for name in CURVES)
        print(f"| {seed} | {flow(made)} |", *errors, f"{seconds:.0f} |", flush=True)
