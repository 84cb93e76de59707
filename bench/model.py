"""How well `front.model` predicts, and ranks variables: `python -m bench.model`.

Each problem gets a front search of 10(n + 1) evaluations. The model is then compared with the
truth at random designs all over the box. The exit status says whether every target is met.

Trust is counted per output and seed. A model is *poor* if its median error misses the target, or if
it is far off at some design: by more than the output's standard deviation, and by more than that
design's distance from the median. It is *good* if it stays within half of both limits.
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


def wing_weight(x):
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = x
    cosine = np.cos(np.radians(sweep))
    weight = 0.036 * area**0.758 * fuel**0.0035 * (aspect / cosine**2) ** 0.6 * pressure**0.006
    weight *= taper**0.04 * (100 * thickness / cosine) ** -0.3 * (load * gross) ** 0.49
    return weight + area * paint, gross**2 / (pressure * area * aspect * 1e3) + 900 * thickness**2


def exchanger(x):
    """The heat that a counterflow exchanger passes, and its cost."""
    area, hot, cold, film = x
    least, ratio = np.minimum(hot, cold), 0.99 * np.minimum(hot, cold) / np.maximum(hot, cold)
    decay = np.exp(-film * area / least * (1 - ratio))
    return -60 * least * (1 - decay) / (1 - ratio * decay), area**0.8 * film**0.3 + hot**2 + cold**2


def isolator(x):
    """The force that a damped mount passes on at 40 rad/s, which has a resonance, and its sag."""
    mass, stiffness, damping = x
    friction = (40 * damping) ** 2
    passed = np.sqrt((stiffness**2 + friction) / ((stiffness - 1600 * mass) ** 2 + friction))
    return passed, 9.81 * mass / stiffness


def reactor(x):
    """The yield of B from A → B → C in a stirred tank, and its running cost."""
    kelvin, minutes, feed = x
    first, second = np.exp(16 - 6000 / kelvin) * minutes, np.exp(21 - 8500 / kelvin) * minutes
    return -feed * first / ((1 + first) * (1 + second)), minutes * (kelvin - 280) + 200 * feed


def robot_arm(x):
    angles, lengths = np.cumsum(x[:3], axis=0), x[3:]
    tip = (lengths * np.exp(1j * angles)).sum(axis=0)
    return -np.abs(tip), (lengths**2).sum(axis=0) + 0.1 * x[0]


def pipe(x):
    """The pumping power for a pipe, whose flow turns turbulent within the box, and its cost."""
    diameter, flow, viscosity = x
    reynolds = 4 * flow / (np.pi * diameter * viscosity)
    friction = np.where(reynolds < 2300, 64 / reynolds, 0.316 / reynolds**0.25)
    return friction * flow**3 / diameter**5, 100 * diameter**1.5 - 300 * flow


def solar_cell(x):
    light, kelvin, series, leak = x
    voltage = 8.617e-5 * kelvin * np.log(light / leak + 1)
    return -0.8 * light * voltage * (1 - series * light / voltage), 1 / series + 0.05 * (
        350 - kelvin
    )


def ishigami(x):
    value = np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2
    return value, x[0] + 2 * x[1] + 3 * x[2]


def product(x):
    return x[0] * x[1] + x[2], (x[0] - 1) ** 2 + 2 * (x[3] - 0.3) ** 2


BOREHOLE = [(0.05, 0.15), (100, 5e4), (63070, 115600), (990, 1110), (63.1, 116), (700, 820)]
PISTON = [(30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296), (340, 360)]
PUSH_PULL = [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]
WING = [(150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1)]
SMOOTH = ("four_bar", "crash", "two_bar", "weld", "brake", "vessel", "i_beam")
GROUPS = {
    "Engineering problems that shaped the model": {
        **{name: DESIGNS[name] for name in SMOOTH},
        "borehole": ([*BOREHOLE, (1120, 1680), (9855, 12045)], 2, 0, borehole),
        "piston": (PISTON, 2, 0, piston),
        "push_pull": (PUSH_PULL, 2, 0, push_pull),
        "coil_spring": ([(2, 6), (15, 50), (4, 15)], 2, 1, coil_spring),
        "pin_fin": ([(2e-3, 1e-2), (0.01, 0.1), (10, 200), (50, 400)], 2, 0, pin_fin),
    },
    "Engineering problems that were kept aside": {
        "wing_weight": (
            [*WING, (0.08, 0.18), (2.5, 6), (1700, 2500), (0.025, 0.08)],
            2,
            0,
            wing_weight,
        ),
        "exchanger": ([(1, 20), (0.5, 4), (0.5, 4), (0.1, 1)], 2, 0, exchanger),
        "isolator": ([(5, 20), (4e3, 4e4), (20, 200)], 2, 0, isolator),
        "reactor": ([(320, 420), (1, 30), (0.5, 2)], 2, 0, reactor),
        "robot_arm": ([(0, 2.5)] * 3 + [(0.2, 1)] * 3, 2, 0, robot_arm),
        "pipe": ([(0.03, 0.1), (1e-3, 5e-3), (1e-5, 5e-5)], 2, 0, pipe),
        "solar_cell": ([(1, 8), (280, 340), (2e-3, 2e-2), (1e-10, 1e-9)], 2, 0, solar_cell),
    },
    "Test functions of sensitivity analysis": {
        "ishigami": ([(-np.pi, np.pi)] * 3, 2, 0, ishigami),
        "product": ([(0, 1)] * 5, 2, 0, product),
    },
}


def measure(bounds, constraints, function):
    """Per seed and output: the error, the coverage, the worst index's error, the trust, and the
    largest error as a share of what counts as far off."""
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
        size = np.hypot(truth.std(axis=0), truth - np.median(truth, axis=0))
        largest = (np.abs(mean - truth) / size).max(axis=0)
        index = np.abs(model.importance() - indices).max(axis=1)
        rows.append([error, coverage, index, model.trusted, largest])
    return np.array(rows)


def main():
    warnings.simplefilter("ignore", UserWarning)
    met = True
    for title, problems in GROUPS.items():
        print(f"{title}: the worst output, by its median over {len(SEEDS)} seeds")
        verdicts = []
        for name, (bounds, _, constraints, function) in problems.items():
            rows = measure(bounds, constraints, function)
            error, coverage, index, trusted, _ = np.median(rows, 0)
            badness = np.maximum(rows[:, 0] / LARGEST_ERROR, rows[:, 4])
            verdicts += zip(badness.ravel(), rows[:, 3].ravel(), strict=True)
            good = index.max() <= LARGEST_INDEX_ERROR
            if title.startswith("Engineering"):
                good &= error.max() < LARGEST_ERROR and coverage.min() >= LEAST_COVERAGE
            met &= good
            print(
                f"  {name:12} error {error.max():6.1%}  coverage {coverage.min():4.0%}  "
                f"index {index.max():.3f}  trusted {bool(trusted.all())!s:5}",
                "MISSED" * (not good),
            )
        badness, trusted = np.array(verdicts).T
        poor, good = trusted[badness > 1], trusted[badness <= 0.5]
        print(
            f"  Trusted: {poor.sum():.0f} of {len(poor)} poor models, "
            f"and {good.sum():.0f} of {len(good)} good ones"
        )
        met &= not poor.any()
    bounds, _, _, function = DESIGNS["crash"]
    x = np.random.default_rng(0).uniform(1, 3, (5000, len(bounds)))
    search = pt.FrontSearch(3, bounds=bounds, initial_data=(x, np.array(function(x.T)).T))
    front, start = search.result(), time.process_time()
    message = front.model.message
    print(f"5,000 evaluations of 3 outputs took {time.process_time() - start:.1f} s. {message}")
    return int(not met)


if __name__ == "__main__":
    raise SystemExit(main())
