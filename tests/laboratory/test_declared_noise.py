"""`Expensive(noise=...)`: replicates in the archive, and results that go by estimates."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import paretrust as pt
from paretrust import plot
from paretrust._problem.problem import Problem
from paretrust._run.call import Outcome
from paretrust._run.gate import Gate

plt.switch_backend("Agg")

BOUNDS = {"a": pt.Real(0.1, 10, log=True), "n": pt.Integer(0, 6), "kind": pt.Choice(["p", "q"])}


def clean(x):
    shared = (x[1] - 4) ** 2 / 4 + x[2]
    return np.array([shared + (np.log10(x[0]) - c) ** 2 for c in (-0.3, 0.3)])


def seeded(fun, deviation, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: (values := np.asarray(fun(x))) + rng.normal(0, deviation, values.shape)


@pytest.mark.parametrize("noise", [-1, np.nan, "high", True, [0.1], [0.1] * 3, {"r": 0.1}, []])
def test_bad_noise_is_refused_at_once(noise):
    with pytest.raises((ValueError, TypeError), match="noise"):
        pt.Expensive(clean, names=["p", "q"], noise=noise)


def gate_of(noise):
    band = pt.Expensive(None, names=["gap", "p", "q"], limits={"gap": (1, 2)}, noise=noise)
    bounds = [pt.Real(0.1, 7, log=True)]
    problem = Problem([band, pt.Cheap(sum)], bounds=bounds, x0=None, whole_front=True)
    problem.check_cheap_functions()
    return Gate(problem, 10)


def test_a_repeat_needs_noise_and_gives_the_mean_and_its_count():
    for noise, runs in ((None, 1), ({"gap": 0.1, "q": "auto"}, 4)):
        gate = gate_of(noise)
        archive = gate.archive
        gate.reserve(np.array([[0.37]]))
        gate.finish(0, Outcome([[1.0, 2.0, 3.0]]))
        assert gate.repeat(archive.unit[[0, 0, 0]]).tolist() == [0, 0, 0]
        assert (len(archive.log), archive.is_good(0), archive.is_awaited(0)) == (
            runs,
            True,
            runs > 1,
        )
    gate.finish(1, Outcome([[2.0, 4.0, 4.0]]))
    gate.finish(2, Outcome([None]))
    gate.finish(3, Outcome([[np.nan, np.nan, 8.0]], partial=True))
    assert archive.values.tolist() == [[3, 5, archive.x[0, 0], -0.5, -0.5]]
    assert archive.counts.tolist() == [[2, 3, 3, 2, 2]]
    assert (archive.finished, archive.changed, archive.good.tolist()) == ([0], [0] * 4, [True])
    np.testing.assert_array_equal(gate.problem.noise(), [0, np.nan, 0, 0.1, 0.1])


def test_a_lucky_draw_leaves_the_front_once_it_is_repeated():
    search = pt.FrontSearch(pt.Expensive(None, names="y", noise=0.3), bounds=[(0, 1)])
    spread = np.linspace(-0.3, 0.3, 8)
    search.tell([[0.1]] * 8 + [[0.9]] * 9, [*(1 + spread), 0.6, *(2 + spread)])
    front = search.result()
    assert (front.x.tolist(), len(front.history)) == ([[0.1]], 17)
    assert front.fun[0, 0] == pytest.approx(1)
    assert abs(front.estimate[0, 0] - 1) < front.error[0, 0] == pytest.approx(0.3 / 8**0.5, rel=0.3)
    assert list(front.to_pandas()) == ["x0", "y", "y (estimate)", "y (error)"]
    assert front.best().error == front.error[0]


def test_a_noisy_constraint_must_hold_by_one_error():
    rig = pt.Expensive(None, names=["y", "heat"], limits={"heat": (None, 5)}, noise={"heat": 1})
    search = pt.FrontSearch(rig, bounds=[(0, 1)])
    search.tell([[0.0]] * 2 + [[1.0]] * 2, [[0, 4.4], [0, 5.4], [1, -20], [1, -21]])
    front = search.result()
    assert front.x.tolist() == [[1]]
    assert "one error inside" in front.message
    assert front.error.tolist() == [[0]]


def test_without_noise_the_estimates_are_the_values():
    front = pt.pareto_front(clean, bounds=BOUNDS, max_evals=8)
    assert np.array_equal(front.estimate, front.fun)
    assert np.array_equal(front.error, np.zeros_like(front.fun))


@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_pictures_show_the_errors(k):
    values = seeded(lambda x: np.cos(x[0] + np.arange(k)), 0.05)
    front = pt.pareto_front(pt.Expensive(values, noise=0.05), bounds=[(0, 3)], max_evals=12)
    assert len(plot.front(front).containers) == (k > 1)
    assert plot.convergence(front).lines[0].get_ydata()[-1] == 1
    plt.close("all")


def test_workers_and_the_journal_keep_noisy_typed_runs(tmp_path):
    settings = {"bounds": BOUNDS, "journal": tmp_path / "run", "workers": 2}
    rig = pt.Expensive(
        lambda x: np.random.default_rng().normal([x[0], x[1] - x[0]], 0.1), noise="auto"
    )
    first = pt.pareto_front(rig, max_evals=12, **settings)
    front = pt.pareto_front(rig, max_evals=20, **settings)
    assert np.array_equal(front.history.fun[:12], first.history.fun)
    assert len(set(front.history.runs)) == front.nfev == 20
    np.testing.assert_array_equal(pt.load(tmp_path / "run").estimate, front.estimate)


def test_minimize_repeats_its_result_and_resumes(tmp_path):
    rig, settings = pt.Expensive(seeded(clean, 0.02), noise="auto"), {"bounds": BOUNDS}
    for budget in (30, 600):
        result = pt.minimize(
            rig, [9, 0, "q"], max_evals=budget, journal=tmp_path / "run", **settings
        )
    assert (result.status, result.success) == (pt.Status.NOISE, False)
    assert "another seed" not in result.message
    assert (result.variables["n"], result.variables["kind"]) == (4, "p")
    assert abs(np.log10(result.x[0])) < 0.4
    replicates = result.history.fun[(result.history.x == result.x).all(axis=1)]
    assert len(replicates) >= 4
    np.testing.assert_allclose(result.fun, replicates.mean(axis=0))


def test_minimize_still_succeeds_if_the_values_prove_exact():
    exact = pt.minimize(clean, [9, 0, "q"], bounds=BOUNDS)
    declared = pt.minimize(pt.Expensive(clean, noise="auto"), [9, 0, "q"], bounds=BOUNDS)
    assert exact.success
    assert declared.success
    assert declared.nfev <= exact.nfev + 5
