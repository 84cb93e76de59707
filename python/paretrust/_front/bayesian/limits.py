"""Many expensive limits, at a cost that hardly grows with their number.

The few that bind most often keep a Gaussian process each, with its own length scales and warp. The
others share one kernel and one factorization, and act as one limit, which is their worst.
"""

from typing import NamedTuple

import numpy as np

from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._front.bayesian.penalties import flag_signs
from paretrust._models.process.fitting import Data, Process
from paretrust._native import front as native
from paretrust._record.archive import Archive
from paretrust._types import Array, Indices, Mask

SLACK_POINTS = 60
"""A constraint that so many nearby designs all meet with room to spare is not modelled, which
saves the time of its fit."""

RECENT_DESIGNS = 150
"""Which limits bind is judged on so many of the latest designs. These change slowly, so a limit
keeps its own process long enough to learn the hyperparameters."""

OWN_LENGTH_SCALES = 300
"""The binding limits' own processes have at most so many length scales together. In many variables
each costs as much as all the shared limits, and learns its length scales too slowly to pay."""

SHARED_VOTES = 4.0
"""In the likelihood of their kernel, all shared limits together count as so many values. They are
far from independent, and counting each in full would drown the prior."""

SOFTNESS = 0.3
"""The worst of the shared limits is rounded over so many standard deviations, since a climb would
stall at a sharp kink."""


class ModelledLimit(NamedTuple):
    process: Process
    low: float
    high: float
    margin: float
    """The standard deviations by which a step keeps clear of `low` and `high`."""
    worst: native.WorstLimit | None = None
    """If given, it stands for the process's own value."""


class LimitGroups(NamedTuple):
    """Columns of the archive's values, by how they are modelled."""

    own: Indices
    flags: Indices
    """They say only whether they are broken, and share one censored process."""
    shared: Indices
    """They share a kernel. A band has both of its sides here."""


def slack(values: Array) -> Mask:
    """The columns that every row meets with room to spare, if the rows are enough to tell."""
    roomy: Mask = values.max(axis=0) < -0.1 * np.ptp(values, axis=0)
    return roomy & (len(values) >= SLACK_POINTS)


