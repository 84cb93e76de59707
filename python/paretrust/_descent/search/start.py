"""Finds a first point that works."""

import numpy as np

from paretrust._descent.goal import NOTHING, Merit
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import REFUSED, Evaluate, Search
from paretrust._types import Array
from paretrust._variables.mixed import MixedSpace
from paretrust._variables.pattern_search import least_violating


def working_start(problem: Problem, archive: Archive, seed: int) -> Search[int | None]:
    """The row of x0; or, if that fails or is forbidden, of the first nearby point that works."""
    space = problem.space
    x0 = space.to_unit(problem.starts[0])
    rng = None  # Most starts work, and making a generator takes as long as an iteration.
    tries = 40 + 10 * space.n if space.n else 0
    point = x0
    for attempt in range(tries + 1):
        (row,) = (yield Evaluate(point[None])).tolist()
        if row == REFUSED and space.n:
            (row,) = (yield Evaluate(_repair(problem, point)[None])).tolist()
            if attempt == 0 and row != REFUSED:
                archive.notes.append("x0 broke a constraint with keep_feasible and was moved.")
        if archive.is_good(row):
            return int(row)
        if len(known := core.nearest_within(archive.unit, archive.good, x0, np.inf)):
            return int(known[0])
        rng = rng or np.random.default_rng(seed)
        point = x0 + min(0.01 * 1.5 ** min(attempt, 12), 1.0) * rng.uniform(-1, 1, space.n)
        point = np.clip(point, space.lower, space.upper)
    return None


def _repair(problem: Problem, point: Array) -> Array:
    """A point near `point` that meets the cheap constraints, found without an expensive call."""
    cheap = problem.cheap_functions([source for source in problem.cheap if source.constraints])
    kept = np.concatenate(
        [np.broadcast_to(source.keep_feasible, source.width) for source in cheap.sources]
    )
    model = core.CallbackModel(problem.space.n, cheap.width, cheap.values, cheap.jacobian)
    point = problem.space.to_unit(problem.space.to_user(point))
    sizes = np.abs(cheap.jacobian(point)).sum(axis=1)
    sizes = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
    violation = Merit(range(cheap.width), np.zeros(cheap.width), sizes).only(kept)
    space = problem.space
    if isinstance(space, MixedSpace):
        x = least_violating(space, space.to_user(point), lambda u: violation(cheap.values(u)))
        point = space.to_unit(x)
        if space.discrete.all() or violation(cheap.values(point)) <= 0:
            return point
    # Growing regions end at most twice as far away as is needed.
    for radius in 1e-3 * 2.0 ** np.arange(24):
        region = space.region.around(point, radius)
        found, _ = core.minimize_largest(model, violation, NOTHING, region, point, 1e-6)
        if violation(cheap.values(found)) < 0 or radius >= (space.upper - space.lower).max():
            break
    return found
