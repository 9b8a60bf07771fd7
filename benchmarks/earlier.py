"""Hold this edrecon against an earlier one: auto's CPU time, and 3m's energy against its 2m's.

usage: python benchmarks/earlier.py FOLDER PYTHON

PYTHON has the earlier edrecon. The two run at once, so that both meet the same machine.
docs/performance.md credits the images.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.stats import gmean

import edrecon

TIMED = {
    "bcp_fingerprint_sem.tif": None,
    "sofc_3phase.png": (800, 800),
    "berea_slice.npy": (128,) * 3,
}
LABYRINTHS = [("li_copolymer.npy", 0), ("li_copolymer.npy", 120), ("fingerprint.npy", 0)]
LABYRINTHS += [("fingerprint.npy", 120), ("bcp_fingerprint_sem.tif", 600)]

TIME = "edrecon.reconstruct(t, shape={}, seed=1, threads=1); print(time.process_time() - began)"
ENERGY = "print(numpy.mean([r.energy for r in edrecon.ensemble(t, 5, 1, scenario='{}', seed=1)]))"
OPENING = "import edrecon, numpy, time; t = numpy.load('t.npy'); began = time.process_time(); "


def both(target, *jobs):
    """Return what each (Python, code) prints of the target."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "t.npy"), target)
        commands = ([python, "-W", "ignore", "-c", OPENING + code] for python, code in jobs)
        running = [subprocess.Popen(c, cwd=folder, stdout=subprocess.PIPE) for c in commands]
        return [float(process.communicate()[0]) for process in running]


def main(folder, earlier):
    for name, shape in TIMED.items():
        code = TIME.format(shape)
        then, now = both(edrecon.read(folder / name), (earlier, code), (sys.executable, code))
        print(f"{name:24} {now:5.1f} s for {then:5.1f} s: {now / then:.2f}", flush=True)
    ratios = []
    for name, corner in LABYRINTHS:
        crop = edrecon.read(folder / name)[corner : corner + 100, corner : corner + 100]
        then, now = both(
            crop, (earlier, ENERGY.format("2m")), (sys.executable, ENERGY.format("3m"))
        )
        ratios.append(now / then)
        print(f"{name:24} at {corner}: 3m {now:.3g}, 2m {then:.3g}: {now / then:.2f}", flush=True)
    print(f"geometric mean {gmean(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
