"""A lithium-ion cell in PyBaMM, and discharge curves to calibrate it against.

The cell is the LG M50 with the parameters of Chen et al. (2020). The "measurements" come from the
full Doyle-Fuller-Newman model with 1 mV of noise. The model that is calibrated is the simpler
single-particle model with electrolyte, so no parameters fit them exactly.
"""

import os
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
import pybamm

Array = NDArray[np.float64]

# Per parameter: its bounds, the guess to start from, and the value behind the measurements.
PARAMETERS = {
    "anode diffusivity": (3e-15, 3e-13, 3.3e-14, 2e-14),
    "cathode diffusivity": (1e-15, 1e-13, 4e-15, 6e-15),
    "anode kinetics": (0.1, 10, 1, 1.8),
    "cathode kinetics": (0.1, 10, 1, 0.5),
    "contact resistance": (1e-3, 3e-2, 3e-3, 8e-3),
    "anode fraction": (0.65, 0.80, 0.75, 0.72),
    "cathode fraction": (0.60, 0.72, 0.665, 0.65),
}
LOWER, UPPER, GUESS, TRUTH = np.array(list(PARAMETERS.values())).T
AMPERES = (2.5, 5.0, 7.5)
SECONDS = np.linspace(0, (6200, 3000, 1850), 40).T


@cache
def _simulation(model: Any) -> Any:
    cell, free = pybamm.ParameterValues("Chen2020"), pybamm.InputParameter
    changes = {
        "Contact resistance [Ohm]": free("contact resistance"),
        "Current function [A]": free("current"),
        "Lower voltage cut-off [V]": 2.0,
    }
    for side, electrode in (("Negative", "anode"), ("Positive", "cathode")):
        exchange = f"{side} electrode exchange-current density [A.m-2]"
        changes |= {
            f"{side} particle diffusivity [m2.s-1]": free(f"{electrode} diffusivity"),
            f"{side} electrode active material volume fraction": free(f"{electrode} fraction"),
            exchange: _scaled(cell[exchange], free(f"{electrode} kinetics")),
        }
    cell.update(changes)
    solver = pybamm.IDAKLUSolver(rtol=1e-7, atol=1e-8, output_variables=["Voltage [V]"])
    physics = model({"contact resistance": "true"})
    return pybamm.Simulation(physics, parameter_values=cell, solver=solver)


def _scaled(function: Any, factor: Any) -> Any:
    return lambda *arguments: factor * function(*arguments)


def discharge(x: Array, model: Any = pybamm.lithium_ion.SPMe) -> Array:
    """Volts, with a row per current. A curve that reaches the cut-off early stays there."""
    inputs, curves = dict(zip(PARAMETERS, x.tolist(), strict=True)), []
    for amperes, times in zip(AMPERES, SECONDS, strict=True):
        run = _simulation(model).solve(
            [0, times[-1]], t_interp=times, inputs=inputs | {"current": amperes}
        )
        curves.append(np.interp(times, run.t, run["Voltage [V]"].entries))
    return np.array(curves)


@cache
def measurements() -> Array:
    noise = np.random.default_rng(0).normal(0, 1e-3, SECONDS.shape)
    return discharge(TRUTH, pybamm.lithium_ion.DFN) + noise
