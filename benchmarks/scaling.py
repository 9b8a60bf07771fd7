"""How the default scenario's cost grows with size and cores, and what it costs to start.

usage: python benchmarks/scaling.py [sizes] [volumes] [cores] [start] [runs]
"""

import os
import subprocess
import sys
import tempfile
import time
from math import prod

RUN = """
import edrecon, numpy as np
from scipy import ndimage
target = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(256, 256)), 3) > 0.05
edrecon.reconstruct(target, edrecon.Auto(effort={2}), seed=1, shape={0}, threads={1})
"""


def launch(*arguments):
    return subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)


def cost(*processes):
    """Return the wall seconds, and the last process's CPU seconds and peak megabytes."""
    began = time.perf_counter()
    for process in processes:
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def run(shape, threads=1, effort=1):
    return launch("-c", RUN.format(shape, threads, effort))


def growth(shapes):
    _, setup, floor = cost(run((8,) * len(shapes[0])))
    for shape in shapes:
        _, seconds, peak = cost(run(shape))
        each = f"{(seconds - setup) / prod(shape) * 1e6:.1f} µs"
        added = f"{(peak - floor) * 2**20 / prod(shape):.0f} bytes"
        print(f"{shape}: {seconds:.1f} CPU s, {peak:.0f} MB; a cell adds {each} and {added}")


def cores():
    count = len(os.sched_getaffinity(0))
    for shape in (1024, 1024), (96, 96, 96):
        ratios = []
        for _ in range(3):
            apart = cost(*(run(shape) for _ in range(count)))[0]
            ratios.append(f"{apart / count / cost(run(shape, count))[0]:.0%}")
        print(f"{shape}: throughput of {count} threads over that of processes:", *ratios)


def start():
    commands = ("-c", "import numpy"), ("-c", "import edrecon"), ("-m", "edrecon", "--help")
    rounds = [[cost(launch(*command))[0] for command in commands] for _ in range(15)]
    numpy, *others = map(min, zip(*rounds))
    print("import and --help over import numpy:", *(f"{other / numpy:.2f}" for other in others))


def runs():
    import edrecon

    with tempfile.TemporaryDirectory() as folder:
        edrecon.write(f"{folder}/a.png", edrecon.stand_in()[:90, :90])
        for count in "100", "1000":
            flags = "-n", count, "--effort", "0.01", "-o", f"{folder}/{count}"
            peak = cost(launch("-m", "edrecon", "reconstruct", f"{folder}/a.png", *flags))[2]
            print(f"{count} runs: {peak:.0f} MB")


PARTS = {
    "sizes": lambda: growth([(256, 256), (648, 648), (2048, 2048)]),
    "volumes": lambda: growth([(96, 96, 96), (256, 256, 256)]),
    "cores": cores,
    "start": start,
    "runs": runs,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
