"""What both solvers make of coarse models and of the data of other rigs."""

from concurrent.futures import ThreadPoolExecutor

import moocore
import numpy as np
import pytest
from scipy import optimize

import paretrust as pt

N = 4
BOX = [(0.0, 1.0)] * N
START = np.array([0.9, 0.1, 0.8, 0.2])
HIDDEN = np.array([0.3, 0.7, 0.4])


class Counted:
    def __init__(self, fun):
        self.fun, self.calls = fun, []

    def __call__(self, x):
        self.calls.append(np.array(x))
        return self.fun(x)


def wavy(x):
    """Its front is f1 = 1 - √f0, where the other variables follow a wave."""
    g = 1 + 6 * np.sum((x[1:] - HIDDEN - 0.2 * np.sin(5 * x[0])) ** 2)
    return np.array([x[0], g * (1 - np.sqrt(x[0] / g))])


def valley(x):
    return optimize.rosen(4 * np.asarray(x) - 2)


def coarse(fun):
    return lambda x: 0.9 * fun(x + 0.004) - 0.2 + 0.02 * x[1]


def unrelated(fun):
    return lambda x: fun(1 - np.roll(x, 1))


def gap(front):
    return 1.21 - 1 / 3 - moocore.hypervolume([wavy(x) for x in front.x], ref=[1.1, 1.1])


def front_with(*fidelities, budget=20, seed=1, fun=wavy, noise=None, bounds=BOX, **settings):
    objectives = pt.Expensive(fun, fidelities=fidelities, noise=noise)
    return pt.pareto_front(objectives, bounds=bounds, max_evals=budget, seed=seed, **settings)


def descend_with(*fidelities, fun=valley, **settings):
    return pt.minimize(pt.Expensive(fun, fidelities=fidelities), START, bounds=BOX, **settings)


def rig_runs(fun, count=60):
    x = np.random.default_rng(0).random((count, N))
    return x, np.array([fun(design) - 0.3 - 0.05 * design[2] for design in x]).reshape(count, -1)


@pytest.fixture(scope="module")
def plain_gap():
    return np.mean([gap(front_with(seed=seed)) for seed in (1, 2)])


@pytest.fixture(scope="module")
def plain_cost():
    return descend_with().nfev


def test_a_coarse_model_gives_a_better_front_for_the_same_cost(plain_gap):
    model = Counted(coarse(wavy))
    front = front_with(pt.Fidelity(model, cost=0.05))
    assert gap(front) < 0.6 * plain_gap
    assert front.nfev + 0.05 * len(model.calls) <= 20 + 1e-9
    np.testing.assert_array_equal(front.fun, [wavy(x) for x in front.x])


def test_of_two_stand_ins_the_one_that_helps_is_bought(plain_gap):
    good, bad = Counted(coarse(wavy)), Counted(unrelated(wavy))
    front = front_with(pt.Fidelity(bad, cost=0.05), pt.Fidelity(good, cost=0.05))
    first_design = 2 * N + 6
    assert len(bad.calls) - first_design < 0.25 * (len(good.calls) - first_design)
    assert gap(front) < 0.8 * plain_gap


def test_sixty_favourable_runs_speed_a_study_up_and_none_is_on_its_front(plain_gap):
    x, readings = rig_runs(wavy)
    front = front_with(pt.Fidelity(data=(x, readings)))
    assert gap(front) < 0.6 * plain_gap
    assert front.nfev == len(front.history) == 20
    assert not (front.x[:, None] == x).all(axis=2).any()
    np.testing.assert_array_equal(front.fun, [wavy(design) for design in front.x])


def test_a_design_at_which_the_coarse_model_fails_is_not_condemned():
    model = Counted(lambda x: coarse(wavy)(x) * (1 if x[0] > 0.4 else np.nan))
    front = front_with(pt.Fidelity(model, cost=0.05))
    assert (front.x[:, 0] < 0.4).sum() >= 3
    assert not front.history.failed.any()
    assert sum(x[0] < 0.4 for x in model.calls) < 15


def test_a_few_diverged_coarse_runs_do_not_spoil_the_others(plain_gap):
    def diverging(x):
        return coarse(wavy)(x) + 1e30 * (x[3] > 0.9)

    assert gap(front_with(pt.Fidelity(diverging, cost=0.05))) < 0.6 * plain_gap


