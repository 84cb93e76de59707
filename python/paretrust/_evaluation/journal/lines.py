"""One line of a journal: a JSON object that ends with its own checksum."""

import json
import math
import zlib
from typing import Any

import numpy as np

from paretrust._types import Array

FORMAT, VERSION = "paretrust-journal", 1
MAGIC = b'{"format":"paretrust-journal","version":'
"""How a journal of any version begins."""
MAX_LINE_BYTES = 2**24

_CHECKSUM = b',"crc":"%08x"}'
_WORDS = ("nan", "inf", "-inf")

Record = dict[str, Any]


def encode(record: Record) -> bytes:
    body = json.dumps(record, separators=(",", ":"), allow_nan=False).encode("ascii")[:-1]
    return body + _CHECKSUM % zlib.crc32(body) + b"\n"


def decode(line: bytes) -> Record | None:
    """The record in `line`, which has lost its line end; None if the checksum is wrong."""
    body = line[: -len(_CHECKSUM % 0)]
    if line[len(body) :] != _CHECKSUM % zlib.crc32(body):
        return None
    try:
        record: Record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record


def to_json(values: Array) -> list[float | str]:
    """JSON has no NaN or infinity, so these are written as words."""
    return [value if math.isfinite(value) else repr(value) for value in values.tolist()]


def from_json(values: list[float | str]) -> Array:
    if not all(type(value) in (float, int) or value in _WORDS for value in values):
        raise ValueError("it holds something other than a number")
    return np.array(values, dtype=np.float64)
