from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest
from results_support import front_from, mixture_front, sphere_front, typed_front
from scipy.optimize import LinearConstraint

import paretrust as pt
from paretrust import plot

plt.switch_backend("Agg")


@pytest.fixture(autouse=True)
def _closed():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def front():
    return typed_front(max_evals=30)


def texts(labels):
    return [text.get_text() for text in labels]


def test_variables_show_levels_and_log_scales_along_an_objective(front):
    length, dose, metal = plot.variables(front, along="life", variables=["length", "dose", "metal"])
    assert length.lines[0].get_xydata().tolist() == np.c_[front.fun[:, 1], front.x[:, 0]].tolist()
    assert dose.get_yscale() == "log"
    assert texts(metal.get_yticklabels()) == ["steel", "brass", "tin"]
    with pytest.raises(ValueError, match=r"along = .weight"):
        plot.variables(front, along="weight")


def test_importances_stand_beside_their_variables(front):
    ax = plot.importance(front)
    row = texts(ax.get_yticklabels()).index("ribs")
    assert ax.images[0].get_array()[row].tolist() == front.model._importance[:, 2].tolist()


def test_slices_pass_through_the_chosen_design(front):
    design = front.best([0, 1])
    panels = plot.slices(front, design=design)
    assert panels.shape == (3, 4)
    curve, star = panels[1, 0].lines
    assert star.get_xydata()[0] == pytest.approx([design.x[0], design.fun[1]], rel=0.01)
    assert curve.get_xdata()[[0, -1]] == pytest.approx([10, 80])
    panels[0, 0].figure.canvas.draw()


def test_validation_shows_the_left_out_predictions(front):
    (panel,) = plot.validation(front, outputs=["life"])
    expected = np.c_[front.history.fun[:, 1], front.model.validate()[0][:, 1]]
    assert panel.lines[0].get_xydata().tolist() == expected.tolist()


@pytest.mark.parametrize("k", [2, 3, 5])
def test_every_pair_of_objectives_has_a_panel(k):
    front = sphere_front(30, k)
    panels = [panel for panel in plot.pairs(front).flat if panel.get_visible()]
    assert len(panels) == k * (k - 1) // 2
    assert panels[-1].collections[0].get_offsets().tolist() == front.fun[:, -2:].tolist()


def test_an_empty_front_is_drawn_and_a_poor_model_is_marked():
    values = np.random.default_rng(0).random((20, 6))
    empty = front_from(values[:, :2], values[:, 2:], limits={"f3": (2, 3)})
    for picture in (plot.variables, plot.pairs, plot.slices):
        picture(empty).flat[0].figure.canvas.draw()
    assert "poor model" in plot.validation(empty)[0].get_title()


def test_slices_show_limits_and_the_largest_ingredient_of_a_mixture(front):
    (panel,) = plot.slices(front, outputs=["stress"], variables=["length"]).flat
    assert list(panel.lines[-1].get_ydata()) == [60, 60]
    design = [0, 20, 0, 0, 10, 0, 0, 0, 70, 80]
    costs = {p.get_xlabel(): p for p in plot.slices(mixture_front(), design=design)[1]}
    assert {"B", "E", "I"} <= set(costs)
    # The pure filler costs 8, and the rest without it costs (2 · 9 + 3) / 3.
    assert costs["I"].lines[0].get_ydata()[[0, -1]] == pytest.approx([7, 8], rel=0.02)


def test_a_slice_ends_at_a_linear_inequality():
    x = np.random.default_rng(0).uniform(0, 5, (20, 2))
    below = LinearConstraint([[1, 1]], -np.inf, 10)
    search = pt.FrontSearch(
        2, bounds=[(0, 10)] * 2, constraints=below, initial_data=(x, x * [1, -1])
    )
    panels = plot.slices(search.result(), design=[3, 4])[0]
    assert [panel.lines[0].get_xdata()[-1] for panel in panels] == pytest.approx([6, 7])


@pytest.mark.parametrize("ends", [(2, 50), (3, 4), (0.1, 20), (1e-9, 1e3)])
def test_a_logarithmic_axis_has_whole_labels_that_do_not_collide(ends):
    x = np.geomspace(*ends, 8)[:, None]
    values = np.c_[np.log(x), -np.log(x)]
    search = pt.FrontSearch(2, bounds=[pt.Real(*ends, log=True)], initial_data=(x, values))
    panel = plot.slices(search.result(), plt.subplots(2, figsize=(3, 4))[1])[1, 0]
    panel.figure.canvas.draw()
    low, high = panel.get_xlim()
    labels = [t for t in panel.get_xticklabels(which="both") if t.get_text()]
    labels = [t for t in labels if low <= t.get_position()[0] <= high]
    assert len(labels) >= 2
    assert [float(t.get_text().replace("−", "-")) for t in labels] == pytest.approx(
        [t.get_position()[0] for t in labels]
    )
    boxes = [t.get_window_extent() for t in labels]
    assert not any(a.overlaps(b) for a, b in pairwise(boxes))


def test_estimates_are_labelled_as_such():
    x = np.linspace(0, 1, 12)[:, None]
    ax = plot.front(front_from(x, np.c_[x, 1 - x], noise=[0.05, 0]))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("f0 (estimate)", "f1")
