"""Turns what the user declared in `objectives` into sources."""

import math
from collections import Counter
from typing import Any

from paretrust._checks import shown
from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._problem.by_name import ByName
from paretrust._problem.cheap import CheapSource
from paretrust._problem.derivatives import with_jax
from paretrust._problem.noise import read_noise, read_output_noise
from paretrust._problem.objectives import Cheap, Expensive, Formula, Simulation, read_limits
from paretrust._problem.sides import Interval
from paretrust._problem.simulation import FormulaSource, SimulationSource
from paretrust._problem.source import Source
from paretrust._tables.labelled import labelled
from paretrust._variables.bounds import Bounds


def read_objectives(objectives: Any, variables: Bounds) -> list[Source]:
    """One source for each entry. Formulas of one `Simulation` share one `SimulationSource`."""
    single = not isinstance(objectives, list | tuple)
    listed = [objectives] if single else objectives
    if not listed:
        raise ValueError("objectives is empty; it must hold at least one function.")
    check_count("objective functions", len(listed), MAX_OUTPUTS)
    simulations: dict[int, SimulationSource] = {}
    sources: list[Source] = []
    for i, objective in enumerate(listed):
        position = "objectives" if single else f"objectives[{i}]"
        if isinstance(objective, Formula):
            if (key := id(objective.of)) not in simulations:
                simulations[key] = _simulation(position, objective.of, variables)
            sources.append(_formula(position, objective, simulations[key], variables))
        elif isinstance(objective, Cheap):
            sources.append(_cheap(position, objective, variables))
        else:
            sources.append(_black_box(position, _as_expensive(position, objective), variables))
    counts = Counter([*variables.names, *(n for source in sources for n in source.names or ())])
    for name, count in counts.items():
        if count > 1:
            raise ValueError(f'The name "{name}" is used twice; names must be distinct.')
    return sources


def _as_expensive(position: str, objective: Any) -> Expensive:
    if isinstance(objective, Simulation):
        raise TypeError(
            f"{position} is a Simulation, whose outputs are not objectives themselves. Pass "
            "Formula(lambda x, y: ..., of=simulation) in its place."
        )
    if not (isinstance(objective, Expensive) or callable(objective)):
        raise TypeError(
            f"{position} = {shown(objective)} must be a callable, Expensive, Cheap or Formula."
        )
    return objective if isinstance(objective, Expensive) else Expensive(objective)


def _black_box(position: str, objective: Expensive, variables: Bounds) -> Source:
    names, limits = tuple(objective.names or ()), read_limits(objective)
    fun = _bound(objective, names, variables)
    if names and not objective.constraints:
        fun = getattr(fun, "_with_further", fun)  # A Command then passes on further numbers.
    source = Source(
        fun=fun,
        jac=_jac(objective, variables),
        model=objective.model,
        noise=read_noise(objective.noise, names),
        noise_by_name=labelled(objective.noise) is not None,
        constraints=len(limits) or objective.constraints,
        **_labels(position, objective, limits),
    )
    if limits:
        source.settle(len(names), "its names number")
    return source


def _cheap(position: str, objective: Cheap, variables: Bounds) -> CheapSource:
    fun = _bound(objective, tuple(objective.names or ()), variables)
    fun, jac = with_jax(fun) if objective.jac == "jax" else (fun, objective.jac or "3-point")
    if objective.by_name and callable(objective.jac):
        jac = ByName(objective.jac, variables)
    # A study file's limit on a formula of the variables alone. Each has one finite end.
    limits = getattr(objective, "_limits", None) or {}
    source = CheapSource(
        fun=fun, jac=jac, constraints=len(limits), **_labels(position, objective, limits)
    )
    source.redefinable = getattr(objective, "_redefinable", False)
    if limits:
        source.settle(len(limits), "its names number")
    return source


def _simulation(position: str, simulation: Simulation, variables: Bounds) -> SimulationSource:
    title, fun = _title(simulation.fun), _bound(simulation, (), variables)
    return SimulationSource(
        label=f"the simulation of {position}" + f" ({title})" * (simulation.fun is not None),
        title=title,
        fun=getattr(fun, "_outputs", fun),  # A Command then passes on names and shapes.
        jac=_jac(simulation, variables),
        noise=read_output_noise(simulation.noise),
        declared=getattr(simulation, "_outputs", None) or {},
        about=getattr(simulation, "_about", None) or {},
    )


def _formula(
    position: str, formula: Formula, simulation: SimulationSource, variables: Bounds
) -> FormulaSource:
    limits = read_limits(formula)
    source = FormulaSource(
        fun=ByName(formula.fun, variables).with_outputs if formula.by_name else formula.fun,
        simulation=simulation,
        reduce=formula.reduce,
        term_labels=tuple(getattr(formula, "_terms", None) or ()),
        constraints=len(limits),
        noise=math.nan if simulation.noisy else 0.0,
        **_labels(position, formula, limits),
    )
    if formula.reduce or source.labelled:
        source.settle(len(formula.names or ()) or source.objectives, "its labels number")
    simulation.formulas.append(source)
    return source


def _labels(
    position: str, objective: Expensive | Cheap | Formula, limits: dict[str, Interval]
) -> dict[str, Any]:
    names, flags = objective.names or (), objective.maximize
    if limits and isinstance(flags, tuple) and len(flags) == len(names):
        flags = tuple(flag for flag, name in zip(flags, names, strict=True) if name not in limits)
    label = f"{position} ({', '.join(names) or _title(objective.fun)})"
    return {"label": label, "names": objective.names, "maximize": flags, "limits": limits}


def _jac(declared: Expensive | Simulation, variables: Bounds) -> Any:
    if not callable(declared.jac):
        return True if declared.jac else None
    return ByName(declared.jac, variables) if declared.by_name else declared.jac


def _title(fun: object) -> str:
    return str(getattr(fun, "__name__", type(fun).__name__))


def _bound(
    declared: Expensive | Cheap | Simulation, names: tuple[str, ...], variables: Bounds
) -> Any:
    """Its function, as one of the design's array."""
    fun: Any = declared.fun
    if hasattr(fun, "_bind"):
        return fun._bind(variables.names, names, variables)
    return ByName(fun, variables) if declared.by_name and fun is not None else fun
