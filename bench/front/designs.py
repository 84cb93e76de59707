"""Small engineering designs, from their textbook formulas.

Where a design has two goals and limits, the sum of its violations is a third objective, which has
kinks and spans many orders of magnitude. Each entry is (bounds, objectives, constraints, function).
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Function = Callable[[Array], Sequence[float]]
ROOT2 = 2**0.5


def four_bar_truss(x: Array) -> Sequence[float]:
    volume = 200 * (2 * x[0] + ROOT2 * x[1] + x[2] ** 0.5 + x[3])
    return volume, 0.01 * (2 / x[0] + 2 * ROOT2 / x[1] - 2 * ROOT2 / x[2] + 2 / x[3])


def two_bar_truss(x: Array) -> Sequence[float]:
    long, short = np.hypot(4, x[2]), np.hypot(1, x[2])
    volume, stress = x[0] * long + x[1] * short, 20 * long / (x[0] * x[2])
    return volume, stress, volume - 0.1, stress - 1e5, 80 * short / (x[1] * x[2]) - 1e5


def welded_beam(x: Array) -> Sequence[float]:
    h, length, t, b = x
    radius = np.hypot(length, h + t) / 2
    polar = 2 * ROOT2 * h * length * (length**2 / 12 + (h + t) ** 2 / 4)
    direct, torsion = 6000 / (ROOT2 * h * length), 6000 * (14 + length / 2) * radius / polar
    shear = (direct**2 + direct * torsion * length / radius + torsion**2) ** 0.5
    buckling = 102372.4 * (1 - 0.0282346 * t) * t * b**3
    cost = 1.10471 * h**2 * length + 0.04811 * t * b * (14 + length)
    limits = shear - 13600, 504000 / (b * t**2) - 30000, h - b, 6000 - buckling
    return cost, 2.1952 / (b * t**3), *limits


def disc_brake(x: Array) -> Sequence[float]:
    inner, outer, force, faces = x
    area, cubes = outer**2 - inner**2, outer**3 - inner**3
    return (
        4.9e-5 * area * (faces - 1),
        9.82e6 * area / (force * faces * cubes),
        20 - (outer - inner),
        force / (3.14 * area) - 0.4,
        2.22e-3 * force * cubes / area**2 - 1,
        900 - 2.66e-2 * force * faces * cubes / area,
    )


def pressure_vessel(x: Array) -> Sequence[float]:
    shell, head, r, length = x
    cost = 0.6224 * shell * r * length + 1.7781 * head * r**2
    cost += shell**2 * (3.1661 * length + 19.84 * r)
    volume = np.pi * r**2 * (length + 4 * r / 3)
    return cost, -volume, 0.0193 * r - shell, 0.00954 * r - head


def i_beam(x: Array) -> Sequence[float]:
    height, width, web, flange = x
    clear = height - 2 * flange
    strong = web * clear**3 + 2 * width * flange * (4 * flange**2 + 3 * height * clear)
    stress = 180000 * height / strong + 15000 * width / (clear * web**3 + 2 * flange * width**3)
    return 2 * width * flange + web * clear, 60000 / strong, stress - 16


def cantilever(x: Array) -> Sequence[float]:
    """A hollow rectangular section: mass, tip deflection and the first natural frequency."""
    width, height, wall, length = x
    area = width * height - (width - 2 * wall) * (height - 2 * wall)
    inertia = (width * height**3 - (width - 2 * wall) * (height - 2 * wall) ** 3) / 12
    frequency = 0.56 * (2.1e11 * inertia / (7850 * area * length**4)) ** 0.5
    return 7850 * area * length, 1e3 * length**3 / (6.3e11 * inertia), abs(frequency - 30)


def crashworthiness(x: Array) -> Sequence[float]:
    """Response surfaces of a car's mass, deceleration and toe-board intrusion."""
    a, b, c, d, e = x
    mass = 1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e
    deceleration = 6.5856 + 1.15 * a - 1.0427 * b + 0.9738 * c + 0.8364 * d - 0.3695 * a * d
    deceleration += (
        0.0861 * a * e + 0.3628 * b * d - 0.1106 * a * a - 0.3437 * c * c + 0.1764 * d * d
    )
    intrusion = -0.0551 + 0.0181 * a + 0.1024 * b + 0.0421 * c - 0.0073 * a * b + 0.024 * b * c
    intrusion += -0.0118 * b * d - 0.0204 * c * d - 0.008 * c * e - 0.0241 * b * b + 0.0109 * d * d
    return mass, deceleration, intrusion


