"""Whole commands, from start-up to the report, beside those of another edrecon.

usage: python benchmarks/commands.py FOLDER PYTHON [ensemble] [volume] [slice] [blobs]
       python benchmarks/commands.py FOLDER threads [ensemble] [volume] [slice] [blobs]

PYTHON has the other edrecon. Both run at the same time, each on one thread. `threads` gives
the throughput of one command on two threads, over that of two commands on one thread each.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import ndimage

folder, other, *names = sys.argv[1:]
images = Path(folder).resolve()
WORKS = {
    "ensemble": (images / "li_sandstone.npy", "-n", "25"),
    "volume": (images / "berea_200.tif", "--size", "96x96x96"),
    "slice": (images / "berea_slice.npy", "--size", "256x256x256"),
    "blobs": ("blobs.npy", "--size", "256x256x256"),
}


def launch(python, work, scratch, output, threads=1):
    words = "-m", "edrecon", "reconstruct", *work, "--seed=1", f"--threads={threads}", "-o", output
    own = {k: v for k, v in os.environ.items() if k != "PYTHONPATH" or python == sys.executable}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([python, *words], cwd=scratch, env=own, **quiet)


def cost(process):
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime


def race(work, scratch):
    pythons = {"ours": sys.executable, "theirs": other}
    ours, theirs = map(cost, [launch(one, work, scratch, key) for key, one in pythons.items()])
    return f"{ours:.1f} CPU s against {theirs:.1f}, {theirs / ours:.2f} times as fast"


def share(work, scratch):
    def wait(threads, *outputs):
        began = time.perf_counter()
        for process in [launch(sys.executable, work, scratch, key, threads) for key in outputs]:
            cost(process)
        return time.perf_counter() - began

    apart, together = wait(1, "first", "second"), wait(2, "both")
    return f"{together:.1f} s against {apart:.1f} for two, {apart / 2 / together:.0%}"


for name in names or WORKS:
    with tempfile.TemporaryDirectory() as scratch:
        noise = np.random.default_rng(0).normal(size=(256, 256))
        np.save(Path(scratch, "blobs.npy"), ndimage.gaussian_filter(noise, 3) > 0.05)
        print(f"{name}: {(share if other == 'threads' else race)(WORKS[name], scratch)}")
