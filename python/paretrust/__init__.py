"""Multiobjective optimization of costly simulations, by trust regions and RBF models."""

from paretrust._api.load import load
from paretrust._api.minimize import minimize
from paretrust._api.pareto_front import pareto_front
from paretrust._api.search import FrontSearch, PointSearch
from paretrust._command.command import Command
from paretrust._native import build_info
from paretrust._options import Options
from paretrust._problem.objectives import Cheap, Expensive
from paretrust._results.front import Front
from paretrust._results.history import History
from paretrust._results.result import Result
from paretrust._results.status import Status
from paretrust._solver.models.lagrange import Lagrange
from paretrust._solver.models.rbf import RBF
from paretrust._solver.models.taylor import Taylor

__version__ = build_info()["version"]

__all__ = [
    "RBF",
    "Cheap",
    "Command",
    "Expensive",
    "Front",
    "FrontSearch",
    "History",
    "Lagrange",
    "Options",
    "PointSearch",
    "Result",
    "Status",
    "Taylor",
    "build_info",
    "load",
    "minimize",
    "pareto_front",
]
