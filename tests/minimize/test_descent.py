"""A descent can be paused, and each option and declaration does what it says."""

import numpy as np
import pytest

import paretrust as pt
from paretrust import problems
from paretrust._descent.loop import Descent
from paretrust._descent.method import resolve
from paretrust._problem.problem import Problem
from paretrust._record.protocol import Evaluate
from paretrust._run.call import Outcome
from paretrust._run.gate import Gate
from support import BOX, START, spheres, true_omega


class Driven:
    """A descent on a gate of its own, which this test drives."""

    def __init__(self, p, options):
        problem = Problem(p, bounds=p.bounds, x0=p.x0, whole_front=False)
        self.p, self.gate = p, Gate(problem, 10**6)
        (row,) = self.evaluate(problem.space.to_unit(problem.starts))
        self.descent = Descent(problem, self.gate.archive, resolve(options), int(row))

    def evaluate(self, points):
        rows, archive = self.gate.reserve(points), self.gate.archive
        for run in list(self.gate.queue):
            self.gate.hand_out(run)
            self.gate.finish(run, Outcome([self.p(archive.x[archive.log[run].row])]))
        return rows

    def run(self, *until):
        search, rows = self.descent.run(*until), None
        try:
            while True:
                request = search.send(rows)
                rows = self.evaluate(request.points) if isinstance(request, Evaluate) else None
        except StopIteration as end:
            return end.value


@pytest.mark.parametrize("options", [pt.Options(), pt.Options.paper()])
def test_a_paused_descent_goes_on_as_if_it_had_not_stopped(options):
    p = problems.bowls(4, seed=1)
    whole, paused = Driven(p, options), Driven(p, options)
    status = whole.run()
    for until in (1, 2, 5):
        assert (paused.run(until), paused.descent.nit) == (pt.Status.MAX_ITERATIONS, until)
    assert paused.run() is status
    np.testing.assert_array_equal(paused.gate.archive.x, whole.gate.archive.x)


@pytest.mark.parametrize(("n", "model"), [(60, pt.RBF()), (4, pt.Taylor()), (4, pt.Lagrange(1))])
def test_a_descent_hands_back_models_whose_stated_error_holds(n, model):
    p = problems.bowls(n, seed=2)
    driven = Driven(p, pt.Options(model=model))
    driven.run(4)
    descent, archive = driven.descent, driven.gate.archive
    models, x = descent.models, archive.x[descent.row]
    driven.descent.run = lambda: models.refresh(descent.at)
    driven.run()
    errors = np.abs(models.jacobian - p.jac(x) * np.ptp(p.bounds, axis=1)).max(axis=1)
    assert (errors <= 10 * models.gradient_error(descent.at)).all()
    assert np.isfinite(models.gradient_error(descent.at)).all()
    omega = true_omega(p.jac(x), x, p.bounds)
    assert descent.criticality(descent.row) == pytest.approx(omega, abs=n * errors.max())


@pytest.mark.parametrize("count", [1, 12])
def test_idle_expensive_constraints_cost_no_evaluations(count):
    free = limited = 0
    for seed in range(3):
        p = problems.bowls(8, seed=seed)
        idle = pt.Expensive(lambda x: np.sin(x[0] + np.arange(count)) - 50, constraints=count)
        free += pt.minimize(p, p.x0, bounds=p.bounds).nfev
        limited += pt.minimize([p, idle], p.x0, bounds=p.bounds).nfev
    assert limited <= 1.1 * free


def test_the_scaling_of_objectives_does_not_choose_the_criticality_test():
    for scaled in (False, True):
        ours = pt.minimize(spheres, START, bounds=BOX, options=pt.Options(scale_objectives=scaled))
        assert ours.success
        assert "published test" not in ours.message
        options = pt.Options(scale_objectives=scaled, criticality_test="paper")
        assert "published test" in pt.minimize(spheres, START, bounds=BOX, options=options).message


def test_the_kernel_chooses_the_model_of_every_step():
    p, paths = problems.bowls(4, seed=3), set()
    for kernel in ("cubic", "multiquadric", "gaussian"):
        result = pt.minimize(p, p.x0, bounds=p.bounds, options=pt.Options(model=pt.RBF(kernel)))
        assert result.success
        paths.add(result.history.x[:12].tobytes())
    assert len(paths) == 3


def test_a_declared_size_of_noise_is_used_and_not_measured():
    def closest_pair(noise):
        rng = np.random.default_rng(0)
        rig = pt.Expensive(lambda x: spheres(x)[0] + 0.05 * rng.normal(), noise=noise)
        x = np.unique(pt.minimize(rig, START, bounds=BOX, max_evals=30).history.x, axis=0)
        return np.abs(np.diff(x, axis=0)).max(axis=1).min()

    assert closest_pair("auto") < 1e-9 < 1e-5 < closest_pair(0.05)


def test_failed_steps_in_many_variables_do_not_each_buy_a_gradient():
    n = 60
    result = pt.minimize(
        lambda x: np.sum((x - 0.9) ** 2) if x.mean() < 0.51 else None,
        np.full(n, 0.5),
        bounds=[(0, 1)] * n,
        options=pt.Options(max_iterations=6, initial_radius=1.0),
    )
    assert sum(iteration.kind == "unacceptable" for iteration in result.iterations) >= 3
    assert result.nfev < 4 * n