class ManyLimits:
    """Groups the expensive limits, and models those that get no process of their own.

    `columns` are those of the limits, with the upper one of each band. The `formulas` among them
    follow from the models of the outputs, and need a process only if they are flags.
    """

    def __init__(
        self,
        archive: Archive,
        columns: Indices,
        formulas: Indices,
        categorical: Mask,
        parameters: FrontParameters,
    ) -> None:
        self._archive, self._columns, self._parameters = archive, columns, parameters
        self._is_band = np.isin(columns, [upper for upper, _, _ in archive.layout.bands])
        self._is_formula = np.isin(columns, formulas)
        self._flags = Process(categorical, may_warp=False)
        self._exact = _SharedKernel(categorical, noisy=False)
        self.noisy = _SharedKernel(categorical, noisy=True)

    def groups(self, rows: Indices, noise: Array) -> LimitGroups:
        """The groups for models that train on `rows`. `noise` has an entry per column."""
        archive, columns, most = self._archive, self._columns, self._parameters.separate_limits
        if len(columns) <= most:
            return LimitGroups(columns, columns[:0], columns[:0])
        flat = _flat_where_met(archive.values[rows][:, columns])
        flat &= ~self._is_band & (noise[columns] == 0)
        rest = flat | ~self._is_formula
        own = np.flatnonzero(rest)
        if len(own) > most:
            latest = archive.values[np.flatnonzero(archive.good)[-RECENT_DESIGNS:]]
            # A band's lower side is the column after its upper one.
            nearer = np.maximum(latest[:, columns[own]], latest[:, (columns + self._is_band)[own]])
            count = min(self._parameters.binding_limits, OWN_LENGTH_SCALES // archive.unit.shape[1])
            own = np.sort(own[_most_binding(nearer)[:count]])
        rest[own] = False
        shared = np.r_[columns[rest & ~flat], columns[rest & self._is_band] + 1]
        return LimitGroups(columns[own], columns[rest & flat], shared)

    def fit_shared(
        self, rows: Indices, columns: Indices, noise: Array, steps: int, extent: float
    ) -> list[tuple[Process, native.WorstLimit]]:
        """The worst of the exact `columns`, and that of the noisy ones, if any can bind."""
        archive, noisy = self._archive, noise[columns] != 0
        fitted = (
            self._exact.fit(archive, rows, columns[~noisy], steps, extent),
            self.noisy.fit(archive, rows, columns[noisy], steps, extent),
        )
        return [pair for pair in fitted if pair is not None]

    def fit_flags(self, rows: Indices, columns: Indices, steps: int, extent: float) -> Process:
        """A censored model of whether any of `columns` is broken."""
        points, values = self._archive.unit[rows], self._archive.values[rows][:, columns]
        worst = (values / values.max(axis=0)).max(axis=1)
        signs = np.where(worst > 0, flag_signs(points, worst), -1.0)
        self._flags.fit_censored(points, worst, signs, steps, extent)
        return self._flags


class _SharedKernel:
    """One process, whose followers are limits. Noise is learned, as one share of each limit."""

    def __init__(self, categorical: Mask, *, noisy: bool) -> None:
        self._process, self._noisy = Process(categorical, noisy=noisy, may_warp=False), noisy
        self.columns: Indices = np.empty(0, np.intp)
        """Those that the last fit has modelled."""

    def fit(
        self, archive: Archive, rows: Indices, columns: Indices, steps: int, extent: float
    ) -> tuple[Process, native.WorstLimit] | None:
        if len(columns):
            values = archive.values[rows][:, columns]
            sizes = np.abs(values).max(axis=0)
            values /= np.where(sizes > 0, sizes, 1.0)
            wanted = (np.ptp(values, axis=0) > 1e-13) & ~slack(values)
            columns, values, self._sizes = columns[wanted], values[:, wanted], sizes[wanted]
        self.columns = columns
        if not len(columns):
            return None
        process, self._offsets = self._process, values.mean(axis=0)
        votes = np.full(len(columns), SHARED_VOTES / len(columns))
        process.set_followers(values - self._offsets, votes)
        counts = archive.counts[rows, columns[0]] if self._noisy else np.ones(len(rows))
        leader = Data(archive.unit[rows], values[:, _most_binding(values)[0]], counts.astype(float))
        process.fit(leader, np.nan if self._noisy else 0.0, steps, extent)
        return process, native.WorstLimit(process.native, self._offsets, SOFTNESS)

    def upper_estimates(self, points: Array) -> Array:
        """Per point and column, the mean plus one standard deviation."""
        process = self._process
        scales = np.linalg.norm(process.whitened(), axis=0)
        deviations = np.outer(process.predict(points)[1] / process.warp[1], scales[1:] / scales[0])
        upper: Array = self._sizes * (process.means(points)[:, 1:] + self._offsets + deviations)
        return upper

    def noise(self) -> float:
        """As a share of the size of the limit that binds most."""
        return self._process.noise if len(self.columns) else 0.0


def _flat_where_met(values: Array) -> Mask:
    """The columns that some rows break, and that are zero or one same value in all the others."""
    least, met = values.min(axis=0), (values <= 0).sum(axis=0)
    flat: Mask = (met == (values == least).sum(axis=0)) & (met < len(values))
    flat &= (met > 1) | (least == 0)
    return flat


def _most_binding(values: Array) -> Indices:
    """The columns, by how many rows have each as their worst, in units of the column's spread."""
    scaled = values / np.abs(values).max(axis=0).clip(min=1e-300)
    spreads = scaled.std(axis=0)
    scaled = np.divide(scaled, spreads, out=np.full_like(scaled, -np.inf), where=spreads > 1e-13)
    times = np.bincount(scaled.argmax(axis=1), minlength=values.shape[1])
    return np.lexsort([-scaled.max(axis=0), -times])
