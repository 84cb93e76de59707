"""The compiled part of the front search. The headers under cpp/front/ document each name."""

from collections.abc import Callable

from paretrust._native.core import Region
from paretrust._types import Array, Indices

def nondominated(values: Array, /) -> Indices: ...
def add_to_front(front: Indices, values: Array, row: int, /) -> Indices: ...
def trimmed_nadir(front: Array, /) -> Array: ...
def learned_rbf(
    points: Array, values: Array, steps: int, queries: Array, /
) -> list[tuple[float, float, float, Array]]: ...

class Gain:
    def __init__(self, front: Array, measure: Array, /) -> None: ...
    def expected(self, means: Array, deviations: Array, /) -> float: ...
    def slopes(self) -> Array: ...

class Known:
    def __init__(
        self,
        region: Region,
        interior: Array,
        columns: list[int],
        values: Callable[[Array], Array],
        jacobian: Callable[[Array], Array],
        /,
    ) -> None: ...

def nearest_feasible(known: Known, x: Array, /) -> Array: ...

class Proposal:
    @property
    def x(self) -> Array: ...
    @property
    def centre(self) -> int: ...
    @property
    def expected_gain(self) -> float: ...
    @property
    def gain(self) -> Gain: ...
    @property
    def model_rows(self) -> Indices: ...
    @property
    def searched_rows(self) -> Indices: ...

class Proposer:
    def __init__(self, known: Known, width: int, most_points: int, seed: int, /) -> None: ...
    def propose(
        self,
        *,
        x: Array,
        values: Array,
        good: Indices,
        failed: Indices,
        pending: Indices,
        centres: Indices,
        radii: Array,
        feasible: bool,
        anchor: int,
        ideal: Array,
        range: Array,
        measure: Array,
    ) -> Proposal | None: ...
