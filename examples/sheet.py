"""Trace a sheet's mass against its compliance in 1,058 thicknesses: `python examples/sheet.py`.

Each solve also gives the exact gradients. The picture goes to sheet-front.png, or to the file that
is named on the command line.
"""

import sys
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from sheet_model import Sheet

import paretrust as pt

SHEET = Sheet(rows=23)
MASSES = 0.15, 0.25, 0.4, 0.65


def draw(front: pt.Front) -> Any:
    """Draw the front, and beside it the shapes of four designs."""
    figure, axes = plt.subplot_mosaic("FFab;FFcd", figsize=(10, 3.4), layout="constrained")
    axes["F"].plot(*front.fun.T, ".", markersize=4)
    axes["F"].set(
        xlabel="mass", ylabel="compliance", title=f"{len(front)} designs from {front.nfev} solves"
    )
    for label, mass in zip("abcd", MASSES, strict=True):
        row = np.abs(front.fun[:, 0] - mass).argmin()
        axes["F"].plot(*front.fun[row], "ko", markerfacecolor="none")
        axes["F"].annotate(label, front.fun[row], (5, 5), textcoords="offset points")
        shape = front.x[row].reshape(-1, SHEET.rows).T
        image = axes[label].imshow(shape, cmap="Greys", vmin=0, vmax=1, origin="lower")
        axes[label].set(xticks=[], yticks=[], title=f"{label}: mass {front.fun[row, 0]:.2f}")
    figure.colorbar(image, ax=[axes["b"], axes["d"]], label="thickness")
    return figure


def main(picture: str = "sheet-front.png") -> None:
    """Trace the front and save the picture."""
    solve = pt.Expensive(SHEET.mass_and_compliance, jac=True, names=["mass", "compliance"])
    front = pt.pareto_front(solve, bounds=[(0.1, 1)] * SHEET.size, max_evals=300)
    print(front)
    print(f"The median criticality is {np.median(front.criticality):.1g}.")
    draw(front).savefig(picture, dpi=110)
    print(f"The picture is in {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
