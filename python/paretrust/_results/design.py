"""One design of a front."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import DTypeLike

from paretrust._types import Array
from paretrust._variables.kinds import Level


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """One evaluated design. As an array it is ``x``, so it serves as the ``x0`` of a new run.

    Attributes
    ----------
    x : (n,) array
    fun : (k,) array
    constraints : (c,) array
        The nonlinear constraints, as in `History`.
    variables : dict
        Each variable's float, int or level, by name.
    objectives : dict
        ``fun``, by name.
    estimate, error : (k,) array
        As in `Front`.
    """

    x: Array
    fun: Array
    constraints: Array
    variables: dict[str, Level] = field(default_factory=dict)
    objectives: dict[str, float] = field(default_factory=dict)
    estimate: Array = field(default_factory=lambda: np.empty(0))
    error: Array = field(default_factory=lambda: np.empty(0))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.x, dtype=dtype)
