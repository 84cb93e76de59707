import pickle

import numpy as np
import pytest
from results_support import front_from, part, typed_front
from scipy.optimize import NonlinearConstraint

import paretrust as pt

RNG = np.random.default_rng


@pytest.fixture(scope="module")
def journaled(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "run.jsonl"
    positive = NonlinearConstraint(lambda x: x[0] * (1 + x[2]), 0, np.inf)
    return typed_front(journal=path, constraints=positive), path


def random_designs(count):
    rng = RNG(1)
    metals = rng.choice(["steel", "brass", "tin"], count).tolist()
    return [
        {"length": rng.uniform(10, 80), "dose": 10 ** rng.uniform(-4, 0), "fixed": 2}
        | {"ribs": int(rng.integers(9)), "metal": metal}
        for metal in metals
    ]


def test_typed_predictions_are_close_and_covered_also_after_loading(journaled):
    front, path = journaled
    designs = random_designs(200)
    truth = np.array([part(design) for design in designs])
    mean, deviation = front.model.predict(designs)
    assert front.model.output_names == ("mass", "life", "stress")
    assert (np.median(np.abs(mean - truth), axis=0) < 0.05 * truth.std(axis=0)).all()
    assert ((np.abs(mean - truth) <= 2 * deviation).mean(axis=0) >= 0.85).all()
    assert (np.median(deviation, axis=0) < 0.25 * truth.std(axis=0)).all()
    np.testing.assert_allclose(pt.load(path).model.predict(designs)[0], mean, rtol=1e-6)


def test_a_front_still_pickles_once_its_model_is_fitted(journaled):
    front = journaled[0]
    mean = front.model.predict(front.x)[0]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(front)).model.predict(front.x)[0], mean)


def test_every_form_of_a_design_is_read_alike_and_a_wrong_one_is_named(journaled):
    front = journaled[0]
    model, knee = front.model, front.knee()
    for design in (knee, knee.x, knee.variables):
        assert model.predict(design)[0][0, :2] == pytest.approx(knee.fun, rel=0.01)
    np.testing.assert_array_equal(model.predict(front.to_pandas())[0], model.predict(front.x)[0])
    assert model.predict(front.x[:0])[0].shape == (0, 3)
    for change in ({"length": 99}, {"ribs": 2.5}, {"metal": "gold"}, {"dose": np.nan}):
        with pytest.raises(ValueError, match=next(iter(change))):
            model.predict(knee.variables | change)
    with pytest.raises(ValueError, match="5 variables"):
        model.predict([1.0, 2.0])


@pytest.mark.parametrize("unit", [1.0, 1e-150, 1e200])
def test_importances_are_the_total_sobol_indices_in_any_units(unit):
    x = RNG(0).random((50, 4))
    values = np.c_[x[:, 0] + 2 * x[:, 1], (x[:, 0] - 0.5) * (x[:, 2] - 0.5), np.ones(50)]
    expected = [[0.2, 0.8, 0, 0], [1, 0, 1, 0], [0, 0, 0, 0]]
    found = front_from(x, unit * values).model.importance()
    np.testing.assert_allclose(found, expected, atol=0.03)


def test_validation_does_not_see_the_value_that_it_predicts():
    x = RNG(0).random((40, 2))
    smooth = np.exp(2 * x[:, :1]) + x[:, 1:]
    values = smooth.copy()
    values[7] += 1
    values[3] = np.nan
    mean, deviation = front_from(x, values).model.validate()
    assert np.isnan(mean[:, 0]).tolist() == np.isnan(deviation[:, 0]).tolist()
    assert np.flatnonzero(np.isnan(mean)).tolist() == [3]
    assert mean[7] == pytest.approx(smooth[7], abs=0.2)


@pytest.mark.parametrize(("count", "noise"), [(120, 0.2), (120, "auto"), (1500, "auto")])
def test_noise_is_averaged_out_and_counted_in_validation(count, noise):
    rng = RNG(0)
    x = np.repeat(rng.random((count // 2, 2)), 2, axis=0)
    truth = np.sin(4 * x[:, :1]) + x[:, 1:]
    values = truth + 0.2 * rng.standard_normal(truth.shape)
    model = front_from(x, values, noise=noise).model
    mean, deviation = model.predict(x)
    assert np.std(mean - truth) < 0.08
    assert np.mean(np.abs(mean - truth) <= 2 * deviation) > 0.8
    mean, deviation = model.validate()
    assert 0.88 < np.mean(np.abs(mean - values) <= 2 * deviation) < 1


def test_a_poor_model_says_so_and_names_its_output():
    rng = RNG(0)
    x = rng.random((40, 3))
    model = front_from(x, np.c_[x.sum(axis=1), rng.random(40)]).model
    assert model.trusted.tolist() == [True, False]
    with pytest.warns(UserWarning, match='too poor to trust for "f1"'):
        model.predict(x)
    assert not front_from(x[:4], x[:4, :1]).model.trusted.any()
    with pytest.raises(ValueError, match="3 designs"):
        _ = front_from(x[:2], x[:2]).model
