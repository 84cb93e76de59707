"""The overhead and the evaluations of `minimize`, beside those of its peers."""

import argparse
import os
from pathlib import Path

from threadpoolctl import threadpool_limits

from bench.speed import (
    break_even,
    drift,
    evaluations,
    families,
    figures,
    kernels,
    outputs,
    overhead,
)
from bench.speed.measures import verdict

PARTS = (
    "overhead",
    "drift",
    "break-even",
    "growth",
    "large",
    "outputs",
    "kernels",
    "evaluations",
    "families",
)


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

    if "overhead" in parts:
        figures.overhead(overhead.report_peers((10, 100, 300)), output / "speed-overhead.png")
    if "drift" in parts:
        drift.report()
    if "break-even" in parts:
        break_even.report()
    if "growth" in parts:
        overhead.report_growth()
    if "large" in parts:
        overhead.report_large()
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
