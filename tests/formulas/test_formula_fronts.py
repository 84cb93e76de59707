"""The front search models a simulation's outputs, and applies the formulas to the models."""

import moocore
import numpy as np
import pytest

import paretrust as pt
from paretrust._models.process.fitting import Data, Process
from paretrust._models.process.outputs import OutputData, OutputModel
from paretrust._native import core
from paretrust._native import front as native
from paretrust._settings.tuning import TunedOptions

N = 4
BOX = [(-2.0, 2.0)] * N
NO_CATEGORIES = np.zeros(N, bool)
ONE, OTHER = np.array([0.7, -0.4, 0.2, 0.5]), np.array([-0.3, 0.6, 0.9, -0.5])
BLACK_BOX = TunedOptions(changes={"composes": False})


def basis(size):
    """Orthonormal waves, so that the distance between two curves is that of their designs."""
    return np.linalg.qr(np.cos(np.outer(np.linspace(0, np.pi, size), np.arange(N))))[0]


def two_fits(size=40, simulate=..., by_hand=False, **settings):
    """Their front is the line from ONE to OTHER."""
    waves = basis(size)
    curve = pt.Simulation((lambda x: waves @ x) if simulate is ... else simulate, **settings)
    if by_hand:
        return [
            pt.Formula(lambda x, y, data=waves @ end: np.sum((y - data) ** 2), of=curve)
            for end in (ONE, OTHER)
        ]
    return [
        pt.Formula(lambda x, y, data=waves @ end: y - data, of=curve, reduce="squares")
        for end in (ONE, OTHER)
    ]


def off_the_line(x):
    direction = OTHER - ONE
    shares = ((x - ONE) @ direction / (direction @ direction)).clip(0, 1)
    return np.linalg.norm(x - ONE - np.outer(shares, direction), axis=1)


def gap(front, best):
    """Against the dense front `best`."""
    reference = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    return 1 - moocore.hypervolume(front, ref=reference) / moocore.hypervolume(best, ref=reference)


def run(objectives, max_evals=24, bounds=BOX, **settings):
    return pt.pareto_front(objectives, bounds=bounds, max_evals=max_evals, seed=1, **settings)


def smooth_outputs(points, size):
    grid = np.linspace(0, 1, size)
    return np.sin(points[:, :1] + 2 * grid * points[:, 1:2]) + np.outer(points[:, 2] ** 2, grid)


def fitted(points, outputs, values=None, most_separate=16):
    size = outputs.shape[1]
    model = OutputModel(NO_CATEGORIES, [slice(0, size)], np.zeros(size), most_separate, 1.0)
    data = OutputData(
        points, outputs, np.ones(len(points)), outputs[:, :1] if values is None else values
    )
    return model, model.fit(data, np.ones(size, bool), 0, 20, 1.0, np.arange(len(points)) == 0)


def test_followers_are_the_kriging_predictions_under_the_shared_kernel():
    rng = np.random.default_rng(0)
    points, new = rng.random((20, N)), rng.random((5, N))
    values = smooth_outputs(points, 4)
    values -= values.mean(axis=0)
    shared = Process(NO_CATEGORIES, may_warp=False)
    shared.set_followers(values[:, 1:], np.ones(3))
    shared.fit(Data(points, values[:, 0], np.ones(20)), 0.0, 0)
    for column in range(4):
        alone = Process(NO_CATEGORIES, may_warp=False)
        alone.fit(Data(points, values[:, column], np.ones(20)), 0.0, 0)
        np.testing.assert_allclose(shared.means(new)[:, column], alone.predict(new)[0], atol=1e-8)


def test_the_shared_likelihood_is_the_weighted_sum_of_the_single_ones():
    points = np.random.default_rng(0).random((20, N))
    values, votes = smooth_outputs(points, 3), np.array([1.0, 0.5, 0.2])
    shared, slopes = Process(NO_CATEGORIES, may_warp=False), []
    shared.set_followers((values - values.mean(axis=0))[:, 1:], votes[1:])
    for process, column in [
        (shared, 0),
        *((Process(NO_CATEGORIES, may_warp=False), c) for c in range(3)),
    ]:
        process.fit(Data(points, values[:, column], np.ones(20)), 0.0, 0)
        slopes.append(process.native.likelihood_slope())
    np.testing.assert_allclose(slopes[0], votes @ slopes[1:], atol=1e-6)


