"""Finds allowed values that meet linear constraints, with SciPy's `milp`."""

from collections.abc import Callable, Sequence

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
UNBOUNDED = 1e3
"""Under an `AtMost`, a variable without a bound may grow to this multiple of its size."""


def nearest_values(
    bounds: Bounds,
    free: Indices,
    target: Array,
    linear: tuple[Rows, Rows],
    scaled: Callable[[Array], Array],
    supports: Sequence[tuple[int, list[int]]] = (),
) -> Array | None:
    """The scaled free variables s nearest to `target` in the 1-norm; None if none is found.

    Here s = matrix @ z, where z has a count of steps for each stepped variable and one
    flag per level of a catalogue. The distances d ≥ |s − target| follow z. Of each of the
    `supports`, at most so many variables may differ from zero, and a flag for each follows d.
    """
    from scipy import sparse
    from scipy.optimize import Bounds as Box
    from scipy.optimize import LinearConstraint, milp

    counted = np.isin(np.arange(len(free)), [j for _, members in supports for j in members])
    involved = np.flatnonzero((linear[0] + linear[1]).matrix.any(axis=0) | counted)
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
    chosen = np.flatnonzero(counted)
    lower, upper, whole = np.array(ends + [(0, np.inf, 0)] * m + [(0, 1, 1)] * len(chosen)).T
    unflagged = np.zeros((m, len(chosen)))
    one_level = np.zeros((len(flags), len(lower)))
    for row, columns in zip(one_level, flags, strict=True):
        row[columns] = 1

    def relation(rows: Rows, equal: bool) -> LinearConstraint:
        left = np.c_[
            rows.matrix[:, involved] @ matrix, np.zeros((len(rows.limits), m + len(chosen)))
        ]
        limits = ROW_WEIGHT * rows.limits
        return LinearConstraint(ROW_WEIGHT * left, limits if equal else -np.inf, limits)

    constraints = [
        LinearConstraint(np.c_[matrix, -np.eye(m), unflagged], -np.inf, target[involved]),
        LinearConstraint(np.c_[matrix, np.eye(m), unflagged], target[involved], np.inf),
        LinearConstraint(one_level, 1, 1),
        relation(linear[0], False),
        relation(linear[1], True),
    ]
    if supports:
        zero, mine = scaled(np.zeros(len(free)))[chosen], matrix[counted[involved]]
        for sign, limit in (1, highest[chosen]), (-1, lowest[chosen]):
            reach = np.minimum(sign * (limit - zero), UNBOUNDED)
            left = np.c_[sign * mine, np.zeros((len(chosen), m)), -np.diag(reach)]
            constraints.append(LinearConstraint(left, -np.inf, sign * zero))
        for most, members in supports:
            left = np.r_[np.zeros(len(ends) + m), np.isin(chosen, members)]
            constraints.append(LinearConstraint(left[None], 0, most))
    with without_debugging_lines():
        solution = milp(
            np.r_[np.zeros(len(ends)), np.ones(m), np.zeros(len(chosen))],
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
