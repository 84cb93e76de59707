"""The bookkeeping of `python -m bench.paper`."""

import numpy as np
import pytest
from scipy.optimize import minimize

pytest.importorskip("nlopt")

import paretrust as pt
from bench.paper import cases, report, runs
from bench.paper.formulas import first_cheap
from paretrust import problems


def test_a_stopped_benchmark_resumes_after_its_last_whole_line(tmp_path, monkeypatch):
    wanted = [cases.Case("scaling", "zdt1", 2, "RBF SD", start) for start in range(3)]
    measured = []
    monkeypatch.setattr(runs, "cases", lambda scope: wanted)
    monkeypatch.setattr(runs, "measure", lambda case: measured.append(case) or cases.measure(case))
    path = tmp_path / "runs.jsonl"
    runs.complete(path, cases.QUICK, jobs=1)
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    assert len(runs.complete(path, cases.QUICK, jobs=1)) == 3
    assert measured == [*wanted, wanted[-1]]
    assert path.read_bytes() == whole


def test_tables_replace_only_their_own_place(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("above\n<!-- table: a -->\nold\n<!-- end -->\nbelow\n")
    report.fill_page(page, {"a": "new"})
    assert page.read_text() == "above\n<!-- table: a -->\n\nnew\n\n<!-- end -->\nbelow\n"


@pytest.mark.parametrize("problem", [problems.zdt3(4), problems.dtlz1(9, 5), problems.dtlz6(9, 5)])
def test_the_quick_formulas_are_the_problems_own(problem):
    cheap, others = first_cheap(problem)
    for x in np.random.default_rng(0).uniform(size=(5, problem.n)):
        np.testing.assert_allclose([cheap.fun(x), *others.fun(x)], problem(x))
        np.testing.assert_allclose(cheap.jac(x), problem.jac(x)[0])


@pytest.mark.parametrize("values", [(0.1, 0.1, 0.3), (3.0, 0.0, 0.2), (1.0, 1.1, 0.0)])
def test_the_distance_to_dtlz1s_front_agrees_with_slsqp(values):
    nearest = minimize(
        lambda f: ((f - values) ** 2).sum(),
        np.full(3, 1 / 6),
        bounds=[(0, None)] * 3,
        constraints={"type": "eq", "fun": lambda f: f.sum() - 0.5},
        tol=1e-14,
    )
    distance = cases.distance_to_front("dtlz1", np.array(values))
    assert distance == pytest.approx(np.sqrt(nearest.fun), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "n", "method", "start"),
    [("dtlz1", 2, "RBF SD", 8), ("zdt3", 2, "RBF PS", 2), ("zdt3", 2, "LP1 PS", 6)],
)
def test_a_false_success_comes_from_the_published_test_alone(name, n, method, start):
    case = cases.Case("scaling", name, n, method, start)
    published, stricter = cases.measure(case), cases.measure(case, stricter=True)
    assert (published.status, published.omega >= cases.SOLVED) == ("CRITICAL", True)
    assert stricter.status != "CRITICAL" or stricter.omega < cases.SOLVED
    assert not published.false_if_stricter


def test_a_success_by_the_published_test_says_so():
    p = problems.zdt1(3)
    published, default = (
        pt.minimize(p, p.x0, bounds=p.bounds, options=make())
        for make in (pt.Options.paper, pt.Options)
    )
    assert published.success
    assert "published test" in published.message
    assert default.success
    assert "published" not in default.message
