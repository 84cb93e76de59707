import copy
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from formulas_support import (
    BOUNDS,
    MEASURED,
    SOLVERS,
    START,
    Counted,
    assert_true_values,
    both_solvers,
    calibration,
    decay,
)
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint

import paretrust as pt
from paretrust._problem.problem import Problem
from paretrust._record import queries
from paretrust._run.call import Outcome
from paretrust._run.gate import Gate

minimize = SOLVERS["minimize"]


@both_solvers
def test_a_simulation_runs_once_per_design_and_its_outputs_are_kept(solve):
    simulate = Counted()
    result = solve(calibration(simulate), max_evals=20)
    assert simulate.calls == result.nfev == len(result.history)
    assert_true_values(result.history)
    assert (result.history.objective_names, result.history.constraint_names) == (
        ("misfit",),
        ("peak",),
    )
    terms = queries.terms(result.history)
    assert (terms["misfit"].reduce, terms["peak"].reduce) == ("squares", "max")
    np.testing.assert_array_equal(
        terms["misfit"].values, result.history.outputs["curve"] - MEASURED
    )
    for other in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert_true_values(other.history)


def test_a_fit_finds_the_true_parameters():
    np.testing.assert_allclose(minimize(calibration()).x, [1.5, 0.7], atol=2e-3)


@both_solvers
def test_formulas_mix_with_everything_else(solve):
    def simulate(v):
        assert type(v["count"]) is int
        return np.array([[v["size"], v["count"]], [{"a": 1, "b": 2}[v["kind"]], 4]])

    sim = pt.Simulation(simulate, by_name=True)
    objectives = [
        pt.Cheap(lambda x: x[0] ** 2, names="cost"),
        pt.Formula(lambda v, y: y * v["size"], of=sim, reduce="min", maximize=True, by_name=True),
        pt.Expensive(lambda x: {"drag": -x[0], "mesh": 7, "text": "ok"}, names="drag"),
        pt.Formula(
            lambda x, y: {"high": y.sum(), "low": y[0, 0]},
            of=sim,
            names=["low", "high"],
            limits={"low": (0.6, 2.5), "high": (None, 11)},
        ),
    ]
    bounds = {"size": (0.5, 3), "count": pt.Integer(1, 4), "kind": pt.Choice(["a", "b"])}
    result = solve(
        objectives,
        bounds=bounds,
        x0={"size": 1.0, "count": 2, "kind": "a"},
        constraints=NonlinearConstraint(lambda x: x[0], -np.inf, 2.8),
        max_evals=18,
    )
    history, y = result.history, result.history.outputs["y"]
    assert y.shape == (result.nfev, 2, 2)
    size = history.x[:, 0]
    np.testing.assert_array_equal(history.fun.T, [size**2, y.min(axis=(1, 2)) * size, -size])
    np.testing.assert_array_equal(history.constraints.T, [size, y.sum(axis=(1, 2)), size - 2.8])
    assert history.maximize == (False, True, False)
    assert list(history.outputs) == ["y", "mesh"]
    assert result.max_violation == 0


def test_two_simulations_may_use_one_name():
    hot, cold = (pt.Simulation(lambda x, t=t: {"v": t * x}) for t in (2.0, 3.0))
    formulas = [pt.Formula(lambda x, y: y["v"], of=sim, reduce="max") for sim in (hot, cold)]
    history = minimize(formulas, max_evals=5).history
    np.testing.assert_array_equal(history.outputs["v"], 2 * history.x)
    np.testing.assert_array_equal(history.outputs["v (2)"], 3 * history.x)


@both_solvers
def test_workers_bring_the_outputs_back(solve):
    with ThreadPoolExecutor(2) as executor:
        assert_true_values(solve(calibration(), max_evals=10, executor=executor).history)


def test_a_shared_buffer_and_a_formula_that_writes_change_nothing():
    buffer = np.zeros(2)

    def simulate(x):
        buffer[:] = x
        return {"v": buffer}

    def in_place(x, y):
        y["v"] -= 1
        x[:] = 0
        return y["v"]

    sim = pt.Simulation(simulate)
    formulas = [pt.Formula(in_place, of=sim, reduce=kind) for kind in ("max", "min")]
    history = minimize(formulas, max_evals=6).history
    np.testing.assert_array_equal(history.outputs["v"], history.x)
    np.testing.assert_array_equal(history.fun[:, 1], history.x.min(axis=1) - 1)


