"""Predict real scans' properties from one random slice, and see whether the intervals hold.

usage: python benchmarks/intervals.py FOLDER [MATERIAL ...] [--slices N] [--seed S] [--flow]
       python benchmarks/intervals.py FOLDER [MATERIAL ...] --floor

The slices lie across each axis in turn, and none is chosen for being typical. The truth, in
bulk.tsv, is the whole scan's, as the mean over its axes. An error is the factor between estimate
and truth, and a width that between the interval's ends. Needs tifffile too.

--floor makes no samples. It gives what a slice's own phase fractions cost, over all slices: the
effective medium is fitted to the true conductivity, and then given each slice's fractions.
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np
from calibration import summarise
from conduction import shown

import edrecon
from edrecon.bulk.effective_medium import fit_threshold, solve_medium


def read_rows(options, quantity):
    with Path(__file__).with_name("bulk.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            if row[quantity] and row["material"] in (options.materials or [row["material"]]):
                yield row, shown(options.folder / row["material"])


def print_floor(options):
    errors, widths = [], []
    for row, volume in read_rows(options, "conductivity"):
        phases, truth = np.arange(volume.max() + 1), float(row["conductivity"])
        inside, roots = volume[..., None] == phases, 1.0 * (phases == int(row["phase"]))
        threshold = fit_threshold(inside.mean(axis=(0, 1, 2)), roots, truth**0.5)
        slices = np.concatenate([inside.mean(axis=axes) for axes in ((1, 2), (0, 2), (0, 1))])
        found = [max(solve_medium(one, roots, threshold) ** 2, 1e-9) / truth for one in slices]
        low, high = np.quantile(found, [0.05, 0.95])
        errors.append(np.quantile(np.abs(np.log(found)), np.linspace(0, 1, 101)))
        widths.append(high / low)
        figures = f"error {np.exp(np.median(errors[-1])):.2f}, width {widths[-1]:.2f}"
        print(f"{row['material']:23} phase {row['phase']}: {figures}")
    print(f"all: error {np.exp(np.median(errors)):.2f}, width {np.median(widths):.2f}")


def list_cases(options):
    quantity = "permeability" if options.flow else "conductivity"
    for row, volume in read_rows(options, quantity):
        rng = np.random.default_rng(options.seed)
        values = np.eye(volume.max() + 1)[int(row["phase"])]
        for axis in np.arange(options.slices) % 3:
            image, started = (
                volume.take(rng.integers(volume.shape[axis]), axis),
                time.process_time(),
            )
            one = getattr(edrecon.predict(image, values, options.flow, seed=options.seed), quantity)
            found = f"{one.show(one.value)} ({one.show(one.low, one.high)}), true {row[quantity]}"
            seconds = time.process_time() - started
            print(
                f"{row['material']:23} phase {row['phase']}: {found}, {seconds:.0f} CPU s",
                flush=True,
            )
            yield one, float(row[quantity])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("materials", nargs="*")
    parser.add_argument("--slices", type=int, default=6)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--flow", action="store_true", help="permeability in place of conductivity")
    parser.add_argument("--floor", action="store_true")
    if (options := parser.parse_args()).floor:
        print_floor(options)
    else:
        summarise("all", list(list_cases(options)))
