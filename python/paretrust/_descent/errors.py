"""What is known of the functions' noise and curvature near the iterate.

These decide how close geometry points may lie, and whether a small ω can be believed.
"""

import numpy as np

from paretrust._descent.noise import NoiseSurvey, noise_by_twins
from paretrust._descent.probes import ProbeLine
from paretrust._models.interpolation.base import Site
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._types import EPSILON, Array, Indices
from paretrust._variables.space import size_of

NEIGHBOURHOOD = 1e-3
"""The distance over which curvature is measured: local, yet far above the rounding."""
WIDEST_SPACING = 0.1
"""However large the noise, wider points would give a secant and not a slope."""
EXACT = 1e-10
"""Relative noise below this is the rounding of a long computation, and counts as none."""
NOISE_PROBE = 1e-4
"""The length of the noise survey's line, over which a smooth function is nearly straight."""


class ErrorEstimate:
    """Per column: the error in a value, and a typical second derivative."""

    def __init__(self, archive: Archive, expensive: Indices, resolution: float) -> None:
        width = archive.layout.width
        self._archive = archive
        self._modelled = np.zeros(width, bool)
        self._modelled[expensive] = True
        self._resolution = resolution
        self.least_spacing = 1e3 * resolution
        """Closer points would keep fewer than three digits of their offsets."""
        self._noise, self._sizes = np.zeros(width), np.ones(width)
        self._stiffness = np.zeros(width)
        """The largest recent curvature. A slope's bias follows it, even along a flat valley."""
        self.noisy = np.zeros(width, bool)
        """The columns whose noise is far above rounding."""
        self.measured = True
        """Whether any probe of the last measurement of the noise worked."""
        self._first_values: Array | None = None
        self.surveyed = False
        self.noise_row = -1
        """Where the noise was last measured precisely."""
        self.curvature = np.zeros(width)

    def noise(self, values: Array) -> Array:
        """Taken to shrink with the values, until a poor step has it measured again."""
        sizes = np.abs(values)
        shrunk = self._noise * np.minimum(np.maximum(sizes / self._sizes, 0.01), 1.0)
        noise: Array = self._modelled * np.maximum(shrunk, 2 * EPSILON * sizes)
        return noise

    def finest_spacing(self, x: Array, values: Array, jacobian: Array) -> float:
        """The spacing at which noise and curvature spoil a slope about equally."""
        size = size_of(x)
        balanced = core.balanced_spacing(self.noise(values), self._stiffness, jacobian, 0.1 / size)
        balanced = min(3 * balanced, WIDEST_SPACING * size)
        return max(balanced, 1e-9 * size, self.least_spacing)

    def gradient_error(self, values: Array, spacing: float) -> Array:
        """About how wrong one entry of a model's gradient is."""
        if spacing == 0:
            return np.zeros(len(values))
        return self._modelled * (self.curvature * spacing / 2 + self.noise(values) / spacing)

    def note_step(self, step: Array, changes: Array, jacobian: Array) -> None:
        """Take the curvature from a step, unless it is too short to show it."""
        if core.max_norm(step) >= NEIGHBOURHOOD / 2 or not self.curvature.any():
            self.curvature = core.secant_curvature(step, changes, jacobian)
            self._stiffness = np.maximum(self.curvature, 0.5 * self._stiffness)

    def measure_curvature(self, site: Site, jacobian: Array) -> Search[None]:
        """Measure it right here. That of a far step can be far larger, and would excuse any ω."""
        self.curvature = np.zeros_like(self.curvature)
        if probe := (
            yield from ProbeLine(self._archive, site, NEIGHBOURHOOD * size_of(site.x)).at(1)
        ):
            self.note_step(*probe, jacobian)

    def detect_noise(self, site: Site) -> Search[None]:
        """Find the noisy columns where the models' slopes cannot be trusted."""
        noise = yield from noise_by_twins(self._line(site), self._modelled)
        self.surveyed = True
        if noise is not None:
            values = self._archive.values[site.row]
            self.noisy = noise > self._exact_below(values)
            self._store(noise * self.noisy, values)

    def measure_noise(self, site: Site, jacobian: Array, *, precisely: bool) -> Search[None]:
        self.surveyed, self.noise_row = True, site.row if precisely else -1
        if not self._modelled.any():
            return
        values, line = self._archive.values[site.row].copy(), self._line(site)
        slopes = np.abs(jacobian * line.step).max(axis=1) * np.sqrt(len(site.x)) / 2
        slopes += self.curvature * NEIGHBOURHOOD * size_of(site.x) * np.linalg.norm(line.step)
        survey = NoiseSurvey(line, values, jacobian, slopes)
        if self.noisy.any():
            yield from survey.sample(self.noise(values))
        else:
            yield from survey.search(self._modelled, precisely)
        self.measured = survey.worked
        if not survey.worked:
            return
        self._store(survey.noise, values)
        suspect = survey.is_noisy() & self._modelled & ~self.noisy
        suspect &= survey.noise > self._exact_below(values)
        # A misfit may as well be a kink, a root or a wrong slope.
        if suspect.any() and (noise := (yield from noise_by_twins(line, suspect))) is not None:
            self.noisy = self.noisy | (noise > self._exact_below(values))
            self._noise[suspect & ~self.noisy] = 0.0

    def _line(self, site: Site) -> ProbeLine:
        length = max(NOISE_PROBE * size_of(site.x), 1e9 * self._resolution)
        return ProbeLine(self._archive, site, length)

    def _exact_below(self, values: Array) -> Array:
        if self._first_values is None:
            self._first_values = values.copy()
        limits: Array = EXACT * np.maximum(np.abs(values), 1e-3 * np.abs(self._first_values))
        return limits

    def _store(self, noise: Array, values: Array) -> None:
        self._noise, self._sizes = noise, np.where(values == 0, np.inf, np.abs(values))
