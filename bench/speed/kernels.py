"""The core's kernels alone: each build, and the same work in NumPy and SciPy."""

import os
import time
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from bench.speed.measures import verdict
from bench.speed.solvers import Array
from paretrust import _native

Work = Callable[[], Any]


def seconds(work: Work, clock: Callable[[], float] = time.process_time) -> float:
    timer = timeit.Timer(work, timer=clock)
    loops = max(1, int(0.05 / timer.timeit(1)))
    return min(timer.repeat(5, loops)) / loops


def cubic(left: Array, right: Array) -> Array:
    squares = (left**2).sum(axis=1)[:, None] + (right**2).sum(axis=1) - 2 * left @ right.T
    squares = np.maximum(squares, 0.0)
    values: Array = squares * np.sqrt(squares)
    return values


class Kernels:
    """A cubic RBF on 2n + 1 points about the origin. Each kernel gives an answer to compare."""

    def __init__(self, n: int) -> None:
        rng = np.random.default_rng(0)
        self.n = n
        self.points = np.vstack([np.zeros(n), rng.uniform(-1, 1, (2 * n, n))])
        self.fresh = rng.uniform(-1, 1, (1, n))
        self.values = ((self.points - 0.05) ** 2).sum(axis=1, keepdims=True)
        self.direction = np.ones(n)
        # Multiplications and additions, for the dense ones. The factorization is counted with
        # the factor of ZᵀZ, 2n³, which ORBIT's test calls for and a bound nearly always saves.
        self.flops = {"assembly": 4 * n**3, "factorization": 13 * n**3, "pivoting": 10 * n**3 / 3}

    def in_core(self, core: Any) -> dict[str, Work]:
        n, points = self.n, self.points

        def factorize() -> Any:
            model = core.RbfModel("cubic", 1.0, points[0], 1.0, points[1 : n + 1])
            model.add_points(points[n + 1 :], 3 * n, 0.0, True)
            model.fit(self.values)
            return model

        model, growing = factorize(), factorize()
        region = core.Region(-np.ones(n), np.ones(n), np.empty((0, n)), np.empty(0))
        merit = core.Merit([0], np.zeros(1), np.ones(1))
        rng = np.random.default_rng(1)
        return {
            "assembly": lambda: core.kernel_matrix("cubic", points).sum(),
            "factorization": lambda: factorize().values(self.fresh[0])[0],
            "update": lambda: _one_update(growing, rng.uniform(-1, 1, (1, n))),
            "pivoting": lambda: sum(core.AffineBasis(points[0]).select(points, 0.0)[:20]),
            "Hessian bound": lambda: model.hessian_bound(region)[0],
            "line search": lambda: core.backtrack(
                model, merit, region, points[0], self.direction, 1e-3, 1e-6, 0.8
            )[0],
        }

    def in_numpy(self) -> dict[str, Work]:
        n, points = self.n, self.points
        tail = np.column_stack([np.ones(2 * n + 1), points])

        def factorize() -> tuple[Array, Array, Array, Any]:
            phi = cubic(points, points)
            simplex = linalg.lu_factor(tail[: n + 1].T)
            null = np.vstack([-linalg.lu_solve(simplex, tail[n + 1 :].T), np.eye(n)])
            image = phi[:, n + 1 :] + phi[:, : n + 1] @ null[: n + 1]
            factor = linalg.cholesky(image[n + 1 :] + null[: n + 1].T @ image[: n + 1])
            weights = null @ linalg.cho_solve((factor, False), null.T @ self.values[:, 0])
            rest = self.values[: n + 1, 0] - phi[: n + 1] @ weights
            return weights, linalg.lu_solve(simplex, rest, trans=1), phi, (simplex, null, factor)

        weights, linear, phi, (simplex, null, factor) = factorize()

        def value(x: Array, weights: Array = weights, linear: Array = linear) -> float:
            return float(cubic(x[None], points)[0] @ weights + linear[0] + linear[1:] @ x)

        def update() -> int:
            shares = linalg.lu_solve(simplex, np.r_[1.0, self.fresh[0]])
            column = cubic(self.fresh, points)[0]
            image = column - phi[:, : n + 1] @ shares
            solved = linalg.solve_triangular(factor, null.T @ image, trans=1)
            return int(-shares @ (image + column)[: n + 1] > solved @ solved)

        def bound() -> float:
            farthest = np.linalg.norm(1 + np.abs(points), axis=1)
            return float(3 * np.sqrt(n + 3) * np.abs(weights) @ farthest)

        def backtrack() -> float:
            sigma, start = 1.0, value(points[0])
            while start - value(sigma * self.direction) < 1e-9 * sigma and sigma > 1e-16:
                sigma *= 0.8
            return sigma

        return {
            "assembly": lambda: cubic(points, points).sum(),
            "factorization": lambda: value(self.fresh[0], *factorize()[:2]),
            "update": update,
            "pivoting": lambda: sum(linalg.qr(points.T, mode="r", pivoting=True)[1][:20]),
            "Hessian bound": bound,
            "line search": backtrack,
        }


def _one_update(model: Any, point: Array) -> int:
    added = len(model.add_points(point, 10**6, 0.0, True))
    model.drop_extra_points(len(point[0]))
    return added


def report(n: int = 300) -> None:
    kernels = Kernels(n)
    square = np.random.default_rng(0).random((2 * n, 2 * n))
    rate = 2 * (2 * n) ** 3 / seconds(lambda: square @ square)
    cores = {name: _native.load_core(name) for name in reversed(_native.available_cores())}
    builds = {name: kernels.in_core(core) for name, core in cores.items()}
    builds["NumPy"] = kernels.in_numpy()
    print(
        f"\nKernels at n = {n}, in ms, with the share of NumPy's {rate / 1e9:.0f} Gflop/s product"
    )
    times: dict[tuple[str, str], float] = {}
    for kernel, reference in builds["NumPy"].items():
        cells = []
        for name, works in builds.items():
            np.testing.assert_allclose(works[kernel](), reference(), rtol=1e-5, err_msg=kernel)
            taken = times[kernel, name] = seconds(works[kernel])
            share = (
                f" ({kernels.flops[kernel] / taken / rate:.0%})" if kernel in kernels.flops else ""
            )
            cells.append(f"{name} {1e3 * taken:.3g}{share}")
        print(f"  {kernel:14} " + "   ".join(cells))
    best = _native.available_cores()[0]
    for kernel in ("assembly", "factorization"):
        share = kernels.flops[kernel] / times[kernel, best] / rate
        print(f"  {kernel}, share of the product: {verdict(share, at_least=0.7)}")
    ratio = times["pivoting", best] / times["pivoting", "NumPy"]
    print(f"  pivoting over LAPACK's pivoted QR: {verdict(ratio, at_most=1)}")


def report_threads(n: int = 1000) -> None:
    works = Kernels(n).in_core(_native.core)
    for kernel in ("assembly", "factorization"):
        times = []
        for threads in "21":
            os.environ["OMP_NUM_THREADS"] = threads
            times.append(seconds(works[kernel], time.perf_counter))
        print(f"  {kernel} at n = {n}: two threads are {times[1] / times[0]:.2f}× as fast as one")
