"""Time the paper's annealer beside plain.c, the baseline, on the stand-in pair.

    python benchmarks/speed.py [ratios] [cores] [memory] [sizes] [fit] [--runs 3]

With no part named it runs all. It needs a C compiler and Linux or macOS; `cores` needs two idle
cores.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np

import edrecon

TARGET, START = edrecon.stand_in("target"), edrecon.stand_in("start")
RUNS_PER_BASELINE = {"": 64, "avx2": 64, "portable": 40}
"""By vector level, about as many runs as take the time of one of plain.c."""


def apart(work: Callable[..., Any], *arguments: Any, level: str = "") -> Future[Any]:
    """Begin `work` in a new process, for the vector level is chosen once in each."""
    os.environ["EDRECON_VECTOR"] = level
    pool = ProcessPoolExecutor(1, get_context("spawn"))
    future = pool.submit(work, *arguments)
    pool.shutdown(wait=False)
    return future


@contextmanager
def one_core() -> Iterator[None]:
    """Keep the processes begun here on one core, where the system allows it."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def anneal(name: str, seed: int, runs: int, shortcut: bool = True) -> float:
    """The mean CPU time of a whole call."""
    scenario = replace(edrecon.SCENARIOS[name], shortcut=shortcut)
    seeds = range(seed * runs, (seed + 1) * runs)
    calls = (edrecon.reconstruct(TARGET, scenario, START, each, threads=1) for each in seeds)
    return cpu_seconds(lambda: list(calls)) / runs


def side_by_side(plain: list[Path], name: str, seed: int) -> list[float]:
    """Time plain.c and the package at once on one core, so that other load slows all alike."""
    with one_core():
        ours = [apart(anneal, name, seed, n, level=level) for level, n in RUNS_PER_BASELINE.items()]
        ours.append(apart(anneal, name, seed, 1, False))
        baseline = json.loads(subprocess.check_output([*plain, name, str(seed)]))
    return [baseline["cpu_seconds"], *(future.result() for future in ours)]


def compiled(folder: str) -> Path:
    plain, source = Path(folder, "plain"), Path(__file__).with_name("plain.c")
    compiler = os.environ.get("CC", "cc")
    subprocess.run([compiler, "-O3", "-march=native", source, "-o", plain, "-lm"], check=True)
    return plain


def ratios(runs: int) -> None:
    print("CPU seconds a run on one core, and how many times as fast as plain.c")
    columns = "best level", "AVX2", "portable", "shortcut off"
    print(f"{'':4}{'plain.c':>8}", *(f"{column:>16}" for column in columns))
    with tempfile.TemporaryDirectory() as folder:
        plain, pair = compiled(folder), [Path(folder, "target.pgm"), Path(folder, "start.pgm")]
        for path, image in zip(pair, (TARGET, START)):
            edrecon.write(path, image)
        for name in ("2m", "2b", "2rp", "2r"):
            turns = [side_by_side([plain, *pair], name, seed) for seed in range(1, runs + 1)]
            baseline, *times = map(mean, zip(*turns))
            cells = (f"{ours:9.3f} {baseline / ours:6.1f}×" for ours in times)
            print(f"{name:4}{baseline:8.2f}{''.join(cells)}", flush=True)


def batch(runs: int, threads: int = 1) -> None:
    edrecon.ensemble(TARGET, runs, threads, scenario="2m", start=START, seed=1)


def wall_seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def cores(runs: int) -> None:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(pool.map(batch, [4, 4]))  # so that no timing includes their start
        ways = [lambda: batch(24), lambda: batch(24, 2), lambda: list(pool.map(batch, [12, 12]))]
        turns = [[wall_seconds(way) for way in ways] for _ in range(runs)]
    one, threads, processes = map(median, zip(*turns))
    print(f"24 runs take {one:.2f} s on one thread.")
    print(f"Two threads gain {one / threads:.2f}×, and two processes {one / processes:.2f}×.")


def peak_megabytes() -> float:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # Linux's ru_maxrss starts from the parent's.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def footprint(side: int) -> tuple[float, float, int]:
    """The CPU time, added peak memory and steps of 2m on the pair, tiled or cut to this side."""
    target, start = (
        np.tile(image, (side // 100 + 1,) * 2)[:side, :side] for image in (TARGET, START)
    )
    surplus = int(start.sum()) - int(target.sum())
    spare = np.argwhere(start == (surplus > 0))
    start[*np.random.default_rng(1).permutation(spare)[: abs(surplus)].T] ^= 1
    memory, began = peak_megabytes(), time.process_time()
    steps = edrecon.reconstruct(target, "2m", start, 1, threads=1).steps
    return time.process_time() - began, peak_megabytes() - memory, steps


def memory(_: int) -> None:
    megabytes = apart(footprint, 100).result()[1]
    print(f"A 100 × 100 run adds {megabytes:.1f} MB to the peak resident memory.")


def sizes(_: int) -> None:
    print("side      steps  CPU s  µs a step     MB")
    for side in (50, 100, 200, 300):
        seconds, megabytes, steps = apart(footprint, side).result()
        cost = 1e6 * seconds / steps
        print(f"{side:4} {steps:10,} {seconds:6.2f} {cost:10.2f} {megabytes:6.1f}", flush=True)


def fit(runs: int) -> None:
    times = [cpu_seconds(lambda: edrecon.Automaton.fit(TARGET, threads=1)) for _ in range(runs)]
    print(f"Fitting the automaton takes {median(times):.2f} CPU seconds.")


def main() -> None:
    parts = {part.__name__: part for part in (ratios, cores, memory, sizes, fit)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=3, help="repeats of each timing")
    options = parser.parse_args()
    if not set(options.parts) <= set(parts) or options.runs < 1:
        parser.error(f"choose parts from {', '.join(parts)}, and at least one run")
    for name in options.parts or parts:
        parts[name](options.runs)
        print()


if __name__ == "__main__":
    main()
