import subprocess
import sys
from functools import cache

import matplotlib.pyplot as plt
import moocore
import numpy as np
import pytest

import paretrust as pt
from paretrust import plot

plt.switch_backend("Agg")
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

BOUNDS = {"width": (-2, 2), "height": (-2, 2)}
PROFIT = pt.Expensive(
    lambda x: (np.sum((x - 1) ** 2), 9 - np.sum((x + 1) ** 2)),
    names=["cost", "profit"],
    maximize=[False, True],
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@cache
def a_front():
    return pt.pareto_front(PROFIT, bounds=BOUNDS, max_evals=30)


@cache
def a_result():
    return pt.minimize(PROFIT, [1.5, -0.5], bounds=BOUNDS)


def marks(ax):
    return {line.get_label().strip(): line.get_xydata() for line in ax.lines}


def distances(k):
    angles = np.linspace(0, 2 * np.pi, k, endpoint=False)
    return lambda x: (x[0] - np.cos(angles)) ** 2 + (x[1] - np.sin(angles)) ** 2


def test_the_front_has_the_users_names_and_signs_and_its_knee():
    front, (_, given) = a_front(), plt.subplots()
    ax = plot.front(front, given, zoom=False)
    assert ax is given
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("cost", "profit (max)")
    drawn = marks(ax)
    np.testing.assert_array_equal(drawn["front"], front.fun)
    np.testing.assert_array_equal(drawn["knee"], [front.knee().fun])
    kept = moocore.is_nondominated(front.history.fun, maximise=[False, True])
    np.testing.assert_array_equal(drawn["dominated"], front.history.fun[~kept])


def test_infeasible_and_distant_points_are_told_apart():
    table = {0: (0, 1, -1), 1: (1, 0, -1), 2: (1, 1, -1), 3: (50, 50, -1), 4: (0, 0, 1)}
    objectives = pt.Expensive(lambda x: table[x[0]], constraints=1)
    front = pt.pareto_front(objectives, bounds=[(0, 4)], x0=[[i] for i in table], max_evals=5)
    drawn = marks(plot.front(front))
    assert drawn["infeasible"].tolist() == [[0, 0]]
    assert drawn["dominated (1 out of view)"].tolist() == [[1, 1]]


def test_more_objectives_go_to_three_dimensions_and_then_to_parallel_axes():
    three, five = (pt.pareto_front(distances(k), bounds=BOUNDS, max_evals=15) for k in (3, 5))
    assert plot.front(three).get_zlabel() == "f2"
    for front, ax in [(three, plot.front(three, plt.subplots()[1])), (five, plot.front(five))]:
        (lines,) = (c for c in ax.collections if c.get_label() == "front")
        heights = np.array(lines.get_segments())[:, :, 1]
        np.testing.assert_array_equal(heights.argsort(axis=0), front.fun.argsort(axis=0))


def test_the_hypervolume_curve_matches_moocore():
    front = a_front()
    values, final = front.history.fun * [1, -1], front.fun * [1, -1]
    corner = final.max(axis=0) + 0.1 * np.ptp(final, axis=0)
    volumes = np.array([moocore.hypervolume(values[:m], ref=corner) for m in range(1, 31)])
    np.testing.assert_allclose(plot.convergence(front).lines[0].get_ydata(), volumes / volumes[-1])


def test_convergence_falls_for_a_cost_and_rises_for_a_profit():
    for result in (a_result(), a_front()):
        cost, profit = plot.convergence(result, quantity="objectives").lines
        assert (np.diff(cost.get_ydata()) <= 0).all()
        assert (np.diff(profit.get_ydata()) >= 0).all()
        assert profit.get_xdata()[-1] == result.nfev
    assert profit.get_label().endswith(f"{result.fun[:, 1].max():.4g}")


def test_each_trust_region_is_drawn_around_its_iterate():
    result = a_result()
    ax = plot.trust_regions(result, variables=["height", 0])
    assert ax.get_xlabel() == "height"
    assert len(ax.patches) == len(result.iterations)
    for patch, iteration in zip(ax.patches, result.iterations, strict=True):
        assert patch.get_bbox().contains(*iteration.x[::-1])


@pytest.mark.parametrize("k", [1, 2, 3, 7])
@pytest.mark.parametrize(("works", "budget"), [(True, 1), (True, 12), (False, 3)])
def test_every_picture_renders_with_odd_names_one_point_or_none(k, works, budget):
    names = [rf"_{j} $\undefined$ " + "a very long name " * 12 for j in range(k)]
    objectives = pt.Expensive(distances(k) if works else lambda x: None, names=names)
    result = pt.minimize(objectives, [1.5, 1.5], bounds=BOUNDS, max_evals=budget)
    front = pt.pareto_front(objectives, bounds=BOUNDS, max_evals=budget)
    pictures = [draw(run) for draw in (plot.front, plot.convergence) for run in (result, front)]
    if k == 2:
        pictures += [plot.trust_regions(result), plot.convergence(result, quantity="criticality")]
    for ax in pictures:
        ax.figure.draw_without_rendering()
        assert ax.get_position().width > 0.5
        assert ax.get_position().height > 0.4


def test_misuse_says_what_is_wanted():
    with pytest.raises(TypeError, match="Result or a Front"):
        plot.front(a_front().fun)
    with pytest.raises(TypeError, match="from minimize"):
        plot.trust_regions(a_front())
    with pytest.raises(ValueError, match="choose two of"):
        plot.trust_regions(a_result(), variables=["width", "depth"])
    with pytest.raises(ValueError, match="quantity = 'criticality'"):
        plot.convergence(a_front(), quantity="criticality")
    assert not plt.get_fignums()


def test_heavy_libraries_load_late_and_a_missing_one_names_its_extra():
    script = """
import sys, paretrust as pt, paretrust.plot, paretrust.integrations.scipy
assert not {"matplotlib", "optuna", "pymoo", "pandas", "tqdm", "psutil"} & set(sys.modules)
sys.modules["matplotlib"] = sys.modules["optuna"] = None
result = pt.minimize(sum, [0.0], max_evals=1)
for line in ["paretrust.plot.front(result)", "import paretrust.integrations.optuna"]:
    try:
        exec(line)
    except ImportError as error:
        print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "paretrust[plot]" in printed
    assert "paretrust[optuna]" in printed
