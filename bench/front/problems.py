"""The benchmark's problems, by name."""

from dataclasses import replace
from functools import cache

import numpy as np

from paretrust.problems import bowls

from . import libraries, variations
from .components import COMPONENTS
from .designs import DESIGNS, KINDS
from .problem import Problem, Scale, stored_scale
from .simulations import SIMULATED


@cache
def load(name: str) -> Problem:
    """A problem such as `zdt1-10`, `dtlz2-8-k4`, `coco-f2-i1-5`, `penalised-osy` or `tnk@0.02`."""
    if "@" in name:
        base, noise = name.split("@")
        return replace(load(base), name=name, own_scale=load(base).scale, noise=float(noise))
    if name in (formulas := DESIGNS | COMPONENTS):
        bounds, k, constraints, function = formulas[name]
        lower, upper = np.array(bounds, float).T
        problem = Problem(name, lower, upper, k, constraints, lambda x: np.array(function(x)))
        return replace(problem, kinds=KINDS.get(name, ""))
    if name in SIMULATED:
        return SIMULATED[name]().black_box(name)
    match name.split("-"):
        case [variation, *rest] if variation in variations.OF_ONE_PROBLEM:
            return getattr(variations, variation)(name, load("-".join(rest)))
        case ["sparse", n, *rest]:
            return variations.sparse(name, load("-".join(rest)), int(n))
        case ["levels", count, size, *rest]:
            return variations.levels(name, load("-".join(rest)), int(count), int(size))
        case ["bbob" | "coco" | "mixint", function, instance, n]:
            return libraries.from_coco(name, int(function[1:]), int(instance[1:]), int(n))
        case ["modact", case]:
            return libraries.actuator(name, case)
        case ["airfoil", *settings]:
            return libraries.airfoil(name, *map(float, settings))
        case ["counted", steps, "bowls", n]:
            front = bowls(int(n)).front(5000)
            return variations.counted(name, load(f"bowls-{n}"), front, int(steps))
        case ["bowls", n]:
            source = bowls(int(n))
            return Problem(name, *source.bounds.T, source.k, 0, source, Scale.of(source.front(100)))
        case ["zdt1" | "zdt2" | "zdt3" as family, n]:  # The front is the same for every n.
            problem = libraries.from_pymoo(name, family, n_var=int(n))
            return replace(problem, own_scale=stored_scale(f"{family}-10"))
        case [family, n] if not family.startswith("dtlz"):
            return libraries.from_pymoo(name, family, n_var=int(n))
        case [family, n, *k]:
            return libraries.from_pymoo(name, family, n_var=int(n), n_obj=int(k[0][1:]) if k else 3)
    return libraries.from_pymoo(name, name)


STANDARD = (
    *("zdt1-10", "zdt2-10", "zdt3-10", "dtlz2-7", "dtlz7-6"),
    *("bbob-f1-i1-10", "bbob-f2-i1-5", "bbob-f4-i1-5"),
)
CONSTRAINED = ("bnh", "tnk", "osy", "welded_beam")
TUNING = (
    *("four_bar", "two_bar_3", "weld_3", "crash", "branin_currin", "vessel_3", "kursawe"),
    *("zdt6-6", "dtlz5-6", "bbob-f11-i2-5", "bbob-f5-i2-3", "two_bar", "vessel"),
)
HELD_OUT = ("brake_3", "i_beam_3", "cantilever", "viennet", "bbob-f13-i3-3", "brake", "i_beam")
"""No setting of the search was chosen on these."""


def _at_both_levels(names: str) -> tuple[str, ...]:
    return tuple(f"{name}@{noise}" for name in names.split() for noise in (0.02, 0.1))


NOISY = _at_both_levels("coco-f1-i1-5 coco-f2-i1-3 inner-zdt1-10")
NOISY_HELD_OUT = _at_both_levels("coco-f11-i3-3 inner-zdt3-10 brake")
FORMULAS = _at_both_levels("four_bar pipeline i_beam crash brake_3 two_bar_3")
"""Engineering formulas with noise of 2% and of 10% of the front's range."""
AGAINST_BOTORCH = (
    *_at_both_levels("four_bar pipeline hatch"),
    *(f"{name}@0.02" for name in ("i_beam", "crash", "brake_3", "two_bar_3", "heat_sink")),
)
AGAINST_BOTORCH_HELD_OUT = (
    *_at_both_levels("concrete bearing absorber stirred_tank exchanger turning"),
    *(f"{name}@0.02" for name in ("solenoid", "converter")),
)
"""The noisy formulas on which a run of BoTorch is stored."""
