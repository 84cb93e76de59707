"""Labelled data is matched by name, by one rule for every way in."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runs_support import BEAM_BOUNDS, beam, beam_search, table_of

import paretrust as pt

ROWS = [[20.0, 40.0, 6.28, 1.5625], [10.0, 50.0, 3.925, 1.6]]
NAMES = ["width", "height", "mass", "deflection"]
FORMS = {
    "frame": lambda frame: frame,
    "columns": lambda frame: frame.to_dict("list"),
    "records": lambda frame: frame.to_dict("records"),
    "series": lambda frame: [row for _, row in frame.iterrows()],
    "structured": lambda frame: frame.to_records(index=False),
}
SPELLINGS = [str, str.upper, str.title, " {} ".format, "{} (mm)".format, "{} [kg]".format]
SPELLINGS += ["{}, kg".format, "{} / mm".format, "{} in mm".format]


@given(
    order=st.permutations(range(4)),
    spellings=st.lists(st.sampled_from(SPELLINGS), min_size=4, max_size=4),
    form=st.sampled_from(list(FORMS.values())),
)
def test_any_order_and_spelling_gives_the_true_values(order, spellings, form):
    labels = [spell(name) for spell, name in zip(spellings, NAMES, strict=True)]
    frame = pd.DataFrame(ROWS, columns=labels).iloc[:, order]
    data, search = form(frame), beam_search()
    search.tell(data, data)
    assert table_of(search.result()) == ROWS
    assert table_of(beam_search(initial_data=(data, data)).result()) == ROWS
    assert table_of(beam_search(initial_data=frame).result()) == ROWS
    assert beam_search(x0=frame).ask(2).tolist() == [row[:2] for row in ROWS]


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize(
    "labels",
    [["sag", "weight"], ["sag", "mass"], ["f1", "f0"], ["deflection", "mass (std)"]],
)
def test_wrong_labels_are_an_error_and_never_a_position(form, labels):
    x, values = [row[:2] for row in ROWS], form(pd.DataFrame([[1, 2], [3, 4]], columns=labels))
    with pytest.raises(ValueError, match="has none for"):
        beam_search().tell(x, values)
    with pytest.raises(ValueError, match="has none for"):
        beam_search(initial_data=(x, values))
    with pytest.raises(ValueError, match="has none for"):
        beam_search().tell(values, [(1, 2), (3, 4)])


@pytest.mark.parametrize(
    ("names", "labels", "expected"),
    [
        (["mass", "mass (dry)"], ["Mass (dry) [kg]", "Mass [kg]"], [2, 1]),
        (["gain [dB]", "mass_kg"], ["Mass (kg)", "Gain (dB)"], [2, 1]),
        (["gain [dB]", "T"], ["t", "T", "gain"], [3, 2]),
        (["mass", "lift"], ["Mass (kg)", "Mass (g)", "lift"], "2 columns named 'mass'"),
        (["mass", "lift"], ["mass", "lift / drag"], "none for"),
        (["mass (kg)", "lift"], ["mass (g)", "lift"], "none for"),
        (["T (in)", "T (out)"], ["T", "other"], "none for"),
        (["u", "lift"], ["u[1]", "lift"], "none for"),
    ],
)
def test_a_unit_is_overlooked_only_where_one_column_is_meant(names, labels, expected):
    search, values = beam_search(names), {label: i for i, label in enumerate(labels, 1)}
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=expected):
            search.tell([20, 40], values)
    else:
        search.tell([20, 40], values)
        assert search.result().fun.tolist() == [expected]


def test_without_names_a_frame_is_read_in_order_and_that_is_said():
    search = pt.FrontSearch(2, bounds=BEAM_BOUNDS)
    search.tell([20, 40], pd.Series([1.0, 2.0]))
    with pytest.warns(UserWarning, match="read by position"):
        search.tell([10, 50], pd.DataFrame({"mass": [3.0], "sag": [0.5]}))
    assert search.result().history.fun.tolist() == [[1, 2], [3, 0.5]]


def test_rows_that_may_pair_in_two_ways_and_summaries_are_refused():
    frame = pd.DataFrame(ROWS, columns=NAMES)
    with pytest.raises(ValueError, match="different orders"):
        beam_search().tell(frame, frame[::-1])
    frame.loc["mean"] = frame.mean()
    with pytest.raises(ValueError, match="'mean' marks it as a summary"):
        beam_search().tell(frame, frame)


@pytest.mark.parametrize("form", [dict, pd.Series, lambda d: namedtuple("Out", d)(**d)])
@pytest.mark.parametrize("constraints", [0, 1])
def test_what_a_function_returns_is_read_by_name(form, constraints):
    def simulate(x):
        limit = {"limit": -1.0} if constraints else {}
        return form({"Deflection": beam(x)[1], **limit, "Mass": beam(x)[0]})

    named = pt.Expensive(simulate, names=NAMES[2:], constraints=constraints)
    history = pt.pareto_front(named, bounds=BEAM_BOUNDS, max_evals=3).history
    assert history.fun.tolist() == [list(beam(x)) for x in history.x]
    assert history.constraints.tolist() == [[-1.0] * constraints] * 3


def test_a_named_tuple_with_other_fields_is_still_a_tuple():
    named = pt.Expensive(lambda x: namedtuple("Out", "m d")(*beam(x)), names=NAMES[2:])
    history = pt.pareto_front(named, bounds=BEAM_BOUNDS, max_evals=2).history
    assert history.fun.tolist() == [list(beam(x)) for x in history.x]


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_starts_weights_and_reference_points_are_read_by_name(form):
    named = pt.Expensive(beam, names=NAMES[2:])
    settings = {"bounds": BEAM_BOUNDS, "max_evals": 12}
    plain = pt.pareto_front(named, x0=[20, 40], reference_point=[9, 2], **settings)
    point = form({"Deflection": 2, "Mass (kg)": 9})
    start = form({"Height": 40, "Width": 20})
    front = pt.pareto_front(named, x0=start, reference_point=point, **settings)
    assert table_of(front) == table_of(plain)
    assert front.hypervolume(point) == front.hypervolume([9, 2]) != front.hypervolume([2, 9])
    assert np.array_equal(front.best(form({"deflection": 0, "MASS": 1})).x, front.x[0])
    wrong = form({"sag": 2, "mass": 9})
    for use in (front.best, front.hypervolume, lambda p: beam_search(reference_point=p)):
        with pytest.raises(ValueError, match="sag"):
            use(wrong)


def test_a_history_matches_in_any_spelling():
    old = beam_search(["Deflection [mm]", "Mass"], initial_data=([20, 40], [1.5, 6])).result()
    assert beam_search(initial_data=old).result().fun.tolist() == [[6, 1.5]]


def test_names_without_an_order_are_refused():
    with pytest.raises(TypeError, match="no order"):
        pt.Expensive(beam, names={"mass", "deflection"})
