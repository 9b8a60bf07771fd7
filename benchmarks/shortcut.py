"""Count the swaps that the shortcut rejects although their exact energy change would accept them.

    python benchmarks/shortcut.py [IMAGE ...] [--crop 100x100] [--scenarios 2m 1r] [--runs 3]
    python benchmarks/shortcut.py --crops FOLDER [--held-out] --scenarios 2b

Each run evaluates every swap exactly, and notes what the shortcut would have done. With no image it
takes the stand-in pair, and with --crops those of crops.py. It exits 1 if any line has more than 1
miss in 1,000 accepted swaps.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import crops

import edrecon

LIMIT = 1e-3


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("images", nargs="*", type=Path, metavar="IMAGE", help="two-phase images")
    parser.add_argument("--crop", default="100x100", help="the rows and columns kept of each")
    parser.add_argument("--crops", type=Path, metavar="FOLDER", help="the images of crops.py")
    parser.add_argument("--held-out", action="store_true", help="those that were not tuned on")
    parser.add_argument("--scenarios", nargs="+", default=["2m", "2r", "1m"])
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int)
    return parser.parse_args()


def main() -> int:
    options = arguments()
    height, width = map(int, options.crop.split("x"))
    cases = [(path.name, edrecon.read(path)[:height, :width], None) for path in options.images]
    if options.crops:
        found = crops.crops(options.crops, options.held_out)
        cases += [(name, target, None) for name, target in found]
    worst = 0.0
    print(f"{'image':24} scenario  missed  accepted  in 1,000")
    for name, target, start in cases or [("stand-in", *map(edrecon.stand_in, ("target", "start")))]:
        for key in options.scenarios:
            scenario = replace(edrecon.SCENARIOS[key], shortcut=False)
            runs = edrecon.ensemble(
                target,
                options.runs,
                options.threads,
                scenario=scenario,
                start=start if scenario.start == "automaton" else None,
                seed=options.seed,
            )
            missed, accepted = sum(run.missed for run in runs), sum(run.accepted for run in runs)
            rate = missed / max(accepted, 1)
            worst = max(worst, rate)
            print(f"{name:24} {key:8} {missed:7} {accepted:9} {1000 * rate:9.2f}", flush=True)
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
