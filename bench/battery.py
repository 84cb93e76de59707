"""Runs of PyBaMM until the calibration is within 10% of the least error, beside DFO-LS."""

import argparse
import sys
from collections.abc import Callable

import dfols
import numpy as np

import paretrust as pt
from examples.battery_model import GUESS, LOWER, UPPER, Array, discharge, measurements

BUDGET = 60
Residuals = Callable[[Array], Array]


def _ours(residuals: Residuals, start: Array) -> None:
    misfit = pt.Formula(lambda x, y: y, of=pt.Simulation(residuals), reduce="squares")
    pt.minimize(misfit, start, bounds=[(0, 1)] * len(start), max_evals=BUDGET, progress=False)


def _dfo_ls(residuals: Residuals, start: Array) -> None:
    ends = np.zeros(len(start)), np.ones(len(start))
    dfols.solve(residuals, start, bounds=ends, maxfun=BUDGET, do_logging=False)


def _errors(solver: Callable[[Residuals, Array], None], start: Array) -> Array:
    """The root-mean-square error of each run, in mV. Both solvers work on log scales."""
    errors = []

    def residuals(u: Array) -> Array:
        found = 1e3 * (discharge(LOWER * (UPPER / LOWER) ** u) - measurements()).ravel()
        errors.append(np.sqrt(np.mean(found**2)))
        return found

    solver(residuals, start)
    return np.array(errors)


def main() -> int:
    parser = argparse.ArgumentParser("python -m bench.battery", description=__doc__)
    parser.add_argument("--starts", type=int, default=5, help="The example's, then random ones.")
    starts = np.random.default_rng(0).uniform(0.2, 0.8, (parser.parse_args().starts, len(GUESS)))
    starts[0] = np.log(GUESS / LOWER) / np.log(UPPER / LOWER)
    runs = [[_errors(solver, start) for solver in (_ours, _dfo_ls)] for start in starts]
    least = min(errors.min() for pair in runs for errors in pair)
    print(f"The least error is {least:.3f} mV. Runs until 10% above it: paretrust, DFO-LS")
    counts = [[np.append(errors <= 1.1 * least, True).argmax() + 1 for errors in p] for p in runs]
    for i, pair in enumerate(counts):
        print(f"  start {i}:", *(f"over {BUDGET}" if count > BUDGET else count for count in pair))
    return int(counts[0][0] > counts[0][1])


if __name__ == "__main__":
    sys.exit(main())
