"""A ``method=`` for `scipy.optimize.minimize`."""

from __future__ import annotations

import dataclasses
import inspect
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from paretrust._api.arguments import Bounds, Constraint
from paretrust._api.minimize import minimize
from paretrust._checks import check_number, real_array
from paretrust._problem.objectives import Expensive
from paretrust._record.status import Status
from paretrust._results.result import Result, State
from paretrust._settings.options import Options
from paretrust._types import Array
from paretrust._variables.bounds import read_bounds
from paretrust.integrations._equalities import TOLERANCE, ScipyConstraints

__all__ = ["paretrust_method"]

_STATUS_CODES = {
    Status.CRITICAL: 0,
    Status.MAX_EVALS: 1,
    Status.MAX_TIME: 1,
    Status.MAX_ITERATIONS: 2,
    Status.CALLBACK: 99,  # as in SciPy's own methods
}
_OTHER_STATUS = 3
_NO_LIMIT = 10**7
_SCIPY_NAMES = {
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "disp": "progress",
    "maxiter": "max_iterations",
    "tol": "criticality_tolerance",
}


def paretrust_method(
    fun: Callable[..., ArrayLike],
    x0: ArrayLike,
    args: tuple[object, ...] = (),
    *,
    bounds: Bounds | None = None,
    constraints: Constraint | Iterable[Constraint] | None = (),
    callback: Callable[..., object] | None = None,
    jac: Callable[..., ArrayLike] | bool | str | None = None,
    **options: object,
) -> OptimizeResult:
    """Minimize one objective, as ``scipy.optimize.minimize(..., method=paretrust_method)``.

    Parameters
    ----------
    fun, x0, args, bounds, constraints, callback, jac
        As in SciPy. A start outside the bounds is moved onto them. Hessians are not used.
        An equality that is not linear is met to within ``catol``, 1e-6 by default.
    **options
        SciPy's ``maxfev`` or ``maxfun``, ``maxiter``, ``disp``, ``return_all``, ``catol`` and
        ``tol`` (the criticality tolerance); any keyword of `paretrust.minimize`, such as
        ``journal``; and any field of `paretrust.Options`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With ``x``, ``fun``, ``success``, ``message``, ``nfev``, ``nit``, ``maxcv``,
        ``criticality`` and ``history``. ``status`` is 0 on success, 1 if the evaluations or the
        time are spent, 2 if the iterations are, 99 if the callback stopped the run, and otherwise
        3. With `jac`, ``njev`` equals ``nfev``.
    """
    for name in ("hess", "hessp"):
        if callable(options.pop(name, None)):
            warnings.warn(f"paretrust_method does not use {name}.", RuntimeWarning, stacklevel=3)

    def objective(x: Array) -> Any:
        returned: Any = fun(x, *args)
        if np.size(value := returned[0] if jac is True else returned) != 1:
            raise ValueError(
                f"fun returned {np.size(value)} values, but SciPy's minimize takes one. For "
                "several objectives, call paretrust.minimize."
            )
        return returned

    gradient = (lambda x: jac(x, *args)) if callable(jac) else jac is True or None
    start = real_array("x0", np.atleast_1d(x0))
    box = _box(bounds, len(start))
    start = np.where(np.isfinite(start), np.clip(start, *box), start)
    tolerance = check_number("catol", options.pop("catol", None) or TOLERANCE, 0, math.inf)
    limits = ScipyConstraints(constraints, start, box, tolerance)
    return_all = options.pop("return_all", False)
    result = minimize(
        Expensive(objective, jac=gradient) if gradient else objective,
        start,
        bounds=bounds if isinstance(bounds, Mapping) else box.T,
        constraints=limits.usable,
        callback=None if callback is None else _adapted(callback),
        **_keywords(options),
    )
    found = _as_scipy(result)
    found.maxcv = max(found.maxcv, missed := limits.violation(result.x))
    if found.success and missed > tolerance:
        message = f"An equality that seemed linear is missed by {missed:.3g} at x."
        found.update(success=False, status=_OTHER_STATUS, message=message)
    if gradient:
        found.njev = result.nfev
    if return_all:
        found.allvecs = [*(iteration.x for iteration in result.iterations), result.x]
    return found


def _keywords(options: dict[str, Any]) -> dict[str, Any]:
    """Sort SciPy's flat options into `minimize`'s keywords and the fields of `Options`."""
    given = {_SCIPY_NAMES.get(name, name): v for name, v in options.items() if v is not None}
    for name in ("max_evals", "max_iterations"):  # SciPy takes 0, 1e4 and infinity for a count.
        if isinstance(count := given.get(name), int | float | np.number) and count >= 0:
            given[name] = _NO_LIMIT if count == math.inf else max(1, int(count))
    if callable(given.get("workers")):
        warnings.warn(
            "paretrust_method takes workers only as a number.", OptimizeWarning, stacklevel=4
        )
        del given["workers"]
    elif given.get("workers") == -1:
        given["workers"] = os.cpu_count() or 1
    fields = {f.name: given.pop(f.name) for f in dataclasses.fields(Options) if f.name in given}
    if unknown := sorted(given.keys() - inspect.signature(minimize).parameters.keys()):
        message = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(message, OptimizeWarning, stacklevel=4)
    keywords = {name: value for name, value in given.items() if name not in unknown}
    keywords["options"] = dataclasses.replace(keywords.get("options", Options()), **fields)
    keywords["progress"] = bool(keywords.get("progress"))
    return keywords


def _box(bounds: Any, n: int) -> Array:
    """The lower and upper bounds as rows. SciPy takes any iterable, and one pair for all."""
    if isinstance(bounds, Iterable) and not isinstance(bounds, Mapping | str):
        pairs = [
            [np.ravel(end)[0] if np.size(end) == 1 else end for end in pair]
            if isinstance(pair, Iterable)
            else pair
            for pair in bounds
        ]
        bounds = (pairs * n if len(pairs) == 1 else pairs) or None
    box = read_bounds(bounds, n)
    return np.array([box.lower, box.upper])


def _adapted(callback: Callable[..., object]) -> Callable[[State], object]:
    """SciPy chooses what a callback gets by its parameters. trust-constr passes two arguments."""
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # Some built-in functions have no signature.
        return lambda state: callback(state.x.copy())
    required = [
        p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
    ]

    def report(state: State) -> None:
        x = state.x.copy()
        so_far = OptimizeResult(x=x, fun=float(state.fun[0]), nfev=state.nfev, nit=state.nit)
        if set(parameters) == {"intermediate_result"}:
            callback(intermediate_result=so_far)
        elif len(required) != 2:
            callback(x)
        elif callback(x, so_far):
            raise StopIteration

    return report


def _as_scipy(result: Result) -> OptimizeResult:
    shared = ("x", "success", "message", "nfev", "nit", "criticality", "history")
    return OptimizeResult(
        fun=float(result.fun[0]),
        status=_STATUS_CODES.get(result.status, _OTHER_STATUS),
        maxcv=result.max_violation,
        **{name: getattr(result, name) for name in shared},
    )
