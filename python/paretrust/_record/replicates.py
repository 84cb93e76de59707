"""Pools the evaluations of one design."""

import hashlib

import numpy as np

from paretrust._native import core
from paretrust._types import Array, Indices

LONGEST_KEY = 1024
"""The key of a design with more bytes is their digest, which saves a third of the archive."""


def design_key(x: Array) -> bytes:
    """Equal for equal designs. Adding zero makes -0.0 and 0.0 one point."""
    key = (x + 0.0).tobytes()
    return key if len(key) <= LONGEST_KEY else _digest(key)


def design_keys(rows: Array) -> list[bytes | None]:
    """The `design_key` of each row, or None if it is not finite."""
    keys = core.row_bytes(rows)
    return keys if 8 * rows.shape[1] <= LONGEST_KEY else [key and _digest(key) for key in keys]


def _digest(key: bytes) -> bytes:
    return hashlib.blake2b(key, digest_size=32).digest()


def pooled(values: Array) -> tuple[Array, Indices]:
    """Per column, the mean of the entries that are not NaN, and their number."""
    measured = ~np.isnan(values)
    counts = measured.sum(axis=0)
    # Measured from one of them, equal values keep every digit.
    first = values[measured.argmax(axis=0), np.arange(values.shape[1])]
    shifts = np.where(measured, values - first, 0.0).sum(axis=0)
    return first + shifts / np.maximum(counts, 1), counts
