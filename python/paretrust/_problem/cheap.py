"""Cheap functions and their Jacobians, in the solver's coordinates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from paretrust._checks import real_array, shown
from paretrust._problem import derivatives
from paretrust._problem.failure import EvaluationFailed, describe
from paretrust._problem.sides import NOT_POSITIVE, Sides
from paretrust._problem.source import Source
from paretrust._types import Array
from paretrust._variables.space import Space


@dataclass(eq=False, kw_only=True)
class CheapSource(Source):
    fun: Callable[..., Any]
    jac: Callable[..., Any] | str = "3-point"
    keep_feasible: Any = False
    """One flag, or one per value: no expensive call is made where such a value is positive."""

    redefinable: bool = False
    """Whether it may differ from the function that a journal was run with, as a formula may."""

    def call(self, x: Array, skip_errors: bool) -> tuple[Array | None, str]:
        """Its values at the design `x`, or None and the reason."""
        try:
            returned = self.fun(x.copy())
        except Exception as error:
            if skip_errors or isinstance(error, EvaluationFailed):
                return None, describe(error)
            raise
        return self.read(returned, "A call"), ""

    def forbids(self, values: Array | None) -> bool:
        """Whether these values rule out an expensive call."""
        if self.keep_feasible is False:
            return False
        return values is None or bool((self.keep_feasible & ~(values <= 0)).any())


class CheapFunctions:
    """Several cheap sources as one function of u: their values in order, all to be minimized."""

    def __init__(self, sources: Sequence[CheapSource], space: Space, skip_errors: bool) -> None:
        self.sources = tuple(sources)
        self._space = space
        self._skip_errors = skip_errors
        signs, ends = [np.empty(0)], [np.empty(0)]
        for source in sources:
            limits = [source.limits[name] for name in source.names or () if source.limits]
            sides = Sides(limits or [NOT_POSITIVE] * source.constraints)
            signs += [source.signs(), sides.signs]
            ends += [np.zeros(source.objectives), sides.ends]
        self._signs, self._ends = np.concatenate(signs), np.concatenate(ends)
        self.width = len(self._signs)
        methods = [m for m in ("2-point", "3-point") if all(s.jac == m for s in sources)]
        self._shared_method = methods[0] if methods else None
        """The kind of differences that all sources take, if any. They then share points."""

    def values(self, u: Array) -> Array:
        """NaN where a function failed."""
        return (self._all_values(self._space.to_user(u)) - self._ends) * self._signs

    def jacobian(self, u: Array) -> Array:
        """One row per value; NaN where a derivative could not be had."""
        if self._shared_method:
            slopes = derivatives.differences(self._all_values, u, self._space, self._shared_method)
        else:
            slopes = np.concatenate([self._jacobian(source, u) for source in self.sources])
        return slopes * self._signs[:, None]

    def _all_values(self, x: Array) -> Array:
        if len(self.sources) == 1:
            return self._values(self.sources[0], x)
        return np.concatenate([self._values(source, x) for source in self.sources])

    def _values(self, source: CheapSource, x: Array) -> Array:
        values, _ = source.call(x, self._skip_errors)
        return np.full(source.width, math.nan) if values is None else values

    def _jacobian(self, source: CheapSource, u: Array) -> Array:
        space = self._space

        def differences(method: str) -> Array:
            return derivatives.differences(lambda x: self._values(source, x), u, space, method)

        if isinstance(source.jac, str) and source.jac != "cs":
            return differences(source.jac)
        x = space.to_user(u)
        exact = self._exact_jacobian(source, x.copy())
        with np.errstate(invalid="ignore"):
            jacobian = space.pull_back(exact, x)
        # At a bound a formula may have no slope, as a square root has none, but a secant serves.
        if not np.isfinite(exact).all() and ((u <= space.lower) | (u >= space.upper)).any():
            return np.where(np.isfinite(jacobian), jacobian, differences("2-point"))
        return jacobian

    def _exact_jacobian(self, source: CheapSource, x: Array) -> Array:
        shape = (source.width, len(x))
        if isinstance(source.jac, str):
            held = self._space.bounds.discrete
            return derivatives.complex_step(source.fun, x, held, shape, source.label)
        try:
            returned = source.jac(x)
        except Exception:
            if self._skip_errors:
                return np.full(shape, math.nan)
            raise
        jacobian = real_array(f"The result of the jac of {source.label}", dense(returned))
        if jacobian.squeeze().shape != tuple(size for size in shape if size != 1):
            raise ValueError(
                f"The jac of {source.label} returned {shown(returned)}, of shape "
                f"{jacobian.shape}; it must have one row per value, so the shape {shape}."
            )
        return jacobian.reshape(shape)


def dense(matrix: Any) -> Any:
    """`matrix`, as an array if it is one of SciPy's sparse ones."""
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix
