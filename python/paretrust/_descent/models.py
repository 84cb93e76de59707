"""The models about the iterate, with their gradients and what is known of their error."""

import math

import numpy as np

from paretrust._descent.constraints.kept import KeptConstraints
from paretrust._descent.goal import Goal, Merit
from paretrust._descent.iterate import Iterate
from paretrust._descent.safeguards.curvature import NEIGHBOURHOOD, CurvatureEstimate
from paretrust._descent.safeguards.noise import NoiseEstimate
from paretrust._descent.safeguards.probes import ProbeLine
from paretrust._descent.steps.direction import Direction, DirectionSolver, folded
from paretrust._descent.units import Units
from paretrust._models.interpolation.base import Site
from paretrust._models.interpolation.choice import ModelFactory
from paretrust._models.model_set import ModelSet
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._record.status import Status
from paretrust._types import Array, Indices

FIRST_SPACING = 1e-2
"""The spacing of the first finite differences. It is wide, since the noise is not yet known."""


class ModelFailure(Exception):
    """There are no models to go on with, or their numbers are not finite."""

    def __init__(self, status: Status, *notes: str) -> None:
        self.status, self.notes = status, list(notes)


class DescentModels:
    """m in the paper. It learns from evaluations, and never changes an iterate."""

    def __init__(
        self, problem: Problem, archive: Archive, factory: ModelFactory, units: Units
    ) -> None:
        self.problem, self.archive, self.units, self._factory = problem, archive, units, factory
        self.region, self.k = problem.space.region, problem.layout.k
        self.parameters = factory.parameters
        self.kept = KeptConstraints(problem)
        self.local = ModelSet(problem, archive, factory)
        modelled = np.isin(np.arange(archive.layout.width), self.local.expensive)
        self.noise = NoiseEstimate(problem, archive, modelled)
        self._curvature = CurvatureEstimate(len(modelled))
        # Closer points would keep fewer than three digits of their offsets.
        self._least_spacing = 1e3 * problem.space.resolution
        self.spacing = max(min(FIRST_SPACING, factory.first_radius), self._least_spacing)
        """The step length of the next finite differences."""
        plain = problem.simulations and any(not p.reduce for p in problem.formulas().parts)
        self.kinks = bool(plain) and self.parameters.follows_kinks
        """Whether a formula may hide kinks, since it does not show its terms."""
        self.precise = False
        """Whether every step from now on needs gradients that are nearly exact."""
        self.jacobian: Array
        """The gradients of all columns, at the iterate of the last `refresh`."""
        self.steps: core.Region
        """The steps that (Pm) allows from there."""
        self._directions = DirectionSolver()

    def site(self, at: Iterate, radius: float | None = None) -> Site:
        region = self.kept.sampling_region(self.region, at.x, at.values)
        radius, precise = radius or at.radius, self.precise or at.phase.polishing
        return Site(at.row, at.x, radius, self.spacing, region, at.rejections, precise)

    def refresh(
        self,
        at: Iterate,
        *,
        fully_linear: bool = False,
        improve: bool = False,
        radius: float | None = None,
    ) -> Search[None]:
        """Build the models at the iterate, within `radius` if that is given."""
        site = self.site(at, radius)
        if not (yield from self.local.build(site, fully_linear=fully_linear, improve=improve)):
            raise ModelFailure(Status.EVALUATIONS_FAILED)
        self._x, self._piece_jacobian = at.x, self.local.pieces.jacobian(at.x)
        self.jacobian = self._piece_jacobian[: len(at.values)]
        if len(self.local.piece_owners):
            self._piece_values = self.local.pieces.values(at.x)[len(at.values) :]
        self.steps = at.region.steps_from(at.x, 1.0)
        self._check_gradients()

    def start_afresh(self, at: Iterate) -> None:
        """Forget what the models have learned, after a jump to a distant iterate."""
        self.local = ModelSet(self.problem, self.archive, self._factory)
        self._pass_noise_on()
        self._curvature = CurvatureEstimate(len(at.values))

    def learn(self, at: Iterate, row: int) -> bool:
        """Take in a good trial point. Returns whether a model changed."""
        self._note_curvature(at, row)
        return self.local.learn(row)

    # The subproblems. A maximum enters them as its terms, which are called pieces here.

    def linearization(self, values: Array) -> tuple[Array, Array]:
        """The iterate's `values` and gradients, followed by those of the pieces."""
        if len(self.local.piece_owners):
            values = np.concatenate([values, self._piece_values])
        return values, self._piece_jacobian

    def in_pieces(self, merit: Merit) -> tuple[Merit, Indices | None]:
        """The same merit on `local.pieces`, and for each new term its term in `merit`."""
        owners = self.local.piece_owners
        if not (len(owners) and len(merit)):
            return merit, None
        own = (np.flatnonzero(owners == column) + len(self.jacobian) for column in merit.outputs)
        outputs = [p if len(p) else [c] for p, c in zip(own, merit.outputs, strict=True)]
        terms = np.repeat(np.arange(len(merit)), list(map(len, outputs)))
        flat = np.concatenate(outputs).tolist()
        return Merit(flat, merit.levels[terms], merit.scales[terms]), terms

    def steepest(self, at: Iterate, goal: Goal) -> Direction:
        """The solution of (Pm) for `goal`."""
        merit, merit_terms = self.in_pieces(goal.merit)
        limits, limit_terms = self.in_pieces(goal.limits)
        goal = goal if merit_terms is None else goal._replace(merit=merit, limits=limits)
        gradients, offsets, steps = goal.linearized(*self.linearization(at.values), self.steps)
        if not (math.isfinite(core.max_norm(gradients)) and math.isfinite(core.max_norm(offsets))):
            raise ModelFailure(Status.SUBPROBLEM_FAILED)
        direction = self._directions.solve(gradients, offsets, steps)
        return direction if merit_terms is None else folded(direction, merit_terms, limit_terms)

    def minimize(
        self, merit: Merit, limits: Merit, region: core.Region, start: Array, accuracy: float
    ) -> tuple[Array, Array]:
        """A local minimizer of `merit` on the models within `limits`, and its multipliers."""
        pieces, terms = self.in_pieces(merit)
        x, weights = core.minimize_largest(
            self.local.pieces,
            pieces,
            self.in_pieces(limits)[0],
            region,
            start,
            accuracy,
            self.kinks,
        )
        return x, weights if terms is None else np.bincount(terms, weights).astype(np.float64)

    def criticality(self, x: Array, values: Array, steps: core.Region) -> float:
        """ω at a point that has these `values`, in the objectives' own units."""
        pieces, k, width = self.local.pieces, self.k, len(values)
        jacobian = self._piece_jacobian if x is self._x else pieces.jacobian(x)
        if not len(self.local.piece_owners):
            return core.criticality(values, jacobian, k, steps)
        predicted = pieces.values(x)
        merit = self.in_pieces(Merit(range(k), predicted[:k], np.ones(k)))[0]
        limits = self.in_pieces(Merit(range(k, width), np.zeros(width - k), np.ones(width - k)))[0]
        program = core.DirectionProgram()
        program.load(*Goal("descend", merit, limits, x).linearized(predicted, jacobian, steps))
        return program.solve().omega

    def scales(self, at: Iterate) -> Array:
        """Each objective's unit."""
        k = self.k
        return self.units.scales(self.jacobian[:k], self.steps, self.slope_changes(at)[:k])

    # The error of the gradients, which comes from noise and from curvature.

    @property
    def smooths_noise(self) -> bool:
        return self.local.is_regression and bool(self.noise.noisy.any())

    def begin_with_noise(self, at: Iterate) -> Search[None]:
        """Use noise that is known. Measure it at once if it is declared, or differences need it."""
        if self.problem.noisy or not self.local.is_regression:
            yield from self.measure_noise(at)
        self._pass_noise_on()

    def measure_noise(self, at: Iterate) -> Search[None]:
        before = self.noise.noisy
        yield from self.noise.measure(
            self.site(at), self.jacobian if self.local.fully_linear else None
        )
        if (self.noise.noisy & ~before).any():
            self._pass_noise_on()

    def measure_curvature(self, at: Iterate) -> Search[None]:
        """Measure it right here. That of a far step can be far larger, and would excuse any ω."""
        self._curvature.forget()
        line = ProbeLine(self.archive, self.site(at), NEIGHBOURHOOD * at.size)
        if (row := (yield from line.row_at(1.0))) is not None:
            self._note_curvature(at, row)

    def gradient_error(self, at: Iterate) -> Array:
        """Per column, how wrong one entry of its gradient may be."""
        return self.local.gradient_error(self.noise.at(at.values), self._curvature.latest)

    def slope_changes(self, at: Iterate) -> Array:
        """What each column's change of slope over a small neighbourhood could gain."""
        return self._curvature.latest * (NEIGHBOURHOOD * at.size * len(at.x) / 2)

    def finest_spacing(self, at: Iterate) -> float:
        """The least spacing of finite differences that the noise allows."""
        spacing = self._curvature.balanced_spacing(self.noise.at(at.values), self.jacobian, at.size)
        return max(spacing, self._least_spacing)

    def _pass_noise_on(self) -> None:
        noise = self.noise
        if noise.noisy.any():
            sizes = np.where(np.isfinite(noise.measured_at), noise.measured_at, 0.0)
            self.local.note_noise(noise.noisy_deviations, sizes, noise.known)

    def _note_curvature(self, at: Iterate, row: int) -> None:
        step, changes = self.archive.unit[row] - at.x, self.archive.values[row] - at.values
        if len(owners := self.local.piece_owners):
            # The kink where another term takes over is no curvature.
            values, jacobian = self.linearization(at.values)
            linear = values + jacobian @ step
            largest = linear[: len(changes)].copy()
            np.maximum.at(largest, owners, linear[len(changes) :])
            changes -= largest - linear[: len(changes)]
        self._curvature.note_step(step, changes, self.jacobian)

    def _check_gradients(self) -> None:
        if math.isfinite(core.max_norm(self.jacobian)):
            return
        layout = self.problem.layout
        column = int(np.flatnonzero(~np.isfinite(self.jacobian).all(axis=1))[0])
        for source in self.problem.sources:
            if source not in self.problem.expensive and column in layout.columns[source]:
                raise ModelFailure(
                    Status.BAD_GRADIENT, f'It is "{layout.names[column]}", {source.label}.'
                )
        raise ModelFailure(Status.SUBPROBLEM_FAILED)