def test_a_lenient_constraint_is_corrected():
    def limited(x):
        return np.append(wavy(x), 0.5 - x[0] - 0.1 * np.sin(3 * x[1]))

    lenient = pt.Fidelity(lambda x: limited(x) - [0, 0, 0.3], cost=0.05)
    objectives = pt.Expensive(limited, constraints=1, fidelities=[lenient])
    front = pt.pareto_front(objectives, bounds=BOX, max_evals=16, seed=1)
    assert (front.history.constraints[4:] > 0.02).sum() <= 1
    assert front.constraints.max() > -0.03


def curves(x):
    return np.concatenate([np.full(15, x[0]), wavy(x)[1] * np.linspace(0.5, 1, 15) ** x[0]])


@pytest.mark.parametrize(("simulate", "half"), [(wavy, 1), (curves, 15)], ids=["few", "many"])
def test_a_coarse_simulation_helps_the_front_of_its_formulas(simulate, half):
    def run(*fidelities):
        simulation = pt.Simulation(simulate, fidelities=fidelities)
        formulas = [
            pt.Formula(lambda x, y: y[:half], of=simulation, reduce="max"),
            pt.Formula(lambda x, y: y[half:], of=simulation, reduce="max"),
        ]
        return pt.pareto_front(formulas, bounds=BOX, max_evals=15, seed=1)

    assert gap(run(pt.Fidelity(coarse(simulate), cost=0.05))) < 0.8 * gap(run())


def test_the_front_takes_typed_variables_noise_and_workers_with_a_stand_in():
    rng, model = np.random.default_rng(0), Counted(coarse(wavy))
    bounds = [*BOX[:2], pt.Real(0, 1, step=0.1), pt.Choice([0.1, 0.4, 0.9])]
    with ThreadPoolExecutor(3) as pool:
        front = front_with(
            pt.Fidelity(model, cost=0.1),
            fun=lambda x: wavy(x) + rng.normal(0, 0.01, 2),
            noise=0.01,
            bounds=bounds,
            executor=pool,
            workers=3,
        )
    assert {x[3] for x in model.calls} == {0.1, 0.4, 0.9}
    steps = np.array(model.calls)[:, 2] * 10
    np.testing.assert_allclose(steps, steps.round(), atol=1e-9)
    assert len(model.calls) > 12
    assert gap(front) < 0.45


@pytest.mark.parametrize("solve", [front_with, descend_with])
def test_a_resumed_run_replays_both_sources(solve, tmp_path):
    fun = wavy if solve is front_with else valley
    limit = {"budget": 8} if solve is front_with else {"max_evals": 10}
    whole = Counted(coarse(fun))
    expected = solve(pt.Fidelity(whole, cost=0.05), **limit)

    def dying(x):
        if len(model.calls) == len(whole.calls) - 3 and not died:
            died.append(True)
            raise KeyboardInterrupt
        return model(x)

    model, died = Counted(coarse(fun)), []
    with pytest.raises(KeyboardInterrupt):
        solve(pt.Fidelity(dying, cost=0.05), journal=tmp_path / "run", **limit)
    resumed = solve(pt.Fidelity(dying, cost=0.05), journal=tmp_path / "run", **limit)
    np.testing.assert_array_equal(model.calls, whole.calls)
    np.testing.assert_array_equal(resumed.history.x, expected.history.x)


def test_a_coarse_model_halves_the_cost_of_a_descent(plain_cost):
    model = Counted(coarse(valley))
    result = descend_with(pt.Fidelity(model, cost=0.05))
    assert result.success
    assert np.abs(optimize.rosen_der(4 * result.x - 2)).max() < 1e-2
    assert result.fun[0] == valley(result.x)
    assert result.nfev + 0.05 * len(model.calls) < 0.5 * plain_cost


@pytest.mark.parametrize("model", [unrelated(valley), lambda x: np.nan, lambda x: 1.0])
def test_a_stand_in_that_does_not_help_costs_a_descent_little(model, plain_cost):
    model = Counted(model)
    result = descend_with(pt.Fidelity(model, cost=0.05))
    assert result.success
    assert 0.05 * len(model.calls) < 0.1 * plain_cost
    assert result.nfev < 1.5 * plain_cost


