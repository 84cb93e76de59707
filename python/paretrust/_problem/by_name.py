"""Calls a function with a dict of its variables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from paretrust._types import Array
from paretrust._variables.bounds import Bounds


@dataclass(frozen=True)
class ByName:
    """A class, and no closure, so that it reaches workers as its function does."""

    fun: Callable[..., Any]
    bounds: Bounds

    def __call__(self, x: Any) -> Any:
        return self.varying(x.real, x) if np.iscomplexobj(x) else self.fun(self.bounds.named(x))

    def with_outputs(self, x: Array, outputs: Any) -> Any:
        """The call of a formula."""
        return self.fun(self.bounds.named(x), outputs)

    def varying(self, x: Array, carrier: Any) -> Any:
        """The call at `x`, with the continuous variables from an array that carries derivatives."""
        bounds = self.bounds
        continuous = {bounds.names[i]: carrier[i] for i in np.flatnonzero(~bounds.discrete)}
        return self.fun({name: continuous.get(name, v) for name, v in bounds.named(x).items()})
