"""The examples, run as a user runs them, and checked against independent figures."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import paretrust as pt

EXAMPLES = Path(__file__).parents[1] / "examples"
needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    return importlib.import_module


def plate_omega(plate, x):
    """The paper's criticality in the unit box, by central differences and HiGHS."""
    low, high = np.transpose(list(plate.BOUNDS.values()))
    slopes = [(plate.deflection(x + h) - plate.deflection(x - h)) / 2e-3 for h in 1e-3 * np.eye(12)]
    gradients = np.array([plate.mass_gradient(x), slopes]) * (high - low)
    steps = [*zip((low - x) / (high - low), (high - x) / (high - low), strict=True), (None, None)]
    return -linprog(np.eye(13)[-1], np.c_[gradients, [-1, -1]], [0, 0], bounds=steps).fun


def test_the_uniform_plate_bends_like_a_cantilever_beam(example):
    plate = example("plate_model")
    beam = 4 * plate.LOAD * plate.LENGTH**3 / (plate.YOUNG * plate.WIDTH * 12.0**3)
    root_stress = 6 * plate.LOAD * plate.LENGTH / (plate.WIDTH * 12.0**2)
    deflection, stress = plate.solve(plate.START)
    assert deflection == pytest.approx(beam, rel=0.1)
    assert root_stress < stress < 1.5 * root_stress


def test_the_plate_ends_better_in_both_objectives_and_critical(example):
    plate, result = example("plate_model"), example("plate").improve()
    assert plate.mass(result.x) < plate.mass(plate.START)
    assert plate.deflection(result.x) < plate.deflection(plate.START)
    assert plate_omega(plate, result.x) <= 0.01 * plate_omega(plate, plate.START)


def test_the_plates_front_is_whole_and_the_stress_limit_cuts_off_its_light_end(example):
    plate, script = example("plate_model"), example("plate")
    free, limited = map(script.find_front, (script.DEFLECTION, script.WITH_STRESS_LIMIT))
    lightest, heaviest = plate.mass(np.full(12, 6.0)), plate.mass(np.full(12, 18.0))
    assert free.fun[:, 0].min() < 1.02 * lightest
    assert free.fun[:, 0].max() > 0.85 * heaviest
    knee = free.knee().fun
    same_mass = {"type": "eq", "fun": lambda x: plate.mass(x) - knee[0]}
    best = minimize(
        plate.deflection, plate.START, bounds=plate.BOUNDS.values(), constraints=same_mass, tol=1e-3
    )
    assert knee[1] < 1.05 * best.fun
    assert limited.fun[:, 0].min() > 1.3 * lightest
    assert max(plate.solve(x)[1] for x in limited.x) <= plate.STRESS_LIMIT * (1 + 1e-4)


@needs_ngspice
def test_the_circuits_front_agrees_with_hand_formulas_and_beats_sampling(example):
    circuit = example("circuit")
    front = pt.pareto_front(circuit.amplifier(), bounds=circuit.BOUNDS, max_evals=50)
    tail, follower, _, load_drop, emitter_drop = front.history.x.T
    gain, _, power = front.history.fun.T
    np.testing.assert_allclose(power, 5 * (tail + 2 * follower), rtol=0.02)
    ideal_gain = 20 * np.log10(load_drop / (emitter_drop + 0.0259))
    assert (gain < ideal_gain).all()
    assert np.median(ideal_gain - gain) < 3
    sample = np.random.default_rng(0).uniform(*np.transpose([*circuit.BOUNDS.values()]), (50, 5))
    sampled = pt.pareto_front(circuit.amplifier(), bounds=circuit.BOUNDS, x0=sample, max_evals=50)
    assert front.hypervolume([10, 0, 40]) > 1.1 * sampled.hypervolume([10, 0, 40])


@pytest.mark.parametrize(
    "name", ["plate", pytest.param("circuit", marks=needs_ngspice), "pymoo_problem", "optuna_study"]
)
def test_each_example_runs_from_anywhere_and_gives_a_picture(name, tmp_path):
    subprocess.run([sys.executable, EXAMPLES / f"{name}.py"], cwd=tmp_path, check=True, timeout=600)
    (picture,) = tmp_path.glob("*.png")
    assert plt.imread(picture).std() > 0.05
