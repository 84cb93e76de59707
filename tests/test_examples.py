"""The examples, run as a user runs them, and checked against independent figures."""

import itertools
import runpy
import shutil
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import moocore
import numpy as np
import pytest
from scipy.optimize import brentq, linprog, minimize

import paretrust as pt

plt.switch_backend("Agg")

EXAMPLES = Path(__file__).parents[1] / "examples"
needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def run_example(name, folder):
    """Run the script in `folder`, check its picture, and return what each solver call gave."""
    results = []

    def recording(solver):
        def call(*args, **kwargs):
            results.append(solver(*args, **kwargs))
            return results[-1]

        return call

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.syspath_prepend(EXAMPLES)
        patch.setattr(sys, "argv", [name])
        for solver in ("minimize", "pareto_front"):
            patch.setattr(pt, solver, recording(getattr(pt, solver)))
        namespace = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    plt.close("all")
    (picture,) = folder.glob("*.png")
    assert plt.imread(picture).std() > 0.05
    return namespace, results


@pytest.fixture(scope="module")
def plate_run(tmp_path_factory):
    namespace, results = run_example("plate", tmp_path_factory.mktemp("plate"))
    return namespace["plate"], *results


def plate_omega(plate, x):
    """The paper's criticality in the unit box, by central differences and HiGHS."""
    low, high = np.transpose(list(plate.BOUNDS.values()))
    slopes = [(plate.deflection(x + h) - plate.deflection(x - h)) / 2e-3 for h in 1e-3 * np.eye(12)]
    gradients = np.array([plate.mass_gradient(x), slopes]) * (high - low)
    steps = [*zip((low - x) / (high - low), (high - x) / (high - low), strict=True), (None, None)]
    return -linprog(np.eye(13)[-1], np.c_[gradients, [-1, -1]], [0, 0], bounds=steps).fun


def test_the_uniform_plate_bends_like_a_cantilever_beam(plate_run):
    plate = plate_run[0]
    beam = 4 * plate.LOAD * plate.LENGTH**3 / (plate.YOUNG * plate.WIDTH * 12.0**3)
    root_stress = 6 * plate.LOAD * plate.LENGTH / (plate.WIDTH * 12.0**2)
    deflection, stress = plate.solve(plate.START)
    assert deflection == pytest.approx(beam, rel=0.1)
    assert root_stress < stress < 1.5 * root_stress


def test_the_plate_ends_better_in_both_objectives_and_critical(plate_run):
    plate, result, _, _ = plate_run
    assert plate.mass(result.x) < plate.mass(plate.START)
    assert plate.deflection(result.x) < plate.deflection(plate.START)
    assert plate_omega(plate, result.x) <= 0.01 * plate_omega(plate, plate.START)


def test_the_plates_front_is_whole_and_the_stress_limit_cuts_off_its_light_end(plate_run):
    plate, _, free, limited = plate_run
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


def test_the_coarse_mesh_gives_the_plate_a_better_front_for_the_same_cost(tmp_path):
    namespace, fronts = run_example("plate_meshes", tmp_path)
    plate, reference = namespace["plate"], namespace["REFERENCE"]
    alone, helped = (moocore.hypervolume(front.fun, ref=reference) for front in fronts)
    assert helped > 1.05 * alone
    assert namespace["hypervolumes"](fronts[1].history)[-1] == pytest.approx(helped)
    assert max(plate.solve(x)[1] for x in fronts[1].x) <= plate.STRESS_LIMIT


@needs_ngspice
def test_the_circuits_front_agrees_with_hand_formulas_and_reaches_the_extremes(tmp_path):
    _, (front,) = run_example("circuit", tmp_path)
    tail, follower, _, load_drop, emitter_drop = front.history.x.T
    gain, _, power = front.history.fun.T
    np.testing.assert_allclose(power, 5 * (tail + 2 * follower), rtol=0.02)
    ideal_gain = 20 * np.log10(load_drop / (emitter_drop + 0.0259))
    assert (gain < ideal_gain).all()
    assert np.median(ideal_gain - gain) < 3
    assert front.fun[:, 0].max() > 20 * np.log10(2.8 / 0.0269) - 1.5
    assert front.fun[:, 2].min() < 1.05 * 5 * (0.2 + 2 * 0.1)


def test_the_pymoo_example_lands_on_the_true_front(tmp_path):
    _, (front,) = run_example("pymoo_problem", tmp_path)
    first, second = front.fun.T
    assert np.median(second - (1 - np.sqrt(first))) < 0.01


def test_the_optuna_example_gives_a_picture_of_both_samplers(tmp_path, capsys):
    run_example("optuna_study", tmp_path)
    assert capsys.readouterr().out.count("trials are on its front") == 2


def test_the_springs_front_comes_near_that_of_a_fine_grid(tmp_path):
    spring, (front,) = run_example("spring", tmp_path)
    grid = itertools.product(
        spring["BOUNDS"]["wire"].levels, range(12, 56), np.arange(3, 15.1, 0.5), spring["METALS"]
    )
    designs = (dict(zip(spring["BOUNDS"], d, strict=True)) for d in grid if 4 <= d[1] / d[0] <= 12)
    mass, travel, safety, length = np.array([[*spring["load_test"](d).values()] for d in designs]).T
    feasible = np.c_[mass, -travel][(safety >= 1.1) & (length <= 160)]
    assert front.hypervolume([300, 0]) > 0.85 * moocore.hypervolume(feasible, ref=[300, 0])


def test_the_airfoils_are_thick_enough_and_beat_a_naca_section(tmp_path):
    neuralfoil = pytest.importorskip("neuralfoil")
    from aerosandbox import Airfoil

    _, (front,) = run_example("airfoil", tmp_path)
    assert (front.constraints[:, 0] >= 0.1).all()
    naca = neuralfoil.get_aero_from_airfoil(Airfoil("naca2412"), 4, 1e6, model_size="medium")
    assert ((front.fun[:, 0] < naca["CD"]) & (front.fun[:, 1] > 1.2 * naca["CL"])).any()


def test_the_sheets_front_agrees_with_the_optimality_criteria_method(tmp_path):
    namespace, (front,) = run_example("sheet", tmp_path)
    sheet, (mass, compliance) = namespace["SHEET"], front.knee().fun
    assert sheet.size > 1000
    assert len(front) >= 50
    thickness = np.full(sheet.size, mass)
    for _ in range(40):
        wanted = thickness * np.sqrt(sheet.solve(thickness)[1])
        factor = brentq(lambda c, w=wanted: np.clip(c * w, 0.1, 1).mean() - mass, 1e-6, 1e6)
        thickness = np.clip(factor * wanted, 0.1, 1)
    assert compliance == pytest.approx(sheet.solve(thickness)[0], rel=2e-3)