def spring(x: Array) -> Sequence[float]:
    """A helical spring under a fixed load: its volume, shear stress and stiffness."""
    wire, index, coils = x
    volume = np.pi**2 * wire**3 * index * (coils + 2) / 4
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stiffness = 79300 * wire / (8 * index**3 * coils)
    return volume, 8 * 500 * wahl * index / (np.pi * wire**2), stiffness


def pipeline(x: Array) -> Sequence[float]:
    """An insulated hot-water main: the price of building it, and the power that it loses."""
    bore, insulation, smoothness, celsius = x
    flow = 2e6 / (4.19e6 * (celsius - 40))
    speed = 4 * flow / (np.pi * bore**2)
    friction = 0.11 * (1e-3 * 10**-smoothness / bore + 68 * 4e-7 / (speed * bore)) ** 0.25
    pumping = friction * 2000 / bore * 500 * speed**2 * flow / 0.7
    heat = 2000 * 2 * np.pi * 0.035 * (celsius - 10) / np.log(1 + 2 * insulation / bore)
    price = 900 * bore**1.2 * (1 + 0.2 * smoothness) * (1 + (celsius / 150) ** 3)
    return price + 1500 * insulation * (bore + insulation), 3 * pumping + heat


def heat_sink(x: Array) -> Sequence[float]:
    """Plate fins in a forced flow: the thermal resistance, and the mass with that of the fan."""
    height, thickness, gap, length, speed = x
    fins = 0.1 / (thickness + gap)
    film = 3.9 * (speed / length) ** 0.5 * np.tanh(400 * gap * (speed / length / 40) ** 0.25)
    reach = height * (2 * film / (200 * thickness)) ** 0.5
    resistance = reach / (np.tanh(reach) * film * 2 * fins * height * length)
    resistance += 1 / (1200 * speed * fins * gap * height)
    fan = 2e-4 * length * height * speed**2 * fins / gap
    return resistance, 2700 * length * (fins * thickness * height + 4e-4) + fan


def hatch_cover(x: Array) -> Sequence[float]:
    """A hatch cover's weight, and the sum of its violations. RE24 of Tanabe and Ishibuchi."""
    flange, height = x
    bending, buckling = 4500 / (flange * height), 7000 * flange**2
    deflection = 562000 / (700000 * flange * height**2)
    shares = bending / 700, 4 / height, deflection / 1.5, bending / buckling
    return flange + 120 * height, sum(max(share - 1, 0.0) for share in shares)


def injector(x: Array) -> Sequence[float]:
    """Response surfaces of a rocket injector, after Vaidyanathan and others (2003)."""
    a, h, o, t = x
    terms = 1, a, h, o, t, a * a, h * a, h * h, o * a, o * h, o * o, t * a, t * h, t * o, t * t
    face = [0.692, 0.477, -0.687, -0.08, -0.065, -0.167, -0.0129, 0.0796]
    face += [-0.0634, -0.0257, 0.0877, -0.0521, 0.00156, 0.00198, 0.0184]
    length = [0.153, -0.322, 0.396, 0.424, 0.0226, 0.175, 0.0185, -0.0701]
    length += [-0.251, 0.179, 0.015, 0.0134, 0.0296, 0.0752, 0.0192]
    tip = [0.37, -0.205, 0.0307, 0.108, 1.019, -0.135, 0.0141, 0.0998]
    tip += [0.208, -0.0301, -0.226, 0.353, 0.0, -0.0497, -0.423]
    cubic = 0.202 * h * a * a - 0.281 * o * a * a - 0.342 * h * h * a - 0.245 * h * h * o
    cubic += 0.281 * o * o * h - 0.184 * t * t * a - 0.281 * h * a * o
    return np.dot(face, terms), np.dot(length, terms), np.dot(tip, terms) + cubic


def branin_currin(x: Array) -> Sequence[float]:
    u, v = 15 * x[0] - 5, 15 * x[1]
    branin = (v - 5.1 * u**2 / (4 * np.pi**2) + 5 * u / np.pi - 6) ** 2
    branin += 10 * (1 - 1 / (8 * np.pi)) * np.cos(u) + 10
    ratio = np.polyval([2300, 1900, 2092, 60], x[0]) / np.polyval([100, 500, 4, 20], x[0])
    return branin, (1 - np.exp(-0.5 / max(x[1], 1e-9))) * ratio


def viennet(x: Array) -> Sequence[float]:
    square = float(x @ x)
    bowl = (3 * x[0] - 2 * x[1] + 4) ** 2 / 8 + (x[0] - x[1] + 1) ** 2 / 27 + 15
    return square / 2 + np.sin(square), bowl, 1 / (square + 1) - 1.1 * np.exp(-square)


