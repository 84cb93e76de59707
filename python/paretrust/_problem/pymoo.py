"""Takes a pymoo `Problem` in place of objectives."""

from typing import Any


def unpack_pymoo(objectives: Any, bounds: Any) -> tuple[Any, Any]:
    """The objectives and bounds that the arguments stand for."""
    return objectives, bounds
