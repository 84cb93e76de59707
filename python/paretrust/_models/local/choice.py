"""From a user's choice of model to the working one."""

import math

from paretrust._limits import check_model_memory
from paretrust._models.local.base import LocalModel
from paretrust._models.local.lagrange import LocalLagrange
from paretrust._models.local.polynomial import check_points
from paretrust._models.local.rbf import CloseRbf, WideRbf, most_points
from paretrust._models.local.taylor import LocalTaylor
from paretrust._record.archive import Archive
from paretrust._settings.models import RBF, Lagrange, Model
from paretrust._settings.options import Options
from paretrust._types import Indices


def local_model(model: Model, archive: Archive, columns: Indices, options: Options) -> LocalModel:
    """The working model for these columns of the archive's values."""
    if isinstance(model, RBF):
        return (CloseRbf if options.close_geometry else WideRbf)(model, archive, columns, options)
    if isinstance(model, Lagrange):
        return LocalLagrange(int(model.degree), archive, columns, options)
    return LocalTaylor(archive, columns, options)


def check_size(model: Model, n: int, budget: int, options: Options) -> None:
    """Raise ValueError if `model` cannot serve a problem of this size."""
    if isinstance(model, Lagrange):
        check_points(model, math.comb(n + model.degree, n), n, budget)
    elif not isinstance(model, RBF):
        check_points(model, 2 * n + 1, n, budget)
    elif not options.close_geometry:
        check_model_memory(model, min(most_points(n, options), budget), matrices=4)
