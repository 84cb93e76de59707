"""A gap in the front is left alone for a while, once two steps have failed to fill it."""

import numpy as np

from paretrust._front.bayesian.normalization import Normalization
from paretrust._front.bayesian.tabu import TENURE, TabuList

UNIT = Normalization(np.zeros(2), np.ones(2), np.empty((4, 2)))


def missed(*aims):
    tabu = TabuList()
    for now, aim in enumerate(aims):
        tabu.note_miss(np.array(aim), UNIT, now)
    return tabu


def test_misses_in_different_gaps_forbid_nothing():
    assert missed([0.1, 0.9], [0.9, 0.1], [0.5, 0.5]).aims(UNIT, 3) == []


def test_a_second_miss_in_one_gap_is_tabu_until_its_tenure_ends():
    tabu = missed([0.5, 0.5], [0.55, 0.45])
    np.testing.assert_allclose(tabu.aims(UNIT, TENURE), [[0.55, 0.45]])
    assert tabu.aims(UNIT, TENURE + 1) == []


def test_a_tabu_keeps_its_place_when_the_front_grows():
    wider = Normalization(np.array([-1.0, 0.0]), np.array([2.0, 5.0]), UNIT.measure)
    np.testing.assert_allclose(missed([0.5, 0.5], [0.5, 0.5]).aims(wider, 2), [[0.75, 0.1]])
