"""The compiled part of the front search. The headers under cpp/front/ document each name."""

from collections.abc import Callable, Sequence

from paretrust._native.core import Region
from paretrust._types import Array, Indices

def nondominated(values: Array, /) -> Indices: ...
def add_to_front(front: Indices, values: Array, row: int, /) -> Indices: ...
def trimmed_nadir(front: Array, /) -> Array: ...
def graded_points(
    x: Array, usable: Indices, centre: Array, reach: float, least: int, most: int, /
) -> Indices: ...

class GaussianProcess:
    def __init__(self, categorical: list[bool], may_warp: bool, noisy: bool, /) -> None: ...
    def fit(
        self,
        points: Array,
        extent: float,
        values: Array,
        variances: Array,
        counts: Array,
        noise: float,
        steps: int,
        /,
    ) -> None: ...
    def predict(self, points: Array, /) -> Array: ...
    def believe(self, points: Array, count: float, /) -> Array: ...
    def set_followers(self, values: Array, votes: Array, /) -> None: ...
    def follower_means(self, points: Array, /) -> Array: ...
    def set_stand_ins(self, sizes: list[int], alignments: Array, noisy: list[bool], /) -> None: ...
    def discrepancies(self) -> Array: ...
    def resolvable(self, x: Array, /) -> Array: ...
    def whitened(self) -> Array: ...
    def slopes(self, x: Array, /) -> Array: ...
    def prior(self, points: Array, extent: float, /) -> Array: ...
    def warp(self) -> tuple[float, float, float]: ...
    def parameters(self) -> Array: ...
    def set_parameters(self, parameters: Array, /) -> None: ...
    def variance(self) -> float: ...
    def noise(self) -> float: ...
    def leave_one_out(self) -> Array: ...
    def log_likelihood(self) -> float: ...
    def likelihood_slope(self) -> Array: ...

def forward_search(
    kernels: list[Array],
    values: Array,
    units: Array,
    trusted: int,
    shared_score: float,
    shared_size: float,
    own_score: float,
    own_size: float,
    /,
) -> list[int]: ...
def censored_observations(kernel: Array, values: Array, signs: Array, /) -> Array: ...

class HypervolumeImprovement:
    def __init__(self, front: Array, measure: Array, /) -> None: ...
    def expected(self, means: Array, deviations: Array, /) -> float: ...
    def slopes(self) -> Array: ...

class CheapPart:
    def __init__(
        self,
        region: Region,
        interior: Array,
        columns: list[int],
        values: Callable[[Array], Array],
        jacobian: Callable[[Array], Array],
        /,
    ) -> None: ...

def nearest_feasible(cheap: CheapPart, x: Array, /) -> Array: ...
def window_around(
    front: Array, centre: Array, measure: Array, most_members: int, most_boxes: int, /
) -> tuple[HypervolumeImprovement, Indices]: ...

class Composition:
    def __init__(
        self,
        processes: Sequence[GaussianProcess],
        draws: Array,
        formulas: Sequence[tuple[int, bool, float, float, Array]],
        exact: Callable[[Array, Array], Array] | None,
        softness: float,
        gradients: int,
        margin: float,
        bandwidth: float,
        most_candidates: int,
        /,
    ) -> None: ...

class WorstLimit:
    def __init__(self, process: GaussianProcess, offsets: Array, softness: float, /) -> None: ...

class Acquisition:
    def __init__(
        self,
        cheap: CheapPart,
        objectives: Sequence[GaussianProcess | None],
        limits: Sequence[tuple[GaussianProcess, float, float, float, WorstLimit | None]],
        gain: HypervolumeImprovement,
        ideal: Array,
        range: Array,
        smoothing: float,
        composition: Composition | None,
        /,
    ) -> None: ...
    def set_exploration(self, exploration: float, /) -> None: ...
    def climbed_at(self, start: Array, x: Array, /) -> tuple[Array, Array]: ...
    def values_at(self, points: Array, /) -> Array: ...

class Lattice:
    def __init__(
        self,
        grids: list[list[float]],
        categorical: list[bool],
        admits: Callable[[Array], bool] | None,
        /,
    ) -> None: ...

def refine(
    acquisition: Acquisition,
    centre: Array,
    radius: float,
    start: Array,
    lattice: Lattice,
    known: Array,
    seed: int,
    /,
) -> tuple[Array, float] | None: ...
def maximize(
    acquisition: Acquisition,
    centres: Array,
    objectives: Array,
    radii: Array,
    lattice: Lattice,
    known: Array,
    seed: int,
    /,
) -> tuple[Array, int, float] | None: ...

class Rounding:
    def __init__(
        self, grids: Sequence[tuple[int, Array]], rows: Array, limits: Array, tolerance: float, /
    ) -> None: ...
    def beam(self, target: Array, lower: Array, upper: Array, /) -> tuple[list[Array], bool]: ...
    def nearest(self, targets: Array, lower: Array, upper: Array, /) -> Array: ...

class DesignMap:
    def __init__(
        self,
        region: Region,
        basis: Array,
        shift: Array,
        variables: Sequence[tuple[int, float, float, float, float, bool, tuple[int, Array], Array]],
        constants: Array,
        strict: Array,
        errors: Array,
        limits: Array,
        /,
    ) -> None: ...
    def design(self, u: Array, /) -> Array | None: ...
    def misses_grid(self, u: Array, /) -> bool: ...

def screen(acquisition: Acquisition, points: Array, /) -> Array: ...
def climb_within(
    acquisition: Acquisition,
    region: Region,
    radius: float,
    start: Array,
    lattice: Lattice,
    known: Array,
    seed: int,
    /,
) -> tuple[Array, float] | None: ...
