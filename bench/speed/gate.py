"""What a run costs apart from its solver: `python -m bench.speed.gate`.

A solver that only asks for given points goes through the session, the gate and the archive. The
times are processor times, beside the whole of BOBYQA's overhead per evaluation in ten variables.
"""

import time
import tracemalloc
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from bench.speed.measures import verdict
from bench.speed.overhead import measure
from bench.speed.solvers import SOLVERS, Array
from paretrust._api.run import run
from paretrust._descent.solver import PointSolver
from paretrust._problem.problem import Problem
from paretrust._record.protocol import Evaluate, IterationDone, Search
from paretrust._record.status import Status

VALUES = np.array([1.0, 2.0])


def run_through(n: int, batches: Iterable[Array]) -> None:
    class Asking(PointSolver):
        def run(self) -> Search[Status]:
            for points in batches:
                yield Evaluate(points)
                yield IterationDone()
            return Status.MAX_ITERATIONS

    _run(Asking, n)


def _run(solver: type[PointSolver], n: int) -> None:
    problem = Problem(lambda x: VALUES, bounds=[(-5, 5)] * n, x0=np.zeros(n), whole_front=False)
    unset = dict.fromkeys(["options", "callback", "initial_data", "journal", "executor"])
    run(
        solver,
        problem,
        workers=1,
        deadline=np.inf,
        max_evals=10**5,
        seed=0,
        progress=False,
        **unset,
    )


class _OnlyTheStart(PointSolver):
    def run(self) -> Search[Status]:
        yield Evaluate(np.full((1, 4), 0.5))
        return Status.MAX_ITERATIONS


def microseconds(work: Callable[[], object], calls: int, repeats: int) -> float:
    """The least time of one call, over several rounds."""
    rounds = []
    for _ in range(repeats):
        start = time.process_time()
        for _ in range(calls):
            work()
        rounds.append(time.process_time() - start)
    return 1e6 * min(rounds) / calls


def main() -> None:
    rng = np.random.default_rng(0)
    peer = 1e3 * measure(SOLVERS["BOBYQA"], 10, repeats=7).milliseconds
    print(f"BOBYQA's overhead: {peer:.0f} µs per evaluation")
    each = microseconds(partial(run_through, 10, list(rng.random((1000, 1, 10)))), 1, 7) / 1000
    print(f"One point at a time, n = 10: {each:.0f} µs, over BOBYQA's", end=" ")
    print(verdict(each / peer, at_most=0.85))
    call = microseconds(partial(_run, _OnlyTheStart, 4), 50, 7)
    print(f"A whole call with one evaluation, n = 4: {call:.0f} µs, over BOBYQA's", end=" ")
    print(verdict(call / peer, at_most=9.5))

    def large() -> None:
        run_through(1000, (rng.random((1001, 1000)) for _ in range(20)))

    print(f"20,020 points in batches, n = 1,000: {microseconds(large, 1, 1) / 20020:.0f} µs each")
    tracemalloc.start()
    large()
    print(f"Their peak memory, with the history: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