def mixed_vessel(x: Array) -> Sequence[float]:
    """Plates come in sixteenths of an inch. RE23 of Tanabe and Ishibuchi (2020)."""
    return pressure_vessel(x * [0.0625, 0.0625, 1, 1])


def gear_train(x: Array) -> Sequence[float]:
    """The error in the ratio of four gears, and the largest of them. Their RE36."""
    return abs(x[2] * x[3] / (x[0] * x[1]) - 6.931), x.max()


# Made-up kinetics. Per catalyst or solvent: the first barrier in kJ/mol, and factors on both rates.
CATALYSTS = [(55, 1, 1), (61, 2.2, 4), (52, 0.4, 0.3), (70, 5, 14), (58, 0.15, 0.5), (49, 0.7, 0.8)]
SOLVENTS = [(0, 1, 1), (3, 1.8, 2.5), (-2, 0.5, 0.6), (5, 1.2, 0.7)]


def reaction(x: Array) -> Sequence[float]:
    """A → B → C in a flow reactor: the yield of B, and its rate per amount of catalyst."""
    catalyst, solvent = CATALYSTS[int(x[0])], SOLVENTS[int(x[1])]
    celsius, minutes, loading = x[2:]
    warmth = (1 / 353 - 1 / (celsius + 273.15)) / 8.314e-3
    forming = 0.08 * catalyst[1] * solvent[1] * loading**0.7
    forming *= np.exp((catalyst[0] + solvent[0]) * warmth)
    decaying = 0.006 * catalyst[2] * solvent[2] * loading**0.3 * np.exp(85 * warmth)
    made = (np.exp(-decaying * minutes) - np.exp(-forming * minutes)) / (1 - decaying / forming)
    return -100 * made, -np.log10(made / (minutes * loading) + 1e-4)


def with_violation(design: Function) -> Function:
    def function(x: Array) -> Sequence[float]:
        first, second, *limits = design(x)
        return first, second, sum(max(limit, 0.0) for limit in limits)

    return function


Box = Sequence[tuple[float, float]]

_WITH_LIMITS: dict[str, tuple[Box, int, Function]] = {
    "two_bar": ([(1e-4, 0.01), (1e-4, 0.01), (1, 3)], 3, two_bar_truss),
    "weld": ([(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)], 4, welded_beam),
    "brake": ([(55, 80), (81, 110), (1000, 3000), (11, 20)], 4, disc_brake),
    "vessel": ([(0.0625, 6), (0.0625, 6), (10, 200), (10, 240)], 2, pressure_vessel),
    "i_beam": ([(10, 80), (10, 50), (0.9, 5), (0.9, 5)], 1, i_beam),
}
DESIGNS: dict[str, tuple[Box, int, int, Function]] = {
    "four_bar": ([(1, 3), (ROOT2, 3), (ROOT2, 3), (1, 3)], 2, 0, four_bar_truss),
    "cantilever": ([(0.02, 0.1), (0.02, 0.2), (0.001, 0.009), (1, 3)], 3, 0, cantilever),
    "crash": ([(1, 3)] * 5, 3, 0, crashworthiness),
    "spring": ([(3, 8), (4, 12), (4, 20)], 3, 0, spring),
    "pipeline": ([(0.06, 0.25), (0.02, 0.15), (0, 2), (70, 130)], 2, 0, pipeline),
    "heat_sink": (
        [(0.015, 0.06), (5e-4, 3e-3), (1.5e-3, 8e-3), (0.05, 0.15), (1, 6)],
        2,
        0,
        heat_sink,
    ),
    "hatch": ([(0.5, 4), (0.5, 50)], 2, 0, hatch_cover),
    "injector": ([(0, 1)] * 4, 3, 0, injector),
    "branin_currin": ([(0, 1)] * 2, 2, 0, branin_currin),
    "viennet": ([(-3, 3)] * 2, 3, 0, viennet),
    "mixed_vessel": ([(1, 100), (1, 100), (10, 200), (10, 240)], 2, 2, mixed_vessel),
    "gears": ([(12, 60)] * 4, 2, 0, gear_train),
    "reaction": ([(0, 5), (0, 3), (30, 120), (1, 60), (0.1, 10)], 2, 0, reaction),
}
KINDS = {"mixed_vessel": "iirr", "gears": "iiii", "reaction": "ccill"}
for _name, (_bounds, _limits, _design) in _WITH_LIMITS.items():
    DESIGNS[_name] = _bounds, 2, _limits, _design
    DESIGNS[_name + "_3"] = _bounds, 3, 0, with_violation(_design)
