"""A check on a small ω that may owe itself to the scaling of the variables.

Near the lower end of a log scale, a long step in the solver's coordinate hardly moves the variable.
The same holds for an unbounded variable whose start was tiny. The slope then vanishes in that
coordinate, although it does not in the user's own variable.
"""

import numpy as np

from paretrust._descent.iterate import Iterate
from paretrust._descent.models import DescentModels
from paretrust._descent.phases import common_descent
from paretrust._descent.safeguards.gradients import lasting_slopes
from paretrust._native import core
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array

LEAST_STRETCH = 10.0
"""A coordinate is checked if the variable's own unit is this many times its unit step, or more."""
VISIBLE = 300.0
"""A change in an objective of this many tolerances is one that the ordinary test would see."""
GROWTH = 30.0
"""Each probe moves the variable this many times as far as the one before."""


def better_in_own_units(at: Iterate, models: DescentModels, tolerance: float) -> Search[int | None]:
    """The row of a feasible design that is better in every objective, if such moves lead to one."""
    archive, space, k = models.archive, models.problem.space, models.k
    design = archive.x[at.row]
    if core.max_norm(stretch := space.stretch(design)) <= LEAST_STRETCH:
        return None
    reach = min(VISIBLE * tolerance, 0.1)
    visible = reach * models.scales(at)
    hidden = (stretch > LEAST_STRETCH) & (visible > np.abs(models.jacobian[:k]).T).all(axis=1)
    if hidden.any() and models.local.is_exact:
        hidden &= yield from lasting_slopes(at, models, tolerance * at.size)
    moves: dict[int, tuple[float, Array]] = {}
    for j in np.flatnonzero(hidden).tolist():
        if found := (yield from _visible_move(at, models, j, stretch[j], visible)):
            moves[j] = found
    if not moves:
        return None

    # Solve (Pm) again, with each such move as the variable's step of length `reach`.
    jacobian, steps = models.jacobian.copy(), at.region.steps_from(at.x, reach)
    lower, upper = reach * steps.lower, reach * steps.upper
    for j, (move, changes) in moves.items():
        i = space.variables[j]
        back = space.bounds.lower[i] <= design[i] - move <= space.bounds.upper[i]
        jacobian[:, j], lower[j], upper[j] = changes / reach, -reach * back, reach
    region = core.Region(lower, upper, steps.rows, reach * steps.limits)
    program = core.DirectionProgram()
    program.load(*common_descent(at, models).linearized(at.values, jacobian, region))
    direction = program.solve()
    if direction.slope <= tolerance * reach:
        return None
    for share in (1.0, 0.1):
        step = share * direction.step
        x = space.to_user(at.x + np.where(np.isin(np.arange(space.n), list(moves)), 0.0, step))
        for j, (move, _) in moves.items():
            x[space.variables[j]] += step[j] / reach * move
        (row,) = (yield Evaluate(space.place(x)[None])).tolist()
        if archive.is_feasible(row) and (archive.values[row, :k] < at.values[:k]).all():
            return int(row)
    return None


def _visible_move(
    at: Iterate, models: DescentModels, j: int, stretch: float, visible: Array
) -> Search[tuple[float, Array] | None]:
    """The shortest move of coordinate j's variable that changes an objective, and the changes."""
    archive, space = models.archive, models.problem.space
    design, i = archive.x[at.row], space.variables[j]
    low, high = space.bounds.lower[i], space.bounds.upper[i]
    unit = high - low if np.isfinite(high - low) else 1.0
    side = 1.0 if high - design[i] >= design[i] - low else -1.0
    # However far the variable is from mattering, a few probes span the distance.
    count = min(int(np.ceil(np.log(stretch) / np.log(GROWTH))), 6)
    for share in np.geomspace(min(1 / stretch, 0.05), 0.5, count + 1):
        x = design.copy()
        x[i] += side * share * unit
        (row,) = (yield Evaluate(space.place(x)[None])).tolist()
        if not archive.is_good(row):
            return None
        changes = archive.values[row] - at.values
        if (np.abs(changes[: models.k]) > visible).any():
            break
    return float(archive.x[row, i] - design[i]), changes
