import sys

import numpy as np
import pytest

import paretrust as pt
from support import BOX, START, spheres, spheres_jacobian

jax = pytest.importorskip("jax")


def both_spheres(x):
    return jax.numpy.sum((x - 1) ** 2), jax.numpy.sum((x + 1) ** 2)


def test_jax_gives_the_run_of_the_exact_gradients_and_keeps_its_settings():
    before = jax.config.jax_enable_x64
    options = pt.Options.paper(max_iterations=3)
    by_jax, by_hand = (
        pt.minimize(objectives, START, bounds=BOX, options=options)
        for objectives in (
            pt.Cheap(both_spheres, jac="jax"),
            pt.Cheap(spheres, jac=spheres_jacobian),
        )
    )
    # Single precision would be wrong from the seventh digit on.
    np.testing.assert_allclose(by_jax.history.x, by_hand.history.x, rtol=0, atol=1e-12)
    np.testing.assert_allclose(by_jax.history.fun, by_hand.history.fun, rtol=0, atol=1e-12)
    assert jax.config.jax_enable_x64 == before


def test_a_black_box_beside_it_sees_the_users_own_precision():
    usual, seen = jax.numpy.ones(1).dtype, set()

    def black_box(x):
        seen.add(jax.numpy.ones(1).dtype)
        return spheres(x)[1]

    formula = pt.Cheap(lambda x: -jax.numpy.sum((x - 1) ** 2), jac="jax", maximize=True)
    result = pt.minimize([formula, black_box], START, bounds=BOX)
    assert seen == {usual}
    assert result.success
    assert result.x[0] == pytest.approx(result.x[1], abs=1e-3)


def test_without_jax_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    with pytest.raises(ImportError, match=r"paretrust\[jax\]"):
        pt.minimize(pt.Cheap(spheres, jac="jax"), START, bounds=BOX)
