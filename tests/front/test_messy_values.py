"""Penalties, outliers, flags and odd reference points cost the search little of the front."""

import moocore
import numpy as np
import pytest

import paretrust as pt

BOX = [(0, 1)] * 4


def pair(x):
    return 4 * np.array([np.mean((x - 0.25) ** 2, axis=-1), np.mean((x - 0.75) ** 2, axis=-1)]).T


def share(x, best_x):
    """Of the best hypervolume of the clean pair."""
    volumes = [moocore.hypervolume(pair(rows), ref=1.1) if len(rows) else 0 for rows in (x, best_x)]
    return volumes[0] / volumes[1]


DIAGONAL = np.linspace([0.25] * 4, [0.75] * 4, 2000)


def outliers(seed):
    rng = np.random.default_rng(seed)
    return lambda x: pair(x) * (1000 if rng.random() < 0.1 else 1)


def plain(function):
    return lambda seed: function


def with_constraint(function):
    return plain(pt.Expensive(lambda x: [*pair(x), function(x)], constraints=1))


CASES = {
    "a region of huge values": (plain(lambda x: pair(x) + 1e6 * (x[0] - x[1] > 0.2)), None),
    "the same in one objective": (
        plain(lambda x: pair(x) + np.array([0, 1e4]) * (x[2] > x[1] + 0.1)),
        None,
    ),
    "outliers": (outliers, None),
    "a blow-up": (plain(lambda x: pair(x) + np.expm1(40 * max(0, x[0] - x[1] - 0.1))), None),
    "a kink": (plain(lambda x: pair(x) + 30 * max(0, x[0] - x[3] - 0.05)), None),
    "a flag": (with_constraint(lambda x: float(x[0] - x[1] >= 0.2)), None),
    "a count": (with_constraint(lambda x: float(np.sum(np.diff(x) > 0.15))), None),
    "a generous reference": (plain(pair), [1e6, 1e6]),
    "an infinite reference": (plain(pair), [1.1, np.inf]),
    "a partial reference": (plain(pair), {"f0": 1.1}),
}


@pytest.mark.parametrize("case", CASES)
def test_messy_values_leave_most_of_the_hypervolume(case):
    make, reference = CASES[case]
    fronts = [
        pt.pareto_front(make(seed), bounds=BOX, reference_point=reference, max_evals=60, seed=seed)
        for seed in range(7)
    ]
    assert np.median([share(front.history.x, DIAGONAL) for front in fronts]) >= 0.96


def test_a_thin_curved_band_is_followed():
    def curve(x):
        return x[1] - x[0] - 0.8 * (x[0] - 0.25) * (x[0] - 0.75)

    on_curve = np.random.default_rng(0).uniform(0.2, 0.8, (40_000, 4))
    on_curve[:, 3] = on_curve[:, 2]
    on_curve[:, 1] -= curve(on_curve.T)
    rig = pt.Expensive(
        lambda x: [*pair(x), curve(x)], names=["a", "b", "h"], limits={"h": (-1e-4, 1e-4)}
    )
    fronts = [pt.pareto_front(rig, bounds=BOX, max_evals=60, seed=seed) for seed in range(7)]
    assert np.median([share(front.x, on_curve) for front in fronts]) >= 0.96


def found_by(objectives, budget, is_found):
    """How many of 20 seeds find it."""
    count = 0
    for seed in range(20):
        search = pt.FrontSearch(objectives, bounds=BOX, max_evals=budget, seed=seed)
        while not search.done and not is_found(x := search.ask()[0]):
            search.tell(x, objectives.fun(x))
        count += not search.done
    return count


def test_a_yield_that_is_zero_nearly_everywhere_is_found():
    def made(x):
        return max(0, 1 - np.sum((x - 0.65) ** 2) / 0.09)

    objectives = pt.Expensive(lambda x: (made(x), x.sum()), maximize=[True, False])
    assert found_by(objectives, 100, lambda x: made(x) > 0) >= 19


@pytest.mark.parametrize("centre", [0.6, 0.25])
def test_a_small_region_that_passes_a_flag_is_found(centre):
    def passes(x):
        return (np.abs(x[:3] - centre) < 0.2).all()

    objectives = pt.Expensive(lambda x: [*pair(x), 1 - passes(x)], constraints=1)
    assert found_by(objectives, 60, passes) >= 19
