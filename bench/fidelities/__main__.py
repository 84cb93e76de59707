"""Runs the benchmarks of coarse models and other rigs. It exits with 1 if a target is missed."""

import argparse
import sys
from pathlib import Path

from bench.front.report import Report

from . import descents, fronts, timing

PARTS = {
    "front": fronts.coarse,
    "rigs": fronts.rigs,
    "minimize": descents.descents,
    "overhead": timing.overhead,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.fidelities", description=__doc__)
    for name, part in PARTS.items():
        parser.add_argument(f"--{name}", action="store_true", help=part.__doc__)
    parser.add_argument("--aside", action="store_true", help="The untuned problems instead.")
    parser.add_argument("--seeds", type=int, default=3, help="How many seeds, from 1.")
    arguments = parser.parse_args()
    output = Path(__file__).parents[1] / "output"
    output.mkdir(exist_ok=True)
    missed = 0
    for name in [name for name in PARTS if getattr(arguments, name)] or PARTS:
        report = Report()
        PARTS[name](report, range(1, arguments.seeds + 1), arguments.aside)
        path = output / f"fidelities-{name}{'-aside' * arguments.aside}.md"
        path.write_text("\n".join(report.lines) + "\n")
        missed += report.missed
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
