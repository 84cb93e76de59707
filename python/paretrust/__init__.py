"""Multiobjective optimization of costly simulations, by trust regions and RBF models."""

from paretrust._api import minimize
from paretrust._native import build_info
from paretrust._options import Options
from paretrust._problem.objectives import Cheap, Expensive
from paretrust._results.history import History
from paretrust._results.result import Result
from paretrust._results.status import Status
from paretrust._solver.models.rbf import RBF

__version__ = build_info()["version"]

__all__ = [
    "RBF",
    "Cheap",
    "Expensive",
    "History",
    "Options",
    "Result",
    "Status",
    "build_info",
    "minimize",
]
