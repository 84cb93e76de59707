"""A regression of what the true values add to a quadratic trend, which a stand-in supplies."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from paretrust._models.interpolation.base import LocalModel, Site, Targets
from paretrust._models.interpolation.regression import HistoryRegression
from paretrust._native import core

if TYPE_CHECKING:
    from paretrust._record.archive import Archive
    from paretrust._record.protocol import Search
    from paretrust._settings.descent import DescentParameters
    from paretrust._types import Array, Mask
    from paretrust._variables.space import Space

MOST_TARGETS = 64
"""More outputs get no trend. Each would need a dense Hessian, and their formula's own curvature
usually matters more."""

DECISIVE = 10.0
"""The contest between the fits with and without the trend is decided once the logarithms of their
errors' ratios add up to this. One step's ratio says little, since an error may be small by luck."""

PLAUSIBLE_SCALES = 0.5, 2.0
"""A ratio of the true change to the stand-in's that lies outside this range is taken for chance,
unless it is an objective's. Those have changed much, and may have other units."""


class Stencil(NamedTuple):
    """A stand-in's values about row 0 of `archive`, where they equal the true ones."""

    archive: Archive
    space: Space
    edges: Array
    rows: list[int]
    check: tuple[int, Archive, int] | None
    """A further row of it, and the true archive with its row of the same design."""

    def polynomial(self, targets: Targets, used: Mask) -> core.PolynomialModel:
        """The quadratic of the `used` targets, in the truth's scale. It is zero for the others."""
        own = targets._replace(archive=self.archive)
        centre, scales = own.at([0])[0], np.ones(len(used))
        if self.check is not None:
            row, truth, true_row = self.check
            with np.errstate(divide="ignore"):
                true_change = targets._replace(archive=truth).at([true_row])[0] - centre
                ratios = true_change / (own.at([row])[0] - centre)
            believed = (PLAUSIBLE_SCALES[0] < ratios) & (ratios < PLAUSIBLE_SCALES[1])
            if not targets.are_outputs:
                believed |= (targets.columns < truth.layout.k) & (ratios > 0) & (ratios < np.inf)
            scales = np.where(believed, ratios, 1.0)
        changes, unit = (own.at(self.rows) - centre) * scales * used, self.archive.unit
        return core.stencil_polynomial(2, self.edges, unit[0], 0 * centre, unit[self.rows], changes)

    def suits(self, archive: Archive) -> bool:
        """Whether it has the same coordinates. A descent may change them as it goes."""
        own = self.space.to_unit(archive.x[-1])
        return own.shape == archive.unit[-1].shape and np.allclose(own, archive.unit[-1])


class Trend:
    """What the search that buys a stencil shares with the models that use it."""

    def __init__(self, contested: bool) -> None:
        self.stencil: Stencil | None = None
        self.contested = contested
        self._verdicts: dict[int, bool] = {}

    def renew(self, stencil: Stencil) -> None:
        self.stencil = stencil

    def note(self, model: LocalModel, *, helps: bool) -> None:
        self._verdicts[id(model)] = helps

    @property
    def is_refuted(self) -> bool:
        """Whether no model has any use for it."""
        return bool(self._verdicts) and not any(self._verdicts.values())


class _Rest(Targets):
    """The targets less a trend."""

    trend: core.PolynomialModel | None = None
    known: Array

    @property
    def table(self) -> Array:
        table = super().table
        if self.trend is None:
            return table
        if len(new := self.archive.unit[len(self.known) :]):
            self.known = np.vstack([self.known, [self.trend.values(u) for u in new]])
        table = table.copy()
        table[:, self.columns] -= self.known
        return table

    def stored(self) -> tuple[Array, Array, Mask]:
        return self.archive.unit, self.table, self.archive.good


class _Follower(HistoryRegression):
    """Another model has bought its first points."""

    def _first_points(self, site: Site) -> Search[bool]:
        yield from ()
        return True


class TrendedRegression(LocalModel):
    """Until there is a trend, it is the plain regression.

    With one, a plain regression runs beside it, and both predict each trial point. A target for
    which the plain one wins loses its trend.
    """

    is_regression = True

    def __init__(
        self, targets: Targets, most: int | None, parameters: DescentParameters, trend: Trend
    ) -> None:
        super().__init__(targets)
        self._trend, self._most, self._parameters = trend, most, parameters
        self._rest = _Rest(*targets)
        self._fit = HistoryRegression(self._rest, most, parameters)
        self._rival: _Follower | None = None
        self._stencil: Stencil | None = None
        self._leads = np.zeros(len(targets.columns))
        self._used = np.full(len(targets.columns), len(targets.columns) <= MOST_TARGETS)
        self._noise: tuple[Array, Array, Mask] | None = None
        self._outdated = self._has_points = False
        self.surrogate = self._fit.surrogate
        trend.note(self, helps=bool(self._used.any()))

    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        if self._outdated or self._trend.stencil is not self._stencil:
            self._take_trend()
        if not (yield from self._fit.build(site, fully_linear)):
            return False
        self._has_points = True
        if self._rival and not (yield from self._rival.build(site._replace(rejections=0), False)):
            self._rival = None
        return True

    def learn(self, row: int) -> bool:
        if self._rival is not None:
            x, true = self.archive.unit[row], self.targets.at([row])[0]
            ours, theirs = (np.abs(m.surrogate.values(x) - true) for m in (self, self._rival))
            floor = 1e-14 * np.abs(true) + 1e-300
            self._leads += np.log((theirs + floor) / (ours + floor)).clip(-3, 3)
            if (lost := self._used & (self._leads < -DECISIVE)).any():
                self._used, self._outdated = self._used & ~lost, True
                self._trend.note(self, helps=bool(self._used.any()))
            if (np.abs(self._leads) > DECISIVE)[self._used].all():
                self._rival = None
        return self._fit.learn(row)

    def note_noise(self, deviations: Array, values: Array, known: Mask) -> None:
        self._noise, self._rival = (deviations, values, known), None
        self._fit.note_noise(*self._noise)

    def smoothing(self) -> tuple[Array, Array] | None:
        return self._fit.smoothing()

    def _take_trend(self) -> None:
        """The regression starts afresh, since what it has learned was about another rest."""
        stencil, rest, had_one = self._trend.stencil, self._rest, self._rest.trend is not None
        self._stencil, self._outdated, rest.trend = stencil, False, None
        if stencil is not None and self._used.any() and stencil.suits(self.archive):
            try:
                rest.trend = stencil.polynomial(self.targets, self._used)
            except ValueError:  # Rounding has left the stencil degenerate.
                rest.trend = None
        if rest.trend is None and not had_one:
            return
        rest.known = np.empty((0, len(self._used)))
        kind = _Follower if self._has_points else HistoryRegression
        self._fit = kind(rest, self._most, self._parameters)
        if self._noise is not None:
            self._fit.note_noise(*self._noise)
        self.surrogate = self._fit.surrogate
        if rest.trend is not None:
            self.surrogate = core.TrendedModel(rest.trend, self._fit.surrogate)
            if self._trend.contested and not had_one and self._noise is None:
                self._rival = _Follower(self.targets, self._most, self._parameters)
