"""Turns the Jacobians that the runs of one design have stored into the solvers' form."""

from collections.abc import Sequence

import numpy as np

from paretrust._problem.layout import Called, Layout
from paretrust._problem.outputs import BARE, by_name
from paretrust._problem.simulation import SimulationSource
from paretrust._record.details import Details
from paretrust._record.replicates import pooled
from paretrust._types import Array


def of_values(layout: Layout, calls: Sequence[Called], details: Details) -> Array | None:
    """A row for each of the solvers' columns, with respect to the user's variables."""
    measured = None
    for call, jacobian in zip(calls, details.jacobians, strict=False):
        if jacobian is not None and not isinstance(call, SimulationSource):
            places, matrix = jacobian[BARE]
            if measured is None:
                measured = np.full((len(layout.measured), matrix.shape[1]), np.nan)
            measured[layout.places[call][places]] = matrix
    return None if measured is None else measured[layout.origins] * layout.slopes[:, None]


def of_outputs(layout: Layout, calls: Sequence[Called], details: Details) -> Array | None:
    """A row for each of the simulations' flat outputs, with respect to the user's variables."""
    flat = None
    for call, outputs, jacobian in zip(calls, details.outputs, details.jacobians, strict=False):
        if jacobian is None or not isinstance(call, SimulationSource) or call.packing is None:
            continue
        start = layout.outputs_of(call).start
        for name, array in by_name(outputs).items():
            if name in jacobian and call.packing.shapes.get(name) == array.shape:
                places, matrix = jacobian[name]
                if flat is None:
                    size = layout.outputs_of(layout.simulations[-1]).stop
                    flat = np.full((size, matrix.shape[1]), np.nan)
                flat[start + call.packing.slices[name].start + places] = matrix
    return flat


def mean_of(matrices: Sequence[Array | None]) -> Array | None:
    """Each derivative's mean over the replicates that have it."""
    known = [matrix for matrix in matrices if matrix is not None]
    if len(known) < 2:
        return known[0] if known else None
    return pooled(np.array(known).reshape(len(known), -1))[0].reshape(known[0].shape)
