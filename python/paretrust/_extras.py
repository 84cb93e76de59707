"""Lazy imports of optional libraries."""

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import `module`, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This feature needs {module.partition('.')[0]}. Install it with: "
            f'pip install "paretrust[{extra}]" (in a clone: pip install ".[{extra}]")'
        ) from error
