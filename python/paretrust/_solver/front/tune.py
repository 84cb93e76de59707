import os
from functools import cache


@cache
def T(name: str, value: float) -> float:
    return float(os.environ.get(name, value))
