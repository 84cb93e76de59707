"""The continuation's core and its differences, against exact derivatives and brute force."""

import itertools

import numpy as np
import pytest
from continuation_support import trace
from hypothesis import given, settings
from hypothesis import strategies as st

from paretrust._native import continuation as native


def fitted(both, points, warps=True):
    known = [native.FirstOrder(*both(x)) for x in points]
    model = native.SecantModel(points.shape[1], 1, 20, 1e3, warps, True)
    for x, there in zip(points[1:], known[1:], strict=True):
        model.add_secant(x - points[0], there, known[0])
    model.fit(points[0], known[0], 1.0)
    return model


@settings(max_examples=25, deadline=None, derandomize=True)
@given(n=st.integers(2, 30), seed=st.integers(0, 999))
def test_a_quadratic_is_exact_in_the_span_of_its_secants(n, seed):
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.normal(size=(n, n)))[0]
    hessian = turn * rng.uniform(1, 1.5, n) @ turn.T
    points = rng.normal(size=(2 + n // 3, n))

    def both(x):
        return np.array([x @ hessian @ x / 2]), (hessian @ x)[None]

    model, x = fitted(both, points), rng.dirichlet(np.ones(len(points))) @ points
    np.testing.assert_allclose(model.values(x), both(x)[0], rtol=0.02)
    np.testing.assert_allclose(model.jacobian(x), both(x)[1], atol=0.05)
    y = rng.normal(size=n)
    slopes = [(model.values(y + h) - model.values(y - h))[0] / 2e-6 for h in 1e-6 * np.eye(n)]
    np.testing.assert_allclose(model.jacobian(y)[0], slopes, atol=1e-5)
    model.bend(y, wanted := model.values(y) + 0.3)
    np.testing.assert_allclose(model.values(y), wanted)


def test_the_logarithm_of_a_quadratic_is_recognized():
    def both(x):
        return np.log([1 + x @ x]), 2 * x[None] / (1 + x @ x)

    points = 1 + 0.6 * np.random.default_rng(0).normal(size=(7, 4))
    x = points.mean(axis=0) / 2
    warped, plain = (abs(fitted(both, points, w).values(x) - both(x)[0])[0] for w in (True, False))
    assert warped < plain / 5


@pytest.mark.parametrize("k", [2, 3, 4])
def test_gabriel_edges(k):
    points = np.random.default_rng(k).random((40, k))
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    pairs = itertools.combinations(range(40), 2)
    empty = {(i, j) for i, j in pairs if (squares[i] + squares[j] >= squares[i, j]).all()}
    assert set(map(tuple, native.gabriel_edges(points))) == empty


@pytest.mark.parametrize(
    ("slopes", "most"),
    [
        (np.sin(np.linspace(0, 7, 400)), 50),
        (np.eye(400)[37] - np.eye(400)[38] + 2 * np.eye(400)[300], 50),
        (np.random.default_rng(0).normal(size=400), 410),
    ],
    ids=["smooth", "sparse", "rough"],
)
def test_differences_cost_what_the_gradient_needs(slopes, most):
    """The first step is down the first gradient, so it shows that gradient and its cost."""
    front = trace(lambda x: slopes @ x, [(-1, 1)] * 400, most)
    step = next(x for x in front.history.x if np.abs(x).max() > 0.01)
    assert -step @ slopes > 0.9 * np.linalg.norm(step) * np.linalg.norm(slopes)
