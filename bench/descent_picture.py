"""Draws the manual's picture of one descent, into docs/img/descent.png."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle

import paretrust as pt
from bench.speed.solvers import Array


def valleys(x: Array) -> tuple[Array, Array]:
    bend = 6 * (x[1] - x[0] ** 2) ** 2
    return bend + (x[0] - 0.6) ** 2, bend + (x[0] - 1.1) ** 2 + 0.3 * (x[1] - 0.4) ** 2


def main() -> None:
    result = pt.minimize(valleys, [-1.1, 1.5], bounds=[(-1.5, 1.5), (-1, 2)], progress=False)
    points = result.history.x
    path = np.array([*(iteration.x for iteration in result.iterations), result.x])
    figure, panel = plt.subplots(figsize=(7.6, 4.6), layout="constrained")
    grid = np.meshgrid(np.linspace(-1.5, 1.5, 200), np.linspace(-1, 2, 200))
    for values, colour in zip(valleys(np.array(grid)), ("tab:blue", "tab:orange"), strict=True):
        panel.contour(*grid, values, [0.1, 0.5, 2, 6], colors=colour, alpha=0.35, linewidths=0.8)
    for iteration in result.iterations[:6]:
        low, high = iteration.region.T
        panel.add_patch(Rectangle(low, *(high - low), fill=False, ec="0.7", lw=0.6, ls=":"))
    panel.plot([], [], ":", color="0.7", label="the first trust regions")
    panel.plot(*points[1:3].T, "s", color="tab:green", label="the first n points")
    panel.plot(*points[3:].T, "x", color="tab:red", ms=5, label="other evaluations")
    panel.plot(*path.T, "o-", color="black", ms=6, label="iterates")
    panel.plot(*result.x, "*", color="gold", mec="black", ms=16, label="confirmed as critical")
    panel.set(xlabel="x₁", ylabel="x₂", title=f"Two objectives, {result.nfev} evaluations")
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    figure.savefig("docs/img/descent.png", dpi=110)


if __name__ == "__main__":
    main()
