"""Where models put their points, and so which working model serves a user's choice."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from paretrust._limits import check_model_memory
from paretrust._models.interpolation.base import LocalModel
from paretrust._models.interpolation.close import CloseRbf
from paretrust._models.interpolation.history import HistoryRbf
from paretrust._models.interpolation.lagrange import LocalLagrange
from paretrust._models.interpolation.polynomial import check_points
from paretrust._models.interpolation.rbf import WideRbf
from paretrust._models.interpolation.taylor import CloseTaylor, LocalTaylor
from paretrust._record.archive import Archive
from paretrust._settings.models import RBF, Lagrange, ModelChoice
from paretrust._types import Indices


@dataclass(frozen=True)
class Geometry(ABC):
    default: ModelChoice
    """For the functions that name no model of their own."""
    near_factor: float
    """θ₁: stored points within θ₁Δ count towards full linearity."""
    most_points: int | None
    """In an RBF; None leaves it to the model."""

    def local_model(self, model: ModelChoice, archive: Archive, columns: Indices) -> LocalModel:
        """The working model for these columns of the archive's values."""
        if isinstance(model, RBF):
            return self._rbf(model, archive, columns)
        if isinstance(model, Lagrange):
            return LocalLagrange(archive, columns, int(model.degree), self.near_factor)
        return self._taylor(archive, columns)

    def check_size(self, model: ModelChoice | None, n: int, budget: int) -> None:
        """Raise ValueError if `model` cannot serve a problem of this size."""
        model = model or self.default
        if isinstance(model, Lagrange):
            check_points(model, math.comb(n + model.degree, n), n, budget)
        elif isinstance(model, RBF):
            check_model_memory(model, min(self._dense_points(n), budget), matrices=4)
        else:
            check_points(model, 2 * n + 1, n, budget)

    @abstractmethod
    def _rbf(self, model: RBF, archive: Archive, columns: Indices) -> LocalModel: ...

    @abstractmethod
    def _taylor(self, archive: Archive, columns: Indices) -> LocalModel: ...

    @abstractmethod
    def _dense_points(self, n: int) -> int:
        """How many points an RBF's dense matrices may have."""


@dataclass(frozen=True)
class WideGeometry(Geometry):
    """As published: points as far apart as the trust region is wide."""

    far_reach: float
    """θ₂Δᵘᵇ: stored points within it may join an RBF."""

    def _rbf(self, model: RBF, archive: Archive, columns: Indices) -> LocalModel:
        most = self._dense_points(archive.unit.shape[1])
        return WideRbf(archive, columns, model, most, self.near_factor, self.far_reach)

    def _taylor(self, archive: Archive, columns: Indices) -> LocalModel:
        return LocalTaylor(archive, columns)

    def _dense_points(self, n: int) -> int:
        return self.most_points or ((n + 1) * (n + 2) // 2 if n <= 10 else 2 * n + 1)


@dataclass(frozen=True)
class CloseGeometry(Geometry):
    """Points far closer than the step, whose gradient is nearly exact."""

    first_radius: float

    def _rbf(self, model: RBF, archive: Archive, columns: Indices) -> LocalModel:
        close = CloseRbf(archive, columns, model, self.most_points or 2**30, self.first_radius)
        return HistoryRbf(archive, columns, close)

    def _taylor(self, archive: Archive, columns: Indices) -> LocalModel:
        return CloseTaylor(archive, columns)

    def _dense_points(self, n: int) -> int:
        return 0
