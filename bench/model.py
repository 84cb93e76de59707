"""How well `front.model` predicts, and ranks variables: `python -m bench.model`.

Each problem gets a front search of 10(n + 1) evaluations. The model is then compared with the
truth at random designs all over the box. The exit status says whether every target is met.
"""

import time
import warnings

import numpy as np
from scipy.stats import sobol_indices, uniform

import paretrust as pt
from bench.front.designs import DESIGNS

SEEDS, TEST_POINTS = range(5), 500
LARGEST_ERROR, LEAST_COVERAGE, LARGEST_INDEX_ERROR = 0.05, 0.85, 0.1


def borehole(x):
    well, reach, upper, head, lower, base, length, conductivity = x
    ratio = np.log(reach / well)
    drag = 1 + 2 * length * upper / (ratio * well**2 * conductivity) + upper / lower
    return -2 * np.pi * upper * (head - base) / (
        ratio * drag
    ), well**2 * length + conductivity / 1e3


def piston(x):
    mass, area, start, spring, pressure, ambient, filling = x
    force, gas = pressure * area + 19.62 * mass - spring * start / area, pressure * start / filling
    volume = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * gas * ambient) - force)
    stiffness = spring + area**2 * gas * ambient / volume**2
    return 2 * np.pi * np.sqrt(mass / stiffness), area * spring / mass


def push_pull(x):
    """The midpoint voltage of an output stage, and the power in its divider and collector."""
    first, second, feedback, upper, lower, gain = x
    base, load = 12 * second / (first + second), gain * (lower + 9)
    total = load + feedback
    midpoint = ((base + 0.74) * load + 11.35 * feedback + 0.74 * feedback * load / upper) / total
    return -midpoint, 144 / (first + second) + midpoint**2 / (upper + lower + 9)


def coil_spring(x):
    wire, coil, turns = x
    stress = 8 * 300 * coil / (np.pi * wire**3) * (1 + wire / (2 * coil))
    return (turns + 2) * coil * wire**2, -8 * coil**3 * turns / (79e3 * wire**4), stress - 900


def pin_fin(x):
    diameter, length, film, conductivity = x
    decay = np.sqrt(4 * film / (conductivity * diameter))
    heat = conductivity * np.pi * diameter**2 / 4 * decay * np.tanh(decay * length)
    return -60 * heat, diameter**2 * length * conductivity + 1e-6 * film**1.5


def ishigami(x):
    value = np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2
    return value, x[0] + 2 * x[1] + 3 * x[2]


def product(x):
    return x[0] * x[1] + x[2], (x[0] - 1) ** 2 + 2 * (x[3] - 0.3) ** 2


BOREHOLE = [(0.05, 0.15), (100, 5e4), (63070, 115600), (990, 1110), (63.1, 116), (700, 820)]
PISTON = [(30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296), (340, 360)]
PUSH_PULL = [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]
SMOOTH = ("four_bar", "crash", "two_bar", "weld", "brake", "vessel", "i_beam")
GROUPS = {
    "Engineering problems that shaped the model": {
        **{name: DESIGNS[name] for name in SMOOTH},
        "borehole": ([*BOREHOLE, (1120, 1680), (9855, 12045)], 2, 0, borehole),
        "piston": (PISTON, 2, 0, piston),
    },
    "Engineering problems that were kept aside": {
        "push_pull": (PUSH_PULL, 2, 0, push_pull),
        "coil_spring": ([(2, 6), (15, 50), (4, 15)], 2, 1, coil_spring),
        "pin_fin": ([(2e-3, 1e-2), (0.01, 0.1), (10, 200), (50, 400)], 2, 0, pin_fin),
    },
    "Test functions of sensitivity analysis": {
        "ishigami": ([(-np.pi, np.pi)] * 3, 2, 0, ishigami),
        "product": ([(0, 1)] * 5, 2, 0, product),
    },
}


def measure(bounds, constraints, function):
    """Per seed and output: the error, the coverage, the worst index's error, and the trust."""
    low, width = np.array(bounds)[:, 0], np.ptp(bounds, axis=1)
    x = low + width * np.random.default_rng(0).random((TEST_POINTS, len(low)))
    truth = np.array(function(x.T)).T
    spread = [uniform(*ends) for ends in zip(low, width, strict=True)]
    indices = sobol_indices(func=lambda x: np.array(function(x)), n=2**16, dists=spread).total_order
    rows = []
    for seed in SEEDS:
        objectives, budget = pt.Expensive(function, constraints=constraints), 10 * (len(low) + 1)
        model = pt.pareto_front(objectives, bounds=bounds, max_evals=budget, seed=seed).model
        mean, deviation = model.predict(x)
        error = np.median(np.abs(mean - truth), axis=0) / truth.std(axis=0)
        coverage = np.mean(np.abs(mean - truth) <= 2 * deviation, axis=0)
        rows.append(
            [error, coverage, np.abs(model.importance() - indices).max(axis=1), model.trusted]
        )
    return np.array(rows)


def main():
    warnings.simplefilter("ignore", UserWarning)
    met = True
    for title, problems in GROUPS.items():
        print(f"{title}: the worst output, by its median over {len(SEEDS)} seeds")
        for name, (bounds, _, constraints, function) in problems.items():
            error, coverage, index, trusted = np.median(measure(bounds, constraints, function), 0)
            good = index.max() <= LARGEST_INDEX_ERROR
            if title.startswith("Engineering"):
                good &= error.max() < LARGEST_ERROR and coverage.min() >= LEAST_COVERAGE
            met &= good
            print(
                f"  {name:12} error {error.max():6.1%}  coverage {coverage.min():4.0%}  "
                f"index {index.max():.3f}  trusted {bool(trusted.all())!s:5}",
                "MISSED" * (not good),
            )
    bounds, _, _, function = DESIGNS["crash"]
    x = np.random.default_rng(0).uniform(1, 3, (5000, len(bounds)))
    search = pt.FrontSearch(3, bounds=bounds, initial_data=(x, np.array(function(x.T)).T))
    front, start = search.result(), time.process_time()
    message = front.model.message
    print(f"5,000 evaluations of 3 outputs took {time.process_time() - start:.1f} s. {message}")
    return int(not met)


if __name__ == "__main__":
    raise SystemExit(main())
