"""How a journal writes arrays: a few numbers as text, and many as their bytes."""

import base64
from typing import Any

import numpy as np

from paretrust._problem.jacobians import GradientRows, Jacobian
from paretrust._problem.outputs import Outputs
from paretrust._run.journal.lines import Record, from_json, to_json
from paretrust._types import Array

MOST_AS_TEXT = 16
"""A longer array is written as bytes, which take half the space and far less time."""


def packed(array: Array) -> Any:
    if array.ndim == 0:
        return to_json(array.reshape(1))[0]
    if array.ndim == 1 and len(array) <= MOST_AS_TEXT:
        return to_json(array)
    data = base64.b64encode(array.astype("<f8", copy=False).tobytes())
    return {"shape": array.shape, "base64": data.decode("ascii")}


def unpacked(cell: Any) -> Array:
    if isinstance(cell, dict):
        data = base64.b64decode(cell["base64"], validate=True)
        return np.frombuffer(data, "<f8").astype(np.float64, copy=False).reshape(cell["shape"])
    return from_json(cell) if isinstance(cell, list) else from_json([cell]).reshape(())


def outputs_record(outputs: Outputs | None) -> Record | None:
    if isinstance(outputs, dict):
        return {"named": {name: packed(array) for name, array in outputs.items()}}
    return None if outputs is None else {"array": packed(outputs)}


def outputs_from(record: Record | None) -> Outputs | None:
    if record is None:
        return None
    if "array" in record:
        return unpacked(record["array"])
    return {name: unpacked(cell) for name, cell in dict(record["named"]).items()}


def jacobian_record(jacobian: Jacobian | None) -> Record | None:
    if jacobian is None:
        return None
    record = {name: {"array": packed(rows.matrix)} for name, rows in jacobian.items()}
    for name, (places, _) in jacobian.items():
        if places[-1] >= len(places):
            record[name]["rows"] = places.tolist()
    return record


def jacobian_from(record: Record | None, sizes: dict[str, int], variables: int) -> Jacobian | None:
    """`sizes` says how many numbers each output has."""
    jacobian = Jacobian()
    for name, cell in dict(record or {}).items():
        matrix = unpacked(cell["array"]).reshape(-1, variables)
        places = np.array(cell.get("rows", range(len(matrix))), dtype=np.intp).reshape(len(matrix))
        if not 0 <= places.min() <= places.max() < sizes.get(name, 0):
            raise ValueError("its gradients do not fit its values")
        jacobian[name] = GradientRows(places, matrix)
    return jacobian or None