@pytest.mark.parametrize("size", [5, 60, 3000])
def test_the_outputs_are_predicted_at_new_designs(size):
    rng = np.random.default_rng(0)
    points, new = rng.random((50, N)), rng.uniform(0.2, 0.8, (10, N))
    model, kept = fitted(points, 1e6 + smooth_outputs(points, size))
    assert kept.all()
    assert len(model.processes) == (size if size <= 16 else 1)
    predicted = model.outputs(model.predict(new))
    np.testing.assert_allclose(predicted - 1e6, smooth_outputs(new, size), atol=0.02)


def test_one_output_among_thousands_is_modelled_if_a_formula_reads_it():
    rng = np.random.default_rng(0)
    points = rng.random((60, N))
    outputs = np.sin(points[:, :3] @ rng.normal(0, 3, (3, 8000)))
    outputs[:, 4321] = points[:, 3]
    model, _ = fitted(points, outputs, values=outputs[:, [4321]])
    np.testing.assert_allclose(model.outputs(model.components)[:, 4321], points[:, 3], atol=1e-6)


@pytest.mark.parametrize("size", [5, 60])
def test_a_diverged_run_is_left_out_of_the_models(size):
    points = np.random.default_rng(0).random((40, N))
    outputs = smooth_outputs(points, size)
    outputs[7] = 1e12
    model, kept = fitted(points, outputs)
    assert np.flatnonzero(~kept).tolist() == [7]
    predicted = model.outputs(model.predict(points))
    np.testing.assert_allclose(predicted, smooth_outputs(points, size), atol=0.1)


