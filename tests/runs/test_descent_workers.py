"""`minimize` keeps its workers busy, with a history that depends only on their number."""

import random
import time
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import paretrust as pt
from paretrust import problems

BOWLS = problems.bowls(10, condition=30.0, quartic=0.05, seed=5)
SMALL = problems.bowls(4, condition=30.0, quartic=0.05, seed=5)


def in_rounds(objectives, measure, workers, start=BOWLS.x0, bounds=BOWLS.bounds, **arguments):
    """The result and the number of rounds. Each round's results are told in a random order."""
    search, rounds = pt.PointSearch(objectives, start, bounds=bounds, **arguments), 0
    while len(designs := search.ask(workers)):
        rounds += 1
        for x in random.sample(list(designs), len(designs)):
            search.tell(x, measure(x))
    return search.result(), rounds


def small(fun=SMALL, **arguments):
    return pt.minimize(fun, SMALL.x0, bounds=SMALL.bounds, progress=False, **arguments)


def threaded(fun, workers, **arguments):
    with ThreadPoolExecutor(workers) as executor:
        return small(fun, executor=executor, **arguments)


def test_ten_workers_become_critical_in_a_third_of_the_rounds():
    serial = pt.minimize(BOWLS, BOWLS.x0, bounds=BOWLS.bounds, progress=False)
    result, rounds = in_rounds(pt.Expensive(None), BOWLS, 10)
    first, second = (g / np.linalg.norm(g) for g in BOWLS.jac(result.x))
    assert result.success
    assert np.abs(first + second).max() < 1e-3
    assert rounds <= serial.nfev / 3


def test_the_history_depends_on_the_number_of_workers_and_not_on_their_speed():
    def uneven(x):
        time.sleep(random.choice([0, 0, 0.003]))
        return SMALL(x)

    told = in_rounds(pt.Expensive(None), SMALL, 3, SMALL.x0, SMALL.bounds)[0].history.x
    assert np.array_equal(threaded(SMALL, 3).history.x, told)
    assert np.array_equal(threaded(uneven, 3).history.x, told)
    assert np.array_equal(threaded(uneven, 3, max_evals=20).history.x, told[:20])
    assert not np.array_equal(small().history.x[:20], told[:20])
    assert np.array_equal(threaded(uneven, 1).history.x, small().history.x)


def test_the_published_method_is_the_same_with_workers():
    options = pt.Options.paper()
    serial = small(options=options).history.x
    assert np.array_equal(threaded(SMALL, 4, options=options).history.x, serial)


@pytest.mark.parametrize(("cut", "workers"), [(17, 1), (18, 3), (19, 6)])
def test_a_journal_resumes_with_any_number_of_workers(tmp_path, cut, workers):
    path, calls = tmp_path / "run.jsonl", []
    first = threaded(SMALL, 3, journal=path, max_evals=cut)
    result = threaded(lambda x: calls.append(x) or SMALL(x), workers, journal=path)
    assert result.success
    assert "earlier data" not in result.message
    assert np.array_equal(result.history.x[:cut], first.history.x)
    assert len(calls) == result.nfev - cut


def test_a_run_that_an_error_has_ended_resumes_to_the_same_history(tmp_path):
    whole = threaded(SMALL, 3).history.x

    def brittle(x):
        if np.array_equal(x, whole[20]):
            raise RuntimeError("The licence server is down.")
        return SMALL(x)

    with pytest.raises(RuntimeError, match="licence"):
        threaded(brittle, 3, journal=tmp_path / "run.jsonl")
    assert np.array_equal(threaded(SMALL, 3, journal=tmp_path / "run.jsonl").history.x, whole)


def total(x):
    return BOWLS(x).sum()


def ring(x):
    return (x - BOWLS.x0) @ (x - BOWLS.x0)


CROSSINGS = {
    "expensive limit": lambda: (
        pt.Expensive(None, names=["f", "g"], limits={"g": (None, 1.0)}),
        lambda x: [total(x), ring(x)],
        {},
    ),
    "kept constraint": lambda: (
        pt.Expensive(None),
        lambda x: total(x) if ring(x) <= 1 else pytest.fail("A kept constraint was broken."),
        {"constraints": NonlinearConstraint(ring, -np.inf, 1.0, keep_feasible=True)},
    ),
    "formula": lambda: (
        pt.Formula(lambda x, y: y, of=pt.Simulation(None), reduce="squares"),
        lambda x: np.r_[np.sinh(x - np.roll(x, 1) / 2 - 0.2), x[:3]],
        {},
    ),
    "gradients": lambda: (
        pt.Expensive(None, jac=True),
        lambda x: (total(x), BOWLS.jac(x).sum(axis=0)),
        {},
    ),
    "failures": lambda: (
        pt.Expensive(None),
        lambda x: None if zlib.crc32(x.tobytes()) % 25 == 0 else total(x),
        {},
    ),
    "integer": lambda: (
        pt.Expensive(None),
        lambda x: total(x[:10]) + (x[10] - 2) ** 2,
        {"start": [*BOWLS.x0, 3], "bounds": [*BOWLS.bounds, pt.Integer(0, 4)]},
    ),
}


@pytest.mark.parametrize("kind", CROSSINGS)
def test_workers_reach_the_serial_answer_sooner(kind):
    runs = []
    for workers in (1, 10):
        objectives, measure, arguments = CROSSINGS[kind]()
        runs.append(in_rounds(objectives, measure, workers, **arguments))
    (serial, one), (result, many) = runs
    assert result.success
    assert result.fun[0] == pytest.approx(serial.fun[0], rel=1e-6)
    assert many < one / (1.3 if kind == "gradients" else 2)


def test_under_noise_workers_end_sooner_and_within_the_noise():
    rng, least = np.random.default_rng(0), small(lambda x: SMALL(x).sum()).fun[0]
    (_, one), (result, many) = (
        in_rounds(
            pt.Expensive(None),
            lambda x: SMALL(x).sum() + 1e-3 * rng.normal(),
            workers,
            SMALL.x0,
            SMALL.bounds,
        )
        for workers in (1, 5)
    )
    assert result.status is pt.Status.NOISE
    assert SMALL(result.x).sum() < least + 2e-3
    assert many < one / 1.5
