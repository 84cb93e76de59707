"""Adds a problem's ideal point, nadir point and best hypervolume to scales.json.

python -m bench.front.rescale NAME ...
"""

import json
import sys

import moocore
import numpy as np

from .problem import SCALES, Array, Problem, Scale
from .problems import load


def dense_front(problem: Problem, generations: int = 300, children: int = 400) -> Array:
    """Differential evolution on an archive of every non-dominated point found."""
    rng = np.random.default_rng(0)
    k, lower, upper = problem.objectives, problem.lower, problem.upper
    x = np.empty((0, problem.n))
    values = np.empty((0, k + problem.constraints))
    new = rng.uniform(lower, upper, (25 * children, problem.n))
    for _ in range(generations):
        x, values = np.r_[x, new], np.r_[values, [problem.evaluate(row) for row in new]]
        feasible = (values[:, k:] <= 0).all(axis=1)
        x, values = x[feasible], values[feasible]
        best = moocore.is_nondominated(values[:, :k])
        x, values = x[best], values[best]
        # Parents lie nearest to random targets, or they would crowd where the archive is dense.
        objective = rng.integers(k)
        order = np.argsort(values[:, objective])
        ranked = values[order, objective]
        span = ranked[-1] - ranked[0]
        targets = rng.uniform(ranked[0] - span / 20, ranked[-1] + span / 20, children)
        parents = x[order[np.searchsorted(ranked, targets).clip(max=len(x) - 1)]]
        first, second = x[rng.integers(len(x), size=(2, children))]
        noise = (upper - lower) * rng.normal(size=first.shape)
        moves = np.where(rng.random((children, 1)) < 0.5, first - second, noise)
        moves *= 10 ** rng.uniform(-3, 0, (children, 1))
        moves *= rng.random(first.shape) < rng.uniform(0.2, 1.5, (children, 1))
        new = np.clip(parents + moves, lower, upper)
    return problem.feasible_objectives(values)


def main(names: list[str]) -> None:
    for name in names:
        scale = Scale.of(dense_front(load(name)))
        ideal, nadir, best = scale.ideal, scale.nadir, scale.best
        table = json.loads(SCALES.read_text())
        table[name] = {"ideal": ideal.tolist(), "nadir": nadir.tolist(), "best": best}
        lines = (f" {json.dumps(key)}: {json.dumps(entry)}" for key, entry in table.items())
        SCALES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
