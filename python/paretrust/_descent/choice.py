"""Chooses the solver behind `minimize`."""

from paretrust._descent.mixed import MixedSolver
from paretrust._descent.replicating import Factory, ReplicatingSolver
from paretrust._descent.solver import PointSolver
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Solver
from paretrust._results.result import Result
from paretrust._settings.options import Options
from paretrust._variables.mixed import MixedSpace


def point_solver(problem: Problem, archive: Archive, options: Options, seed: int) -> Solver[Result]:
    """The one that suits the problem's variables and noise."""
    make: Factory = MixedSolver if isinstance(problem.space, MixedSpace) else PointSolver
    if problem.noisy:
        return ReplicatingSolver(make, problem, archive, options, seed)
    return make(problem, archive, options, seed)