def test_a_command_gives_arrays_by_name():
    def read(folder):
        numbers = np.loadtxt(folder / "stdout.txt")
        return {"both": numbers, "first": numbers[0]}

    program = pt.Command([sys.executable, "-S", "-c", "print({{size}}, {{rate}})"], outputs=read)
    formula = pt.Formula(lambda x, y: y["both"], of=pt.Simulation(program), reduce="squares")
    history = minimize(formula, max_evals=3).history
    np.testing.assert_array_equal(history.outputs["both"], history.x)
    history = minimize(pt.Expensive(program, names="first"), max_evals=3).history
    np.testing.assert_array_equal(history.outputs["both"], history.x)
    np.testing.assert_array_equal(history.fun, history.x[:, :1])


def test_tables_show_the_scalar_outputs():
    objectives = calibration()
    objectives.append(pt.Formula(lambda x, y: 2 * y["mass"], of=objectives[0].of, names="mass"))
    front = SOLVERS["pareto_front"](objectives, max_evals=10)
    for table in (front.history.to_pandas(), front.to_pandas()):
        assert list(table) == ["size", "rate", "misfit", "mass", "peak", "mass (output)"]
        np.testing.assert_array_equal(table["mass (output)"], table["size"] + table["rate"])
    objectives[2] = pt.Formula(lambda x, y: y["mass"], of=objectives[0].of, names="mass")
    assert "mass (output)" not in minimize(objectives, max_evals=3).history.to_pandas()


def test_a_large_field_beside_an_expensive_functions_values_is_not_kept_and_is_named():
    def simulate(x):
        return {"f": x[0], "field": np.zeros(20_000), "steps": 3}

    result = minimize(pt.Expensive(simulate, names="f"), max_evals=3)
    assert list(result.history.outputs) == ["steps"]
    assert "from a Simulation" in result.message


def test_forty_residuals_as_objectives_are_pointed_to_formula():
    assert "Formula" in minimize(lambda x: x[0] * np.arange(1, 41), max_evals=3).message
    with pytest.raises(ValueError, match="Formula"):
        minimize(lambda x: x[0] * np.ones(5000))


def test_a_hundred_thousand_outputs_are_taken_and_ten_million_refused():
    def formula(size):
        sim = pt.Simulation(lambda x: np.full(size, x[0]))
        return pt.Formula(lambda x, y: y - 2, of=sim, reduce="squares")

    assert minimize(formula(100_000), max_evals=4).history.outputs["y"].shape == (4, 100_000)
    with pytest.raises(ValueError, match="the limit is 1,000,000"):
        minimize(formula(10**7))


def changed_on_third_call(change):
    def simulate(x):
        counted.calls += 1
        return change(decay(x)) if counted.calls == 3 else decay(x)

    counted = Counted()
    return simulate


@both_solvers
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda y: y | {"curve": y["curve"][:5]}, r'"curve" with the shape \(5,\), but earlier'),
        (lambda y: y | {"heat": np.r_[y["heat"], 1]}, r'"heat" with the shape \(4,\)'),
        (lambda y: {"curve": y["curve"], "mass": 1}, "reads the output 'heat'.*only.*curve"),
        (lambda y: y | {"heat": y["heat"] + 1j}, "'heat'.*other than real numbers"),
    ],
)
def test_bad_outputs_raise_or_fail_and_are_kept(solve, change, words):
    with pytest.raises(ValueError, match=words) as caught:
        solve(calibration(changed_on_third_call(change)), max_evals=8)
    skipped = solve(calibration(changed_on_third_call(change)), max_evals=8, on_error="skip")
    assert (caught.value.partial_result.nfev, skipped.nfev) == (3, 8)
    for history in (caught.value.partial_result.history, skipped.history):
        assert np.flatnonzero(history.failed).tolist() == [2]
        kept = history.outputs["curve"][2, :5]
        np.testing.assert_array_equal(kept, decay(history.x[2])["curve"][:5])


