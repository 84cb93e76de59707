"""The mechanisms by which both solvers use stand-ins, and the suites on which they are tried."""

import numpy as np

import paretrust as pt
from bench.fidelities import descents, fronts

from .paired import Mechanism, Suite


def _gap(name: str, seed: int, options: pt.Options) -> float:
    return float(np.log(fronts.gap(name, seed, options)))


def _cost(name: str, seed: int, options: pt.Options) -> float:
    return float(np.log(descents.descend(name, seed, options, helped=True).until_success))


def _suite(names: str, seeds: int, *, front: bool) -> Suite:
    return Suite(names.split(), seeds, _gap if front else _cost)


SUITES = {
    "coarse-front": _suite(
        "blurred:inner-zdt3-6 blurred:coco-f2-i1-5 blurred:welded_beam stiff:brake "
        "rippled:inner-zdt1-6 halved:coco-f1-i1-5",
        3,
        front=True,
    ),
    "coarse-descent": _suite(
        "blurred:bowls-5 shifted:valley-6 stiff:bowl-10 mesh:rod-8 mesh:beam-10", 3, front=False
    ),
    "coarse-limits": _suite("blurred:ball-5 stiff:ball-6 shifted:ball-8", 3, front=False),
    "unrelated-descent": _suite(
        "unrelated:bowls-5 unrelated:bowl-6 unrelated:rod-6", 3, front=False
    ),
}

_FRONT, _DESCENT = ("coarse-front",), ("coarse-descent",)
MECHANISMS = [
    Mechanism("The smaller true first design", {"first_true": 10}, _FRONT),
    Mechanism("Coarse runs after the first design", {"least_rate": np.inf}, _FRONT),
    Mechanism("The test of their worth", {"least_rate": -1.0}, _FRONT),
    Mechanism("The larger first allowance", {"opening_allowance": 1.0}, _FRONT),
    Mechanism("The contest with the truth alone", {"contests_stand_ins": False}, _FRONT),
    Mechanism("Climbs from a stand-in's designs", {"starts_at_stand_ins": False}, _FRONT),
    Mechanism("The descent on the stand-in", {"descends_on_stand_ins": False}, _DESCENT),
    Mechanism("Its Hessian", {"stand_in_trend": False}, _DESCENT),
    Mechanism("Renewal of that Hessian", {"trend_reach": np.inf}, _DESCENT),
    Mechanism("The contest with the plain fit", {"trend_contest": False}, ("unrelated-descent",)),
    Mechanism("Repeated corrections", {"corrections": 1}, ("coarse-limits",)),
]
