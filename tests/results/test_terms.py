"""A fit is drawn against its data, and a worst case names the term that governs."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from results_support import MEASURED, TIME, cell_formulas, cell_front, discharge, sphere_front

import paretrust as pt
from paretrust import plot
from paretrust._analysis.fits import fits_of
from paretrust._analysis.report.data import report_data
from paretrust._analysis.summary import Summary
from paretrust._analysis.terms import formula_terms

plt.switch_backend("Agg")
BOUNDS = [(0, 1)] * 2
DESIGNS = np.random.default_rng(0).random((6, 2))


@pytest.fixture(autouse=True)
def _closed():
    yield
    plt.close("all")


def evaluated(terms, simulate=discharge, reduce="squares", designs=DESIGNS, **arguments):
    formula = pt.Formula(terms, of=pt.Simulation(simulate), reduce=reduce, names="f")
    return pt.pareto_front(formula, bounds=BOUNDS, x0=designs, max_evals=len(designs), **arguments)


def marks(panel):
    return {line.get_label(): line.get_xydata() for line in panel.lines}


def test_a_calibration_is_drawn_against_its_data_and_explains_itself(tmp_path):
    result = pt.minimize(cell_formulas()[0], [0.5, 0.5], bounds=BOUNDS, max_evals=25)
    (panel,) = plot.terms(result)
    voltage = discharge(result.x)["voltage"]
    np.testing.assert_allclose(marks(panel)["data"], np.c_[TIME, MEASURED])
    np.testing.assert_allclose(marks(panel)["simulated"], np.c_[TIME, voltage])
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("time", "voltage")
    words = (
        f"40 residuals, whose root mean square is {np.sqrt(np.mean((voltage - MEASURED) ** 2)):.3g}"
    )
    result.report(tmp_path / "fit.html")
    for text in (repr(result), result._repr_html_(), (tmp_path / "fit.html").read_text("utf-8")):
        assert words in text
        assert result.message in text


WEIGHTS, PART = np.linspace(1, 30, 40), np.arange(40) % 3 == 1


@pytest.mark.parametrize(
    ("terms", "compared", "others"),
    [
        (lambda x, y: MEASURED - y["voltage"], slice(None), 0),
        (lambda x, y: y["voltage"] / MEASURED - 1, slice(1, None), 1),
        (lambda x, y: WEIGHTS * (y["voltage"] - MEASURED), slice(1, None), 0),
        (lambda x, y: (y["voltage"] - MEASURED)[PART], PART, 0),
        (lambda x, y: np.r_[y["voltage"] - MEASURED, 0.1 * (x - 0.5) ** 3], slice(None), 2),
        (lambda x, y: np.r_[0.1 * (x - 0.5) ** 3, y["voltage"] - MEASURED], slice(1, None), 2),
    ],
)
def test_the_data_are_found_behind_weights_parts_and_further_terms(terms, compared, others):
    fit, *rest = plot.terms(evaluated(terms))
    data = marks(fit)["data"][:, 1]
    np.testing.assert_allclose(data[compared], MEASURED[compared])
    np.testing.assert_allclose(data[~np.isnan(data)], MEASURED[~np.isnan(data)])
    assert sum(len(marks(panel)["terms"]) for panel in rest) <= others


@pytest.mark.parametrize(
    "terms",
    [
        lambda x, y: np.log(y["voltage"] / MEASURED),
        lambda x, y: np.interp(TIME[1:] - 0.4, TIME, y["voltage"]) - MEASURED[1:],
        lambda x, y: y["voltage"] - MEASURED + x[0] ** 2,
        lambda x, y: y["voltage"],
    ],
)
def test_other_residuals_are_drawn_as_they_are(terms):
    front = evaluated(terms)
    (panel,) = plot.terms(front)
    assert panel.get_ylabel() == "residual"
    np.testing.assert_allclose(
        marks(panel)["terms"][:, 1], terms(front.x[0], discharge(front.x[0]))
    )


@given(st.integers(0, 10**6))
def test_several_outputs_of_any_size_and_shape_get_their_own_data(seed):
    rng = np.random.default_rng(seed)
    shapes = {"a": (int(rng.integers(2, 30)),), "b": (2, int(rng.integers(2, 9))), "idle": (7,)}
    sizes = {name: 10.0 ** rng.integers(-9, 9) for name in shapes}
    slopes = {name: rng.standard_normal((*shape, 2)) for name, shape in shapes.items()}
    data = {name: sizes[name] * rng.standard_normal(shapes[name]) for name in ("b", "a")}

    def simulate(x):
        return {name: sizes[name] * np.sin(slopes[name] @ x) for name in shapes}

    def terms(x, y):
        return np.concatenate([((y[name] - data[name]) / sizes[name]).ravel() for name in data])

    history = evaluated(terms, simulate).history
    fits, rest = fits_of(history, *formula_terms(history))
    assert ([fit.output for fit in fits], len(rest)) == (["b", "a"], 0)
    for fit in fits:
        np.testing.assert_allclose(fit.data, data[fit.output], atol=1e-8 * sizes[fit.output])


def test_a_worst_case_names_its_term_everywhere_also_after_loading(tmp_path):
    x0, path = [[0.9, 0.1], [0.95, 0.2]], tmp_path / "run.jsonl"
    found = pt.pareto_front(cell_formulas()[1], bounds=BOUNDS, x0=x0, max_evals=2, journal=path)
    for front in (found, pt.load(path)):
        summary = Summary.of(front)
        for text in (repr(front.knee()), "\n".join(summary.lines())):
            assert "peak is governed by top, the largest of its 3 terms" in text
        assert summary.facts()["knee"]["governing"] == {"peak": "top"}
        (panel,) = plot.terms(front)
        assert marks(panel)["governing"].tolist() == [[0, 50 + 12 * 0.9]]
        assert [tick.get_text() for tick in panel.get_xticklabels()] == ["top", "middle", "bottom"]


def test_a_tie_and_a_least_term_are_named_after_their_outputs():
    tied = evaluated(lambda x, y: y["heat"], reduce="max", designs=[[1 / 3 + 1e-5, 0]])
    assert "by heat[0], the largest of its 3 terms, with heat[2] within 0.00021" in repr(
        tied.knee()
    )
    least = evaluated(lambda x, y: [y["b"], y["a"]], lambda x: {"a": x[0] - 2, "b": x[1]}, "min")
    assert "f is governed by a, the least of its 2 terms" in repr(least.knee())


def test_terms_that_share_a_label_count_as_one():
    cell = pt.Simulation(lambda x: np.array([0.2, -0.7]) * (1 + x[0]))
    formula = pt.Formula(lambda x, y: np.r_[y, -y], of=cell, reduce="max", names="offset")
    # A study file labels the terms of max(abs(error)) in this way.
    object.__setattr__(formula, "_terms", ("typical", "slow, hot") * 2)
    front = pt.pareto_front(formula, bounds=BOUNDS, x0=[[0, 0]], max_evals=1)
    assert 'governed by "slow, hot", the largest of its 2 terms' in repr(front.knee())
    assert marks(plot.terms(front)[0])["terms"][:, 1].tolist() == [0.2, 0.7]


def test_another_design_and_another_axis_can_be_chosen():
    front = cell_front()
    (panel,) = plot.terms(
        front, plt.subplots()[1], design=[0.9, 0.9], outputs="misfit", along=TIME / 60
    )
    expected = np.c_[TIME / 60, discharge([0.9, 0.9])["voltage"]]
    np.testing.assert_allclose(marks(panel)["simulated"], expected)
    for mistake, words in [
        ({"design": [0.11, 0.11]}, "was evaluated"),
        ({"along": [1, 2]}, "along has 2 values"),
        ({"outputs": ["mass"]}, "must name some of"),
    ]:
        with pytest.raises(ValueError, match=words):
            plot.terms(front, **mistake)
    with pytest.raises(ValueError, match="needs a Formula"):
        plot.terms(sphere_front(5, 2))


def test_recorded_outputs_are_in_the_fronts_tables():
    front = cell_front()
    assert front.to_pandas()["mass"].tolist() == front.x.sum(axis=1).tolist()
    assert "<th>mass</th>" in front._repr_html_()


def test_a_long_curve_is_thinned_in_the_report_and_keeps_its_outlier():
    grid = np.linspace(0, 1, 100_000)
    data = np.where(np.arange(len(grid)) == 54_321, 9.0, grid)
    front = evaluated(lambda x, y: y - data, lambda x: x[0] * grid + x[1] * grid**2)
    fit, _ = report_data(Summary.of(front), lambda: front.model)["terms"]["0"]
    assert len(fit["x"]) < 1100
    assert fit["data"][0][fit["x"].index(54_321)] == pytest.approx(9)
