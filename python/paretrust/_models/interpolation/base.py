"""The one interface of the models that follow a trust region."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from paretrust._native import core

if TYPE_CHECKING:
    from paretrust._record.archive import Archive
    from paretrust._record.protocol import Search
    from paretrust._types import Array, Indices, Mask


class Site(NamedTuple):
    """Where a model is wanted."""

    row: int
    x: Array
    radius: float
    """The model should be fully linear within this distance."""
    spacing: float
    """The step length of finite differences."""
    region: core.Region
    """Where new points may lie."""
    rejections: int = 0
    """How many steps from here have failed in a row."""
    precise: bool = False
    """Whether the next step needs gradients that are nearly exact."""


class Targets(NamedTuple):
    """What a model stands for: some of the archive's values, or some of its outputs."""

    archive: Archive
    columns: Indices
    are_outputs: bool = False

    @property
    def table(self) -> Array:
        """The array that `columns` refer to, with a row per design."""
        return self.archive.outputs if self.are_outputs else self.archive.values

    def stored(self) -> tuple[Array, Array, Mask]:
        """The points, the table and which rows are good, for the core to read at once."""
        archive = self.archive
        return (archive.unit, self.table, archive.good) if self.are_outputs else archive.buffers

    def around(self, site: Site) -> core.StoredPoints:
        """The other good rows, by their distance from the site."""
        return core.StoredPoints(*self.stored(), self.columns, site.row)

    def at(self, rows: list[int]) -> Array:
        values: Array = self.table.take(rows, 0).take(self.columns, 1)
        return values


class LocalModel(ABC):
    """The surrogates of some targets. At the site, they equal the values that were measured."""

    surrogate: core.Surrogate
    fully_linear = False
    is_regression = False
    """Whether every new point improves it, so that no iteration is spent on improving it."""
    is_exact = False
    """Whether all targets have the user's own gradients at the site."""
    spacing = float("inf")
    """The distance of the points that make it fully linear; infinite if it is not."""

    def __init__(self, targets: Targets) -> None:
        self.targets, self.archive = targets, targets.archive

    @abstractmethod
    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        """Model the targets about `site`. Returns False if too many evaluations failed."""

    def improve(self, site: Site) -> Search[bool]:
        """Take at least one step towards full linearity."""
        return (yield from self.build(site, fully_linear=True))

    def gradient_error(self, noise: Array, curvature: Array) -> Array:
        """How wrong an entry of its gradient may be, for values with this noise and curvature.

        This is the error bound of a forward difference, which has the form of Lemma 1. A model
        that is not fully linear has no bound.
        """
        if not self.fully_linear:
            return np.full(len(noise), np.inf)
        return curvature * self.spacing / 2 + noise / self.spacing

    def learn(self, row: int) -> bool:
        """Take in a good trial point without new evaluations. Returns whether the model changed."""
        return False

    def note_noise(self, deviations: Array, values: Array, known: Mask) -> None:  # noqa: B027
        """Take the targets' noise. Where it is not `known`, it was measured at `values`."""

    def smoothing(self) -> tuple[Array, Array] | None:
        """How far the true values at the site seem to lie above the measured ones, and the noise.

        It is None unless the model smooths noise.
        """
        return None
