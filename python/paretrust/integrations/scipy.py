"""A ``method=`` for `scipy.optimize.minimize`."""

import dataclasses
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from paretrust._api.minimize import minimize
from paretrust._record.status import Status
from paretrust._results.result import Result, State
from paretrust._settings.options import Options
from paretrust._types import Array

__all__ = ["paretrust_method"]

_STATUS_CODES = {
    Status.CRITICAL: 0,
    Status.MAX_EVALS: 1,
    Status.MAX_ITERATIONS: 2,
    Status.CALLBACK: 99,  # as in SciPy's own methods
}
_OTHER_STATUS = 3
_SCIPY_NAMES = {
    "maxfev": "max_evals",
    "disp": "progress",
    "maxiter": "max_iterations",
    "tol": "criticality_tolerance",
}


def paretrust_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Minimize one objective, as ``scipy.optimize.minimize(..., method=paretrust_method)``.

    Parameters
    ----------
    fun, x0, args, bounds, constraints, callback
        As in SciPy. A start outside the bounds is moved onto them. Derivatives are not used.
    **options
        SciPy's ``maxfev``, ``maxiter``, ``disp`` and ``tol`` (the criticality tolerance); any
        keyword of `paretrust.minimize`, such as ``journal``; and any field of `paretrust.Options`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With ``x``, ``fun``, ``success``, ``message``, ``nfev``, ``nit``, ``maxcv``,
        ``criticality`` and ``history``. ``status`` is 0 on success, 1 if the evaluations are
        spent, 2 if the iterations are, 99 if the callback stopped the run, and otherwise 3.
    """
    for name in ("jac", "hess", "hessp"):
        if callable(options.pop(name, None)):
            warnings.warn(f"paretrust_method does not use {name}.", RuntimeWarning, stacklevel=3)

    def objective(x: Array) -> Any:
        value = fun(x, *args)
        if np.size(value) != 1:
            raise ValueError(
                f"fun returned {np.size(value)} values, but SciPy's minimize takes one. For "
                "several objectives, call paretrust.minimize."
            )
        return value

    result = minimize(
        objective,
        _clipped(x0, bounds),
        bounds=bounds,
        constraints=constraints,
        callback=None if callback is None else _adapted(callback),
        **_keywords(options),
    )
    return _as_scipy(result)


def _keywords(options: dict[str, Any]) -> dict[str, Any]:
    """Sort SciPy's flat options into `minimize`'s keywords and the fields of `Options`."""
    given = {_SCIPY_NAMES.get(name, name): v for name, v in options.items() if v is not None}
    fields = {f.name: given.pop(f.name) for f in dataclasses.fields(Options) if f.name in given}
    if unknown := sorted(given.keys() - inspect.signature(minimize).parameters.keys()):
        message = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(message, OptimizeWarning, stacklevel=4)
    keywords = {name: value for name, value in given.items() if name not in unknown}
    keywords["options"] = dataclasses.replace(keywords.get("options", Options()), **fields)
    keywords["progress"] = bool(keywords.get("progress"))
    return keywords


def _clipped(x0: ArrayLike, bounds: Any) -> ArrayLike:
    try:
        lower, upper = (
            (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else np.transpose(bounds)
        )
        # None becomes NaN, which fmax and fmin pass over.
        clipped = np.fmin(np.fmax(x0, np.asarray(lower, float)), np.asarray(upper, float))
    except (TypeError, ValueError):
        return x0  # There are no bounds, or `minimize` will say what is wrong with them.
    return clipped if clipped.shape == np.shape(x0) and np.isfinite(x0).all() else x0


def _adapted(callback: Callable[..., object]) -> Callable[[State], object]:
    """SciPy chooses what a callback gets by the name of its parameter."""
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-in functions have no signature.
        wants_result = False

    def report(state: State) -> object:
        if not wants_result:
            return callback(state.x.copy())
        fields = {"x": state.x.copy(), "fun": float(state.fun[0]), "nfev": state.nfev}
        return callback(intermediate_result=OptimizeResult(nit=state.nit, **fields))

    return report


def _as_scipy(result: Result) -> OptimizeResult:
    shared = ("x", "success", "message", "nfev", "nit", "criticality", "history")
    return OptimizeResult(
        fun=float(result.fun[0]),
        status=_STATUS_CODES.get(result.status, _OTHER_STATUS),
        maxcv=result.max_violation,
        **{name: getattr(result, name) for name in shared},
    )
