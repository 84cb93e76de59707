"""The checked problem that both solvers and the gate share."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from paretrust._checks import check_choice
from paretrust._problem.cheap import CheapFunctions, CheapSource
from paretrust._problem.constraints import read_at_most, read_constraints
from paretrust._problem.declared import read_objectives, read_stand_ins
from paretrust._problem.formulas import Formulas
from paretrust._problem.layout import Called, Layout, calls_of
from paretrust._problem.pymoo import unpack_pymoo
from paretrust._problem.reference import ReferencePoint
from paretrust._problem.simulation import SimulationSource
from paretrust._problem.source import Source
from paretrust._problem.stand_in import StandIn
from paretrust._types import Array
from paretrust._variables.bounds import read_design
from paretrust._variables.branched import make_space
from paretrust._variables.polytope import Rows
from paretrust._variables.space import Space
from paretrust._variables.sparsity import with_at_most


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
    """All that have columns: black boxes, formulas and cheap functions."""
    cheap: tuple[CheapSource, ...]
    expensive: tuple[Called, ...]
    """What is called and charged: the `black_boxes` and the `simulations`."""
    black_boxes: tuple[Source, ...]
    simulations: tuple[SimulationSource, ...]
    stand_ins: tuple[StandIn, ...]
    skip_errors: bool
    whole_front: bool
    _probe: Array
    _reference: ReferencePoint | None
    _layouts: dict[tuple[int | None, ...], Layout]
    _settled_layout: Layout | None = None
    stand_in: StandIn | None = None
    """The one that gives its only expensive call, if this problem is seen `through` one."""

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
        box = with_at_most(box, read_at_most(constraints))
        linear, nonlinear = read_constraints(constraints, len(box.names))
        sources = read_objectives(objectives, box)
        space = make_space(box, given, linear)
        starts = given.copy()
        # Reading the starts has checked them against all but the rules among the variables.
        for i in range(len(given)) if linear or box.at_most or box.conditions else ():
            starts[i] = given[i] if space.contains(given[i]) else space.project(given[i])
        starts.flags.writeable = False
        probe = starts[0] if len(starts) else space.to_user(space.interior)
        limits = (constraint.source(probe) for constraint in nonlinear)
        sources += [source for source in limits if source.width]
        calls = calls_of(sources)
        vars(self).update(
            space=space,
            starts=starts,
            projected=starts.tolist() != given.tolist(),
            linear=linear,
            sources=tuple(sources),
            cheap=tuple(source for source in sources if isinstance(source, CheapSource)),
            expensive=calls,
            black_boxes=tuple(call for call in calls if isinstance(call, Source)),
            simulations=tuple(call for call in calls if isinstance(call, SimulationSource)),
            stand_ins=read_stand_ins(objectives, sources, box),
            skip_errors=on_error == "skip",
            whole_front=whole_front,
            _probe=probe,
            _layouts={},
            _reference=None if reference_point is None else ReferencePoint(reference_point),
        )

    @property
    def layout(self) -> Layout:
        if self._settled_layout is not None:
            return self._settled_layout
        sizes = tuple([source.size for source in self.sources])
        if (layout := self._layouts.get(sizes)) is None:
            layout = self._layouts[sizes] = Layout(self.sources, self.space.bounds.names)
        vars(self)["_settled_layout"] = layout if layout.settled else None
        return layout

    @cached_property
    def noisy(self) -> bool:
        """Whether noise is declared, so that designs may be repeated."""
        return any(source.noisy for source in self.expensive)

    @property
    def has_gradients(self) -> bool:
        """Whether an expensive call has a `jac`. A row of the archive may still lack gradients."""
        return any(source.jac is not None for source in self.expensive)

    def noise(self) -> Array:
        """Per solver column: 0 if it is exact, the stated standard deviation, or NaN for "auto"."""
        layout = self.layout
        return np.array([layout.noise[i] if layout.noise else 0.0 for i in layout.origins])

    def output_noise(self) -> Array:
        """The same for each column of `archive.outputs`, once an evaluation has worked."""
        return np.concatenate([np.empty(0), *(s.deviations() for s in self.simulations)])

    def formulas(self) -> Formulas:
        """The formulas as one function, once an evaluation has worked."""
        return Formulas(self.layout, self.space)

    def within(self, space: Space, start: Array) -> "Problem":
        """The same functions on a part of the space."""
        part = copy.copy(self)
        vars(part).update(space=space, starts=start[None].copy(), projected=False, stand_ins=())
        return part

    def through(self, stand_in: StandIn) -> "Problem":
        """The same variables and columns, with only the call that `stand_in` stands in for."""
        part, call = copy.copy(self), stand_in.call
        vars(part).update(
            expensive=(call,),
            black_boxes=(call,) if isinstance(call, Source) else (),
            simulations=() if isinstance(call, Source) else (call,),
            stand_ins=(),
            stand_in=stand_in,
        )
        return part

    def steered_to(self, reference: Array | None) -> "Problem":
        """The same problem with another reference point, which is in the solver's signs."""
        steered, layout = copy.copy(self), self.layout
        point = None if reference is None else ReferencePoint(reference * layout.signs[: layout.k])
        vars(steered)["_reference"] = point
        return steered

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
