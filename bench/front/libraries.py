"""Problems that other libraries compute: pymoo, COCO, NeuralFoil and MODAct."""

import contextlib
import math
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .problem import Array, Problem, Scale


def from_pymoo(name: str, pymoo_name: str, **arguments: int) -> Problem:
    from pymoo.problems import get_problem

    source = get_problem(pymoo_name, **arguments)

    def evaluate(x: Array) -> Array:
        return np.concatenate(source.evaluate(x, return_values_of=["F", "G"]))

    lower, upper = np.array(source.xl, float), np.array(source.xu, float)
    return Problem(name, lower, upper, source.n_obj, source.n_ieq_constr, evaluate)


def from_coco(name: str, function: int, instance: int, n: int) -> Problem:
    """`mixint-…` is from bbob-biobj-mixint, the others from bbob-biobj. `coco-…` has its scale."""
    import cocoex

    cocoex.log_level("error")
    kind = "bbob-biobj-mixint" if name.startswith("mixint") else "bbob-biobj"
    suite = cocoex.Suite(kind, f"instances: {instance}", f"dimensions: {n}")
    scale = _coco_scale(suite, function, instance, n) if name.startswith("coco") else None
    source = suite.get_problem_by_function_dimension_instance(function, n, instance)

    def evaluate(x: Array, _owner: object = suite) -> Array:
        return np.array(source(x))

    whole = np.arange(n) < source.number_of_integer_variables
    lower, upper = np.where(whole, [source.lower_bounds, source.upper_bounds], [[-5.0], [5.0]])
    problem = Problem(name, lower, upper, 2, 0, evaluate, scale)
    return replace(problem, kinds="".join("ri"[i] for i in whole.tolist())) if whole[0] else problem


def _coco_scale(suite: Any, function: int, instance: int, n: int) -> Scale:
    """COCO tells its best known hypervolume only in the header of a log."""
    import cocoex

    source = suite.get_problem_by_function_dimension_instance(function, n, instance)
    parts = re.findall(r"bbob_f(\d+)_i(\d+)", source.name)
    ideal = [cocoex.BareProblem("bbob", int(f), n, int(i)).best_value() for f, i in parts]
    nadir = np.array(source.largest_fvalues_of_interest)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        source.observe_with(cocoex.Observer("bbob-biobj", ""))
        source(np.zeros(n))
        source.free()
        (best,) = re.findall(r"reference value = (\S+)", next(Path().rglob("*.dat")).read_text())
    return Scale(np.array(ideal), nadir, float(best), reference=1.0)


def actuator(name: str, case: str) -> Problem:
    """A stepper motor with three gear stages, from MODAct (Picard and Schiffmann 2021; GPL)."""
    from modact.problems import get_problem

    source = get_problem(case)
    signs = np.concatenate([np.negative(source.weights), source.c_weights])
    lower, upper = source.bounds()
    sizes = len(source.weights), len(source.c_weights)
    return Problem(name, lower, upper, *sizes, lambda x: signs * np.concatenate(source(x)))


def airfoil(
    name: str, reynolds: float = 1e6, thickness: float = 0.1, size: str = "medium"
) -> Problem:
    """Lift and drag over 16 Kulfan weights and the angle, for a thick section that is trusted."""
    import neuralfoil

    chord = np.linspace(0.05, 0.95, 19)
    shapes = [math.comb(7, i) * chord ** (i + 0.5) * (1 - chord) ** (8 - i) for i in range(8)]

    def evaluate(x: Array) -> Array:
        top, bottom, angle = x[:8], x[8:16], x[16]
        section = {"upper_weights": top, "lower_weights": bottom}
        section |= {"leading_edge_weight": 0.0, "TE_thickness": 0.0}
        flow = neuralfoil.get_aero_from_kulfan_parameters(
            section, alpha=angle, Re=reynolds, model_size=size
        )
        depth = (top - bottom) @ shapes
        limits = thickness - depth.max(), 0.005 - depth.min(), 0.9 - flow["analysis_confidence"][0]
        return np.array([-flow["CL"][0], flow["CD"][0], *limits])

    lower, upper = np.repeat([[0.05, -0.3, 0], [0.45, 0.15, 10]], [8, 8, 1], axis=1)
    return Problem(name, lower, upper, 2, 3, evaluate)
