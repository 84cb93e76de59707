"""python -m bench.speed [overhead] [growth] [outputs] [kernels] [evaluations] [families]."""

import argparse
import os
from pathlib import Path

from threadpoolctl import threadpool_limits

from bench.speed import evaluations, families, figures, kernels, outputs, overhead
from bench.speed.measures import verdict

PARTS = ("overhead", "growth", "outputs", "kernels", "evaluations", "families")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(PARTS))
    parser.add_argument("--output", type=Path, default=Path("bench/output"), help="for the plots")
    arguments = parser.parse_args()
    parts, output = arguments.parts or PARTS, arguments.output
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown parts {sorted(unknown)}; choose from {PARTS}")
    output.mkdir(parents=True, exist_ok=True)
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    threadpool_limits(1)

    times = overhead.report_peers((10, 100, 300)) if "overhead" in parts else {}
    growth = overhead.report_growth() if "growth" in parts else {}
    if times:
        for name, at_1000 in growth.items():
            times[name][1000] = at_1000
        figures.overhead(times, output / "speed-overhead.png")
    if "outputs" in parts:
        outputs.report()
    if "kernels" in parts:
        kernels.report()
        kernels.report_threads()
    if "evaluations" in parts:
        # Seeds 0 and 1 served for tuning.
        figures.bowls(*evaluations.report(range(2, 4)), output / "speed-bowls.png")
    if "families" in parts:
        print(f"\nT6: the median evaluations are {verdict(families.t6_median(), at_most=16)}")
        figures.families(families.report(6), output / "speed-families.png")


if __name__ == "__main__":
    main()
