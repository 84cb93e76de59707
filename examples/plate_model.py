"""A steel shelf plate, clamped along one edge and loaded near a far corner, on scikit-fem.

The plate is split into 4 x 3 regions, each with a thickness of its own. One solve of Kirchhoff's
plate equation, on Morley triangles, gives the deflection and the stress. The mass is a formula.
Units are N, mm, MPa and kg.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import spsolve
from skfem import Basis, BilinearForm, ElementTriMorley, MeshTri
from skfem.helpers import dd, ddot, trace

Array = NDArray[np.float64]

LENGTH, WIDTH = 400.0, 300.0
COLUMNS, ROWS = 4, 3  # column 0 is at the wall
CELLS_PER_SIDE = 5  # of one region
YOUNG, POISSON, DENSITY = 210e3, 0.3, 7.85e-6
LOAD, LOAD_POINT = 2000.0, (400.0, 240.0)
STRESS_NORM = 12  # a p-norm in place of the maximum keeps the stress differentiable

BOUNDS = {f"t{column}{row}": (6.0, 18.0) for column in range(COLUMNS) for row in range(ROWS)}
START = np.full(len(BOUNDS), 12.0)  # the plain design: one thickness all over
STRESS_LIMIT = 160.0


def mass(thickness: Array) -> float:
    """Return the plate's mass in kg."""
    return float(mass_gradient(thickness) @ thickness)


def mass_gradient(thickness: Array) -> Array:
    """Return the mass that one more mm adds, in each region."""
    return np.full(len(thickness), DENSITY * LENGTH * WIDTH / len(BOUNDS))


def deflection(thickness: Array, cells: int = CELLS_PER_SIDE) -> float:
    """Return the deflection under the load, in mm. This is the expensive function."""
    return solve(thickness, cells)[0]


def deflection_and_overstress(thickness: Array, cells: int = CELLS_PER_SIDE) -> tuple[float, float]:
    """Return the deflection and, from the same solve, the stress above its limit in MPa."""
    sag, stress = solve(thickness, cells)
    return sag, stress - STRESS_LIMIT


def solve(thickness: Array, cells: int = CELLS_PER_SIDE) -> tuple[float, float]:
    """Return the deflection under the load and a smooth bound on the peak von Mises stress."""
    plate = _discretization(cells)
    local = np.asarray(thickness)[plate.region]
    stiffness = sum(t**3 * part for t, part in zip(thickness, plate.stiffness, strict=True))
    displacement = np.zeros(plate.basis.N)
    displacement[plate.free] = spsolve(stiffness, LOAD * plate.probe[plate.free])
    curvature = plate.basis.interpolate(displacement).hess.mean(axis=-1)
    return float(plate.probe @ displacement), _peak_stress(curvature, local)


def _peak_stress(curvature: Array, thickness: Array) -> float:
    """The p-norm, over the elements, of the von Mises stress at the plate's surface."""
    (xx, xy), (_, yy) = curvature * thickness / 2 * YOUNG / (1 - POISSON**2)
    along, across, shear = xx + POISSON * yy, yy + POISSON * xx, (1 - POISSON) * xy
    von_mises = np.sqrt(along**2 - along * across + across**2 + 3 * shear**2)
    return float(np.linalg.norm(von_mises, STRESS_NORM))


def _bending(u: Any, v: Any, _: Any) -> Any:
    """The bending energy's form for a plate 1 mm thick; it grows as the thickness cubed."""
    rigidity = YOUNG / (12 * (1 - POISSON**2))
    return rigidity * ((1 - POISSON) * ddot(dd(u), dd(v)) + POISSON * trace(dd(u)) * trace(dd(v)))


class _Discretization:
    """All that does not depend on the thicknesses."""

    def __init__(self, cells: int) -> None:
        mesh = MeshTri.init_tensor(
            np.linspace(0, LENGTH, COLUMNS * cells + 1),
            np.linspace(0, WIDTH, ROWS * cells + 1),
        )
        x, y = mesh.p[:, mesh.t].mean(axis=1)
        self.region = (x / LENGTH * COLUMNS).astype(int) * ROWS + (y / WIDTH * ROWS).astype(int)
        self.basis = Basis(mesh, ElementTriMorley(), intorder=2)
        self.free = self.basis.complement_dofs(self.basis.get_dofs(lambda p: p[0] == 0))
        self.probe = self.basis.point_source(np.array(LOAD_POINT))
        self.stiffness = [self._stiffness_of(region) for region in range(len(BOUNDS))]

    def _stiffness_of(self, region: int) -> Any:
        part = self.basis.with_elements(np.flatnonzero(self.region == region))
        return BilinearForm(_bending).assemble(part)[self.free][:, self.free].tocsc()


_discretization = cache(_Discretization)
