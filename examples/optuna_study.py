"""Drive an Optuna study with paretrust, beside TPE: `python examples/optuna_study.py`.

The picture goes to optuna-front.png, or to the file that is named on the command line.
"""

import math
import sys

import matplotlib.pyplot as plt
import optuna

from paretrust.integrations.optuna import ParetrustSampler

TRIALS = 80


def truss(trial: optuna.Trial) -> tuple[float, float]:
    """Return the mass and the stiffness of two steel bars that meet under a load."""
    height = trial.suggest_float("height_m", 0.5, 3.0)
    mass = compliance = 0.0
    for name, reach, share in (("left_mm2", 4.0, 0.2), ("right_mm2", 1.0, 0.8)):
        area = trial.suggest_float(name, 50, 2000, log=True)
        length = math.hypot(reach, height)
        mass += 7.85e-3 * area * length
        compliance += (share * length / height) ** 2 * length / (0.21 * area)
    return mass, 1 / compliance


def main(picture: str = "optuna-front.png") -> None:
    """Run the same study with each sampler, and draw the best trials."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    figure, ax = plt.subplots(layout="constrained")
    for sampler, mark in (
        (ParetrustSampler(seed=0), "o"),
        (optuna.samplers.TPESampler(seed=0), "x"),
    ):
        study = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler)
        study.optimize(truss, n_trials=TRIALS)
        print(f"{sampler}: {len(study.best_trials)} of {TRIALS} trials are on its front")
        masses, stiffnesses = zip(*(trial.values for trial in study.best_trials), strict=True)
        ax.plot(masses, stiffnesses, mark, markersize=5, label=str(sampler))
    ax.set(xlabel="mass [kg]", ylabel="stiffness [kN/mm] (max)")
    ax.legend()
    figure.savefig(picture, dpi=110)
    print(f"The picture is in {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
