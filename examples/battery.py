"""Calibrate a battery model to three discharge curves: `python examples/battery.py`.

It needs the `battery` extra. The picture goes to battery-fit.png, or to the file that is named on
the command line.
"""

import sys

import matplotlib.pyplot as plt
from battery_model import AMPERES, PARAMETERS, SECONDS, Array, discharge, measurements

import paretrust as pt
from paretrust import plot

CURVES = [f"volts at {amperes:g} A" for amperes in AMPERES]


def simulate(x: Array) -> dict[str, Array]:
    return dict(zip(CURVES, discharge(x), strict=True))


def main() -> None:
    measured = measurements()

    def millivolts(x: Array, y: dict[str, Array]) -> Array:
        return 1e3 * ([y[name] for name in CURVES] - measured)

    misfit = pt.Formula(millivolts, of=pt.Simulation(simulate), reduce="squares", names="misfit")
    bounds = {name: pt.Real(low, high, log=True) for name, (low, high, *_) in PARAMETERS.items()}
    guess = {name: entry[2] for name, entry in PARAMETERS.items()}
    result = pt.minimize(misfit, guess, bounds=bounds, max_evals=20)
    print(result)

    figure, panels = plt.subplots(1, len(CURVES), figsize=(11, 3.4), layout="constrained")
    plot.terms(result, panels, along=100 * SECONDS[0] / SECONDS[0, -1])
    for panel in panels:
        panel.set_xlabel("% of the discharge")
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "battery-fit.png", dpi=110)


if __name__ == "__main__":
    main()
