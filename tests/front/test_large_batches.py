"""Large batches in many variables."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import paretrust as pt
from paretrust._settings.tuning import TunedOptions

N, BATCH = 30, 20
BOX = [(0, 1)] * N
CENTRES = np.random.default_rng(0).uniform(0.4, 0.6, (2, N)) + np.resize([0.15, -0.15], N)
UNSHIFTED = TunedOptions(changes={"large_batch": 10**6})


def spheres(x):
    return ((x[..., None, :] - CENTRES) ** 2).sum(axis=-1)


def batches(rounds, size=BATCH, fun=spheres, bounds=BOX, objectives=2, **arguments):
    search = pt.FrontSearch(objectives, bounds=bounds, seed=1, method="bayesian", **arguments)
    asked = []
    for _ in range(rounds):
        asked.append(x := search.ask(size))
        search.tell(x, fun(x))
    return np.array(asked), search.result()


def test_each_batch_spans_as_many_directions_as_it_has_designs():
    asked, front = batches(6)
    for batch in asked:
        assert np.linalg.svd(batch - batch.mean(axis=0), compute_uv=False)[BATCH - 5] > 0.005
    # On the true front, the two distances add up to that between the centres.
    detours = np.sqrt(front.fun).sum(axis=1) / np.linalg.norm(CENTRES[0] - CENTRES[1])
    assert detours.min() < 1.1


def test_the_first_batch_measures_orthogonal_slopes_at_the_centre():
    offsets = batches(1)[0][0, 12:] - 0.5
    np.testing.assert_allclose(offsets @ offsets.T, 0.01 * np.eye(BATCH - 12), atol=1e-12)


def test_whole_batches_are_reproducible():
    np.testing.assert_array_equal(batches(2)[0], batches(2)[0])


@pytest.mark.parametrize("size", [1, 8])
def test_small_batches_are_not_shifted(size):
    asked = [batches(24 // size, size, options=options)[0] for options in (None, UNSHIFTED)]
    np.testing.assert_array_equal(*asked)


def test_shifts_keep_to_the_constraints_and_the_levels():
    bounds = [*BOX, pt.Integer(0, 5)]
    total = LinearConstraint(np.r_[np.ones(N), 0], ub=14)
    asked, _ = batches(3, fun=lambda x: spheres(x[:, :N]), bounds=bounds, constraints=total)
    assert asked.shape == (3, BATCH, N + 1)
    assert (asked[..., :N].sum(axis=-1) <= 14 + 1e-9).all()
    assert (asked[..., N] % 1 == 0).all()


def test_shifted_steps_bear_expensive_limits_and_failures():
    def fun(x):
        values = np.column_stack([spheres(x), x[:, 0] - 0.55])
        return np.where(x[:, 1:2] > 0.7, np.nan, values)

    _, front = batches(5, fun=fun, objectives=pt.Expensive(None, constraints=1))
    assert front.fun.sum(axis=1).min() < 0.5 * spheres(np.full(N, 0.5)).sum()


def test_shifted_steps_serve_formulas():
    rig = pt.Simulation(None)
    fits = [pt.Formula(lambda x, y, c=c: y - c, of=rig, reduce="squares") for c in CENTRES]
    _, front = batches(4, fun=lambda x: x, objectives=fits)
    assert front.fun.sum(axis=1).min() < 0.5 * spheres(np.full(N, 0.5)).sum()
