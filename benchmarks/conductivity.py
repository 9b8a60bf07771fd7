"""Hold edrecon.conductivity against transport.py for accuracy, and TauFactor for speed.

    python benchmarks/conductivity.py VOLUME... [--peer PYTHON] [--memory]

Each phase of each volume conducts alone, in a corner of at most 128³. PYTHON is an interpreter
that has taufactor 1.2. Both solve along z on one thread, in turn, at their default tolerances, and
the least CPU time of three counts. --memory solves the first volume mirrored to 256³, with every
voxel conducting, in a new process. That needs Linux.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import transport

import edrecon

SIDE, REPEATS = 128, 3
PEER = """
import sys, time, numpy, taufactor, torch
torch.set_num_threads(1)
inside = numpy.load(sys.argv[1]).astype("uint8")
began = time.process_time()
solver = taufactor.Solver(inside, device="cpu")
solver.solve(verbose=False)
print(time.process_time() - began, solver.D_eff[0])
"""
MEMORY = """
import re, sys, time, numpy, edrecon
volume, began = numpy.load(sys.argv[1]), time.process_time()
values = [1] + [1e-6] * int(volume.max())
edrecon.conductivity(volume, values, 0, pixel_size=(float(sys.argv[2]), 1, 1), threads=1)
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.process_time() - began, peak)
"""


def apart(python, code, image, *arguments):
    """Return the two numbers that `code` prints last."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "image.npy"), image)
        printed = subprocess.check_output([python, "-c", code, file, *arguments], text=True)
    return [float(word) for word in printed.split()[-2:]]


def seconds(inside):
    began = time.process_time()
    edrecon.conductivity(inside, [0, 1], 0, threads=1)
    return time.process_time() - began


def row(inside, peer):
    expected = [transport.diffusivity(inside, axis) for axis in range(3)]
    found = edrecon.conductivity(inside, [0, 1], threads=1).effective
    error = np.max(np.abs(found - expected) / np.maximum(expected, 1e-300))
    cells = [f"{found[0]:.5f}", f"{100 * error:.4f}%"]
    if peer:
        tries = [(seconds(inside), *apart(peer, PEER, inside)) for _ in range(REPEATS)]
        ours, theirs, value = np.min(tries, axis=0)
        cells += [f"{value:.5f}", f"{ours:.2f}", f"{theirs:.1f}", f"{ours / theirs:.3f}"]
    return cells


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("volumes", nargs="+", type=Path)
    parser.add_argument("--peer", metavar="PYTHON")
    parser.add_argument("--memory", action="store_true")
    options = parser.parse_args()
    peer = " TauFactor's | CPU s | TauFactor's | ratio |" * bool(options.peer)
    print(f"| volume | phase | along z | from transport.py |{peer}")
    for path in options.volumes:
        volume = edrecon.read(path)[:SIDE, :SIDE, :SIDE]
        for phase in range(volume.max() + 1):
            cells = [path.stem, str(phase), *row(volume == phase, options.peer)]
            print("|", " | ".join(cells), "|", flush=True)
    if options.memory:
        volume = np.pad(edrecon.read(options.volumes[0]), (0, 256), "symmetric")[:256, :256, :256]
        for depth in "1", "5":
            took, peak = apart(sys.executable, MEMORY, volume, depth)
            print(f"256³, voxels {depth} deep: {took:.0f} CPU s, {peak * 1024 / 1e9:.2f} GB")
