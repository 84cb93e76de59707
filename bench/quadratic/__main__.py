"""Our solver of quadratic programs against libraries: `python -m bench.quadratic`.

The programs are those of real searches: SQP steps, projections and normal steps. Ours corrects the
previous active set, and falls back on an interior-point method. A library's time is what it
reports itself, so Python adds nothing. An answer is wrong if it breaks a row by over 1e-9, or if
its objective is over 1e-9 plus a millionth above the best answer's.

Ours works on a Hessian of low rank, so its cost is linear in the number of variables. DAQP, the
best of the libraries here, factorizes a dense one, and does better where many rows are active.
The command needs Linux, the tools that build the core, and `pip install daqp piqp highspy`.
"""

import argparse

import numpy as np

from bench.quadratic import recording
from bench.quadratic.solvers import SOLVERS, Program, read

SAMPLE = 150


def compare(program: Program) -> tuple[list[float], list[bool]]:
    """Each solver's seconds, and whether it is wrong."""
    steps, seconds = zip(*(solve(program) for solve in SOLVERS.values()), strict=True)
    values, excess = np.array([program.judge(step) for step in steps]).T
    best = values[excess <= 1e-12].min(initial=np.inf)
    right = (excess <= 1e-9) & (values <= best + 1e-9 + 1e-6 * abs(best))
    return list(seconds), (~right).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-build", action="store_true", help="Use the core of the last run.")
    if not parser.parse_args().no_build:
        recording.build()
    print("Mean microseconds without the slowest 2%, and the share of wrong answers.")
    print(f"{'search':29}{'programs':>9}{'fallback':>9}", *(f"{name:>18}" for name in SOLVERS))
    ratios, errors = [], []
    for search in recording.SEARCHES:
        programs = list(read(recording.record(search)))
        programs = programs[:: 1 + len(programs) // SAMPLE]
        seconds, wrong = map(np.array, zip(*map(compare, programs), strict=True))
        times = 1e6 * np.sort(seconds, axis=0)[: max(1, int(0.98 * len(seconds)))].mean(axis=0)
        cells = (f"{t:12.0f}{w:6.1%}" for t, w in zip(times, wrong.mean(axis=0), strict=True))
        fallback = np.mean([program.scalars[3] for program in programs])
        print(f"{search:29}{len(programs):9}{fallback:9.0%}", *cells, flush=True)
        ratios.append(times / times[0])
        errors.append(wrong)
    ratio, wrong = np.exp(np.log(ratios).mean(axis=0)), np.concatenate(errors)
    cells = (f"{r:11.1f}x{w:6.1%}" for r, w in zip(ratio, wrong.mean(axis=0), strict=True))
    print(f"{'all, against ours':29}{len(wrong):9}{'':9}", *cells)


if __name__ == "__main__":
    main()
