"""SciPy's nonlinear equalities, as the constraints that `minimize` takes."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from paretrust._types import Array

TOLERANCE = 1e-6
"""How closely an equality is met by default, as in SciPy's SLSQP and COBYQA."""
CHECKS = 8
"""A function is taken to be linear if it matches its linear fit at this many random points."""


class ScipyConstraints:
    """The constraints that SciPy was given, rewritten in `usable` for `minimize`.

    An equality that proves linear becomes a `LinearConstraint`. Any other becomes a pair of
    inequalities, one tolerance to either side.
    """

    def __init__(self, given: Any, x0: Array, box: Array, tolerance: float) -> None:
        single = isinstance(given, Mapping) or hasattr(given, "lb")
        self._x0, self._box, self._tolerance = x0, box, tolerance
        self._residuals: list[Callable[[Array], Array]] = []
        listed = [] if given is None else [given] if single else list(given)
        self.usable = [part for constraint in listed for part in self._parts(constraint)]

    def violation(self, x: Array) -> float:
        """By how much `x` misses the equalities as they were given."""
        return max((float(np.abs(residual(x)).max()) for residual in self._residuals), default=0.0)

    def _parts(self, given: Any) -> list[Any]:
        if isinstance(given, Mapping) and str(given.get("type")).lower() == "eq":
            fun, jac, args = given["fun"], given.get("jac"), given.get("args", ())
            slopes = "3-point" if jac is None else lambda x: jac(x, *args)
            given = NonlinearConstraint(lambda x: fun(x, *args), 0, 0, jac=slopes)
        if not isinstance(given, NonlinearConstraint) or not np.any(np.equal(given.lb, given.ub)):
            return [given]

        def values(x: Array) -> Array:
            return np.ravel(np.asarray(given.fun(x.copy()), dtype=np.float64))

        at_start = values(self._x0)
        lower, upper = (np.broadcast_to(end, at_start.shape) for end in (given.lb, given.ub))
        equal = lower == upper
        self._residuals.append(lambda x: (values(x) - upper)[equal])
        if (matrix := self._plane(values, at_start)) is not None:
            offset = at_start - matrix @ self._x0
            return [LinearConstraint(matrix, lower - offset, upper - offset)]
        # The band is a little narrower than the tolerance, so that rounding cannot exceed that.
        slack = 0.999 * self._tolerance * equal
        return [NonlinearConstraint(given.fun, lower - slack, upper + slack, jac=given.jac)]

    def _plane(self, values: Callable[[Array], Array], at_start: Array) -> Array | None:
        """The function's matrix, if it is linear across the bounds, or far around the start."""
        x0, reach = self._x0, 10 * np.maximum(1.0, np.abs(self._x0))
        low, high = np.where(np.isfinite(self._box), self._box, [x0 - reach, x0 + reach])
        far = np.where(high - x0 >= x0 - low, high, low)
        points = np.random.default_rng(0).uniform(low, high, (CHECKS, len(x0)))
        try:
            with np.errstate(all="ignore"):
                moved = [values(np.where(np.arange(len(x0)) == i, far, x0)) for i in range(len(x0))]
                matrix = (np.array(moved) - at_start).T / np.where(far == x0, 1.0, far - x0)
                misses = np.array([values(x) - at_start - matrix @ (x - x0) for x in points])
                size = np.abs(at_start) + np.abs(matrix) @ np.maximum(np.abs(low), np.abs(high))
        except (
            ArithmeticError,
            ValueError,
        ):  # A function that is undefined somewhere is not linear.
            return None
        return (
            matrix if np.isfinite(size).all() and (np.abs(misses) <= 1e-12 * size).all() else None
        )
