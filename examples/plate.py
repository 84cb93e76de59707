"""Trade a plate's mass against its deflection: `python examples/plate.py`.

Improves a plain design, finds the whole front, and finds it again under a stress limit. The
picture goes to plate-front.png, or to the file that is named on the command line.
"""

import sys
from typing import Any

import matplotlib.pyplot as plt
import plate_model as plate

import paretrust as pt
from paretrust import plot

MASS = pt.Cheap(plate.mass, jac=plate.mass_gradient, names="mass [kg]")
DEFLECTION = pt.Expensive(plate.deflection, names="deflection [mm]")
WITH_STRESS_LIMIT = pt.Expensive(
    plate.deflection_and_overstress, names=["deflection [mm]", "overstress [MPa]"], constraints=1
)
FRONT_BUDGET = 150


def improve() -> pt.Result:
    """Go from the uniform plate to one that is lighter, stiffer and Pareto critical."""
    return pt.minimize([MASS, DEFLECTION], plate.START, bounds=plate.BOUNDS)


def find_front(simulation: pt.Expensive) -> pt.Front:
    """Find the whole trade-off between the mass and the simulated deflection."""
    # The plate has local fronts, and at this budget some seeds stay in a softer one.
    return pt.pareto_front([MASS, simulation], bounds=plate.BOUNDS, max_evals=FRONT_BUDGET, seed=1)


def describe(title: str, thickness: plate.Array) -> None:
    """Print one design."""
    deflection, stress = plate.solve(thickness)
    print(
        f"{title:8}{plate.mass(thickness):6.2f} kg {deflection:6.2f} mm {stress:5.0f} MPa", end=""
    )
    print("   thickness:", *(f"{t:.1f}" for t in thickness))


def draw(result: pt.Result, free: pt.Front, limited: pt.Front) -> Any:
    """Draw both fronts side by side, with the way from the start to the improved design."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), sharex=True, layout="constrained")
    start = result.history.fun[0]
    left.plot(*start, "ks", markerfacecolor="none", label="uniform plate")
    left.plot(*result.fun, "D", color="#2ca02c", zorder=3, label="after minimize")
    plot.front(free, left).set_title(f"The whole front, from {free.nfev} solves")
    right.plot(*free.fun[free.fun[:, 0].argsort()].T, "k:", linewidth=1, label="with no limit")
    plot.front(limited, right).set_title(f"With stress ≤ {plate.STRESS_LIMIT:.0f} MPa")
    for ax in (left, right):
        ax.set(yscale="log", ylim=(1.2, 50))
        ax.set_yticks([2, 5, 10, 20, 40], ["2", "5", "10", "20", "40"])
        ax.minorticks_off()
    return figure


def main(picture: str = "plate-front.png") -> None:
    """Run the three optimizations and save the picture."""
    print(f"paretrust {pt.__version__}, on the {pt.build_info()['core']} core\n")
    result = improve()
    describe("start", plate.START)
    describe("result", result.x)
    print(f"{result.nfev} evaluations. {result.message}\n")

    free, limited = find_front(DEFLECTION), find_front(WITH_STRESS_LIMIT)
    for title, front in (("The front", free), ("The front under the stress limit", limited)):
        print(f"{title}: {len(front.x)} designs from {front.nfev} evaluations")
        describe("lightest", front.best([1, 0]).x)
        describe("knee", front.knee().x)
        describe("stiffest", front.best([0, 1]).x)
        print()
    draw(result, free, limited).savefig(picture, dpi=110)
    print(f"The picture is in {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
