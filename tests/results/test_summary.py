import numpy as np
import pytest
from results_support import front_from
from scipy.optimize import LinearConstraint

import paretrust as pt
from paretrust._analysis.summary import Summary


def test_a_noisy_front_is_summed_up_by_its_estimates(tmp_path):
    x = np.linspace(0, 1, 30)[:, None]
    noise = 0.05 * np.random.default_rng(0).standard_normal((30, 2))
    front = front_from(x, np.c_[x, 1 - x] + noise, noise=0.05)
    assert Summary.of(front).facts()["objectives"]["f0"]["best"] == front.estimate[:, 0].min()
    front.report(tmp_path / "noisy.html")
    assert repr(float(front.error[0, 0])) in (tmp_path / "noisy.html").read_text("utf-8")


@pytest.mark.parametrize(("last", "gain"), [([0.5, 0.5], 0.25 / 0.46), ([2.0, 2.0], 0.0)])
def test_the_late_gain_is_the_share_of_the_hypervolume_that_the_last_quarter_added(last, gain):
    front = front_from(np.linspace(0, 1, 4)[:, None], [[0, 1], [1, 0], [3, 3], last])
    summary = Summary.of(front)
    assert summary.late_gain == pytest.approx(gain)
    assert ("still improving" in summary.progress()[0]) == (gain > 0)


def lines_of(values, **labels):
    x = np.linspace(0, 1, len(values))[:, None]
    return "\n".join(Summary.of(front_from(x, values, **labels)).lines())


@pytest.mark.parametrize(
    ("values", "seen"),
    [
        ([[1, 1], [2, 2], [3, 3], [4, 4]], "no recent gain: the last 1 evaluation found no better"),
        ([[0, 1], [1, 0], [3, 3], [4, 4]], "no recent gain: the last 1 evaluation added 0.0%"),
        ([[1], [2], [3], [0.99999]], "little recent gain: the last 1 evaluation took the best f0 "),
    ],
)
def test_a_lack_of_gain_is_not_called_convergence(values, seen):
    text = lines_of(values)
    assert seen in text
    assert "does not show that no better design exists" in text
    assert "settled" not in text
    assert "knee" not in text


@pytest.mark.parametrize("values", [[[1e6], [50], [25], [1]], [[25, 9], [1e6, 0], [99, 1], [1, 9]]])
def test_a_gain_that_the_hypervolume_cannot_see_counts(values):
    text = lines_of(values)
    assert "still improving" in text
    assert "took the best f0 from 25 to 1" in text


def test_limits_and_margins_show_wherever_a_design_does():
    front = pt.FrontSearch(
        pt.Expensive(
            None, names=["power", "pm", "gain"], limits={"pm": (60, None), "gain": (70, 90)}
        ),
        bounds={"a": (0, 10), "b": (0, 10)},
        constraints=LinearConstraint([[1, 2]], 3, np.inf),
        initial_data=([[1, 1.5], [2, 2]], [[1, 60.004, 88], [0.5, 59, 80]]),
    ).result()
    summary = Summary.of(front)
    for text in ("\n".join(summary.lines()), repr(front.knee())):
        assert "pm = 60.004 must be at least 60, and has a margin of 0.004" in text
        assert "gain = 88 must be from 70 to 90, and has a margin of 2" in text
        assert "a + 2 b = 4 must be at least 3, and has a margin of 1" in text
    assert summary.facts()["knee"]["margins"] == pytest.approx({"pm": 0.004, "gain": 2})
    assert "pm: at least 60, with margins of 0.004" in repr(front)
    assert "pm margin (at least 60)" in front._repr_html_()


def test_a_result_says_by_how_much_it_misses_a_limit():
    simulation = pt.Expensive(lambda x: (x[0], x[0]), names=["f", "g"], limits={"g": (3, None)})
    result = pt.minimize(simulation, [0.5], bounds=[(0, 1)], max_evals=20)
    for text in (repr(result), result._repr_html_()):
        assert "g = 1 must be at least 3, and misses it by 2" in text


def test_a_noisy_design_is_presented_by_its_estimate_and_says_so():
    x = np.linspace(0, 1, 30)[:, None]
    noise = 0.05 * np.random.default_rng(0).standard_normal((30, 2))
    front = front_from(x, np.c_[x, 1 - x] + noise, noise=[0.05, 0])
    knee, text = front.knee(), "\n".join(Summary.of(front).lines())
    assert f"f0 (estimate) = {knee.estimate[0]:.4g} ± {knee.error[0]:.2g}, f1 = " in text
    assert f"{knee.fun[0]:.4g}" not in text
    assert f"measured: f0={knee.fun[0]:.6g}" in repr(knee)
    assert f"estimate: f0={knee.estimate[0]:.6g} ±" in repr(knee)
