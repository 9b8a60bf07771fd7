"""Time the formats for simulation, and Abaqus files beside meshio's.

usage: export.py [SIDE]
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import meshio
import numpy as np
from scipy import ndimage

import edrecon


def blobs(side):
    noise = np.random.default_rng(0).standard_normal((side,) * 3, np.float32)
    return (ndimage.gaussian_filter(noise, 3) > 0).astype(np.uint8)


def seconds(call, *arguments, **keywords):
    start = time.process_time()
    call(*arguments, **keywords)
    return time.process_time() - start


with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "small.inp")
    edrecon.write(path, blobs(64), pixel_size=2.5e-6)
    ours = seconds(edrecon.write, path, blobs(64), pixel_size=2.5e-6)
    theirs = seconds(meshio.write, path, meshio.read(path))
    print(f"At 64³, meshio takes {theirs / ours:.0f} times as long to write the same mesh.")

    volume = blobs(int(sys.argv[1]) if sys.argv[1:] else 256)
    for kind in ("inp", "stl", "gslib", "mhd"):
        path = Path(folder, f"{kind}.{kind}")
        taken = seconds(edrecon.write, path, volume, pixel_size=2.5e-6)
        tracemalloc.start()
        edrecon.write(path, volume, pixel_size=2.5e-6)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        size = sum(part.stat().st_size for part in Path(folder).glob(f"{kind}.*"))
        print(f"{kind:6}{size / 1e6:6.0f} MB on disk{taken:6.1f} s{peak / 1e6:5.0f} MB of memory")
