"""Engineering formulas on which no setting of the search was chosen. Keep them that way.

Each entry is (bounds, objectives, constraints, function), as in designs.py.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def concrete_beam(x: Array) -> Sequence[float]:
    """A reinforced beam's cost and violations, after RE22 of Tanabe and Ishibuchi (2020)."""
    steel, width, depth = x
    limits = 180 - steel * depth + 7.735 * steel**2 / width, depth / width - 4
    return 29.4 * steel + 0.6 * width * depth, sum(max(limit, 0.0) for limit in limits)


def bearing(x: Array) -> Sequence[float]:
    """A short journal bearing: its friction by Petroff's law, and its thinnest film, negated."""
    clearance, length, viscosity = x
    load = 4 * 2000 * clearance**2 / (np.pi * viscosity * 7.5 * length**3)
    # This solves load = e/(1 − e²)² for the eccentricity e, by bisection.
    low, high = 0.0, 1.0
    for _ in range(40):
        e = (low + high) / 2
        low, high = (e, high) if e < load * (1 - e * e) ** 2 else (low, e)
    power = 2 * np.pi * viscosity * 7.5**2 * 0.025 * length / (clearance * (1 - e * e) ** 0.5)
    return power, -1e6 * clearance * (1 - e)


def turning(x: Array) -> Sequence[float]:
    """A cut on a lathe: its minutes, the share of a tool that it uses up, and its roughness."""
    speed, feed, depth = x
    minutes = 300 / (speed * feed * depth)
    life = 6e9 / (speed**4 * feed**1.6 * depth**0.7)
    return minutes + 1.5 / depth, minutes / life, 40 * feed**2 + 60 / speed + 0.2 * depth


def solenoid(x: Array) -> Sequence[float]:
    """A coil at 12 volts: its pull, negated, the heat that it gives off, and its copper."""
    wire, build, length = x
    turns, round_trip = 0.7 * build * length / wire**2, np.pi * (0.012 + build)
    section = np.pi * wire**2 / 4
    current = 12 * section / (1.7e-8 * turns * round_trip)
    field = 1.6 * np.tanh(4e-7 * np.pi * turns * current / (0.002 + length / 200) / 1.6)
    return -45 * field**2, 12 * current, 8960 * turns * round_trip * section


def absorber(x: Array) -> Sequence[float]:
    """A tuned mass damper: the largest response of the structure, and of the damper's stroke."""
    mass, tuning, damping = x
    g = np.linspace(0.5, 1.5, 201)
    link = tuning**2 + 2j * damping * tuning * g
    determinant = np.abs((1 - g**2) * (link - g**2) - mass * g**2 * link)
    return (np.abs(link - g**2) / determinant).max() + 40 * mass, (g**2 / determinant).max()


def stirred_tank(x: Array) -> Sequence[float]:
    """A → B → C in a stirred tank: the share of A that is left, and that which is lost as C."""
    kelvin, minutes = x
    first = 0.2 * minutes * np.exp(6000 * (1 / 350 - 1 / kelvin))
    second = 0.01 * minutes * np.exp(9000 * (1 / 350 - 1 / kelvin))
    return 1 / (1 + first), first * second / ((1 + first) * (1 + second))


def converter(x: Array) -> Sequence[float]:
    """A buck converter: its loss, its ripple and its volume. The units are MHz, µH and µF."""
    frequency, inductance, capacitance = x
    swing = 2.9 / (frequency * inductance)
    loss = 0.9 * frequency + (9 + swing**2 / 12) * (0.02 + 0.008 * inductance**0.7)
    ripple = swing * (1 / (8 * frequency * capacitance) + 0.05 / capacitance**0.5)
    return loss, ripple, 0.12 * inductance**0.75 + 0.01 * capacitance + 0.4 * loss


def exchanger(x: Array) -> Sequence[float]:
    """A bundle of tubes: the share of the heat that it misses, and its yearly cost."""
    bore, length, tubes, flow = x
    speed = 4e-3 * flow / (np.pi * bore**2 * tubes)
    reynolds, area = 1e6 * speed * bore, np.pi * bore * length * tubes
    film = 0.023 * reynolds**0.8 * 2.1 * 0.6 / bore
    units = area / (1 / film + 4e-4) / (4190 * flow)
    pumping = (0.316 * reynolds**-0.25 * length / bore + 3) * speed**2 * flow / 2
    return 1 - flow / 8 * (1 - np.exp(-units)), 300 * area**0.7 + 2 * pumping


COMPONENTS: dict[
    str, tuple[Sequence[tuple[float, float]], int, int, Callable[[Array], Sequence[float]]]
] = {
    "concrete": ([(0.2, 15), (4, 20), (4, 40)], 2, 0, concrete_beam),
    "bearing": ([(2e-5, 1e-4), (0.015, 0.05), (0.005, 0.04)], 2, 0, bearing),
    "turning": ([(100, 300), (0.1, 0.4), (1, 4)], 3, 0, turning),
    "solenoid": ([(2.5e-4, 6e-4), (0.004, 0.015), (0.02, 0.06)], 3, 0, solenoid),
    "absorber": ([(0.02, 0.2), (0.7, 1.1), (0.05, 0.4)], 2, 0, absorber),
    "stirred_tank": ([(320, 390), (2, 40)], 2, 0, stirred_tank),
    "converter": ([(0.2, 1.5), (2, 22), (10, 100)], 3, 0, converter),
    "exchanger": ([(0.01, 0.03), (1, 6), (10, 80), (2, 8)], 2, 0, exchanger),
}
