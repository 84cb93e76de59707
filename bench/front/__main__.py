"""Runs the front benchmark. It exits with 1 if a target is missed."""

import argparse
import sys
from functools import partial
from pathlib import Path

from . import formulas, limits, noisy, quality, stored, timing, workers
from .report import Report
from .suites import SUITES

PARTS = {
    "standard": quality.standard,
    "others": quality.others,
    "constraints": quality.constraints,
    "cheap": quality.cheap,
    "wide": quality.wide,
    "declared": noisy.declared,
    "overhead": timing.overhead,
    "outputs": formulas.outputs,
    "limits": limits.limits,
}
WITH_SIBLINGS = {
    **SUITES,
    "noisy": noisy.noisy,
    "engineering": noisy.engineering,
    "formulas": formulas.formulas,
    "workers": workers.workers,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.front", description=__doc__)
    for name, part in PARTS.items():
        parser.add_argument(f"--{name}", action="store_true", help=part.__doc__)
    for name in WITH_SIBLINGS:
        parser.add_argument(f"--{name}", action="store_true", help=f"The suite {name}.")
    parser.add_argument("--aside", action="store_true", help="A suite's untuned problems instead.")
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
    parts = PARTS | {
        name: partial(suite, aside=arguments.aside) for name, suite in WITH_SIBLINGS.items()
    }
    for name in [name for name in parts if getattr(arguments, name)] or ["standard"]:
        report = Report()
        parts[name](report, range(1, arguments.seeds + 1))
        (output / f"front-{name}{'-aside' * arguments.aside}.md").write_text(
            "\n".join(report.lines) + "\n"
        )
        missed += report.missed
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
