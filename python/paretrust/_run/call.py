"""One evaluation: the only place where an expensive function is called."""

import time
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from paretrust._problem.failure import EvaluationFailed, describe
from paretrust._problem.jacobians import is_pair
from paretrust._problem.outputs import Outputs, as_array
from paretrust._problem.problem import Problem
from paretrust._problem.simulation import SimulationSource
from paretrust._record.evaluation import Timing
from paretrust._run import scratch
from paretrust._tables.labelled import labelled
from paretrust._types import Array

_BUFFERS = (list, np.ndarray)

NO_PAIR = ...
"""It stands in place of the Jacobian of a function that should have returned one, and has not."""


class Callee(NamedTuple):
    """All that a worker needs to know of one expensive call."""

    fun: Callable[..., Any]
    jac: Callable[..., Any] | bool | None
    """True if `fun` must return the Jacobian too, and False if it may, as a stand-in's may."""
    needed: Collection[str]
    """The entries of a returned dict in which NaN is known to be a failure."""


def callees_of(problem: Problem) -> list[Callee]:
    """Those of its expensive calls that have a function."""
    callees = []
    for source in problem.expensive:
        fun, jac = source.fun, source.jac
        if problem.stand_in is not None:
            fun, jac = problem.stand_in.fun, False if jac is True else None
        needed = source.read if isinstance(source, SimulationSource) else source.names or ()
        callees += [] if fun is None else [Callee(fun, jac, needed)]
    return callees


class Outcome(NamedTuple):
    """What each expensive function returned, unchecked; None for one that raised."""

    returned: Sequence[object]
    message: str = ""
    partial: bool = False
    """Whether NaN is a value that was not measured, and no failure."""
    further: tuple[Outputs | None, ...] = ()
    """Per function, further numbers that were told or stored apart from its values."""
    folders: tuple[scratch.Folder, ...] = ()
    """Those of its programs, to be removed once the journal has the result."""
    jacobians: Sequence[object] = ()
    """Per function, what it gave as its Jacobian; or what its `jac` raised. It may end early."""
    timing: Timing | None = None


def call_expensive(callees: Sequence[Callee], x: Array, number: int, skip_errors: bool) -> Outcome:
    """Call each function once, on its own copy of `x`, and then its `jac` unless one has failed."""
    returned: list[object] = []
    jacobians: list[object] = []
    messages = []
    folders: list[scratch.Folder] = []
    token = scratch.UNDER_WAY.set((number, folders))
    start = time.perf_counter()
    try:
        for fun, jac, _ in callees:
            before, jacobian = len(folders), None
            try:
                value = fun(x.copy())
            except Exception as error:
                if not (skip_errors or isinstance(error, EvaluationFailed)):
                    raise
                value = None
                messages.append(describe(error))
                del folders[before:]  # They may show why it has failed.
            if jac is True:
                value, jacobian = value if is_pair(value, len(x)) else (value, NO_PAIR)
            elif jac is False and is_pair(value, len(x)) and not all(map(_is_single, value)):
                value, jacobian = value
            # Functions may share an output buffer, which the next call would overwrite.
            if isinstance(value, _BUFFERS):
                value = value.copy()
            elif isinstance(value, dict):
                value = _own_copy(value)
            returned.append(value)
            if jac and jac is not True and not any(map(_has_failed, returned, callees)):
                jacobian = _call_jac(jac, x, is_last=len(returned) == len(callees))
            if jacobian is not None:
                jacobians += [None] * (len(returned) - len(jacobians) - 1) + [_own_copy(jacobian)]
    finally:
        scratch.UNDER_WAY.reset(token)
    timing = time.perf_counter() - start, time.time()
    return Outcome(returned, "; ".join(messages), False, (), tuple(folders), jacobians, timing)


def _call_jac(jac: Callable[..., Any], x: Array, *, is_last: bool) -> object:
    """What it raises is returned, so that the values are saved before anyone sees it."""
    try:
        return jac(x.copy())
    except BaseException as error:
        if not (is_last or isinstance(error, Exception)):  # After Ctrl-C no other call may start.
            raise
        return error


def _is_single(value: object) -> bool:
    return value is None or isinstance(value, int | float) or getattr(value, "shape", None) == ()


def _has_failed(value: object, callee: Callee) -> bool:
    """Whether that is certain before any formula has seen the value."""
    if (named := labelled(value)) is None:
        return (array := as_array(value)) is None or not np.isfinite(array).all()
    arrays = dict(zip(named.labels, map(as_array, named.entries), strict=True))
    finite = {name: np.isfinite(array) for name, array in arrays.items() if array is not None}
    if not all(finite[name].all() for name in callee.needed if name in finite):
        return True
    return not any(mask.any() for mask in finite.values())


def _own_copy(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _own_copy(entry) for key, entry in value.items()}
    if type(value) in (list, tuple):
        return type(value)(v if isinstance(v, float) else _own_copy(v) for v in value)
    return value.copy() if isinstance(value, _BUFFERS) or hasattr(value, "toarray") else value
