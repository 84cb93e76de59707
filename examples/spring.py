"""Design a compression spring from stock wire: `python examples/spring.py`.

The wire's gauge comes from a catalogue, its metal is a choice, the coils go by halves, and the
coil's diameter is free. The picture goes to spring-front.png, or to the file that is named on
the command line.
"""

import math
import sys
from typing import Any

import matplotlib.pyplot as plt
from scipy.optimize import LinearConstraint

import paretrust as pt
from paretrust import plot

LOAD = 300.0  # N

# Shear modulus in MPa, and A and m of the tensile strength A / d^m in MPa, with d in mm.
METALS = {
    "music wire": (81_000, 2211, 0.145),
    "chrome silicon": (77_200, 1974, 0.108),
    "hard drawn": (79_300, 1783, 0.190),
    "stainless": (69_000, 2065, 0.263),
}
DENSITY = 7.85e-3  # g/mm³

BOUNDS = {
    "wire": pt.Choice([2.5, 2.8, 3.2, 3.6, 4.0, 4.5, 5.0]),
    "diameter": pt.Real(12, 55),
    "coils": pt.Real(3, 15, step=0.5),
    "metal": pt.Choice(list(METALS)),
}
# A coil can be wound if its diameter is from 4 to 12 times the wire's.
WINDABLE = LinearConstraint([[4, -1, 0, 0], [-12, 1, 0, 0]], ub=0)


def load_test(design: dict[str, Any]) -> dict[str, float]:
    """Return the spring's mass, and its travel, safety factor and length under the load."""
    wire, diameter, coils = design["wire"], design["diameter"], design["coils"]
    modulus, strength, exponent = METALS[design["metal"]]
    index = diameter / wire
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stress = wahl * 8 * LOAD * diameter / (math.pi * wire**3)
    travel = 8 * LOAD * diameter**3 * coils / (modulus * wire**4)
    return {
        "mass [g]": DENSITY * (math.pi * wire / 2) ** 2 * diameter * (coils + 2),
        "travel [mm]": travel,
        "safety": 0.45 * strength / wire**exponent / stress,
        "length [mm]": 1.15 * travel + wire * (coils + 2),
    }


RIG = pt.Expensive(
    load_test,
    names=["mass [g]", "travel [mm]", "safety", "length [mm]"],
    maximize=[False, True],
    limits={"safety": (1.1, None), "length [mm]": (None, 160)},
    by_name=True,
)


def main(picture: str = "spring-front.png") -> None:
    """Find the lightest spring for each travel, print the front, and draw it by wire."""
    front = pt.pareto_front(RIG, bounds=BOUNDS, constraints=WINDABLE, max_evals=80)
    table = front.to_pandas()
    print(table.round(2).to_string(), f"\nThe knee: {front.knee().variables}", sep="\n")

    _, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    plot.front(front, left).set_title(f"The front, from {front.nfev} springs")
    for (metal, wire), rows in table.groupby(["metal", "wire"]):
        right.plot(rows["mass [g]"], rows["travel [mm]"], "o", label=f"{metal}, {wire} mm")
    right.set(xlabel="mass [g]", ylabel="travel [mm]", title="The wire that each design takes")
    right.legend(fontsize="small")
    plt.savefig(picture, dpi=110)
    print(f"The picture is in {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
