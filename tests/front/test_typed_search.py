"""The front search on integers and categories, against enumeration."""

import itertools

import moocore
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import paretrust as pt

METALS = {"steel": (1.0, 0.2), "brass": (0.6, 0.7), "tin": (1.3, 1.2), "lead": (1.5, 0.9)}


def bracket(v):
    cost, sag = METALS[v["metal"]]
    return cost + 0.1 * v["ribs"], sag + 1 / (1 + v["ribs"]) + 0.05 * (v["bolts"] - 3) ** 2


@pytest.mark.parametrize("workers", [1, 5])
def test_a_small_space_is_exhausted_with_each_design_once(workers):
    bounds = {"metal": pt.Choice(list(METALS)), "ribs": pt.Integer(0, 4), "bolts": pt.Integer(2, 4)}
    search = pt.FrontSearch(2, bounds=bounds, max_evals=100)
    while not search.done:
        for x in search.ask(workers):
            search.tell(x, bracket({"metal": list(METALS)[int(x[0])], "ribs": x[1], "bolts": x[2]}))
    front = search.result()
    assert (front.status, front.nfev) == (pt.Status.EXHAUSTED, 60)
    assert len(np.unique(front.history.x, axis=0)) == 60


def test_most_of_a_discrete_front_is_found_in_a_tenth_of_the_designs():
    levels = {"metal": list(METALS), "ribs": range(12), "bolts": range(10)}
    every = [
        bracket(dict(zip(levels, v, strict=True))) for v in itertools.product(*levels.values())
    ]
    bounds = {
        "metal": pt.Choice(list(METALS)),
        "ribs": pt.Integer(0, 11),
        "bolts": pt.Integer(0, 9),
    }
    front = pt.pareto_front(pt.Expensive(bracket, by_name=True), bounds=bounds, max_evals=48)
    assert front.hypervolume([2.5, 2]) > 0.995 * moocore.hypervolume(every, ref=[2.5, 2])


def test_a_level_that_is_good_only_in_one_corner_is_found_there():
    def rig(x):
        depth = [0.5, 0.6, 3 * (x[1] - 1) ** 2][int(x[2])]
        return x[0] + depth, 1 - x[0] + depth

    bounds = [(0, 1), (0, 1), pt.Choice(["a", "b", "c"])]
    fronts = [pt.pareto_front(rig, bounds=bounds, max_evals=40, seed=seed) for seed in range(5)]
    assert sum((front.x[:, 2] == 2).all() for front in fronts) >= 4


def test_twelve_plies_are_shared_among_four_angles():
    def laminate(x):
        return -(x[0] + 0.4 * x[1] + 0.3 * x[2]), (x[0] - 2) ** 2 + (x[3] - 4) ** 2 + x[2]

    every = [laminate(x) for x in itertools.product(range(13), repeat=4) if sum(x) == 12]
    plies = LinearConstraint([1, 1, 1, 1], 12, 12)
    front = pt.pareto_front(
        laminate, bounds=[pt.Integer(0, 12)] * 4, constraints=plies, max_evals=50
    )
    x = front.history.x
    assert (x == x.round()).all()
    assert (x.sum(axis=1) == 12).all()
    assert front.hypervolume([0, 120]) > 0.995 * moocore.hypervolume(every, ref=[0, 120])
