"""The one interface of models."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from paretrust._checks import shown

if TYPE_CHECKING:
    from paretrust._evaluation.archive import Archive
    from paretrust._native import core
    from paretrust._options import Options
    from paretrust._solver.protocol import Search
    from paretrust._types import Array, Indices


@dataclass(frozen=True)
class Site:
    """Where a model is wanted."""

    row: int
    x: Array
    radius: float
    """The model should be fully linear within this distance."""
    spacing: float
    """How far away to put geometry points, for a model that keeps them close."""
    region: core.Region
    """Where geometry points may lie."""


class Model(ABC):
    """A kind of surrogate, as users choose it. Values on equal models share one `LocalModel`."""

    @abstractmethod
    def _create(self, archive: Archive, columns: Indices, options: Options) -> LocalModel:
        """The working model for these columns of the archive's values."""

    @abstractmethod
    def _check_size(self, n: int, budget: int, options: Options) -> None:
        """Raise ValueError if it cannot serve a problem of this size."""


class LocalModel(ABC):
    """The surrogates of some columns, which follow the trust region. They equal the values at x."""

    surrogate: core.Surrogate
    fully_linear = False
    spacing = float("inf")
    """The distance of its geometry points, which the error of its gradient is proportional to."""

    def __init__(self, archive: Archive, columns: Indices, options: Options) -> None:
        self.archive = archive
        self.columns = columns
        self.options = options

    @abstractmethod
    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        """Model the values about `site`. Returns False if too many evaluations failed."""

    def improve(self, site: Site) -> Search[bool]:
        """Take at least one step towards full linearity."""
        return (yield from self.build(site, fully_linear=True))

    def learn(self, row: int) -> bool:
        """Take in a good trial point without new evaluations. Returns whether the model changed."""
        return False

    def values_at(self, rows: list[int]) -> Array:
        values: Array = self.archive.values[rows][:, self.columns]
        return values


def check_model(name: str, model: object) -> None:
    if not isinstance(model, Model):
        raise TypeError(f"{name} = {shown(model)} must be RBF(), Lagrange() or Taylor().")
