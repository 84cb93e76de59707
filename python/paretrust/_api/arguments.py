"""The types of the arguments that the entry points share."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Protocol, TypeAlias, Union

from numpy.typing import ArrayLike

from paretrust._problem.objectives import Cheap, Expensive, Formula, Function, Values
from paretrust._record.history import History
from paretrust._results.front import Front
from paretrust._results.result import Result
from paretrust._variables.kinds import AtMost, Level, Variable

if TYPE_CHECKING:
    import scipy.optimize
    from pandas import DataFrame


class PymooProblem(Protocol):
    n_var: int
    n_obj: int


class DaskClient(Protocol):
    def get_executor(self) -> Executor: ...


Path: TypeAlias = str | os.PathLike[str]
Objective: TypeAlias = Function | Expensive | Cheap | Formula
Objectives: TypeAlias = Objective | Sequence[Objective] | PymooProblem
Pair: TypeAlias = Sequence[float | None] | Variable | None
Bounds: TypeAlias = Union[ArrayLike, Sequence[Pair], Mapping[str, Pair], "scipy.optimize.Bounds"]
Designs: TypeAlias = (
    ArrayLike | Sequence[Level] | Mapping[str, ArrayLike | Level] | Sequence[Mapping[str, Level]]
)
Results: TypeAlias = Values | Sequence[Values] | Mapping[str, ArrayLike]
Constraint: TypeAlias = Union[
    "scipy.optimize.LinearConstraint",
    "scipy.optimize.NonlinearConstraint",
    AtMost,
    Mapping[str, object],
]
Constraints: TypeAlias = Constraint | Sequence[Constraint] | None
Earlier: TypeAlias = Union[
    tuple[Designs, Results],
    History,
    Result,
    Front,
    "DataFrame",
    Mapping[str, ArrayLike],
    Path,
    tuple[Path, str],
]
Sheet: TypeAlias = Union["DataFrame", Path, tuple[Path, str]]