def test_a_descent_ends_on_the_true_limit_and_not_on_the_lenient_one():
    def limited(x):
        return [np.sum(np.cosh(3 * x - 3)), x @ x - 1.6]

    lenient = pt.Fidelity(lambda x: np.multiply(limited(x), [0.9, 0.7]) - 0.4, cost=0.05)
    objectives, seen = pt.Expensive(limited, constraints=1, fidelities=[lenient]), []
    result = pt.minimize(objectives, START, bounds=BOX, callback=lambda at: seen.append(at.x))
    assert result.success
    np.testing.assert_allclose(result.x, 0.4**0.5, atol=1e-4)
    assert max(limited(x)[1] for x in seen) <= 0


def test_a_descent_uses_the_data_of_a_rig():
    def bowl(x):
        return np.sum(np.cosh(3 * np.cumsum(x - 0.5)))

    helped, plain = (
        descend_with(*fidelities, fun=bowl, max_evals=5)
        for fidelities in ([pt.Fidelity(data=rig_runs(bowl))], [])
    )
    assert helped.fun[0] - N < 0.2 * (plain.fun[0] - N)


def test_a_descent_uses_a_coarse_simulation_with_an_integer_and_a_cheap_objective():
    def run(*fidelities):
        simulation = pt.Simulation(residuals, fidelities=fidelities)
        objectives = [
            pt.Formula(lambda x, y: y, of=simulation, reduce="squares"),
            pt.Cheap(lambda x: (x[4] - 7) ** 2),
        ]
        return pt.minimize(objectives, [*START, 2], bounds=[*BOX, pt.Integer(0, 9)])

    def residuals(x):
        z = 4 * x[:4] - 2
        return np.r_[10 * (z[1:] - z[:-1] ** 2), 1 - z[:-1], x[4] - 7]

    helped = run(pt.Fidelity(lambda x: 0.95 * residuals(x) + 0.1, cost=0.02))
    assert helped.success
    assert helped.x[4] == 7
    assert helped.fun[0] < 1e-6 * helped.history.fun[0, 0]
    assert helped.nfev < 0.7 * run().nfev


def test_a_stand_in_for_one_of_two_functions_serves_both_solvers():
    def objectives():
        stand_in = pt.Fidelity(model, cost=0.05)
        return [pt.Expensive(lambda x: x[0]), pt.Expensive(second, fidelities=[stand_in])]

    def second(x):
        return wavy(x)[1]

    model = Counted(coarse(second))
    assert gap(pt.pareto_front(objectives(), bounds=BOX, max_evals=20, seed=1)) < 0.1
    model = Counted(coarse(second))
    result = pt.minimize(objectives(), START, bounds=BOX)
    assert result.success
    assert model.calls


@pytest.mark.parametrize("kind", [pt.FrontSearch, pt.PointSearch])
def test_ask_and_tell_names_the_source_of_each_design(kind):
    objectives = pt.Expensive(None, fidelities=[pt.Fidelity(None, cost=0.05)])
    search, asked = kind(objectives, x0=START, bounds=BOX, max_evals=9), []
    while not search.done:
        search.ask(2)
        for x, source in list(zip(search.pending, search.sources, strict=True)):
            search.tell(x, wavy(x) if source == "truth" else coarse(wavy)(x), source=source)
            asked.append(source == "truth")
    result = search.result()
    assert result.nfev == sum(asked) < len(asked) - 10
    np.testing.assert_array_equal(result.history.fun, [wavy(x) for x in result.history.x])


@pytest.mark.parametrize("declared", [{"noise": 1e-3}, {"jac": True}], ids=["noise", "gradients"])
def test_a_descent_under_noise_or_with_gradients_gains_from_a_coarse_model(declared):
    rng = np.random.default_rng(0)

    def fun(x):
        if "noise" in declared:
            return valley(x) + rng.normal(0, 1e-3)
        return valley(x), 4 * optimize.rosen_der(4 * x - 2)

    def reached(*fidelities):
        objectives = pt.Expensive(fun, fidelities=fidelities, **declared)
        return valley(pt.minimize(objectives, START, bounds=BOX, max_evals=12).x)

    assert reached(pt.Fidelity(coarse(valley), cost=0.01)) < 0.2 * reached()


def test_the_continuation_says_that_it_leaves_a_stand_in_unused():
    model = Counted(coarse(wavy))
    front = front_with(pt.Fidelity(model, cost=0.05), budget=8, method="continuation")
    assert not model.calls
    assert "does not use stand-ins" in front.message
