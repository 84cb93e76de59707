"""One design of a front."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import DTypeLike

from paretrust._results.text import listing, named
from paretrust._types import Array
from paretrust._variables.kinds import Level


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design:
    """One evaluated design. As an array it is ``x``, so it serves as the ``x0`` of a new run.

    It prints with its margin to each limit, and with the term that governs each worst case.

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
    _margins: tuple[str, ...] = ()
    _terms: tuple[str, ...] = ()

    def __repr__(self) -> str:
        fields: dict[str, object] = {
            "variables": named(self.variables) or self.x,
            "objectives": named(self.objectives) or self.fun,
        }
        if self.error.any():
            triples = zip(self.objectives, self.estimate, self.error, strict=False)
            fields["measured"] = fields.pop("objectives")
            fields["estimate"] = named({name: f"{v:.6g} ± {e:.2g}" for name, v, e in triples if e})
        return listing("Design", fields | {"limits": self._margins, "terms": self._terms})

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.x, dtype=dtype)
