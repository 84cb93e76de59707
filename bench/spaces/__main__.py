"""Runs the benchmarks of design spaces: `python -m bench.spaces [PART ...]`.

Each figure is a median over the seeds. Problems that are marked as kept aside had no part in any
choice of method or number. Exits with 1 if a target is missed.
"""

import argparse
import sys

from bench.spaces import candidates, models, plates, recipes

PARTS = {
    "candidates": candidates.quality,
    "recipes": recipes.quality,
    "models": models.quality,
    "plates": plates.quality,
    "candidates-time": candidates.timing,
    "recipes-time": recipes.timing,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"Any of {', '.join(PARTS)}.")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--problems", nargs="+", help="Run only the problems with these names.")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"{sorted(unknown)} is none of {list(PARTS)}")
    missed = 0
    for part in arguments.parts or PARTS:
        print(part)
        for line, met in PARTS[part](arguments.seeds, lambda n: n in (arguments.problems or [n])):
            print(f"  {line}{'  MISSED' * (not met)}", flush=True)
            missed += not met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
