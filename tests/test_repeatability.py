"""The same call gives the same bits, wherever in memory its arrays happen to lie."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import paretrust as pt
from paretrust import problems

BOWLS = problems.bowls(8)
CENTRES = np.random.default_rng(0).uniform(2, 3, (3, 8))


def balls(x):
    """The start lies outside, so that the descent begins with normal steps."""
    return ((x - CENTRES) ** 2).sum(axis=1) - 6


CALLS = {
    "plain": {},
    "cheap": {"objectives": [lambda x: BOWLS(x)[0], pt.Cheap(lambda x: BOWLS(x)[1])]},
    "expensive limit": {
        "objectives": pt.Expensive(lambda x: [*BOWLS(x), *balls(x)], constraints=3)
    },
    "cheap limit": {"constraints": NonlinearConstraint(balls, -np.inf, 0, keep_feasible=True)},
    "polytope": {"constraints": LinearConstraint(np.tri(8)[[3, 7]], [1, 2], [np.inf, 2])},
    "reference": {"reference_point": [3, 9]},
    "paper": {"options": pt.Options.paper(step="pascoletti_serafini")},
    "lagrange": {"options": pt.Options(model=pt.Lagrange(), step="cauchy")},
}


@pytest.mark.parametrize("solver", [pt.minimize, pt.pareto_front])
@pytest.mark.parametrize("call", CALLS)
def test_a_history_does_not_depend_on_addresses(solver, call):
    arguments = {"objectives": BOWLS, "bounds": BOWLS.bounds, **CALLS[call]}
    rng, litter = np.random.default_rng(0), []
    for x0 in rng.uniform(-4, 4, (8 if solver is pt.minimize else 1, 8)):
        histories = set()
        for _ in range(4):
            # Holding on to small blocks empties NumPy's cache, so the next arrays lie elsewhere.
            litter += [np.empty(size) for size in rng.integers(1, 130, 1000)]
            histories.add(solver(**arguments, x0=x0, max_evals=35).history.x.tobytes())
        assert len(histories) == 1


def test_the_normal_step_does_not_depend_on_alignment(core):
    rng = np.random.default_rng(0)
    steps = core.Region(-np.ones(9), np.ones(9), np.empty((0, 9)), np.empty(0))
    for gradients in rng.standard_normal((20, 2, 9)):
        answers = set()
        for shift in range(4):
            shifted = np.r_[np.zeros(shift), gradients.ravel()][shift:].reshape(2, 9)
            answers.add(core.normal_step(steps, np.full(2, 0.3), shifted).tobytes())
        assert len(answers) == 1
