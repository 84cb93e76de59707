"""Multiobjective optimization of costly simulations, by trust regions and RBF models."""

from paretrust._api.load import load
from paretrust._api.minimize import minimize
from paretrust._api.pareto_front import pareto_front
from paretrust._api.search import FrontSearch, PointSearch
from paretrust._external.command import Command
from paretrust._native import build_info
from paretrust._problem.objectives import Cheap, Expensive, Fidelity, Formula, Simulation
from paretrust._record.history import History
from paretrust._record.status import Status
from paretrust._results.design import Design
from paretrust._results.front import Front
from paretrust._results.result import Iteration, Result, State
from paretrust._settings.models import RBF, Lagrange, Taylor
from paretrust._settings.options import Options
from paretrust._variables.kinds import AtMost, Choice, Integer, Real

__version__ = build_info()["version"]

__all__ = [
    "RBF",
    "AtMost",
    "Cheap",
    "Choice",
    "Command",
    "Design",
    "Expensive",
    "Fidelity",
    "Formula",
    "Front",
    "FrontSearch",
    "History",
    "Integer",
    "Iteration",
    "Lagrange",
    "Options",
    "PointSearch",
    "Real",
    "Result",
    "Simulation",
    "State",
    "Status",
    "Taylor",
    "build_info",
    "load",
    "minimize",
    "pareto_front",
]
