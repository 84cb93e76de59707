"""One line of a journal: a JSON object that ends with its own checksum."""

import functools
import json
import math
import struct
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from paretrust._types import Array

FORMAT, VERSION = "paretrust-journal", 3
FEATURES = (
    "limits",
    "types",
    "runs",
    "outputs",
    "descriptors",
    "conditions",
    "at_most",
    "fidelities",
)
"""What a line of version 2 or 3 may say that it `needs` of its reader."""
MAGIC = b'{"format":"paretrust-journal","version":'
"""How a journal of any version begins."""
MAX_LINE_BYTES = 2**27

_CHECKSUM = b',"crc":"%08x"}'
_CHECKSUM_BYTES = len(_CHECKSUM % 0)
_WORDS = ("nan", "inf", "-inf")

Record = dict[str, Any]


def encode(record: Record) -> bytes:
    """orjson writes numbers ten times as fast, but does not keep to ASCII."""
    import orjson

    try:
        line = orjson.dumps(record)
    except TypeError:  # It takes no lone surrogates, and no integers of more than 64 bits.
        line = None
    if line is None or not line.isascii():
        line = json.dumps(record, separators=(",", ":"), allow_nan=False).encode("ascii")
    return sealed(line[:-1]) + b"\n"


def sealed(body: bytes) -> bytes:
    """An object that lacks its last brace, closed with its checksum."""
    return body + _CHECKSUM % zlib.crc32(body)


def decode(line: bytes) -> Record | None:
    """The record in `line`, which has lost its line end; None if the checksum is wrong."""
    body = memoryview(line)[:-_CHECKSUM_BYTES]
    if line[len(body) :] != _CHECKSUM % zlib.crc32(body):
        return None
    for parse in _parsers():
        try:
            record: Record = parse(line)
        except (ValueError, RecursionError):
            continue
        return record
    return None


@functools.cache
def _parsers() -> list[Callable[[bytes], Any]]:
    """orjson is far faster, but refuses the lone surrogates that a message may hold."""
    import orjson

    return [orjson.loads, json.loads]


def to_json(values: Array) -> list[float | str]:
    """JSON has no NaN or infinity, so these are written as words."""
    return [value if math.isfinite(value) else repr(value) for value in values.tolist()]


def from_json(values: list[float | str]) -> Array:
    try:
        return np.frombuffer(struct.pack(f"{len(values)}d", *values))  # Twice as fast as np.array.
    except struct.error:
        if not all(type(value) in (float, int) or value in _WORDS for value in values):
            raise ValueError("it holds something other than a number") from None
    return np.array(values, dtype=np.float64)
