"""Measures the functions' noise and curvature near the iterate, at a few evaluations.

These decide how close geometry points may lie, and whether a small ω can be believed.
"""

import numpy as np

from paretrust._evaluation.archive import Archive
from paretrust._native import core
from paretrust._solver.models.base import Site
from paretrust._solver.protocol import Evaluate, Search
from paretrust._types import EPSILON, Array, Indices

NEIGHBOURHOOD = 1e-3
"""The distance over which curvature is measured."""
WIDEST_SPACING = 0.1


class Gauge:
    """Per column: `noise`, the error in a value, and `curvature`, a typical second derivative."""

    def __init__(self, archive: Archive, expensive: Indices, resolution: float) -> None:
        self._archive = archive
        self._modelled = np.isin(np.arange(archive.layout.width), expensive)
        self._resolution = resolution
        self._noise = np.zeros(archive.layout.width)
        self._sizes = np.ones(archive.layout.width)
        self._first_probe = 0
        self.noise_row = -1
        """Where the noise was last measured."""
        self.curvature = np.zeros(archive.layout.width)

    def noise(self, values: Array) -> Array:
        """Taken to shrink with the values, until a failed step has it measured again."""
        sizes = np.abs(values)
        shrunk = self._noise * np.clip(sizes / self._sizes, 0.01, 1.0)
        noise: Array = np.where(self._modelled, np.maximum(shrunk, 2 * EPSILON * sizes), 0.0)
        return noise

    def finest_spacing(self, x: Array, values: Array, jacobian: Array) -> float:
        """The spacing at which noise and curvature spoil a slope about equally."""
        bend = np.maximum(self.curvature, 0.1 * np.linalg.norm(jacobian, axis=1))
        ratios = self.noise(values)[bend > 0] / bend[bend > 0]
        size = max(1.0, float(np.abs(x).max()))
        balanced = min(3 * float(np.sqrt(ratios.max(initial=0.0))), WIDEST_SPACING * size)
        return max(balanced, 1e-9 * size, 1e3 * self._resolution)

    def gradient_error(self, values: Array, spacing: float) -> Array:
        """About how wrong one entry of a model's gradient is."""
        if spacing == 0:
            return np.zeros(len(values))
        return np.where(
            self._modelled, self.curvature * spacing / 2 + self.noise(values) / spacing, 0.0
        )

    def note_step(self, step: Array, changes: Array, jacobian: Array) -> None:
        """Take the curvature from a step, unless it is too short to show it."""
        if np.abs(step).max() >= NEIGHBOURHOOD / 2 or not self.curvature.any():
            self.curvature = 2 * np.abs(changes - jacobian @ step) / (step @ step)

    def measure_curvature(self, site: Site, jacobian: Array) -> Search[None]:
        """Measure it right here. That of a far step can be far larger, and would excuse any ω."""
        self.curvature = np.zeros_like(self.curvature)
        step, _ = _probe_step(site, NEIGHBOURHOOD)
        if (probe := (yield from self._probe(site, step))) is not None:
            self.note_step(*probe, jacobian)

    def measure_noise(self, site: Site, jacobian: Array) -> Search[None]:
        """Probe ever farther along one line, until each column changes as its slope predicts.

        What is left unexplained is noise. On smooth functions one evaluation settles it.
        """
        self.noise_row = site.row
        unsettled = self._modelled.copy()
        if not unsettled.any():
            return
        values = self._archive.values[site.row].copy()
        shortest = max(1e-8 * max(1.0, np.abs(site.x).max()), 1e3 * self._resolution)
        direction, leaves_bound = _probe_step(site, 1e4 * shortest)
        slopes = np.linalg.norm(jacobian * direction, axis=1)
        slopes += self.curvature * NEIGHBOURHOOD * np.linalg.norm(direction)
        rounding = 4 * EPSILON * np.abs(values)
        # One sample of noise can be small by chance, so known noise is only partly forgotten.
        found = self.noise(values) * (0.5 if self._first_probe else 0.0)
        nearer = None

        def explained(change: Array, predicted: Array, share: float) -> Array:
            moved = (change != 0) | (np.abs(predicted) <= rounding)
            close = np.abs(change - predicted) <= 0.2 * share * slopes + rounding
            return unsettled & moved & close

        # Leaving a bound, a square root's steep start would pass for noise.
        for level in range(self._first_probe, 3)[: 1 if leaves_bound else 3]:
            share = 100.0 ** (level - 2)
            if (probe := (yield from self._probe(site, share * direction))) is None:
                continue
            step, change = probe
            if nearer is not None:
                # The model's slope may be the one that is wrong; two probes can agree without it.
                agreed = explained(nearer, change / 100, share / 100)
                found[agreed] = np.abs(nearer - change / 100)[agreed]
                unsettled &= ~agreed
            predicted = jacobian @ step
            found[unsettled] = np.maximum(found, np.abs(change - predicted))[unsettled]
            unsettled &= ~explained(change, predicted, share)
            if not unsettled.any():
                break
            nearer = change
        self._first_probe = 2 if (found > 0.02 * slopes).any() else 0
        self._noise, self._sizes = found, np.where(values == 0, np.inf, np.abs(values))

    def _probe(self, site: Site, step: Array) -> Search[tuple[Array, Array] | None]:
        """The step as it was taken and the change that it caused; None if it failed."""
        (row,) = (yield Evaluate((site.x + step)[None])).tolist()
        archive = self._archive
        if row == site.row or not archive.is_good(row):
            return None
        return archive.unit[row] - site.x, archive.values[row] - archive.values[site.row]


def _probe_step(site: Site, length: float) -> tuple[Array, bool]:
    """A feasible step in no special direction, and whether it has to move a variable off a bound."""
    region: core.Region = site.region
    weights = 0.5 + (0.309017 * np.arange(1, len(site.x) + 1)) % 0.5
    step = weights @ region.spanning_steps(site.x, length)
    if not region.contains(site.x + step) or np.abs(step).max() > length:
        return step / weights.sum(), False
    inner = np.where((site.x > region.lower) & (site.x < region.upper), step, 0.0)
    if inner.any() and region.contains(site.x + inner):
        return inner, False
    return step, True
