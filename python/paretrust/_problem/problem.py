"""The checked problem that both solvers and the gate share."""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from paretrust._checks import check_choice, shown
from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._problem.by_name import ByName
from paretrust._problem.cheap import CheapFunctions, CheapSource
from paretrust._problem.constraints import read_constraints
from paretrust._problem.derivatives import with_jax
from paretrust._problem.layout import Layout
from paretrust._problem.noise import read_noise
from paretrust._problem.objectives import Cheap, Expensive, read_limits
from paretrust._problem.pymoo import unpack_pymoo
from paretrust._problem.reference import ReferencePoint
from paretrust._problem.source import Source
from paretrust._tables.labelled import labelled
from paretrust._types import Array
from paretrust._variables.bounds import Bounds, read_design
from paretrust._variables.mixed import make_space
from paretrust._variables.polytope import Rows
from paretrust._variables.space import Space


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Variables, functions and starts. `whole_front` allows any number of starts in a finite box.

    One thing may be unknown at first: how many values a function returns. Its source learns that
    once, so `layout` is a guess until an evaluation has worked. Solvers read it only after that.
    """

    space: Space
    starts: Array
    projected: bool
    """Whether a start broke a linear constraint, and was moved."""
    linear: tuple[Rows, Rows] | None
    sources: tuple[Source, ...]
    cheap: tuple[CheapSource, ...]
    expensive: tuple[Source, ...]
    skip_errors: bool
    whole_front: bool
    _probe: Array
    _reference: ReferencePoint | None

    def __init__(
        self,
        objectives: object,
        *,
        bounds: object,
        x0: object,
        whole_front: bool,
        constraints: object = (),
        reference_point: object = None,
        on_error: str = "raise",
    ) -> None:
        check_choice("on_error", on_error, ("raise", "skip"))
        objectives, bounds = unpack_pymoo(objectives, bounds)
        box, given = read_design(bounds, x0, several=whole_front)
        if whole_front:
            box.require_finite()
        linear, nonlinear = read_constraints(constraints, len(box.names))
        sources = _read_objectives(objectives, box)
        space = make_space(box, given, linear)
        starts = np.array([x if space.contains(x) else space.project(x) for x in given])
        starts = starts.reshape(given.shape)
        starts.flags.writeable = False
        probe = starts[0] if len(starts) else space.to_user(space.interior)
        formulas = (constraint.source(probe) for constraint in nonlinear)
        sources += [source for source in formulas if source.width]
        vars(self).update(
            space=space,
            starts=starts,
            projected=not np.array_equal(starts, given),
            linear=linear,
            sources=tuple(sources),
            cheap=tuple(source for source in sources if isinstance(source, CheapSource)),
            expensive=tuple(source for source in sources if not isinstance(source, CheapSource)),
            skip_errors=on_error == "skip",
            whole_front=whole_front,
            _probe=probe,
            _reference=None if reference_point is None else ReferencePoint(reference_point),
        )

    @property
    def layout(self) -> Layout:
        if all(source.size is not None for source in self.sources):
            return self._settled_layout
        return Layout(self.sources, self.space.bounds.names)

    @cached_property
    def _settled_layout(self) -> Layout:
        return Layout(self.sources, self.space.bounds.names)

    @cached_property
    def noisy(self) -> bool:
        """Whether noise is declared, so that designs may be repeated."""
        return any(np.any(source.noise) for source in self.expensive)

    def noise(self) -> Array:
        """Per solver column: 0 if it is exact, the stated standard deviation, or NaN for "auto"."""
        layout = self.layout
        return np.array([layout.noise[i] if layout.noise else 0.0 for i in layout.origins])

    def within(self, space: Space, start: Array) -> "Problem":
        """The same functions on a part of the space."""
        part = copy.copy(self)
        vars(part).update(space=space, starts=start[None].copy(), projected=False)
        return part

    def callable_design(self, x: Array) -> Array:
        """Where cheap functions are called for a run at `x`, which may lie just outside the space.

        No function is called outside the bounds, or beyond a linear row with `keep_feasible`.
        """
        x = np.clip(x, self.space.bounds.lower, self.space.bounds.upper)
        guarded = self.linear is not None and self.linear[0].kept.any()
        return self.space.project(x) if guarded and not self.space.contains(x) else x

    def check_cheap_functions(self) -> None:
        """Call the cheap functions once, so that their misuse shows before any expensive call."""
        for source in self.cheap:
            source.call(self._probe, self.skip_errors)
        layout = self.layout
        exact = [s for s in self.cheap if s.size and s.jac not in ("2-point", "3-point")]
        if exact and self.space.n:
            self.cheap_functions(exact).jacobian(self.space.to_unit(self._probe))
        if all(s.size or (s.labelled and not s.constraints) for s in self.sources):
            self.reference()
        elif self._reference is not None:
            self._reference.check_labels(layout.measured)

    def cheap_functions(self, sources: Sequence[CheapSource] | None = None) -> CheapFunctions:
        """The cheap sources as one function. Its values belong in `layout.columns_of(sources)`."""
        return CheapFunctions(
            self.cheap if sources is None else sources, self.space, self.skip_errors
        )

    def reference(self) -> Array | None:
        """The reference point in the solver's signs, with +inf where an objective has no limit.

        None if none has one.
        """
        if self._reference is None:
            return None
        layout = self.layout
        point = self._reference.minimized(layout.names[: layout.k], layout.signs[: layout.k])
        return point if np.isfinite(point).any() else None


def _read_objectives(objectives: Any, variables: Bounds) -> list[Source]:
    single = not isinstance(objectives, list | tuple)
    listed = [objectives] if single else objectives
    if not listed:
        raise ValueError("objectives is empty; it must hold at least one function.")
    check_count("objective functions", len(listed), MAX_OUTPUTS)
    sources = [
        _read_objective("objectives" if single else f"objectives[{i}]", objective, variables)
        for i, objective in enumerate(listed)
    ]
    counts = Counter([*variables.names, *(n for source in sources for n in source.names or ())])
    for name, count in counts.items():
        if count > 1:
            raise ValueError(f'The name "{name}" is used twice; names must be distinct.')
    return sources


def _read_objective(position: str, objective: Any, variables: Bounds) -> Source:
    if not isinstance(objective, Expensive | Cheap):
        if not callable(objective):
            raise TypeError(
                f"{position} = {shown(objective)} must be a callable, Expensive or Cheap."
            )
        objective = Expensive(objective)
    fun = objective.fun
    title = ", ".join(objective.names or ()) or getattr(fun, "__name__", type(fun).__name__)
    if hasattr(fun, "_bind"):
        fun = fun._bind(variables.names, tuple(objective.names or ()), variables)
    elif objective.by_name and fun is not None:
        fun = ByName(fun, variables)
    shared: dict[str, Any] = {
        "label": f"{position} ({title})",
        "names": objective.names,
        "maximize": objective.maximize,
    }
    if isinstance(objective, Expensive):
        shared["noise"] = read_noise(objective.noise, objective.names or ())
        shared["noise_by_name"] = labelled(objective.noise) is not None
    if isinstance(objective, Expensive) and objective.limits:
        names, flags, limits = objective.names or (), objective.maximize, read_limits(objective)
        if isinstance(flags, tuple) and len(flags) == len(names):
            pairs = zip(flags, names, strict=True)
            shared["maximize"] = tuple(flag for flag, name in pairs if name not in limits)
        source = Source(
            fun=fun, constraints=len(limits), limits=limits, model=objective.model, **shared
        )
        source.settle(len(names), "its names number")
        return source
    if isinstance(objective, Expensive):
        return Source(fun=fun, constraints=objective.constraints, model=objective.model, **shared)
    fun, jac = with_jax(fun) if objective.jac == "jax" else (fun, objective.jac or "3-point")
    if objective.by_name and callable(objective.jac):
        jac = ByName(objective.jac, variables)
    return CheapSource(fun=fun, jac=jac, **shared)
