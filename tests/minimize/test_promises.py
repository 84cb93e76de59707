import copy
import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import paretrust as pt
from paretrust import problems
from support import BOX, START, Recorder, spheres

OPTIONS = [pt.Options(), pt.Options.paper(), pt.Options(acceptance="standard")]


@given(st.integers(0, 10**6), st.sampled_from(OPTIONS), st.integers(1, 120), st.booleans())
def test_promises_hold_on_awkward_problems(seed, options, budget, failing):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 5)
    lower = rng.choice([0.0, 0.1, -1e-7, 1e5], n)
    upper = lower + rng.choice([0.0, 1e-3, 0.7, 3e4], n)
    x0 = np.clip(lower + (upper - lower) * rng.choice([0.0, 0.37, 1.0], n), lower, upper)
    waves = rng.standard_normal((3, n)) / np.maximum(upper - lower, 1e-3)

    def rugged(x):
        phase = waves @ (x - lower)
        broken = failing and np.sin(40 * phase[0]) > 0.8 and (x != x0).any()
        return None if broken else (np.sin(3 * phase[0]) + phase[1] ** 2, np.abs(phase[2]) * 1e6)

    expensive, cheap = Recorder(rugged), Recorder(lambda x: np.cos(waves[1] @ (x - lower)))
    bounds = np.column_stack([lower, upper])
    result = pt.minimize(
        [expensive, pt.Cheap(cheap)], x0, bounds=bounds, max_evals=budget, options=options
    )
    everywhere = np.array(expensive.points + cheap.points)
    assert ((everywhere >= lower) & (everywhere <= upper)).all()
    assert result.nfev == expensive.calls <= budget
    np.testing.assert_array_equal(result.history.x, expensive.points)
    assert len(np.unique(result.history.x, axis=0)) == result.nfev
    assert result.history.x[0].tolist() == x0.tolist()
    assert result.fun.tolist() == [*rugged(result.x), cheap(result.x)]
    assert (result.fun <= result.history.fun[0]).all()
    assert result.success == (result.status is pt.Status.CRITICAL)


@pytest.mark.parametrize("options", OPTIONS)
def test_a_smaller_budget_only_cuts_the_history_short(options):
    p = problems.bowls(4)
    whole = pt.minimize(p, p.x0, bounds=p.bounds, options=options).history.x
    for budget in (1, 4, 9, 23):
        part = pt.minimize(p, p.x0, bounds=p.bounds, options=options, max_evals=budget)
        np.testing.assert_array_equal(part.history.x, whole[:budget])
        assert part.status is pt.Status.MAX_EVALS
        assert "max_evals" in part.message


def test_runs_in_threads_share_no_state():
    p = problems.bowls(6)
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda _: pt.minimize(p, p.x0, bounds=p.bounds), range(6)))
    for run in runs:
        np.testing.assert_array_equal(run.history.x, runs[0].history.x)


@pytest.mark.parametrize(("factors", "tolerance"), [((2.0**-40, 2.0**30), 0), ((3e-9, 7e11), 1e-4)])
def test_units_do_not_matter(factors, tolerance):
    p = problems.bowls(4, seed=5)
    units = np.resize(factors, 4)
    plain = pt.minimize(p, p.x0, bounds=p.bounds)
    scaled = pt.minimize(
        lambda x: p(x / units) * factors, p.x0 * units, bounds=p.bounds * units[:, None]
    )
    assert scaled.success
    assert abs(scaled.nfev - plain.nfev) <= 1e5 * tolerance
    np.testing.assert_allclose(scaled.x / units, plain.x, atol=10 * tolerance, rtol=0)


def test_the_callers_arrays_are_neither_kept_nor_changed():
    x0, bounds, buffer = np.array(START), np.array(BOX), np.zeros(2)

    def reusing(x):
        buffer[:] = spheres(x)
        x0[:], bounds[:] = 0, 0
        return buffer

    result = pt.minimize(reusing, x0, bounds=bounds)
    np.testing.assert_array_equal(
        result.history.fun, pt.minimize(spheres, START, bounds=BOX).history.fun
    )


def test_strict_acceptance_never_raises_an_objective():
    p = problems.bowls(5, k=3)
    for options in OPTIONS[:2]:
        result = pt.minimize(p, p.x0, bounds=p.bounds, options=options)
        assert (np.diff([record.fun for record in result.iterations], axis=0) <= 0).all()


def test_criticality_is_nan_without_a_model():
    assert np.isnan(pt.minimize(spheres, START, bounds=BOX, max_evals=2).criticality)


@pytest.mark.parametrize(
    "copied", [lambda r: pickle.loads(pickle.dumps(r)), copy.deepcopy, dataclasses.replace]
)
def test_a_copy_has_the_iterations_that_nobody_has_read_yet(copied):
    result = pt.minimize(spheres, START, bounds=BOX)
    records = copied(result).iterations
    assert isinstance(records, tuple)
    assert result.iterations is result.iterations
    assert len(records) == result.nit > 0
    np.testing.assert_array_equal(
        [r.region for r in records], [r.region for r in result.iterations]
    )


def test_a_result_keeps_its_iterations_while_the_search_goes_on():
    search, results = pt.PointSearch(2, START, bounds=BOX), []
    while not search.done:
        search.tell(x := search.ask(), [spheres(x[0])])
        results.append(search.result())
    assert [len(r.iterations) for r in results] == [r.nit for r in results]
    assert results[0].nit < results[-1].nit


def test_a_result_pickles_and_reads_well():
    objective = pt.Expensive(spheres, names=["drag", "cost"])
    result = pt.minimize(objective, {"b": -0.5, "a": 1.5}, bounds={"a": (-2, 2), "b": (-2, 2)})
    text = repr(pickle.loads(pickle.dumps(result)))
    assert result.history.x[0].tolist() == [1.5, -0.5]
    assert all(word in text for word in ("CRITICAL", "drag=", "a=", f"nfev: {result.nfev}"))


def test_a_success_that_is_refuted_again_and_again_does_not_spin():
    """At T6's bound the logarithm's slope of 1e12 spoils the models' curvature."""
    p = problems.t6()
    for x0 in np.random.default_rng(0).uniform(*p.bounds.T, (40, 2)):
        result = pt.minimize(p, x0, bounds=p.bounds, max_evals=150)
        assert result.status is not pt.Status.EXHAUSTED
        assert result.nit < 300