@both_solvers
@pytest.mark.parametrize("bad", [np.nan, np.inf, None])
def test_nan_in_an_output_that_a_formula_reads_is_a_failure(solve, bad):
    simulate = changed_on_third_call(lambda y: y | {"heat": [1.0, bad, 0.0]})
    history = solve(calibration(simulate), max_evals=8).history
    assert np.flatnonzero(history.failed).tolist() == [2]
    assert "heat[1]" in history.messages[2]
    assert np.isfinite(history.outputs["curve"]).all()


@both_solvers
@pytest.mark.parametrize("returned", [None, np.nan, []])
def test_a_simulation_may_fail_as_a_whole(solve, returned):
    history = solve(calibration(changed_on_third_call(lambda y: returned)), max_evals=8).history
    assert np.flatnonzero(history.failed).tolist() == [2]
    assert np.isnan(history.outputs["curve"][2]).all()


@both_solvers
def test_an_output_that_is_only_recorded_may_be_anything(solve):
    def simulate(x):
        counted.calls += 1
        return decay(x) | {"mass": np.nan, "steps": np.ones(counted.calls), "status": "fine"}

    counted = Counted()
    result = solve(calibration(simulate), max_evals=8)
    assert not result.history.failed.any()
    np.testing.assert_array_equal(np.nansum(result.history.outputs["steps"], axis=1), range(1, 9))
    assert "['status'] are not real numbers" in result.message


@pytest.mark.parametrize(
    ("fun", "reduce", "error", "words"),
    [
        (lambda x, y: 1 / 0, None, ZeroDivisionError, "division"),
        (lambda x, y: y["volts"], "max", ValueError, "'volts'.*only.*'curve'"),
        (lambda x, y: y - 1, "squares", ValueError, "returned a dict with the names.*'curve'"),
        (lambda x, y: "text", "max", TypeError, "must return its terms"),
        (lambda x, y: y["curve"] - np.ones(5), "squares", ValueError, "broadcast"),
    ],
)
def test_a_formula_that_raises_keeps_the_run(fun, reduce, error, words):
    with pytest.raises(error, match=words) as caught:
        minimize(pt.Formula(fun, of=pt.Simulation(decay), reduce=reduce))
    history = caught.value.partial_result.history
    assert history.failed.tolist() == [True]
    np.testing.assert_array_equal(history.outputs["curve"], [decay(START)["curve"]])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda sim: pt.Formula(max, of=decay), "must be a Simulation"),
        (lambda sim: pt.Formula(lambda y: y, of=sim), "two arguments"),
        (lambda sim: pt.Formula(max, of=sim, reduce="sum"), "one of 'squares'"),
        (lambda sim: pt.Formula(max, of=sim, reduce="max", names=["a", "b"]), "one value"),
        (lambda sim: pt.Formula(max, of=sim, limits={"a": (0, 1)}), "needs names"),
        (lambda sim: pt.Formula(max, of=sim, names="a", limits={"a": (0, 1)}), "only constraints"),
        (lambda sim: pt.Simulation(decay, noise={"curve": -1}), "standard deviation"),
        (lambda sim: pt.Formula(max, of=pt.Simulation(None)), r"Simulation\(None\)"),
        (lambda sim: sim, "Pass Formula"),
    ],
)
def test_misuse_raises_before_any_run(make, words):
    simulate = Counted()
    with pytest.raises((TypeError, ValueError), match=words):
        minimize(make(pt.Simulation(simulate)))
    assert simulate.calls == 0


def gate_of(objectives):
    return Gate(Problem(objectives, bounds=BOUNDS, x0=START, whole_front=False), 100)


