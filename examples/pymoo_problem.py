"""Solve a pymoo problem as it is, beside NSGA-II: `python examples/pymoo_problem.py`.

The picture goes to pymoo-front.png, or to the file that is named on the command line.
"""

import sys

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import paretrust as pt
from paretrust import plot


def main(picture: str = "pymoo-front.png") -> None:
    """Give both solvers 300 evaluations of ZDT1 in 30 variables."""
    problem = get_problem("zdt1")
    front = pt.pareto_front(problem, max_evals=300)
    evolved = minimize(problem, NSGA2(pop_size=20), ("n_evals", 300), seed=1)
    print(f"{len(front.x)} designs from {front.nfev} evaluations")

    ax = plot.front(front)
    ax.plot(*evolved.F.T, "^", color="#2ca02c", label="NSGA-II, same budget")
    ax.plot(*problem.pareto_front().T, "k-", linewidth=0.7, zorder=1, label="true front")
    ax.legend(fontsize="small")
    ax.figure.savefig(picture, dpi=110)
    print(f"The picture is in {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
