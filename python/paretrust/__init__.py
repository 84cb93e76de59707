"""Multiobjective optimization of costly simulations, by trust regions and RBF models."""

from paretrust._api.minimize import minimize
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

_LAZY = {
    "Command": "_command.command",
    "Front": "_results.front",
    "FrontSearch": "_api.search",
    "Lagrange": "_solver.models.lagrange",
    "PointSearch": "_api.search",
    "Taylor": "_solver.models.taylor",
    "load": "_api.load",
    "pareto_front": "_api.pareto_front",
}


def __getattr__(name: str) -> object:
    import importlib

    if name not in _LAZY:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"paretrust.{_LAZY[name]}"), name)
