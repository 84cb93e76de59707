"""The default's use of the points that are paid for, on exact and on noisy values."""

import numpy as np
import pytest
from scipy.optimize import rosen
from scipy.stats import qmc

import paretrust as pt
from paretrust import problems
from support import true_omega


def with_noise(fun, level, seed):
    rng = np.random.default_rng(seed)
    return lambda x: fun(x) * (1 + level * rng.standard_normal())


@pytest.mark.parametrize("n", [3, 6, 10, 30])
def test_a_step_follows_nearly_every_evaluation(n):
    p = problems.bowls(n, 1)
    result = pt.minimize(p, p.x0, bounds=p.bounds, max_evals=5 * (n + 1))
    assert result.nit > 0.6 * (result.nfev - n - 1)


def test_earlier_data_takes_the_place_of_the_first_geometry():
    p = problems.bowls(4, 1, quartic=0.0)
    x = p.x0 + np.random.default_rng(0).uniform(-1, 1, (30, 4))
    data = x, [p(point) for point in x]
    result = pt.minimize(p, p.x0, bounds=p.bounds, initial_data=data, max_evals=5)
    assert result.fun[0] < 1e-4 * p(p.x0)[0]


@pytest.mark.parametrize("seed", range(4))
def test_a_valley_is_followed_under_noise(seed):
    result = pt.minimize(with_noise(rosen, 1e-3, seed), [-1.2, 1.0], max_evals=150)
    assert rosen(result.x) < 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_noise_ends_a_run_only_when_less_than_itself_is_left(seed):
    p = problems.bowls(5, 1, condition=100, seed=seed)
    noisy = with_noise(lambda x: 100 + p(x)[0], 1e-3, seed)
    result = pt.minimize(noisy, p.x0, bounds=p.bounds, max_evals=1000)
    assert result.status is pt.Status.NOISE
    assert p(result.x)[0] < 0.2


@pytest.mark.parametrize("p", [problems.dtlz6(6, 2), problems.dtlz6(8, 3), problems.zdt3(5)])
def test_roots_in_exact_values_are_not_taken_for_noise(p):
    for x0 in qmc.Halton(p.n, seed=1).random(6):
        assert pt.minimize(p, x0, bounds=p.bounds).status is not pt.Status.NOISE


@pytest.mark.parametrize("power", [0.3, 0.5, 1.0])
@pytest.mark.parametrize("n", [2, 14, 51])
def test_a_cusp_is_neither_noise_nor_success(power, n):
    result = pt.minimize(
        lambda x: (np.abs(x - 0.3) ** power).sum(),
        np.linspace(0.5, 1, n),
        max_evals=max(600, 40 * n),
    )
    assert result.status in (pt.Status.SMALL_RADIUS, pt.Status.MAX_EVALS)


def test_the_published_rbf_descends_as_well_where_it_is_updated(monkeypatch):
    def omegas_left():
        for seed in range(3):
            p = problems.bowls(24, seed=seed)
            result = pt.minimize(p, p.x0, bounds=p.bounds, options=pt.Options.paper(debug=True))
            start, end = (true_omega(p.jac(x), x, p.bounds) for x in (p.x0, result.x))
            yield end / start

    updated = list(omegas_left())
    monkeypatch.setattr("paretrust._models.interpolation.rbf.UPDATED_FROM", 25)
    rebuilt = list(omegas_left())
    assert updated != rebuilt
    assert np.median(updated) < 3 * np.median(rebuilt)


def test_a_long_design_is_found_again_by_its_digest():
    n, calls = 200, []
    settings = {"x0": np.zeros(n), "bounds": [(-1, 1)] * n, "max_evals": 3}
    first = pt.minimize(lambda x: calls.append(x) or x.sum(), **settings)
    pt.minimize(lambda x: calls.append(x) or x.sum(), **settings, initial_data=first)
    assert len({x.tobytes() for x in calls}) == len(calls) == 6
