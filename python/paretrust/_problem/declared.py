"""Turns what the user declared in `objectives` into sources."""

import math
from collections import Counter
from typing import Any

from paretrust._checks import shown
from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._problem.by_name import ByName
from paretrust._problem.cheap import CheapSource
from paretrust._problem.derivatives import with_jax
from paretrust._problem.layout import Called
from paretrust._problem.noise import read_noise, read_output_noise
from paretrust._problem.objectives import Cheap, Expensive, Formula, Simulation, read_limits
from paretrust._problem.sides import Interval
from paretrust._problem.simulation import FormulaSource, SimulationSource
from paretrust._problem.source import Source
from paretrust._problem.stand_in import StandIn, with_distinct_names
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
    names = [*variables.names, *[name for source in sources for name in source.names or ()]]
    if len(set(names)) < len(names):
        name = next(name for name, count in Counter(names).items() if count > 1)
        raise ValueError(f'The name "{name}" is used twice; names must be distinct.')
    return sources


def read_stand_ins(
    objectives: Any, sources: list[Source], variables: Bounds
) -> tuple[StandIn, ...]:
    """Those of each black box and simulation, in the order of their first mention."""
    listed = objectives if isinstance(objectives, list | tuple) else [objectives]
    declared: dict[Called, Expensive | Simulation] = {}
    for objective, source in zip(listed, sources, strict=False):
        if isinstance(source, FormulaSource):
            declared[source.simulation] = objective.of
        elif isinstance(objective, Expensive):
            declared[source] = objective
    found = []
    for call, owner in declared.items():
        for fidelity in owner.fidelities:
            title = getattr(fidelity.fun, "__name__", "")
            name = getattr(fidelity, "_name", title if str(title).isidentifier() else "")
            fun = _expensive_call(owner, fidelity.fun, variables)
            found.append(StandIn(name, fidelity.cost or 0.0, call, fun, fidelity.data))
    return with_distinct_names(found) if found else ()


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
    source = Source(
        fun=_expensive_call(objective, objective.fun, variables),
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
    fun = _bound(objective.fun, objective.by_name, tuple(objective.names or ()), variables)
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
    title = _title(simulation.fun)
    return SimulationSource(
        label=f"the simulation of {position}" + f" ({title})" * (simulation.fun is not None),
        title=title,
        fun=_expensive_call(simulation, simulation.fun, variables),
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
    if callable(declared.jac):
        return _bound(declared.jac, declared.by_name, (), variables)
    if declared.jac and hasattr(declared.fun, "_bind"):
        raise TypeError(
            f"jac = True needs the pair (values, jacobian), but {shown(declared.fun)} returns only "
            "values. Call it from a function that splits what it returns."
        )
    return True if declared.jac else None


def _title(fun: object) -> str:
    return str(getattr(fun, "__name__", type(fun).__name__))


def _expensive_call(declared: Expensive | Simulation, fun: Any, variables: Bounds) -> Any:
    """Its own function or a stand-in's, as the gate calls it."""
    if isinstance(declared, Simulation):
        fun = _bound(fun, declared.by_name, (), variables)
        return getattr(fun, "_outputs", fun)  # A Command then passes on names and shapes.
    fun = _bound(fun, declared.by_name, tuple(declared.names or ()), variables)
    if declared.names and not declared.constraints:
        return getattr(fun, "_with_further", fun)  # A Command then passes on further numbers.
    return fun


def _bound(fun: Any, by_name: bool, names: tuple[str, ...], variables: Bounds) -> Any:
    """`fun`, as a function of the design's array."""
    if hasattr(fun, "_bind"):
        return fun._bind(variables.names, names, variables)
    return ByName(fun, variables) if by_name and fun is not None else fun
