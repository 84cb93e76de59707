"""Lift against drag of an airfoil, by NeuralFoil. It draws the shapes along the front."""

from math import comb

import matplotlib.pyplot as plt
import neuralfoil
import numpy as np

import paretrust as pt
from paretrust import plot

# Each surface is a weighted sum of eight Kulfan shape functions.
CHORD = (1 - np.cos(np.linspace(0, np.pi, 81))) / 2
SHAPES = np.array([comb(7, i) * CHORD ** (i + 0.5) * (1 - CHORD) ** (8 - i) for i in range(8)])
AFT = (CHORD > 0.05) & (CHORD < 0.95)

BOUNDS = {f"upper {i}": (0.05, 0.45) for i in range(8)}
BOUNDS |= {f"lower {i}": (-0.3, 0.15) for i in range(8)} | {"angle": (0, 10)}


def simulate(x):
    section = {"upper_weights": x[:8], "lower_weights": x[8:16]}
    section |= {"leading_edge_weight": 0.0, "TE_thickness": 0.0}
    flow = neuralfoil.get_aero_from_kulfan_parameters(
        section, alpha=x[16], Re=1e6, model_size="medium"
    )
    depth = (x[:8] - x[8:16]) @ SHAPES[:, AFT]
    return flow["CD"][0], flow["CL"][0], depth.max(), depth.min(), flow["analysis_confidence"][0]


def draw(front):
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
    plot.front(front, left)
    lifts = np.linspace(front.fun[:, 1].min(), front.fun[:, 1].max(), 5)
    for place, lift in enumerate(lifts):
        row = np.abs(front.fun[:, 1] - lift).argmin()
        x, (drag, lift) = front.x[row], front.fun[row]
        right.fill_between(CHORD, *(x[:16].reshape(2, 8) @ SHAPES + 0.25 * place), color="#1f6fb4")
        right.text(1.05, 0.25 * place, f"lift {lift:.2f}\ndrag {drag:.4f}\nat {x[16]:.1f}°")
    right.set(aspect="equal", xlim=(0, 1.3), title="Shapes along the front")
    right.axis("off")
    figure.savefig("airfoil-front.png", dpi=90)


if __name__ == "__main__":
    wing = pt.Expensive(
        simulate,
        names=["drag", "lift", "thickness", "least thickness", "confidence"],
        maximize=[False, True],
        limits={
            "thickness": (0.1, None),
            "least thickness": (0.005, None),
            "confidence": (0.9, None),
        },
    )
    front = pt.pareto_front(wing, bounds=BOUNDS, max_evals=300)
    print(front)
    draw(front)
    print("The picture is in airfoil-front.png.")
