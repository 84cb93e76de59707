"""Problems with known fronts, and an independent ω."""

import moocore
import numpy as np
from scipy.optimize import linprog

import paretrust as pt


class Bowls:
    """k quadratics with different Hessians. Any weighted sum's minimum is a linear solve."""

    def __init__(self, n, k=2, seed=0):
        rng = np.random.default_rng(seed)
        turns = np.linalg.qr(rng.normal(size=(k, n, n)))[0]
        self.hessians = (turns * np.geomspace(1, 8, n)) @ turns.transpose(0, 2, 1) / n
        self.centres, self.bounds = rng.uniform(-1, 1.5, (k, n)), [(-3, 3)] * n

    def __call__(self, x):
        return self.both(x)[0]

    def both(self, x):
        slopes = np.einsum("kij,kj->ki", self.hessians, x - self.centres)
        return (slopes * (x - self.centres)).sum(axis=1), 2 * slopes

    def front(self, count=1500):
        weights = np.random.default_rng(0).dirichlet([0.6] * len(self.centres), count)
        pulls = np.einsum("kij,kj->ki", self.hessians, self.centres)
        x = np.linalg.solve(np.tensordot(weights, self.hessians, 1), (weights @ pulls)[..., None])
        return np.array([self(design) for design in x[..., 0]])


def trace(objectives, bounds, budget, **arguments):
    arguments.setdefault("method", "continuation")
    return pt.pareto_front(objectives, bounds=bounds, max_evals=budget, progress=False, **arguments)


def gap(values, truth):
    low, size, corner = truth.min(axis=0), np.ptp(truth, axis=0), [1.1] * truth.shape[1]
    found, best = (moocore.hypervolume((f - low) / size, ref=corner) for f in (values, truth))
    return 1 - found / best


def omega(x, bounds, gradients, limits=(), room=()):
    """By HiGHS: the most that all objectives fall over the box, within linearized limits."""
    low, high = np.transpose(bounds)
    rows = np.vstack([gradients, *limits])
    shares = np.r_[[-1.0] * len(gradients), [0.0] * len(room)]
    steps = [*zip(low - x, high - x, strict=True), (None, None)]
    cost, ends = np.eye(len(x) + 1)[-1], np.r_[[0.0] * len(gradients), room]
    return -linprog(cost, np.c_[rows, shares], ends, bounds=steps).fun
