"""The one interface of models."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from paretrust._native import core
    from paretrust._record.archive import Archive
    from paretrust._record.protocol import Search
    from paretrust._types import Array, Indices


class Site(NamedTuple):
    """Where a model is wanted."""

    row: int
    x: Array
    radius: float
    """The model should be fully linear within this distance."""
    spacing: float
    """How far away to put geometry points, for a model that keeps them close."""
    region: core.Region
    """Where geometry points may lie."""
    rejections: int = 0
    """How many steps from here have failed in a row."""
    precise: bool = False
    """Whether the next step needs slopes that are nearly exact."""


class LocalModel(ABC):
    """The surrogates of some columns, which follow the trust region. They equal the values at x."""

    surrogate: core.Surrogate
    fully_linear = False
    provisional = False
    """Whether it is a fit that every point improves, so that no iteration is model-improving."""
    spacing = float("inf")
    """The distance of its geometry points, which the error of its gradient is proportional to."""

    def __init__(self, archive: Archive, columns: Indices) -> None:
        self.archive = archive
        self.columns = columns

    @abstractmethod
    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        """Model the values about `site`. Returns False if too many evaluations failed."""

    def improve(self, site: Site) -> Search[bool]:
        """Take at least one step towards full linearity."""
        return (yield from self.build(site, fully_linear=True))

    def learn(self, row: int) -> bool:
        """Take in a good trial point without new evaluations. Returns whether the model changed."""
        return False

    def note_noise(self, deviations: Array, values: Array) -> None:  # noqa: B027
        """Take the noise of all columns, which was measured at `values`."""

    def leeway(self) -> Array | float:
        """By how much noise may put a value above the model's, if it smooths noise."""
        return 0.0

    def values_at(self, rows: list[int]) -> Array:
        values: Array = self.archive.values.take(rows, 0).take(self.columns, 1)
        return values
