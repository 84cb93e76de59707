"""The kinds of local model, as users choose them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from paretrust._checks import check_choice, check_number, shown
from paretrust._native import core


class ModelChoice:
    """A kind of surrogate. Values on equal models share one set of points."""


@dataclass(frozen=True)
class RBF(ModelChoice):
    """A radial basis function interpolant with a linear tail. It needs n + 1 points.

    Parameters
    ----------
    kernel
        ``"cubic"``, ``"multiquadric"`` or ``"gaussian"``.
    shape
        α of the last two kernels, in unit-box coordinates, or ``"adaptive"`` for 20/Δ.
    """

    kernel: str = "cubic"
    shape: float | Literal["adaptive"] = 1.0

    def __post_init__(self) -> None:
        check_choice("kernel", self.kernel, core.kernel_names())
        if isinstance(self.shape, str):
            check_choice("shape", self.shape, ["adaptive"])
        else:
            check_number("shape", self.shape, 1e-50, 1e50, "[]")


@dataclass(frozen=True)
class Lagrange(ModelChoice):
    """A polynomial that interpolates a Λ-poised set, with Λ = 1.5, reusing stored points.

    Parameters
    ----------
    degree
        1 needs n + 1 points, and 2 needs (n + 1)(n + 2)/2. From n = 6, or beside a linear
        constraint, degree 2 uses a fixed design about the iterate, which is new for each model.
    """

    degree: int = 1

    def __post_init__(self) -> None:
        rule = f"degree = {shown(self.degree)} must be the integer 1 or 2."
        if isinstance(self.degree, bool) or not isinstance(self.degree, int | np.integer):
            raise TypeError(rule)
        if self.degree not in (1, 2):
            raise ValueError(rule)


@dataclass(frozen=True)
class Taylor(ModelChoice):
    """A linear Taylor polynomial, from central differences: 2n new points at every iterate.

    At a bound, or beside points that fail, the difference is one-sided and still of second order.
    Its step is 6e-6 of the box; with ``Options.close_geometry`` it follows the noise instead.
    """


def check_model(name: str, model: object) -> None:
    if not isinstance(model, ModelChoice):
        raise TypeError(f"{name} = {shown(model)} must be RBF(), Lagrange() or Taylor().")
