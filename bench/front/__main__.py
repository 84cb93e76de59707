"""Runs the front benchmark. It exits with 1 if a target is missed."""

import argparse
import sys
from pathlib import Path

from . import quality, stored, timing
from .report import Report

PARTS = {
    "standard": quality.standard,
    "others": quality.others,
    "constraints": quality.constraints,
    "cheap": quality.cheap,
    "large": quality.large,
    "overhead": timing.overhead,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.front", description=__doc__)
    for name, part in PARTS.items():
        parser.add_argument(f"--{name}", action="store_true", help=part.__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="How many seeds, from 1.")
    parser.add_argument(
        "--regenerate",
        action="store_true",
        help="First make each run of the slow peers that stored_runs/ lacks. Needs BoTorch.",
    )
    arguments = parser.parse_args()
    if arguments.regenerate:
        stored.regenerate(stored.WANTED)
    output = Path(__file__).parents[1] / "output"
    output.mkdir(exist_ok=True)
    missed = 0
    for name in [name for name in PARTS if getattr(arguments, name)] or ["standard"]:
        report = Report()
        PARTS[name](report, range(1, arguments.seeds + 1))
        (output / f"front-{name}.md").write_text("\n".join(report.lines) + "\n")
        missed += report.missed
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
