import matplotlib.pyplot as plt
import numpy as np
import pytest
from results_support import front_from, sphere_front, typed_front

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
