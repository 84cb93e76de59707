"""What a descent knows of the noise in its values.

It follows the account in `_models/noise.py`: a declared size is used as it is, and so is the
scatter of enough replicates. Any other noise, declared or not, is measured by two probes.
"""

from collections.abc import Iterator

import numpy as np

from paretrust._descent.safeguards.probes import ProbeLine
from paretrust._models.interpolation.base import Site
from paretrust._models.noise import noise_in_archive
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._types import Array, Mask
from paretrust._variables.space import size_of

EXACT = 1e-10
"""Relative noise below this is the rounding of a long computation, and counts as none."""
PROBE_DISTANCES = (1e-6, 1e-4, 1e-2)
"""How far from the iterate the first probe lies. The larger distances are only for values that are
rounded so coarsely that they have not changed yet."""
PROBE_GAP = 1e-11
"""The distance between the two probes. It is so small that any difference between their values is
noise, not slope."""
ROUGH = 1e-2
"""Values are noisy if the probes differ by this share of their change from the iterate. A function
without noise stays far below that, even at a kink or a root."""


class NoiseEstimate:
    """The arrays that it keeps run over the archive's values, and then over its outputs."""

    def __init__(self, problem: Problem, archive: Archive, modelled: Mask) -> None:
        self._archive, self._modelled, self._width = archive, modelled, len(modelled)
        self._stretch = max(1.0, 1e13 * problem.space.resolution)
        """Where the variables have few digits to spare, the probes lie so much farther apart."""
        stated = np.concatenate([noise_in_archive(archive), problem.output_noise()])
        self.known: Mask = stated > 0
        self.deviations: Array = np.where(self.known, stated, 0.0)
        self.measured_at: Array = np.ones(len(stated))
        """The sizes of the values at which the deviations were measured."""
        self._rough = self.known.copy()
        self._first_sizes: Array | None = None
        self.noisy: Mask
        """The columns whose noise is far above rounding."""
        self.found: bool
        """Whether there is any such column."""
        self.levels: core.NoiseLevels
        self._publish()
        self.probed = bool(self.known[: self._width][modelled].all())
        self.probes_worked = True
        self._probed_row = -1

    @property
    def noisy_deviations(self) -> Array:
        """The deviations, with zeros where they are only rounding."""
        return self.deviations * self._rough

    def at(self, values: Array) -> Array:
        """The standard deviation of each column where it has these values."""
        return self.levels.at(values)

    def measure(self, site: Site, jacobian: Array | None) -> Search[None]:
        """Probe the noise that is not known, unless that has been done at this iterate.

        `jacobian` is None unless the gradients there are nearly exact.
        """
        wanted = self._modelled & ~self.known[: self._width]
        if site.row == self._probed_row or not wanted.any():
            return
        self.probed, self._probed_row = True, site.row
        found = yield from self._probe(site, wanted, jacobian)
        self.probes_worked = found is not None
        if found is None:
            return
        deviations, rough = found
        sizes = np.abs(self._measured(site.row))
        if self._first_sizes is None:
            self._first_sizes = sizes
        rough &= deviations > EXACT * np.maximum(sizes, 1e-3 * self._first_sizes)
        # One pair of probes may agree by chance, so noise that has been seen only fades.
        faded = (
            0.5 * self.noisy_deviations * np.clip(sizes / self.measured_at, core.LEAST_SHRUNK, 1.0)
        )
        self.deviations = np.where(self.known, self.deviations, np.maximum(deviations, faded))
        self.measured_at = np.where(sizes > 0, sizes, np.inf)
        self._rough = self._rough | rough
        self._publish()

    def _publish(self) -> None:
        own = slice(self._width)
        self.noisy = self._rough[own]
        self.found = any(self.noisy.tolist())
        sizes = np.where(self.known[own], 0.0, self.measured_at[own])
        self.levels = core.NoiseLevels(self.deviations[own], sizes, self._modelled.tolist())

    def first_probes(self, site: Site) -> Iterator[Array]:
        """The two points with which `measure` begins, if it has anything to measure."""
        if (self._modelled & ~self.known[: self._width]).any():
            share, line = PROBE_DISTANCES[0] / PROBE_DISTANCES[1], self._line(site)
            yield line.point_at(share)
            yield line.point_at(share + PROBE_GAP / PROBE_DISTANCES[1])

    def _line(self, site: Site) -> ProbeLine:
        length = PROBE_DISTANCES[1] * (self._stretch * size_of(site.x))
        return ProbeLine(self._archive, site, min(length, 0.5))

    def _probe(
        self, site: Site, wanted: Mask, jacobian: Array | None
    ) -> Search[tuple[Array, Mask] | None]:
        """The deviations, and which are far above rounding; None if every probe fails.

        Between two probes that nearly coincide, noise changes fully, and rounded values do not
        change at all. Any other function changes in proportion to their distance.
        """
        centre, line = self._measured(site.row), self._line(site)
        deviations, rough = np.zeros(len(centre)), np.zeros(len(centre), bool)
        waiting, worked = np.ones(len(centre), bool), False
        for distance in PROBE_DISTANCES:
            share, apart = distance / PROBE_DISTANCES[1], PROBE_GAP / PROBE_DISTANCES[1]
            if (first := (yield from line.row_at(share, self.first_probes(site)))) is None:
                continue
            change, worked = self._measured(first) - centre, True
            moved = waiting & (change != 0)
            if (moved[: self._width] & wanted).any():
                if (second := (yield from line.row_at(share + apart))) is not None:
                    found = self._read(site, first, second, apart / share, jacobian)
                    deviations[moved], rough[moved] = (part[moved] for part in found)
                waiting &= ~moved
            if not (waiting[: self._width] & wanted).any():
                break
        rough[: self._width] &= wanted
        return (deviations, rough) if worked else None

    def _read(
        self, site: Site, first: int, second: int, ratio: float, jacobian: Array | None
    ) -> tuple[Array, Mask]:
        """The same from one pair of probes, whose distance is `ratio` of the first's own."""
        centre, values = self._measured(site.row), self._measured(first)
        change, gap = values - centre, self._measured(second) - values
        misfit, size = np.abs(gap - ratio * change), np.abs(change)
        # The change from the iterate is a second sample, as far as no slope explains it.
        unexplained, own = size.copy(), slice(self._width)
        if jacobian is not None:
            rest = np.abs(change[own] - jacobian @ (self._archive.unit[first] - site.x))
            unexplained[own] = np.clip(rest, ROUGH * size[own], size[own])
        scattered = misfit > ROUGH * size
        deviations = np.where(scattered, np.maximum(misfit, unexplained) / 2, misfit)
        # The last digit of rounded values lies between this change and that at the distance before.
        rounded = (gap == 0) & (size > 10 * EXACT * np.abs(centre))
        deviations = np.where(rounded, np.minimum(size / 10, unexplained), deviations)
        return deviations, scattered | rounded

    def _measured(self, row: int) -> Array:
        return np.concatenate([self._archive.values[row], self._archive.outputs[row]])
