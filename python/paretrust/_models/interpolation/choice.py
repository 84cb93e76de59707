"""Turns a user's choice of model into the model that does the work."""

import math
from dataclasses import dataclass

from paretrust._limits import check_model_memory
from paretrust._models.interpolation.base import LocalModel, Targets
from paretrust._models.interpolation.differences import FiniteDifferences
from paretrust._models.interpolation.lagrange import LocalLagrange
from paretrust._models.interpolation.polynomial import check_points
from paretrust._models.interpolation.rbf import InterpolatingRbf
from paretrust._models.interpolation.regression import MOST_FITS, HistoryRegression
from paretrust._models.interpolation.safeguarded import SafeguardedModel
from paretrust._models.interpolation.taylor import LocalTaylor, NoiseAwareTaylor
from paretrust._models.interpolation.trended import Trend, TrendedRegression
from paretrust._settings.descent import DescentParameters
from paretrust._settings.models import RBF, Lagrange, ModelChoice


@dataclass(frozen=True)
class ModelFactory:
    default: ModelChoice
    """For the functions that name no model of their own."""
    close: bool
    """Whether gradients may come from finite differences. Otherwise the models are the paper's."""
    near_factor: float
    """θ₁: stored points within θ₁Δ count towards full linearity."""
    far_reach: float
    """θ₂Δᵘᵇ: stored points within this distance may join an interpolating RBF."""
    most_points: int | None
    """In an RBF. None leaves the number to the model."""
    first_radius: float
    parameters: DescentParameters
    trend: Trend | None = None
    """What a stand-in knows of the curvature."""

    def local_model(self, model: ModelChoice, targets: Targets) -> LocalModel:
        if isinstance(model, Lagrange):
            return LocalLagrange(targets, int(model.degree), self.near_factor)
        if not isinstance(model, RBF):
            return NoiseAwareTaylor(targets) if self.close else LocalTaylor(targets)
        if not self.close:
            return self._interpolating(model, targets)
        parameters, outputs = self.parameters, targets.are_outputs
        most = (
            parameters.output_regression_variables if outputs else parameters.regression_variables
        )
        if targets.archive.unit.shape[1] > most:
            curved = not outputs or len(targets.columns) <= MOST_FITS
            return FiniteDifferences(targets, self.first_radius, curved=curved)
        # The regression's radial term is polyharmonic, as the cubic is. Another kernel is the
        # user's own wish, and is used as the paper describes.
        thrifty = (
            self._regression(targets)
            if model.kernel == "cubic"
            else self._interpolating(model, targets)
        )
        # A BFGS Hessian is positive definite, which suits a cost but not a residual.
        differences = FiniteDifferences(targets, self.first_radius, curved=not outputs)
        return SafeguardedModel(thrifty, differences, parameters)

    def check_size(self, model: ModelChoice | None, n: int, budget: int) -> None:
        """Raise ValueError if `model` cannot serve a problem of this size."""
        model = model or self.default
        if isinstance(model, Lagrange):
            check_points(model, math.comb(n + model.degree, n), n, budget)
        elif not isinstance(model, RBF):
            check_points(model, 2 * n + 1, n, budget)
        elif not self.close:
            check_model_memory(model, min(self._points(n), budget), matrices=4)

    def _regression(self, targets: Targets) -> LocalModel:
        if self.trend is None:
            return HistoryRegression(targets, self.most_points, self.parameters)
        return TrendedRegression(targets, self.most_points, self.parameters, self.trend)

    def _interpolating(self, model: RBF, targets: Targets) -> LocalModel:
        most = self._points(targets.archive.unit.shape[1])
        return InterpolatingRbf(targets, model, most, self.near_factor, self.far_reach)

    def _points(self, n: int) -> int:
        return self.most_points or ((n + 1) * (n + 2) // 2 if n <= 10 else 2 * n + 1)
