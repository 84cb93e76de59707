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
from paretrust._types import Array
from paretrust._variables.space import size_of

PROBE_DISTANCES = (1e-6, 1e-4, 1e-2)
"""How far from the iterate the first probe lies. The larger distances are only for values that are
rounded so coarsely that they have not changed yet."""
PROBE_GAP = 1e-11
"""The distance between the two probes. It is so small that any difference between their values is
noise, not slope."""


class NoiseEstimate:
    """It makes the probes. `levels` has what they show, of the values and then of the outputs."""

    def __init__(self, problem: Problem, archive: Archive, modelled: list[bool]) -> None:
        self._archive, self._has_outputs = archive, bool(problem.simulations)
        self._stretch = max(1.0, 1e13 * problem.space.resolution)
        """Where the variables have few digits to spare, the probes lie so much farther apart."""
        stated = noise_in_archive(archive)
        if self._has_outputs:
            stated = np.concatenate([stated, problem.output_noise()])
        self.levels = core.NoiseLevels(stated, modelled)
        self._wanted = self.levels.unknown()
        self.noisy = self.levels.noisy()
        """Per value, whether its noise is far above rounding."""
        self.found = any(self.noisy)
        self.probed = not any(self._wanted)
        self.probes_worked = True
        self._probed_row = -1

    def at(self, values: Array) -> Array:
        """The standard deviation of each column where it has these values."""
        return self.levels.at(values)

    def is_due(self, row: int) -> bool:
        """Whether some noise is not known, and has not been probed at this row."""
        return row != self._probed_row and any(self._wanted)

    def measure(self, site: Site, jacobian: Array | None) -> Search[None]:
        """Probe the noise that is not known. `jacobian` is None unless it is nearly exact."""
        self.probed, self._probed_row = True, site.row
        reading, line = core.ProbeReading(self._measured(site.row), self._wanted), self._line(site)
        worked, apart = False, PROBE_GAP / PROBE_DISTANCES[1]
        for distance in PROBE_DISTANCES:
            share = distance / PROBE_DISTANCES[1]
            if (first := (yield from line.row_at(share, self.first_probes(site)))) is None:
                continue
            values, worked = self._measured(first), True
            if reading.is_moved_by(values):
                second = yield from line.row_at(share + apart)
                beyond = None if second is None else self._measured(second)
                step = self._archive.unit[first] - site.x
                by_slopes = None if jacobian is None else jacobian @ step
                reading.read(values, beyond, apart / share, by_slopes)
            if reading.is_complete():
                break
        self.probes_worked = worked
        if worked:
            self.levels.take_in(reading)
            self.noisy = self.levels.noisy()
            self.found = any(self.noisy)

    def first_probes(self, site: Site) -> Iterator[Array]:
        """The two points with which `measure` begins, if it has anything to measure."""
        if any(self._wanted):
            share, line = PROBE_DISTANCES[0] / PROBE_DISTANCES[1], self._line(site)
            yield line.point_at(share)
            yield line.point_at(share + PROBE_GAP / PROBE_DISTANCES[1])

    def _line(self, site: Site) -> ProbeLine:
        length = PROBE_DISTANCES[1] * (self._stretch * size_of(site.x))
        return ProbeLine(self._archive, site, min(length, 0.5))

    def _measured(self, row: int) -> Array:
        values = self._archive.values_at(row)
        return np.concatenate([values, self._archive.outputs[row]]) if self._has_outputs else values
