"""Let a coarse mesh help a fine one: `python examples/plate_meshes.py`.

Finds the plate's front under the stress limit twice at the same cost, with and without a mesh of
one cell per region. The picture goes to plate-meshes.png, or to the file that is named on the
command line.
"""

import sys
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import plate_model as plate

import paretrust as pt

COARSE_CELLS = 1
COARSE_COST = (COARSE_CELLS / plate.CELLS_PER_SIDE) ** 2  # its share of the fine mesh's elements
BUDGET = 40
REFERENCE = [17.0, 12.0]  # the heaviest plate in kg, and the softest one of interest in mm


class Study(NamedTuple):
    """A front, and the total cost after each of its solves on the fine mesh."""

    front: pt.Front
    costs: list[float]


def study(*, with_coarse_mesh: bool) -> Study:
    """Find the front, and note what has been spent."""
    costs, coarse_solves = [], []

    def fine(thickness: plate.Array) -> tuple[float, float]:
        costs.append(len(costs) + 1 + COARSE_COST * len(coarse_solves))
        return plate.deflection_and_overstress(thickness)

    def coarse(thickness: plate.Array) -> tuple[float, float]:
        coarse_solves.append(thickness)
        return plate.deflection_and_overstress(thickness, COARSE_CELLS)

    simulation = pt.Expensive(
        fine,
        names=["deflection [mm]", "overstress [MPa]"],
        constraints=1,
        fidelities=[pt.Fidelity(coarse, cost=COARSE_COST)] if with_coarse_mesh else [],
    )
    mass = pt.Cheap(plate.mass, jac=plate.mass_gradient, names="mass [kg]")
    front = pt.pareto_front([mass, simulation], bounds=plate.BOUNDS, max_evals=BUDGET, seed=1)
    print(f"{front.nfev} fine and {len(coarse_solves)} coarse solves: {len(front.x)} designs")
    return Study(front, costs)


def hypervolumes(history: pt.History) -> list[float]:
    """Return the area that the feasible designs dominate, after each solve on the fine mesh."""
    corners = np.where(history.constraints <= 0, np.minimum(history.fun, REFERENCE), REFERENCE)
    areas = []
    for count in range(1, len(corners) + 1):
        mass, sag = corners[:count][corners[:count, 0].argsort()].T
        heights = REFERENCE[1] - np.minimum.accumulate(sag)
        areas.append(float(np.diff(mass, append=REFERENCE[0]) @ heights))
    return areas


def draw(studies: dict[str, Study]) -> Any:
    """Draw each front's quality against its cost, and the fronts themselves."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for (label, (front, costs)), marker in zip(studies.items(), "so", strict=True):
        left.step(costs, hypervolumes(front.history), where="post", label=label)
        right.plot(*front.fun.T, marker, markersize=4, label=label)
    left.set(xlabel="cost, in solves on the fine mesh", ylabel="hypervolume [kg mm]")
    left.set(title="The front's quality", xlim=(0, BUDGET))
    right.set(xlabel="mass [kg]", ylabel="deflection on the fine mesh [mm]")
    right.set(title=f"The fronts at a cost of {BUDGET}")
    left.legend()
    right.legend()
    return figure


def main(picture: str = "plate-meshes.png") -> None:
    """Run both studies and save the picture."""
    for title, cells in (("fine", plate.CELLS_PER_SIDE), ("coarse", COARSE_CELLS)):
        deflection, stress = plate.solve(plate.START, cells)
        print(f"The uniform plate on the {title} mesh: {deflection:.2f} mm, {stress:.0f} MPa")
    studies = {
        "the fine mesh alone": study(with_coarse_mesh=False),
        "with the coarse mesh": study(with_coarse_mesh=True),
    }
    draw(studies).savefig(picture, dpi=110)
    print(f"The picture is in {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