@given(st.lists(st.floats(0, 1), min_size=2, max_size=2))
def test_the_solvers_view_of_the_formulas_gives_the_archives_values(point):
    sim, other = pt.Simulation(decay), pt.Simulation(lambda x: x[0] * x[1])
    band = {"names": "band", "limits": {"band": (1, 4)}}
    gate = gate_of(
        [
            pt.Formula(lambda x, y: y["heat"], of=sim, reduce="min", **band),
            pt.Expensive(sum),
            pt.Formula(lambda x, y: (y + x[0], y * y), of=other, maximize=[True, False]),
            pt.Formula(lambda x, y: y["curve"] - MEASURED, of=sim, reduce="squares"),
        ]
    )
    problem, archive = gate.problem, gate.archive
    assert archive.outputs.shape == (0, 0)
    gate.reserve(np.array([point, [0.123, 0.456]]))
    x = archive.x[0]
    gate.finish(0, Outcome([source.fun(x) for source in problem.expensive]))
    formulas = problem.formulas()
    assert archive.outputs.shape == (2, 17)
    assert np.isnan(archive.outputs[1]).all()
    assert formulas.used.tolist() == [True] * 15 + [False, True]
    assert formulas.columns.tolist() == [1, 2, 3, 4, 5]
    terms = formulas.terms(archive.unit[0], archive.outputs[0])
    np.testing.assert_allclose(formulas.values(terms), archive.values[0, 1:], atol=1e-12)
    reduce = {None: sum, "min": min, "squares": lambda t: t @ t}
    by_parts = [p.sign * reduce[p.reduce](terms[p.terms]) + p.offset for p in formulas.parts]
    np.testing.assert_allclose(by_parts, archive.values[0, 1:], atol=1e-12)
    rows = formulas.terms(archive.unit[0], np.array([archive.outputs[0]] * 3))
    np.testing.assert_array_equal(formulas.values(rows), [formulas.values(terms)] * 3)


@pytest.mark.filterwarnings("error")
def test_terms_are_nan_where_a_formula_is_undefined_and_stay_inside_the_bounds():
    seen, sim = [], pt.Simulation(lambda x: x)
    funs = [
        lambda x, y: np.log(y),
        lambda x, y: 1 / int(y[0] > 0),
        lambda x, y: seen.append(x) or 1,
    ]
    gate = gate_of([pt.Formula(fun, of=sim, reduce="max") for fun in funs])
    gate.finish(gate.introduce(np.array(START)), Outcome([START]))
    formulas = gate.problem.formulas()
    terms = formulas.terms(np.array([-1.0, 2.0]), np.array([0.0, 1.0]))
    np.testing.assert_array_equal(terms, [np.nan, 0, np.nan, 1])
    assert np.isnan(formulas.terms(np.array([np.nan, 0]), np.ones(2))).all()
    assert seen[-1].tolist() == [0.5, 2.0]


def test_replicates_pool_their_outputs_and_noise_is_spread_over_them():
    gate = gate_of(calibration(noise={"curve": 0.1, "heat": ["auto", 0, 0.2]}))
    for x in ([1.0, 1.0], [2.0, 1.0]):
        gate.finish(gate.introduce(np.array(START)), Outcome([decay(x)]))
    gate.finish(gate.introduce(np.array(START)), Outcome([None]))
    np.testing.assert_allclose(gate.archive.outputs[0, 12:], [1.5, 1.5, 0.75, 2.5])
    np.testing.assert_array_equal(gate.problem.output_noise(), [0.1] * 12 + [np.nan, 0, 0.2, 0])
    assert np.isnan(gate.problem.noise()).all()


@both_solvers
def test_a_noisy_simulation_is_searched(solve):
    rng = np.random.default_rng(0)

    def noisy(x):
        return decay(x) | {"curve": decay(x)["curve"] + rng.normal(0, 0.01, 12)}

    result = solve(calibration(noisy, noise={"curve": 0.01}), max_evals=30)
    misfit = np.sum((decay(np.ravel(result.x)[:2])["curve"] - MEASURED) ** 2)
    assert misfit < 0.05 * np.sum((decay(START)["curve"] - MEASURED) ** 2)


def test_worker_processes_run_a_simulation_and_the_formulas_stay_at_home():
    lock = threading.Lock()  # It cannot be sent to a worker.
    sim = pt.Simulation(lambda v: {"both": np.array([v["size"], v["rate"]])}, by_name=True)
    formula = pt.Formula(lambda x, y: y["both"] + lock.locked(), of=sim, reduce="max")
    history = SOLVERS["pareto_front"](formula, max_evals=4, workers=2).history
    np.testing.assert_array_equal(history.outputs["both"], history.x)
