"""A cantilever sheet in plane stress with a thickness per element, solved by finite elements.

It is twice as long as it is high, clamped on the left, and pulled down along its right edge.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded

Array = NDArray[np.float64]
POISSON = 0.3


def element_stiffness() -> Array:
    """Of a square bilinear element with unit thickness and modulus, by Gauss quadrature."""
    elasticity = np.array([[1, POISSON, 0], [POISSON, 1, 0], [0, 0, (1 - POISSON) / 2]])
    along, across = np.array([-1, 1, 1, -1]), np.array([-1, -1, 1, 1])
    stiffness = np.zeros((8, 8))
    for a, b in zip(along / np.sqrt(3), across / np.sqrt(3), strict=True):
        strains = np.zeros((3, 8))
        strains[0, ::2] = strains[2, 1::2] = along * (1 + across * b) / 4
        strains[1, 1::2] = strains[2, ::2] = across * (1 + along * a) / 4
        stiffness += strains.T @ elasticity @ strains / (1 - POISSON**2)
    return stiffness


class Sheet:
    """It has `rows` by 2·`rows` elements, which are numbered column by column."""

    def __init__(self, rows: int) -> None:
        self.rows, self.size = rows, 2 * rows**2
        nodes = np.arange((2 * rows + 1) * (rows + 1)).reshape(-1, rows + 1)
        corners = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], -1)
        self._freedoms = (2 * corners[..., None] + [0, 1]).reshape(-1, 8)
        self._clamped = 2 * (rows + 1)
        self._load = np.zeros(2 * nodes.size)
        self._load[2 * nodes[-1] + 1] = -1 / (rows + 1)
        self._element = element_stiffness()
        # The stiffness matrix is assembled straight into LAPACK's band storage.
        i, j = np.broadcast_arrays(self._freedoms[:, :, None], self._freedoms[:, None, :])
        self._stored = (j >= self._clamped) & (i >= j)
        self._shape = (int((i - j).max()) + 1, len(self._load) - self._clamped)
        self._places = ((i - j) * self._shape[1] + j - self._clamped)[self._stored]

    def solve(self, thickness: Array) -> tuple[float, Array]:
        """The compliance, and twice each element's strain energy per unit of its thickness."""
        entries = (thickness[:, None, None] * self._element)[self._stored]
        band = np.bincount(self._places, entries, np.prod(self._shape)).reshape(self._shape)
        moves = np.zeros(len(self._load))
        moves[self._clamped :] = solveh_banded(band, self._load[self._clamped :], lower=True)
        own = moves[self._freedoms]
        return float(self._load @ moves), ((own @ self._element) * own).sum(axis=1)

    def mass_and_compliance(self, thickness: Array) -> tuple[Array, Array]:
        """With their Jacobian. The compliance is self-adjoint, so its gradient needs no solve."""
        compliance, energies = self.solve(thickness)
        jacobian = np.array([np.full(self.size, 1 / self.size), -energies])
        return np.array([thickness.mean(), compliance]), jacobian

    def compliance_and_stresses(self, thickness: Array) -> tuple[float, Array]:
        """The stress of each element is taken in the energy norm."""
        compliance, energies = self.solve(thickness)
        return compliance, np.sqrt(energies * self.size / 2)
