"""What is known of the functions' noise and curvature near the iterate.

These decide how close geometry points may lie, and whether a small ω can be believed.
"""

import numpy as np

from paretrust._evaluation.archive import Archive
from paretrust._solver.descent.probes import Prober
from paretrust._solver.models.base import Site
from paretrust._solver.protocol import Search
from paretrust._types import EPSILON, Array, Indices, Mask

NEIGHBOURHOOD = 1e-3
"""The distance over which curvature is measured."""
WIDEST_SPACING = 0.1


def size_of(x: Array) -> float:
    """The unit of distances near x. Only an unbounded variable can take it above 1."""
    return max(1.0, float(np.abs(x).max()))


class Gauge:
    """Per column: the error in a value, and a typical second derivative."""

    def __init__(self, archive: Archive, expensive: Indices, resolution: float) -> None:
        width = archive.layout.width
        self._archive = archive
        self._modelled = np.zeros(width, bool)
        self._modelled[expensive] = True
        self._resolution = resolution
        self._noise, self._sizes = np.zeros(width), np.ones(width)
        self._stiffness = np.zeros(width)
        """The largest recent curvature. A slope's bias follows it, even along a flat valley."""
        self.noisy = False
        self.measured = True
        """Whether any probe of the last measurement of the noise worked."""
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
        bend = np.maximum(self._stiffness, 0.1 / size * np.abs(jacobian).max(axis=1))
        ratios = self.noise(values)[bend > 0] / bend[bend > 0]
        balanced = min(3 * float(ratios.max(initial=0.0)) ** 0.5, WIDEST_SPACING * size)
        return max(balanced, 1e-9 * size, 1e3 * self._resolution)

    def gradient_error(self, values: Array, spacing: float) -> Array:
        """About how wrong one entry of a model's gradient is."""
        if spacing == 0:
            return np.zeros(len(values))
        return self._modelled * (self.curvature * spacing / 2 + self.noise(values) / spacing)

    def note_step(self, step: Array, changes: Array, jacobian: Array) -> None:
        """Take the curvature from a step, unless it is too short to show it."""
        if np.abs(step).max() >= NEIGHBOURHOOD / 2 or not self.curvature.any():
            self.curvature = 2 * np.abs(changes - jacobian @ step) / (step @ step)
            self._stiffness = np.maximum(self.curvature, 0.5 * self._stiffness)

    def measure_curvature(self, site: Site, jacobian: Array) -> Search[None]:
        """Measure it right here. That of a far step can be far larger, and would excuse any ω."""
        self.curvature = np.zeros_like(self.curvature)
        if probe := (yield from Prober(self._archive, site, NEIGHBOURHOOD * size_of(site.x)).at(1)):
            self.note_step(*probe, jacobian)

    def measure_noise(self, site: Site, jacobian: Array, *, precisely: bool) -> Search[None]:
        """Probe ever farther along one line, until each column changes as its slope predicts.

        What is left unexplained is noise. On smooth functions one evaluation settles that, but
        takes the slope's own error for noise; `precisely` spends one more to take it out.
        """
        self.noise_row = site.row if precisely else -1
        if not self._modelled.any():
            return
        values = self._archive.values[site.row].copy()
        prober = Prober(self._archive, site, max(1e-4 * size_of(site.x), 1e7 * self._resolution))
        slopes = np.abs(jacobian * prober.step).max(axis=1) * np.sqrt(len(site.x)) / 2
        slopes += self.curvature * NEIGHBOURHOOD * size_of(site.x) * np.linalg.norm(prober.step)
        rounding = 4 * EPSILON * np.abs(values)

        def explained(change: Array, predicted: Array, share: float) -> Mask:
            moved = (change != 0) | (np.abs(predicted) <= rounding)
            close: Mask = np.abs(change - predicted) <= 0.2 * share * slopes + rounding
            return np.logical_and(moved, close)

        # One sample of noise can be small by chance, so known noise is only partly forgotten.
        found = self.noise(values) * (0.5 if self.noisy else 0.0)
        unsettled, nearer, self.measured = self._modelled.copy(), None, False
        shares = [1.0, 0.7] if self.noisy else [1e-4, 1e-2, 1.0]
        for share in shares:
            if not (probe := (yield from prober.at(share))):
                nearer = None
                continue
            change, predicted, self.measured = probe[1], jacobian @ probe[0], True
            if nearer is not None:
                # The model's slope may be what is wrong; two probes can agree without it.
                agreed = unsettled & explained(nearer, change / 100, share / 100)
                found[agreed] = np.abs(nearer - change / 100)[agreed]
                unsettled &= ~agreed
                # At a column's own minimum, its change grows with the step's square.
                squared = unsettled & (np.abs(nearer - change / 1e4) < 0.2 * np.abs(nearer))
                found[squared] = 0.0
                unsettled &= ~squared
            found[unsettled] = np.maximum(found, np.abs(change - predicted))[unsettled]
            smooth = unsettled & explained(change, predicted, share)
            if precisely and share == 1e-4 and (other := (yield from prober.at(2.4 * share))):
                bent = np.abs(other[1] - jacobian @ other[0] - 2.4 * (change - predicted)) / 2
                smooth |= unsettled & (change != 0) & explained(change, other[1] / 2.4, share)
                found[smooth] = bent[smooth]
            unsettled &= ~smooth
            # Leaving a bound, a square root's steep start would pass for noise.
            if not unsettled.any() or self.noisy or prober.leaves_bound:
                break
            nearer = change
        if self.measured:
            self.noisy = bool((found > 0.02 * slopes + 10 * rounding).any())
            self._noise, self._sizes = found, np.where(values == 0, np.inf, np.abs(values))
