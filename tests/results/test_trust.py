"""A model is trusted only where it deserves it, and stays inside the linear constraints."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from results_support import front_from, mixture, mixture_front
from scipy.optimize import LinearConstraint, linprog
from scipy.stats import beta, kstest

import paretrust as pt
from bench.front.designs import DESIGNS
from bench.model import PISTON, piston
from paretrust._analysis.model import Model
from paretrust._analysis.sobol import sobol_shares

RNG = np.random.default_rng


def searched(bounds, constraints, function):
    objectives = pt.Expensive(function, constraints=constraints)
    return pt.pareto_front(objectives, bounds=bounds, max_evals=10 * (len(bounds) + 1), seed=0)


@pytest.mark.filterwarnings("ignore:The model is too poor")
@pytest.mark.parametrize("name", ["piston", "weld", "four_bar", "crash"])
def test_trust_follows_the_true_errors(name):
    bounds, _, constraints, function = DESIGNS.get(name, (PISTON, 2, 0, piston))
    model = searched(bounds, constraints, function).model
    x = RNG(0).uniform(*np.transpose(bounds), (300, len(bounds)))
    truth = np.array(function(x.T)).T
    errors = np.median(np.abs(model.predict(x)[0] - truth), axis=0) / truth.std(axis=0)
    assert not model.trusted[errors > 0.05].any()
    assert model.trusted.all() or name in ("piston", "weld")


@pytest.mark.parametrize("seed", range(4))
def test_a_value_that_levels_off_beyond_the_data_is_not_predicted_to_soar(seed):
    """As an amplifier's bandwidth, it rises steeply among the designs tried, and ends below 300."""
    rng = RNG(seed)
    x = rng.random((70, 4)) * [1, 1, 1, 0.55]
    rise = np.exp(x[:, :3] @ [4, 2, -3]) * (1 + (12 * x[:, 3] ** 3) ** 2)
    model = front_from(x, 1 / (1 / rise[:, None] + 1 / 300)).model
    assert not model.trusted[0]
    with pytest.warns(UserWarning, match="too poor to trust"):
        mean, _ = model.predict(rng.random((500, 4)))
    assert mean.max() < 10 * 300


def test_a_model_that_is_far_off_in_one_corner_only_says_so():
    x = RNG(0).random((400, 2))
    x = x[x.min(axis=1) < 0.6][:150]
    model = front_from(x, np.sin(9 * x[:, :1] * x[:, 1:]) * np.cos(11 * x[:, 1:])).model
    assert not model.trusted[0]
    assert "far off in a part of the box" in model.message


def test_a_mixture_is_judged_and_ranked_only_where_it_can_exist():
    model = mixture_front().model
    assert model.trusted.all()
    np.testing.assert_allclose(model._probes[:, :9].sum(axis=1), 100)
    # Each share of an even mixture of nine has the distribution Beta(1, 8).
    assert kstest(model._probes[:, 8] / 100, beta(1, 8).cdf).pvalue > 1e-3
    cost = model.importance()[1]
    assert cost.argmax() == 0
    assert cost[9] < 0.01


def test_slices_through_a_mixture_keep_its_sum_and_its_proportions():
    model = mixture_front().model
    design = np.array([0, 20, 0, 0, 10, 0, 0, 0, 70, 80.0])
    designs = model._allowed.sweep(design, 1, 11)
    assert designs[[0, -1], 1] == pytest.approx([0, 100])
    rest = np.outer(100 - designs[:, 1], [0, 0, 0, 0, 1 / 8, 0, 0, 0, 7 / 8])
    np.testing.assert_allclose(np.delete(designs[:, :9] - rest, 1, axis=1), 0, atol=1e-4)
    truth = np.array([mixture(x) for x in designs])
    np.testing.assert_allclose(model._slice(design, 1, 11)[1], truth, rtol=0.02)
    assert {1, 4, 8} <= set(model._leading_at(design, 6))


def test_the_equalities_of_an_old_journal_are_read_off_its_designs():
    history = mixture_front().history
    old = replace(history._context, linear=None, linear_unknown=True)
    model = Model(replace(history, _context=old))
    np.testing.assert_allclose(model._allowed.sweep(history.x[0], 2, 9)[:, :9].sum(axis=1), 100)


@given(st.integers(0, 10**6))
def test_samples_and_slices_meet_any_linear_constraints(seed):
    rng = RNG(seed)
    n, equalities = int(rng.integers(3, 7)), int(rng.integers(0, 3))
    width = 10.0 ** rng.integers(-3, 4, n)
    matrix = rng.standard_normal((equalities + 2, n)) * (rng.random((equalities + 2, n)) < 0.8)
    matrix[:, 0] += 0.1
    matrix /= width
    centre = matrix @ (width * rng.uniform(0.2, 0.8, n))
    low = np.r_[centre[:equalities], -np.inf, -np.inf]
    high = centre + np.r_[np.zeros(equalities), 0.2, 0.05]
    bounds = [(0, end) for end in width]
    search = pt.FrontSearch(1, bounds=bounds, constraints=LinearConstraint(matrix, low, high))
    x = np.array(search.ask(3))
    search.tell(x, np.ones((3, 1)))
    allowed = search.result().model._allowed
    samples = allowed.sample(sobol_shares(8, n))
    vertex = linprog(
        rng.standard_normal(n) / width,
        *(matrix[equalities:], high[equalities:], matrix[:equalities], high[:equalities]),
        bounds=bounds,
    ).x.clip(0, width)
    sweeps = [allowed.sweep(design, i, 5) for design in (samples[0], vertex) for i in range(n)]
    values = np.vstack([samples, *sweeps]) @ matrix.T
    assert (values >= low - 1e-5).all()
    assert (values <= high + 1e-5).all()
    for i in np.flatnonzero(np.ptp(samples, axis=0) > 1e-3 * width):
        assert np.ptp(sweeps[i][:, i]) > 0
