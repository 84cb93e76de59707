"""Pools the evaluations of one design."""

import numpy as np

from paretrust._types import Array, Indices


def design_key(x: Array) -> bytes:
    """Equal for equal designs. Adding zero makes -0.0 and 0.0 one point."""
    return (x + 0.0).tobytes()


def pooled(values: Array) -> tuple[Array, Indices]:
    """Per column, the mean of the entries that are not NaN, and their number."""
    measured = ~np.isnan(values)
    counts = measured.sum(axis=0)
    # Measured from one of them, equal values keep every digit.
    first = values[measured.argmax(axis=0), np.arange(values.shape[1])]
    shifts = np.where(measured, values - first, 0.0).sum(axis=0)
    return first + shifts / np.maximum(counts, 1), counts
