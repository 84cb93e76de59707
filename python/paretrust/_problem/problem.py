"""The checked problem that both solvers and the gate share."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from paretrust._checks import check_choice, finite_vector, shown
from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._problem.cheap import CheapFunctions, CheapSource
from paretrust._problem.constraints import read_constraints
from paretrust._problem.derivatives import with_jax
from paretrust._problem.layout import Layout
from paretrust._problem.objectives import Cheap, Expensive
from paretrust._problem.pymoo import unpack_pymoo
from paretrust._problem.source import Source
from paretrust._types import Array
from paretrust._variables.bounds import read_design
from paretrust._variables.space import Space


class Problem:
    """Variables, functions and starts. `whole_front` allows any number of starts in a finite box.

    A function's size may be unknown until it first works, so `layout` can change until a row
    has succeeded. Solvers read it only after that.
    """

    def __init__(
        self,
        objectives: Any,
        *,
        bounds: Any,
        x0: Any,
        whole_front: bool,
        constraints: Any = (),
        reference_point: Any = None,
        on_error: str = "raise",
    ) -> None:
        check_choice("on_error", on_error, ("raise", "skip"))
        self.skip_errors = on_error == "skip"
        self.whole_front = whole_front
        self.notes: list[str] = []
        """Sentences for the result's message."""
        objectives, bounds = unpack_pymoo(objectives, bounds)
        box, self.starts = read_design(bounds, x0, several=whole_front)
        if whole_front:
            box.require_finite()
        self.linear, nonlinear = read_constraints(constraints, len(box.names))
        self.sources = _read_objectives(objectives, box.names)
        self.space = Space(box, self.starts, self.linear)
        self._project_starts()
        probe = self.starts[0] if len(self.starts) else self.space.to_user(self.space.interior)
        limits = (constraint.source(probe) for constraint in nonlinear)
        self.sources += [source for source in limits if source.width]
        self.cheap = [source for source in self.sources if isinstance(source, CheapSource)]
        self.expensive = [source for source in self.sources if source not in self.cheap]
        self._probe = probe
        self._reference = (
            None if reference_point is None else finite_vector("reference_point", reference_point)
        )
        self.layout = Layout(self.sources, box.names)

    def check_cheap_functions(self) -> None:
        """Call the cheap functions once, so that their misuse shows before any expensive call."""
        for source in self.cheap:
            source.call(self._probe, self.skip_errors)
        self.update_layout()
        exact = [s for s in self.cheap if s.size and s.jac not in ("2-point", "3-point")]
        if exact and self.space.n:
            self.cheap_functions(exact).jacobian(self.space.to_unit(self._probe))
        if all(s.size or (s.labelled and not s.constraints) for s in self.sources):
            self.reference()

    def update_layout(self) -> None:
        """Take in the sizes that the sources have shown."""
        self.layout = Layout(self.sources, self.space.bounds.names)

    def cheap_functions(self, sources: Sequence[CheapSource] | None = None) -> CheapFunctions:
        """The cheap sources as one function. Its values belong in `layout.columns_of(sources)`."""
        return CheapFunctions(
            self.cheap if sources is None else sources, self.space, self.skip_errors
        )

    def reference(self) -> Array | None:
        """The reference point in the solver's signs."""
        if self._reference is None:
            return None
        k = self.layout.k
        if len(self._reference) != k:
            raise ValueError(
                f"reference_point = {shown(self._reference.tolist())} must have {k} entries, one "
                "per objective."
            )
        return self._reference * self.layout.signs[:k]

    def _project_starts(self) -> None:
        outside = [i for i, x in enumerate(self.starts) if not self.space.contains(x)]
        for i in outside:
            self.starts[i] = self.space.project(self.starts[i])
        if outside:
            self.notes.append(
                "x0 broke a linear constraint and was projected onto the feasible set."
            )


def _read_objectives(objectives: Any, variables: tuple[str, ...]) -> list[Source]:
    single = not isinstance(objectives, list | tuple)
    listed = [objectives] if single else objectives
    if not listed:
        raise ValueError("objectives is empty; it must hold at least one function.")
    check_count("objective functions", len(listed), MAX_OUTPUTS)
    sources = [
        _read_objective("objectives" if single else f"objectives[{i}]", objective, variables)
        for i, objective in enumerate(listed)
    ]
    counts = Counter([*variables, *(name for source in sources for name in source.names or ())])
    for name, count in counts.items():
        if count > 1:
            raise ValueError(f'The name "{name}" is used twice; names must be distinct.')
    return sources


def _read_objective(position: str, objective: Any, variables: tuple[str, ...]) -> Source:
    if not isinstance(objective, Expensive | Cheap):
        if not callable(objective):
            raise TypeError(
                f"{position} = {shown(objective)} must be a callable, Expensive or Cheap."
            )
        objective = Expensive(objective)
    fun = objective.fun
    title = ", ".join(objective.names or ()) or getattr(fun, "__name__", type(fun).__name__)
    if hasattr(fun, "_bind"):
        fun = fun._bind(variables)
    shared = {
        "label": f"{position} ({title})",
        "names": objective.names,
        "maximize": objective.maximize,
    }
    if isinstance(objective, Expensive):
        return Source(fun=fun, constraints=objective.constraints, model=objective.model, **shared)
    fun, jac = with_jax(fun) if objective.jac == "jax" else (fun, objective.jac or "3-point")
    return CheapSource(fun=fun, jac=jac, **shared)
