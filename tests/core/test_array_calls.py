"""How arrays cross into the core, and the calls that stand in for several of NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from paretrust._record.replicates import design_key
from paretrust._run.placing import _placed, placer
from paretrust._variables.bounds import read_design
from paretrust._variables.space import Space
from support import box


def unaligned(array):
    shifted = np.zeros(array.nbytes + 1, np.uint8)[1:].view(float).reshape(array.shape)
    shifted[...] = array
    return shifted


LAYOUTS = {
    "gaps": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "wide rows": lambda a: np.concatenate([a, a], axis=-1)[..., : a.shape[-1]],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "by columns": np.asfortranarray,
    "unaligned": unaligned,
    "other byte order": lambda a: a.astype(a.dtype.newbyteorder()),
    "single": lambda a: a.astype(np.float32),
    "integers": lambda a: a.astype(int),
    "lists": np.ndarray.tolist,
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_of_an_array_gives_the_same_answer(core, layout):
    rows = np.array([[1.0, -2, 3], [4, 5, -6]])
    assert np.array_equal(
        core.kernel_matrix("cubic", layout(rows)), core.kernel_matrix("cubic", rows)
    )
    assert core.max_norm(layout(rows)) == 6
    assert core.Merit([0, 2], layout(np.array([1.0, 2])), np.ones(2))(layout(rows[0])) == 1


def test_a_repeated_row_that_takes_no_memory_is_read_whole(core):
    same, steps = np.broadcast_to([1.0, -2.0], (3, 2)), box(core, [-1, -1], [1, 1])
    assert core.criticality(np.broadcast_to(0.0, 3), same, 3, steps) == pytest.approx(3)


@given(seed=st.integers(0, 10**6), n=st.integers(1, 9))
def test_the_core_places_points_as_the_space_does(seed, n):
    rng = np.random.default_rng(seed)
    low = rng.normal(size=n) * 10.0 ** rng.integers(-3, 4, n)
    high = np.where(rng.random(n) < 0.2, np.inf, low + rng.exponential(size=n) + 1e-3)
    space = Space(*read_design(np.c_[low, high], low, several=False), None)
    points = np.vstack([rng.uniform(-0.2, 1.2, (5, n)), np.ones(n), np.full(n, -0.0)])
    assert space.box_table() is not None
    for own, general in zip(placer(space)(points), _placed(space, points), strict=True):
        assert own[:2] == general[:2]
        assert own[1] == design_key(own[2])
        np.testing.assert_array_equal(own[2:], general[2:])
    assert next(iter(placer(space)(np.full((1, n), np.nan))))[0] is None


@pytest.mark.parametrize("returned", [[1.0, 2.0], (np.float64(1), 2.0), np.array([1.0, 2.0])])
def test_plain_values_are_copied(core, returned):
    values = core.finite_floats(returned, 2)
    assert values.tolist() == [1, 2]
    assert values is not returned


@pytest.mark.parametrize(
    "returned",
    [
        None,
        1.0,
        [1.0, None],
        [1.0, 2.0, 3.0],
        [1.0, np.inf],
        [1.0, 2j],
        {"a": 1.0, "b": 2.0},
        np.ones((1, 2)),
        np.array([1.0, np.nan]),
        np.ma.array([1.0, 2.0], mask=[False, True]),
    ],
    ids=repr,
)
def test_all_other_values_are_left_to_the_full_check(core, returned):
    assert core.finite_floats(returned, 2) is None
