"""Builds a core that records its quadratic programs, and runs the searches that produce them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

import paretrust as pt
from bench.crossings import VARIABLES, Crossing
from paretrust import problems

ROOT = Path(__file__).parents[2]
BUILD = ROOT / "build" / "quadratic"
SYMBOLS = {
    "SOLVE": "_ZN9paretrust15solve_quadraticERKNS_16QuadraticProgramERKNS_17QuadraticSolutionE",
    "INTERIOR": "_ZN9paretrust14interior_pointERKNS_16QuadraticProgramERKSt6vectorIlSaIlEE",
}
"""The linker's names of `solve_quadratic` and `interior_point`."""


def _bowls(solve: Any, n: int, rows: int, max_evals: int) -> None:
    problem, rng = problems.bowls(n), np.random.default_rng(0)
    polytope = [LinearConstraint(rng.standard_normal((rows, n)), -np.inf, 1)] if rows else []
    solve(problem, x0=problem.x0, bounds=problem.bounds, constraints=polytope, max_evals=max_evals)


def _constrained(solver: str, seeds: int) -> None:
    for seed in range(seeds):
        Crossing(solver, VARIABLES["real"], ["linear", "cheap", "expensive"], seed=seed).run(40)


SEARCHES = {
    "minimize, n = 4, constraints": lambda: _constrained("minimize", 12),
    "minimize, n = 10": lambda: [_bowls(pt.minimize, 10, rows, 200) for rows in (0, 5, 30)],
    "minimize, n = 100": lambda: _bowls(pt.minimize, 100, 0, 300),
    "front, n = 4, constraints": lambda: _constrained("pareto_front", 1),
    "front, n = 10, 30 rows": lambda: _bowls(pt.pareto_front, 10, 30, 60),
    "front, n = 50": lambda: _bowls(pt.pareto_front, 50, 0, 100),
}


def build() -> None:
    """Leave a copy of the package in BUILD whose core has the recorder linked in."""

    def run(*command: object) -> None:
        subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)

    import pybind11

    recorder, core = BUILD / "recorder.o", f"core_{pt.build_info()['core']}"
    wraps = "".join(f" -Wl,--wrap={symbol}" for symbol in SYMBOLS.values())
    run(
        *("cmake", "-S", ROOT, "-B", BUILD, "-G", "Ninja", "-DCMAKE_BUILD_TYPE=Release"),
        *(f"-DPython_EXECUTABLE={sys.executable}", f"-Dpybind11_DIR={pybind11.get_cmake_dir()}"),
        f"-DSKBUILD_PROJECT_VERSION={pt.__version__}",
        f"-DCMAKE_MODULE_LINKER_FLAGS={recorder}{wraps}",
    )
    cache = (BUILD / "CMakeCache.txt").read_text().splitlines()
    eigen = next(Path(line.split("=")[1]) for line in cache if line.startswith("Eigen3_DIR:"))
    run(
        *("c++", "-std=c++17", "-O1", "-fPIC", "-c", Path(__file__).with_name("recorder.cpp")),
        *("-o", recorder, f"-I{ROOT / 'cpp'}", f"-I{eigen.parents[2] / 'include' / 'eigen3'}"),
        *("-DEIGEN_MAX_ALIGN_BYTES=32", "-DEIGEN_MAX_STATIC_ALIGN_BYTES=16"),
        *(f'-D{name}="{symbol}"' for name, symbol in SYMBOLS.items()),
    )
    for stale in BUILD.glob("*.so"):
        stale.unlink()
    run("cmake", "--build", BUILD, "--target", core)
    shutil.copytree(Path(pt.__file__).parent, BUILD / "paretrust", dirs_exist_ok=True)
    shutil.copy(next(BUILD.glob(f"{core}.*.so")), BUILD / "paretrust" / "_native")


def record(search: str) -> Path:
    """The file with a sample of the programs of one search, which runs on the recording core."""
    path = BUILD / "programs.bin"
    path.unlink(missing_ok=True)
    settings = {"PYTHONPATH": f"{BUILD}{os.pathsep}{ROOT}", "QUADRATIC_PROGRAMS": str(path)}
    subprocess.run([sys.executable, "-m", __name__, search], check=True, env=os.environ | settings)
    return path


if __name__ == "__main__":
    SEARCHES[sys.argv[1]]()