@pytest.mark.parametrize("gradients", [0, 1, 5])
@pytest.mark.parametrize("most_separate", [0, 16])
def test_the_acquisition_has_the_gradient_of_its_values(gradients, most_separate):
    rng = np.random.default_rng(0)
    points = rng.random((12, N))
    model, _ = fitted(points, np.exp(3 * smooth_outputs(points, 5)), most_separate=most_separate)
    size = model.components.shape[1]
    draws, scales = model.draws(8, rng), np.r_[1 / np.abs(model.components).max(axis=0), 1]
    formulas = [
        (column, squares, factor, 0.1, 0.3 * rng.normal(size=(3, size + 1)) * scales)
        for column, squares, factor in [(0, True, 1.0), (1, False, 1.0), (2, False, -1.0)]
    ]

    def exact(u, components):
        pieces = [table @ np.r_[components, 1] for *_, table in formulas]
        return np.array([pieces[0] @ pieces[0], pieces[1].max(), -pieces[2].max()]) + 0.1 * u[:3]

    processes = [process.native for process in model.processes]
    composition = native.Composition(
        processes, draws, formulas, exact, 0.05, gradients, 1.0, 0.4, 9
    )
    region = core.Region(np.zeros(N), np.ones(N), np.empty((0, N)), np.empty(0))
    cheap = native.CheapPart(region, np.full(N, 0.5), [], np.asarray, np.asarray)
    measure = np.array([[-9.0] * 2, [1.1] * 2, [2.0] * 2, [0.1] * 2])
    gain = native.HypervolumeImprovement(np.array([[0.1, 0.6], [0.5, 0.1]]), measure)
    units = np.zeros(2), np.ones(2)
    acquisition = native.Acquisition(cheap, [None, None], [], gain, *units, 0.01, composition)
    start, x = rng.random((2, N))
    differences = [
        (acquisition.climbed_at(start, x + h)[0] - acquisition.climbed_at(start, x - h)[0]) / 2e-5
        for h in 1e-5 * np.eye(N)
    ]
    jacobian = acquisition.climbed_at(start, x)[1]
    assert jacobian.shape == (2, N)
    np.testing.assert_allclose(jacobian, np.transpose(differences), rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize(
    ("size", "by_hand"), [(8, False), (40, False), (40, True), (20_000, False)]
)
def test_fits_of_a_linear_model_land_on_the_front_at_once(size, by_hand):
    designs = run(two_fits(size, by_hand=by_hand), 18).history.x
    assert np.median(off_the_line(designs[12:])) < (0.015 if by_hand else 0.002)


def test_a_black_box_does_not():
    assert np.median(off_the_line(run(two_fits(), 18, options=BLACK_BOX).history.x[12:])) > 0.015


def worst_cases():
    """The largest distances from two corners, in each way that a user may write them."""
    rig, ends = pt.Simulation(lambda x: np.r_[x, -x]), (0.5, -0.5)
    signs = np.repeat([1, -1], N)
    return {
        "max": [pt.Formula(lambda x, y, e=e: y - e * signs, of=rig, reduce="max") for e in ends],
        "abs": [pt.Formula(lambda x, y, e=e: abs(y[:N] - e), of=rig, reduce="max") for e in ends],
        "by hand": [pt.Formula(lambda x, y, e=e: abs(y[:N] - e).max(), of=rig) for e in ends],
        "min": [
            pt.Formula(lambda x, y, e=e: e * signs - y, of=rig, reduce="min", maximize=True)
            for e in ends
        ],
    }


@pytest.mark.parametrize("form", ["max", "abs", "by hand", "min"])
def test_steps_end_on_the_kinks_of_a_worst_case(form):
    """On the front all variables are equal, and the two distances sum to 1."""
    values = run(worst_cases()[form], 22).history.fun
    assert np.median(np.abs(values[14:]).sum(axis=1)) < 1.02


def test_a_penalty_that_is_a_formula_acts_like_its_constraints():
    rig = pt.Simulation(lambda x: [x[0], x[1], 1 - x[0] - x[1] - x[2], x[2] - x[3], x[3] - 0.5])
    penalized = pt.Formula(lambda x, y: y[:2] + 30 * np.maximum(y[2:], 0).sum(), of=rig)
    line = np.linspace(0, 0.5, 200)
    front = run(penalized, 26, [(0, 2)] * N)
    assert gap(front.fun, np.c_[line, 0.5 - line]) < 0.1


def test_a_formula_of_the_design_is_applied_exactly():
    """No model could learn this ripple from so few designs."""
    rig = pt.Simulation(lambda x: x[:1])
    formula = pt.Formula(
        lambda x, y: np.array([y[0], 1 - y[0]]) + 1 - np.cos(40 * x[1:]).mean(), of=rig
    )
    values = run(formula, 16, [(0, 1)] * 3).history.fun
    assert np.median(values[9:].sum(axis=1)) < 1.02


def test_limits_on_formulas_mix_with_black_boxes_cheap_functions_and_types():
    rig = pt.Simulation(
        lambda v: {
            "loads": np.outer([1, -1], [v["a"] - v["b"], v["b"] / 4]),
            "sum": v["a"] + v["b"],
        },
        by_name=True,
    )
    objectives = [
        pt.Expensive(lambda v: -v["a"] + (v["kind"] != "best"), by_name=True),
        pt.Cheap(lambda v: v["b"] + (v["count"] - 3) ** 2, by_name=True),
        pt.Formula(
            lambda x, y: y["loads"],
            of=rig,
            reduce="max",
            names="load",
            limits={"load": (None, 0.5)},
        ),
        pt.Formula(lambda x, y: y["sum"], of=rig, names="sum", limits={"sum": (1, 3)}),
    ]
    bounds = {
        "a": (0, 3),
        "b": (0, 3),
        "count": pt.Integer(1, 6),
        "kind": pt.Choice(["other", "best"]),
    }
    line = np.linspace(0.25, 1.25, 200)
    assert gap(run(objectives, 32, bounds).fun, np.c_[-line - 0.5, line]) < 0.07


@pytest.mark.parametrize("alone", [False, True])
def test_an_output_that_only_says_pass_or_fail_gets_a_censored_model(alone):
    rig = pt.Simulation(lambda x: {"f": [x[0], x[1] + x[2]], "bad": float(x[:2] @ x[:2] < 0.5)})
    flag = pt.Formula(lambda x, y: y["bad"], of=rig, names="bad", limits={"bad": (None, 0)})
    goals = (
        pt.Cheap(lambda x: [x[0], x[1] + x[2]])
        if alone
        else pt.Formula(lambda x, y: y["f"], of=rig)
    )
    angles = np.linspace(0, np.pi / 2, 200)
    best = 0.5**0.5 * np.c_[np.cos(angles), np.sin(angles)]
    assert gap(run([goals, flag], 60, [(0, 1)] * 3).fun, best) < 0.25


def test_hundreds_of_limits_are_met_as_their_worst():
    """The limits are the tangents of a circle."""
    angles = np.linspace(0, np.pi / 2, 300)
    normals, names = np.c_[np.cos(angles), np.sin(angles)], [f"side {i}" for i in range(300)]
    rig = pt.Simulation(lambda x: normals @ x[:2] + (x[2] - 0.3) ** 2)
    sides = pt.Formula(lambda x, y: y, of=rig, names=names, limits=dict.fromkeys(names, (None, 1)))
    front = run([pt.Cheap(lambda x: -x[:2]), sides], 24, [(0, 1.5)] * 3)
    assert gap(front.fun, -normals) < 0.06


def test_two_simulations_and_an_output_that_no_formula_reads():
    waves, rng = basis(30), np.random.default_rng(0)
    first = pt.Simulation(lambda x: {"junk": rng.normal(size=500), "curve": waves @ x})
    second = pt.Simulation(lambda x: 2 * x)
    objectives = [
        pt.Formula(lambda x, y: y["curve"] - waves @ ONE, of=first, reduce="squares"),
        pt.Formula(lambda x, y: y - 2 * OTHER, of=second, reduce="squares"),
    ]
    assert np.median(off_the_line(run(objectives, 18).history.x[12:])) < 0.005


@pytest.mark.parametrize("trouble", [None, 1e15])
def test_failed_and_diverged_runs_are_steered_around(trouble):
    waves = basis(40)

    def simulate(x):
        return waves @ x if x[0] > -1 else trouble and np.full(40, trouble)

    designs = run(two_fits(simulate=simulate), 26).history.x
    assert (designs[:, 0] <= -1).any()
    assert np.median(off_the_line(designs[16:])) < 0.001


def test_a_formula_may_be_undefined_for_predicted_outputs():
    rig = pt.Simulation(lambda x: [x[0] ** 4 + x[1] ** 4, (x[0] - 1) ** 4 + x[1] ** 4])
    front = run(pt.Formula(lambda x, y: np.sqrt(y), of=rig), 30, [(-1, 2)] * 2)
    line = np.linspace(0, 1, 200)
    assert gap(front.fun, np.c_[line, 1 - line] ** 2) < 0.15


def test_outputs_that_never_change_do_no_harm():
    rig = pt.Simulation(lambda x: np.ones(50))
    front = run(
        pt.Formula(lambda x, y: [y.sum() * x[0], 1 - x[0] + x[1]], of=rig), 16, [(0, 1)] * 2
    )
    assert front.nfev == 16
    assert np.median(front.history.x[8:, 1]) < 1e-3


def test_a_batch_spreads_along_the_front():
    waves = basis(40)
    search = pt.FrontSearch(two_fits(simulate=None), bounds=BOX, seed=1)
    for size in (8, 4, 4):
        for x in search.ask(size):
            search.tell(x, waves @ np.asarray(x))
    batch = np.array([np.asarray(x) for x in search.ask(5)])
    assert np.median(off_the_line(batch)) < 0.002
    assert np.diff(np.sort(batch[:, 0])).min() > 0.02


def test_the_outputs_of_an_earlier_study_serve_new_formulas():
    waves = basis(40)
    x = np.random.default_rng(0).uniform(-2, 2, (20, N))
    history = run(two_fits(), 4, initial_data=(x, x @ waves.T)).history
    assert np.median(off_the_line(history.x[20:])) < 0.002


@pytest.mark.parametrize(("size", "noise"), [(8, 0.1), (200, "auto")])
def test_noisy_outputs_are_smoothed_before_the_formulas(size, noise):
    waves, distances = basis(size), []
    for options in (None, BLACK_BOX):
        rng = np.random.default_rng(0)
        fits = two_fits(size, lambda x, rng=rng: waves @ x + rng.normal(0, 0.1, size), noise=noise)
        distances.append(np.mean(off_the_line(run(fits, 26, options=options).history.x[14:])))
    assert distances[0] < 0.5 * distances[1]


@pytest.mark.parametrize("noise", [0.0, 0.15])
def test_undeclared_noise_is_pointed_out(noise):
    rng = np.random.default_rng(0)
    rig = pt.Simulation(lambda x: np.array([x[0], 1 - x[0]]) + x[1] + noise * rng.normal(size=2))
    message = run(pt.Formula(lambda x, y: y, of=rig), 40, [(0, 1)] * 2).message
    assert ('Simulation(noise="auto")' in message) == bool(noise)


def test_the_calls_of_a_formula_do_not_grow_with_the_outputs():
    calls = []
    for size in (200, 20_000):
        waves = basis(size)
        curve = pt.Simulation(lambda x, waves=waves: np.tanh(waves @ x))
        calls.append(0)

        def residuals(x, y):
            calls[-1] += 1
            return y

        run([pt.Formula(residuals, of=curve, reduce="squares"), pt.Cheap(lambda x: x[0])], 20)
    assert calls[1] <= calls[0] < 20 * 60
