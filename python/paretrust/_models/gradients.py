"""Models from the user's own gradients."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from paretrust._models.interpolation.base import LocalModel, Site, Targets
from paretrust._models.verification import DISTANCES, generic_step, gradients_of, verify
from paretrust._native import core
from paretrust._record.gradient_check import StepEvidence
from paretrust._record.protocol import Evaluate, Search
from paretrust._variables.space import size_of

if TYPE_CHECKING:
    from paretrust._types import Array, Indices, Mask

BESIDE = 1e-8
"""A design that came without gradients, as earlier data may, borrows those of a point this near."""
SHORTEST_SECANT = 1e-3
"""A point that is no trial, and nearer than this share of the radius, probes noise or a slope. The
change of the gradients towards it may be all noise."""


def has_gradients(targets: Targets) -> bool:
    """Whether a function behind some of the targets declares `jac`."""
    layout = targets.archive.layout
    if targets.are_outputs:
        return any(simulation.jac for simulation in layout.simulations)
    declared = [call for call in layout.calls if call.jac]
    return bool(declared) and bool(np.isin(targets.columns, layout.columns_of(declared)).any())


class GradientModel(LocalModel):
    """Quadratics with the given gradients and quasi-Newton Hessians. They buy no points.

    Forward differences fill in single derivatives that are not finite. A target that has no
    gradient at the site, or one that is distrusted, gets the model that `from_values` makes.
    """

    def __init__(self, targets: Targets, from_values: Callable[[Targets], LocalModel]) -> None:
        super().__init__(targets)
        self._from_values = from_values
        self._given: Indices = np.empty(0, np.intp)
        """The places among the targets of those that have gradients, and of the others."""
        self._rest: Indices = np.empty(0, np.intp)
        self._quadratics: core.QuasiNewtonModel | None = None
        self._other: LocalModel | None = None
        self._noise: tuple[Array, Array, Mask] | None = None
        self._jacobian_for = (-1, 0, 0.0)
        """The row, the number of distrusted columns and the spacing that `_jacobian` is for."""
        self._jacobian: Array
        self._filled = 0.0
        """The spacing of the differences in it; 0 if there are none."""
        self._seen = self._centre = 0
        self._trials: set[int] = set()
        self._verified = -1
        self._errors: Array
        self._probe: int | None = None

    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        yield from self._follow(site)
        built = self._other is None or (yield from self._other.build(site, fully_linear))
        return built and self._combine()

    def improve(self, site: Site) -> Search[bool]:
        other = self._other
        yield from self._follow(site)
        if other is None or other is not self._other:
            return (yield from self.build(site, True))
        return (yield from other.improve(site)) and self._combine()

    def learn(self, row: int) -> bool:
        """The next `build` takes the row in. Another trial before it would waste the gradient."""
        self._trials.add(row)
        return self._other is not None and self._other.learn(row)

    def verify(self, site: Site) -> Search[int | None]:
        """Test the gradients against the values, by one probe if they hold. Returns its row."""
        if self._verified != site.row and len(self._given):
            own = self.targets._replace(columns=self.targets.columns[self._given])
            noise = (
                np.zeros(len(self._given)) if self._noise is None else self._noise[0][self._given]
            )
            self._probe, self._errors = yield from verify(own, site, noise)
            self._verified = site.row
            self._trials.update([] if self._probe is None else [self._probe])
        return self._probe if len(self._given) else None

    def explains_values(self) -> bool:
        """Whether the gradients account for the latest probes or trials, and so for no noise."""
        centre, unit = self._jacobian_for[0], self.archive.unit
        if self._filled:  # The spacing of differences needs the noise's size.
            return False
        if self._verified == centre:
            return not self._errors.any()
        for row in self._trials:
            if (there := gradients_of(self.targets, row)) is None:
                return False
            values = self.targets.at([centre, row])
            step = StepEvidence.of(unit[row] - unit[centre], values, (self._jacobian, there))
            if step.unexplained.any():
                return False
        return True

    def gradient_error(self, noise: Array, curvature: Array) -> Array:
        """A given gradient may be as wrong as its verification could have missed.

        The arrays run over the formulas if the targets are outputs. What the probes could not
        settle is then what the formulas' noise hides over the length of the first.
        """
        errors = np.zeros(len(noise))
        given = slice(None) if self.targets.are_outputs else self._given
        if len(self._given) and self._verified != self._jacobian_for[0]:
            errors[given] = np.inf
        elif len(self._given) and not self.targets.are_outputs:
            errors[given] = self._errors
        elif len(self._given) and self._errors.any():
            errors = noise / DISTANCES[0] if np.isfinite(self._errors).all() else errors + np.inf
        if self._filled:
            errors[given] += (curvature * self._filled / 2 + noise / self._filled)[given]
        if self._other is not None:
            rest = slice(None) if self.targets.are_outputs else self._rest
            errors[rest] += self._other.gradient_error(noise[rest], curvature[rest])
        return errors

    def note_noise(self, deviations: Array, values: Array, known: Mask) -> None:
        self._noise = deviations, values, known
        if self._quadratics is not None:
            self._quadratics.set_noise(deviations[self._given])
        if self._other is not None:
            self._other.note_noise(deviations[self._rest], values[self._rest], known[self._rest])

    def smoothing(self) -> tuple[Array, Array] | None:
        if self._other is None or (found := self._other.smoothing()) is None:
            return None
        offsets, deviations = np.zeros((2, len(self.targets.columns)))
        if self._noise is not None:
            deviations[:] = self._noise[0]
        offsets[self._rest], deviations[self._rest] = found
        return offsets, deviations

    def _follow(self, site: Site) -> Search[None]:
        """Centre the quadratics on the site, after they have learned from all new points."""
        archive = self.archive
        wanted = site.row, archive.distrusted(), min(site.spacing, site.radius)
        compared = 3 if self._filled else 2
        if wanted[:compared] != self._jacobian_for[:compared]:
            self._jacobian = yield from self._gradients_at(site, wanted[2])
            self._jacobian_for = wanted
        known = np.isfinite(self._jacobian).all(axis=1)
        given, fresh = np.flatnonzero(known), sorted(archive.finished[self._seen :])
        anew = not self._seen or not np.array_equal(given, self._given)
        self._seen = len(archive.finished)
        if anew:
            self._divide(given, np.flatnonzero(~known))
        if (quadratics := self._quadratics) is None:
            return
        values, jacobian = self.targets.at([site.row])[0, given], self._jacobian[given]
        if anew:
            fresh = core.nearest_within(archive.unit, archive.good, site.x, np.inf).tolist()[::-1]
        rows = self._instructive(site, fresh, quadratics.memory // 2)
        # A point shows the curvature at whichever centre is nearer: the old one, or the new.
        unit, before, self._centre = archive.unit, self._centre, site.row
        later = [
            row
            for row in rows
            if anew or core.distance(unit[row], site.x) < core.distance(unit[row], unit[before])
        ]
        for group in ([row for row in rows if row not in later], later):
            for row in group:
                if (there := gradients_of(self.targets, row)) is not None:
                    quadratics.observe(unit[row], self.targets.at([row])[0, given], there[given])
            if group or group is not later:
                quadratics.centre_on(site.x, values, jacobian, site.radius)

    def _instructive(self, site: Site, rows: list[int], most: int) -> list[int]:
        """The last `most` of these rows that show curvature, with the trial points last of all."""
        trials, unit = self._trials, self.archive.unit
        self._trials, least = set(), SHORTEST_SECANT * site.radius
        others = [r for r in rows if r not in trials and core.distance(unit[r], site.x) > least]
        chosen = others + sorted(trials - {site.row})
        return chosen[max(len(chosen) - most, 0) :]

    def _divide(self, given: Indices, rest: Indices) -> None:
        targets, n = self.targets, self.archive.unit.shape[1]
        self._given, self._rest, self._verified = given, rest, -1
        self._quadratics = self._other = None
        if len(given):
            objectives = targets.columns[given] < self.archive.layout.k
            costs = 0 if targets.are_outputs else int(objectives.sum())
            self._quadratics = core.QuasiNewtonModel(n, len(given), costs)
        if len(rest):
            self._other = self._from_values(targets._replace(columns=targets.columns[rest]))
        if self._noise is not None:
            self.note_noise(*self._noise)

    def _combine(self) -> bool:
        quadratics, other = self._quadratics, self._other
        self.fully_linear = other is None or other.fully_linear
        self.is_regression = other is not None and other.is_regression
        self.is_exact = other is None
        self.spacing = max(self._filled, 0.0 if other is None else other.spacing)
        parts: list[tuple[core.Surrogate, list[int]]] = []
        if quadratics is not None:
            parts.append((quadratics, self._given.tolist()))
        if other is not None:
            parts.append((other.surrogate, self._rest.tolist()))
        self.surrogate = parts[0][0] if len(parts) == 1 else core.ModelStack(parts)
        return True

    def _gradients_at(self, site: Site, spacing: float) -> Search[Array]:
        """A row for each target, which is NaN unless all of it is known."""
        jacobian, self._filled = gradients_of(self.targets, site.row), 0.0
        if jacobian is None and (not self._seen or site.row in self.archive.unasked):
            step = generic_step(site.region, site.x, BESIDE * size_of(site.x))
            (row,) = (yield Evaluate((site.x + step)[None])).tolist()
            jacobian = gradients_of(self.targets, row)
        if jacobian is None:
            return np.full((len(self.targets.columns), len(site.x)), np.nan)
        missing = ~np.isfinite(jacobian)
        missing[missing.all(axis=1)] = False
        if missing.any() and not len(site.region.around(site.x, spacing).limits):
            axes = np.flatnonzero(missing.any(axis=0))
            slopes = yield from self._differences(site, axes, spacing)
            jacobian[:, axes] = np.where(missing[:, axes], slopes, jacobian[:, axes])
            self._filled = spacing
        return jacobian

    def _differences(self, site: Site, axes: Indices, spacing: float) -> Search[Array]:
        """Forward differences of the targets along these axes; NaN where a point fails."""
        archive, region, x = self.archive, site.region, site.x
        sides = np.where(region.upper - x >= np.minimum(spacing, x - region.lower), 1.0, -1.0)
        points, each = np.tile(x, (len(axes), 1)), np.arange(len(axes))
        points[each, axes] = np.clip(x + spacing * sides, region.lower, region.upper)[axes]
        rows = yield Evaluate(points)
        changes = self.targets.at(rows.tolist()) - self.targets.at([site.row])
        worked = (rows >= 0) & archive.good[rows] & (rows != site.row)
        slopes: Array = changes.T / np.where(worked, archive.unit[rows, axes] - x[axes], np.nan)
        return slopes
