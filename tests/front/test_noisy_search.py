"""The front search under noise, judged by the true values."""

import moocore
import numpy as np
import pytest

import paretrust as pt
from paretrust._models.noise import noise_in_archive, noise_in_history
from paretrust._models.process.fitting import Data, Process
from paretrust._models.process.regression import Regression
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from support import BOX, spheres

BEST = moocore.hypervolume([spheres(np.full(2, t)) for t in np.linspace(-1, 1, 999)], ref=9)


def noisy(function, deviation, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: (
        (values := np.array(function(x))) + deviation * rng.standard_normal(len(values))
    )


def true_values(front):
    return np.array([spheres(x) for x in front.x])


@pytest.mark.parametrize("noise", ["auto", 0.5])
def test_estimates_are_nearer_to_the_truth_than_the_measurements(noise):
    rig = pt.Expensive(noisy(spheres, 0.5), noise=noise)
    front = pt.pareto_front(rig, bounds=BOX, max_evals=60)
    errors = np.abs(front.estimate - true_values(front))
    assert errors.mean() < 0.5 * np.abs(front.fun - true_values(front)).mean()
    assert np.mean(errors < 3 * front.error) > 0.9
    assert front.error.max() < 0.5
    assert moocore.hypervolume(true_values(front), ref=9) > 0.96 * BEST


def test_designs_are_repeated_where_no_new_one_is_worth_more():
    rig = pt.Expensive(noisy(lambda x: (x[0] + x[1], 3 - x[0] + x[1]), 0.7), noise="auto")
    front = pt.pareto_front(rig, bounds=[pt.Integer(0, 3), pt.Integer(0, 4)], max_evals=60)
    assert front.nfev == 60
    assert np.mean(front.history.x[20:, 1] == 0) > 0.8
    assert front.x.tolist() == [[0, 0], [1, 0], [2, 0], [3, 0]]


def test_a_noisy_constraint_is_truly_met_by_most_of_the_front():
    rig = pt.Expensive(
        noisy(lambda x: (*spheres(x), 0.5 - x[0] + x[1]), 0.1), constraints=1, noise="auto"
    )
    front = pt.pareto_front(rig, bounds=BOX, max_evals=60)
    slack = front.x[:, 0] - front.x[:, 1] - 0.5
    assert np.mean(slack >= 0) > 0.8
    assert np.median(slack) < 0.2


@pytest.mark.parametrize(("deviation", "evident"), [(0.0, False), (0.25, True), (0.8, True)])
def test_evident_noise_that_was_not_declared_is_named(deviation, evident):
    front = pt.pareto_front(noisy(spheres, deviation), bounds=BOX)
    assert ("noise=" in front.message) == evident


def test_a_kink_is_not_taken_for_noise():
    front = pt.pareto_front(lambda x: (np.abs(x - 1).sum(), np.abs(x + 1).sum()), bounds=BOX)
    assert "noise" not in front.message


def test_more_measurements_than_fit_in_a_model_still_lower_its_error():
    rng = np.random.default_rng(0)
    points = rng.random((8000, 2))
    truth = np.sin(3 * points[:, 0]) + points[:, 1]
    values = truth + rng.standard_normal(8000)

    def error(count):
        data = Data(points[:count], values[:count], np.ones(count))
        mean, _ = Regression(data, np.nan, np.zeros(2, bool)).predict(points[:300])
        return np.sqrt(np.mean((mean - truth[:300]) ** 2))

    assert error(8000) < min(0.04, 0.6 * error(500))


def test_a_ripple_that_passes_for_noise_does_not_trap_the_search_in_repeats():
    def rippled(x):
        return x[0], 1 + 3 * x[1:].sum() - np.sqrt(x[0]) - x[0] * np.sin(10 * np.pi * x[0])

    for seed in range(3):
        rig = pt.Expensive(rippled, noise="auto")
        front = pt.pareto_front(rig, bounds=[(0, 1)] * 4, max_evals=60, seed=seed)
        assert np.unique(front.history.x, axis=0, return_counts=True)[1].max() <= 15


def test_a_study_of_partial_rows_alone_is_not_called_infeasible():
    rig = pt.Expensive(None, names=["cost", "wear"])
    with pt.FrontSearch(rig, bounds=BOX, max_evals=3) as search:
        search.ask(3)
        search.tell([{"run": run, "cost": 1.0 * run} for run in (1, 2, 3)])
        assert not len(search.ask(1))
        front = search.result()
    assert front.status != pt.Status.INFEASIBLE
    assert not len(front.x)


def test_little_noise_does_not_draw_the_search_back_to_known_designs():
    """Without re-interpolation, a known design's own error looks like a chance to gain."""
    gaps = []
    for seed in range(3):
        rig = pt.Expensive(noisy(spheres, 0.16, seed), noise="auto")
        front = pt.pareto_front(rig, bounds=BOX, max_evals=30, seed=seed)
        assert len(np.unique(front.history.x, axis=0)) == 30
        gaps.append(1 - moocore.hypervolume(true_values(front), ref=9) / BEST)
    assert np.median(gaps) < 0.03


def test_a_run_outside_the_bounds_is_never_on_the_noisy_front():
    earlier = [[1.0, 1.02]], [[-0.5, 5.0]]
    rig = pt.Expensive(noisy(spheres, 0.1), names=["f0", "f1"], noise=0.1)
    seen = []
    front = pt.pareto_front(
        rig,
        bounds={"x0": (-1, 1), "x1": (-1, 1)},
        initial_data=earlier,
        max_evals=20,
        callback=lambda state: seen.append(np.abs(state.x).max(initial=0)),
    )
    assert front.history.x.max() == 1.02
    assert max(*seen, np.abs(front.x).max()) <= 1
    assert len(front) > 3


def archive_of(noise, values):
    """Each row of `values` holds the replicates of one design, for three objectives alike."""
    rig = pt.Expensive(None, names=["a", "b", "c"], noise=noise)
    problem = Problem(rig, bounds=[(0, 1)], x0=None, whole_front=True)
    archive = Archive(problem.space, problem.layout)
    for x, replicates in zip(np.linspace([0], [1], len(values)), values, strict=True):
        for value in replicates:
            archive.finish(archive.append(x, x), np.full(3, value))
    return archive


@pytest.mark.parametrize(("designs", "enough"), [(3, False), (4, True)])
def test_a_declared_size_comes_first_and_then_enough_replicates(designs, enough):
    values = np.random.default_rng(0).normal(np.arange(designs)[:, None], 0.3, (designs, 3))
    archive = archive_of([0.0, 7.0, "auto"], values)
    expected = [0, 7, np.sqrt(values.var(axis=1, ddof=1).mean()) if enough else np.nan]
    np.testing.assert_allclose(noise_in_archive(archive), expected)
    np.testing.assert_allclose(noise_in_history(archive.history()), expected)


def test_the_values_of_a_failed_replicate_are_not_taken_for_scatter():
    archive = archive_of("auto", [[1.0, 3.0]] * 8)
    x = archive.x[0].copy()
    archive.finish(archive.append(x, x), np.array([1e6, np.nan, np.nan]))
    np.testing.assert_allclose(noise_in_archive(archive), 2**0.5)
    np.testing.assert_allclose(noise_in_history(archive.history()), 2**0.5)


def test_a_stated_noise_keeps_its_size_under_a_warp():
    rng = np.random.default_rng(0)
    points = rng.random((60, 2))
    truth = np.exp(5 * points[:, 0] * points[:, 1])
    process = Process(np.zeros(2, bool), noisy=True)
    process.fit(Data(points, truth + 0.2 * rng.standard_normal(60), np.ones(60)), 0.2, 40)
    assert process.warp[2] > 0
    np.testing.assert_allclose(process.noise_at(truth), 0.2, rtol=1e-3)
    assert np.sqrt(np.mean((process.predict(points)[0] - truth) ** 2)) < 0.15
