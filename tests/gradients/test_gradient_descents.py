"""`minimize` on the user's gradients, against SciPy's gradient methods and known solutions."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import rosen, rosen_der

import paretrust as pt
from paretrust import problems
from paretrust._native import core

CENTRE = np.array([0.3, -0.4, 0.8, 0.1, 0.6])
WEIGHTS = np.array([1.0, 2.0, 5.0, 9.0, 3.0])
START, BOX = np.array([-0.9, 0.7, -0.2, 0.9, -0.5]), [(-1, 1)] * 5


def bowl(x):
    return WEIGHTS @ np.cosh(x - CENTRE) + (x - CENTRE).sum() ** 2


def slope(x):
    return WEIGHTS * np.sinh(x - CENTRE) + 2 * (x - CENTRE).sum()


def solve(objectives, start=START, **arguments):
    return pt.minimize(objectives, start, **{"bounds": BOX, "progress": False, **arguments})


@pytest.mark.parametrize(("n", "upper"), [(2, 2.0), (12, 2.0), (12, 0.7)])
def test_it_needs_no_more_evaluations_than_l_bfgs_b(n, upper):
    start, bounds = np.resize([-1.2, 0.5], n), [(-2, upper)] * n
    peer = optimize.minimize(
        rosen, start, jac=rosen_der, bounds=bounds, method="L-BFGS-B", tol=1e-14
    )
    result = solve(pt.Expensive(rosen, jac=rosen_der), start, bounds=bounds)
    assert result.success
    assert result.fun[0] <= peer.fun + 1e-10
    assert result.nfev <= peer.nfev + 2


def test_thousands_of_variables_take_a_few_evaluations():
    weights, centre = np.geomspace(1, 1e3, 5000), np.sin(np.arange(5000))

    def fun(x):
        return weights @ (x - centre) ** 2, 2 * weights * (x - centre)

    result = solve(pt.Expensive(fun, jac=True), np.zeros(5000), bounds=[(-1, 0.5)] * 5000)
    assert result.success
    assert result.nfev < 30
    assert result.x == pytest.approx(np.minimum(centre, 0.5), abs=1e-5)


def test_the_only_probe_is_the_one_that_verifies_the_gradient():
    result = solve(pt.Expensive(bowl, jac=slope))
    assert result.success
    assert result.nfev == 1 + result.nit + 1


@pytest.mark.parametrize("costs", [0, 1])
def test_the_model_meets_the_secant_equation_of_a_rejected_point(costs):
    rng = np.random.default_rng(0)
    root = rng.normal(size=(6, 6))
    hessian = root @ root.T if costs else root + root.T

    def at(x):
        return x, np.array([x @ hessian @ x / 2]), (hessian @ x)[None]

    model, centre = core.QuasiNewtonModel(6, 1, costs), at(rng.normal(size=6))
    model.centre_on(*centre, 1.0)
    model.observe(*(trial := at(centre[0] + rng.normal(size=6))))
    model.centre_on(*centre, 1.0)
    assert model.jacobian(trial[0]) == pytest.approx(trial[2])
    assert model.values(trial[0]) == pytest.approx(trial[1])


@pytest.mark.parametrize("given", ["both", "first", "first and cheap"])
def test_two_objectives_become_critical_by_their_exact_gradients(given):
    p = problems.bowls(8, condition=30.0, quartic=0.05, seed=3)

    def jac(x):
        return p.jac(x) if given == "both" else [p.jac(x)[0], None]

    objectives = pt.Expensive(p, jac=jac)
    if given == "first and cheap":
        first = pt.Expensive(lambda x: p(x)[0], jac=lambda x: p.jac(x)[0])
        objectives = [first, pt.Cheap(lambda x: p(x)[1])]
    result, plain = (solve(own, p.x0, bounds=p.bounds) for own in (objectives, p))
    first, second = (g / np.linalg.norm(g) for g in p.jac(result.x))
    assert result.success
    assert np.abs(first + second).max() < 1e-3
    assert result.nfev < plain.nfev * (1.1 if given == "first" else 0.5)


@pytest.mark.parametrize("options", [pt.Options(), pt.Options.paper(value_tolerance=1e-9)])
def test_constraints_of_all_kinds_lead_to_the_minimum_of_slsqp(options):
    def limited(x):
        return [bowl(x), x[0] * x[2] + x[1] ** 2], [slope(x), [x[2], 2 * x[1], x[0], 0, 0]]

    known = [
        optimize.LinearConstraint([[1, 1, 1, 1, 1]], 1.0, 1.0),
        optimize.LinearConstraint([[0, 0, 1, 0, 1]], ub=1.2),
        optimize.NonlinearConstraint(lambda x: x @ x, -np.inf, 0.9),
    ]
    limit = optimize.NonlinearConstraint(lambda x: limited(x)[0][1], -np.inf, 0.1)
    peer = optimize.minimize(bowl, START, bounds=BOX, constraints=[*known, limit], tol=1e-12)
    simulation = pt.Expensive(limited, jac=True, names=["f", "g"], limits={"g": (None, 0.1)})
    result = solve(simulation, constraints=known, options=options)
    assert result.max_violation == 0
    assert result.fun[0] == pytest.approx(peer.fun, abs=1e-5)
    assert result.nfev < 25


@pytest.mark.parametrize("reduce", ["squares", "max"])
def test_formulas_use_the_gradients_of_the_outputs(reduce):
    t = np.linspace(0, 3, 25)

    def curve(x):
        decay, wave = np.exp(-x[1] * t), np.sin(3 * x[3] * t)
        columns = [decay, -x[0] * t * decay, wave, 3 * x[2] * t * np.cos(3 * x[3] * t), t**0]
        return x[0] * decay + x[2] * wave + x[4], np.transpose(columns)

    truth = np.array([0.9, 0.8, 0.3, 0.5, -0.2])
    results = []
    for simulation in (pt.Simulation(curve, jac=True), pt.Simulation(lambda x: curve(x)[0])):
        misfit = pt.Formula(lambda x, y: np.abs(y - curve(truth)[0]), of=simulation, reduce=reduce)
        results.append(solve(misfit, [0.5, 0.4, 0.2, 0.6, 0.1]))
    assert results[0].x == pytest.approx(truth, abs=1e-5)
    assert results[0].nfev < 0.6 * results[1].nfev


def test_typed_variables_take_gradients_in_their_continuous_part():
    def fun(x):
        size, count, gap = x
        value = np.log(size / 3e-3) ** 2 + (count - 4) ** 2 + (gap - 0.1 * count) ** 2
        return value, [2 * np.log(size / 3e-3) / size, np.nan, 2 * (gap - 0.1 * count)]

    bounds = [pt.Real(1e-6, 1, log=True), pt.Integer(0, 9), (0, 1)]
    result = solve(pt.Expensive(fun, jac=True), [0.1, 8, 0.9], bounds=bounds)
    assert result.success
    assert result.x == pytest.approx([3e-3, 4, 0.4], rel=1e-5)
    assert result.nfev < solve(lambda x: fun(x)[0], [0.1, 8, 0.9], bounds=bounds).nfev


@pytest.mark.parametrize("noise", [None, 1e-4, "auto"])
def test_noise_hides_the_last_gain_and_is_not_blamed_on_the_gradient(noise):
    rng = np.random.default_rng(0)
    noisy = pt.Expensive(lambda x: bowl(x) + 1e-4 * rng.normal(), jac=slope, noise=noise)
    result = solve(noisy)
    assert result.status is pt.Status.NOISE
    assert "contradicts" not in result.message
    assert bowl(result.x) - bowl(CENTRE) < 3e-4


def test_differences_stand_in_for_one_derivative_that_is_not_finite():
    n = 40

    def fun(x):
        return ((x - 0.3) ** 2).sum(), np.r_[np.inf, 2 * (x[1:] - 0.3)]

    result = solve(pt.Expensive(fun, jac=True), np.linspace(-1, 1, n), bounds=[(-1, 1)] * n)
    assert result.success
    assert result.x == pytest.approx(np.full(n, 0.3), abs=1e-5)
    assert result.nfev < n


def test_a_gradient_that_fails_in_one_region_is_used_again_beyond_it():
    result = solve(pt.Expensive(bowl, jac=lambda x: slope(x) * (np.nan if x[0] < -0.6 else 1)))
    assert result.success
    assert result.x == pytest.approx(CENTRE, abs=1e-6)
    assert result.nfev < solve(bowl).nfev


def test_a_start_from_earlier_data_needs_no_differences():
    result = solve(pt.Expensive(bowl, jac=slope), initial_data=(START[None], [[bowl(START)]]))
    assert result.success
    assert result.nfev <= solve(pt.Expensive(bowl, jac=slope)).nfev + 1


FAULTS = {
    "wrong sign": lambda g: -g,
    "about 0.5 times": lambda g: g / 2,
    "about 1e+03 times": lambda g: 1000 * g,
    "order": lambda g: g[::-1],
    "entries": lambda g: g * [1, 1, -1, 1, 1],
    "its entries": lambda g: g * [1, 0, 1, 1, 1],
    "Check its entries": lambda g: 0 * g,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_gradient_is_named_and_the_values_lead_to_the_minimum(fault):
    result = solve(pt.Expensive(bowl, jac=lambda x: FAULTS[fault](slope(x)), names="drag"))
    assert 'The gradient of "drag" contradicts its values' in result.message
    assert fault in result.message
    assert result.success
    assert result.x == pytest.approx(CENTRE, abs=1e-5)


def test_the_published_method_gives_no_success_on_a_gradient_of_zeros():
    result = solve(pt.Expensive(bowl, jac=np.zeros_like), options=pt.Options.paper())
    assert "contradicts" in result.message
    assert result.fun[0] < bowl(CENTRE) + 0.1 * (bowl(START) - bowl(CENTRE))


def test_only_the_wrong_output_is_named_also_among_discrete_variables():
    def run(x):
        own = np.r_[slope(x[:5]), 0]
        return {"lift": [bowl(x[:5]), x[0] ** 2]}, {"lift": [own, [-2 * x[0], 0, 0, 0, 0, 0]]}

    total = pt.Formula(lambda x, y: y["lift"].sum() + x[5], of=pt.Simulation(run, jac=True))
    result = solve(total, [*START, 2], bounds=[*BOX, pt.Integer(0, 3)])
    peer = optimize.minimize(lambda x: bowl(x) + x[0] ** 2, START, tol=1e-10)
    assert result.message.count("contradicts") == 1
    assert '"lift[1]"' in result.message
    assert result.fun[0] == pytest.approx(peer.fun, abs=1e-7)


HARD = {
    "kinks": lambda d: (WEIGHTS @ np.abs(d), WEIGHTS * np.sign(d)),
    "cusps": lambda d: (np.sqrt(np.abs(d) + 1e-12).sum(), d / (np.abs(d) + 1e-12) ** 1.5 / 2),
    "flat": lambda d: (WEIGHTS @ d**6, 6 * WEIGHTS * d**5),
    "steep": lambda d: (np.cosh(30 * d).sum(), 30 * np.sinh(30 * d)),
    "ripples": lambda d: (d @ d - np.cos(200 * d).sum() / 50, 2 * d + 4 * np.sin(200 * d)),
    "jumps": lambda d: (d @ d + np.floor(20 * d).sum() / 100, 2 * d),
    "rounded": lambda d: (np.float32(1 + d @ d + d[0] ** 4), 2 * d + np.eye(5)[0] * 4 * d**3),
}


@pytest.mark.parametrize("kind", HARD)
def test_a_right_gradient_of_a_hard_function_is_not_blamed(kind):
    result = solve(pt.Expensive(lambda x: HARD[kind](x - CENTRE), jac=True), max_evals=200)
    assert "contradicts" not in result.message
    assert result.fun[0] < HARD[kind](START - CENTRE)[0]
