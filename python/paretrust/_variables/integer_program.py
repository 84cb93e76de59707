"""Finds allowed values that meet linear constraints, with SciPy's `milp`."""

from collections.abc import Callable

import numpy as np

from paretrust._types import Array, Indices
from paretrust._variables.bounds import Bounds
from paretrust._variables.polytope import Rows
from paretrust._variables.quiet import without_debugging_lines

MAX_NODES = 20_000
"""The search ends after so many nodes, since a limit on its time would make runs differ. The design
that it has then is allowed, though it may not be the nearest."""
ROW_WEIGHT = 1e3
"""HiGHS lets a row be broken by 1e-6. Multiplying the rows by this brings that down to 1e-9."""


def nearest_values(
    bounds: Bounds,
    free: Indices,
    target: Array,
    linear: tuple[Rows, Rows],
    scaled: Callable[[Array], Array],
) -> Array | None:
    """The scaled free variables s nearest to `target` in the 1-norm; None if none is found.

    Here s = matrix @ z, where z has a count of steps for each stepped variable and one
    flag per level of a catalogue. The distances d ≥ |s − target| follow z.
    """
    from scipy import sparse
    from scipy.optimize import Bounds as Box
    from scipy.optimize import LinearConstraint, milp

    involved = np.flatnonzero(np.abs((linear[0] + linear[1]).matrix).sum(axis=0))
    lowest, highest = scaled(bounds.lower), scaled(bounds.upper)
    blocks, flags = [], []
    ends: list[tuple[float, float, int]] = []
    for j in involved:
        axis = bounds.axes[free[j]]
        if axis is None or not axis.count:
            weights, end = np.ones(1), (lowest[j], highest[j], 0)
        elif axis.levels and axis.values is not None:
            weights, end = (axis.values - axis.low) / (axis.high - axis.low), (0, 1, 1)
            flags.append(slice(len(ends), len(ends) + len(weights)))
        else:
            weights, end = np.array([1 / (axis.count - 1)]), (0, axis.count - 1, 1)
        blocks.append(weights[None])
        ends += [end] * len(weights)
    matrix, m = sparse.block_diag(blocks).toarray(), len(involved)
    lower, upper, whole = np.array(ends + [(0, np.inf, 0)] * m).T
    one_level = np.zeros((len(flags), len(lower)))
    for row, columns in zip(one_level, flags, strict=True):
        row[columns] = 1

    def relation(rows: Rows, equal: bool) -> LinearConstraint:
        left = np.c_[rows.matrix[:, involved] @ matrix, np.zeros((len(rows.limits), m))]
        limits = ROW_WEIGHT * rows.limits
        return LinearConstraint(ROW_WEIGHT * left, limits if equal else -np.inf, limits)

    constraints = [
        LinearConstraint(np.c_[matrix, -np.eye(m)], -np.inf, target[involved]),
        LinearConstraint(np.c_[matrix, np.eye(m)], target[involved], np.inf),
        LinearConstraint(one_level, 1, 1),
        relation(linear[0], False),
        relation(linear[1], True),
    ]
    with without_debugging_lines():
        solution = milp(
            np.r_[np.zeros(len(ends)), np.ones(m)],
            constraints=[c for c in constraints if c.A.shape[0]],
            integrality=whole,
            bounds=Box(lower, upper),
            options={"node_limit": MAX_NODES, "mip_rel_gap": 0.05},
        )
    if solution.x is None:
        return None
    found = target.copy()
    found[involved] = matrix @ solution.x[: len(ends)]
    return found
