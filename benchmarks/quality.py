"""Score the default reconstruction against MCRpy's, on the images that peer.tsv names.

usage: python benchmarks/quality.py FOLDER [--seeds N] [--peer PYTHON]

Each figure is our error over the lowest that any MCRpy setting reached, so under 1 is better. A
ratio counts as 0.05 at the least, so that one column cannot pay for the others. With a Python that
has MCRpy, its `wide` setting is also timed, right after our runs on the same image.
"""

import argparse
import csv
import json
import subprocess
import tempfile
import time
from pathlib import Path

import judge
import numpy as np
from scipy.stats import gmean

import edrecon

HERE = Path(__file__).parent
ERRORS = ["two_point", "lineal", "cluster", "interface", "thickness", "topology"]


def peer_errors():
    """Return each image's lowest errors over MCRpy's settings."""
    rows = list(csv.DictReader((HERE / "peer.tsv").read_text().splitlines(), delimiter="\t"))
    return {
        image: [min(float(row[name]) for row in rows if row["image"] == image) for name in ERRORS]
        for image in dict.fromkeys(row["image"] for row in rows)
    }


def peer_seconds(python, image):
    with tempfile.TemporaryDirectory() as folder:
        command = [python, HERE / "peer.py", image, f"{folder}/result.npy", "wide"]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return json.loads(printed.splitlines()[-1])["cpu_seconds"]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peer")
    options, means = parser.parse_args(), []
    print("| image |", " | ".join([*ERRORS, "mean", "copy", "CPU s", "MCRpy CPU s"]), "|")
    for name, peer in peer_errors().items():
        target, began = np.load(options.folder / name), time.process_time()
        results = [edrecon.reconstruct(target, seed=1 + i, threads=1) for i in range(options.seeds)]
        seconds = (time.process_time() - began) / options.seeds
        scores = [judge.score(target, result.image) for result in results]
        ratios = gmean(np.maximum(np.divide([[s[e] for e in ERRORS] for s in scores], peer), 0.05))
        means.append(gmean(ratios))
        figures = [*ratios, means[-1], max(score["copy"] for score in scores)]
        theirs = peer_seconds(options.peer, options.folder / name) if options.peer else ""
        print(f"| {name} |", *(f"{f:.2f} |" for f in figures), f"{seconds:.1f} | {theirs} |")
    print(f"overall {gmean(means):.2f}, worst {max(means):.2f}")


if __name__ == "__main__":
    main()
