"""Loads the compiled core that suits this processor."""

import importlib
import importlib.util
import os
from types import ModuleType
from typing import TYPE_CHECKING


def available_cores() -> list[str]:
    """The builds that this machine can run, fastest first."""
    if importlib.util.find_spec(f"{__name__}.core_avx2") is None:
        return ["baseline"]
    # The check lives in a module of its own: even loading the AVX2 build may run AVX2 code.
    supported = importlib.import_module(f"{__name__}.cpu").has_avx2_and_fma()
    return ["avx2", "baseline"] if supported else ["baseline"]


def load_core(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.core_{name}")


def _choose() -> str:
    available = available_cores()
    wanted = os.environ.get("PARETRUST_CORE") or available[0]
    if wanted not in available:
        raise ImportError(f"PARETRUST_CORE = {wanted!r} must be one of {available} here.")
    return wanted


CORE_NAME = _choose()

if TYPE_CHECKING:
    from paretrust._native import continuation, core, front
else:
    core = load_core(CORE_NAME)
    continuation, front = core.continuation, core.front


def build_info() -> dict[str, str]:
    """Say which build of the compiled core runs.

    Returns
    -------
    dict
        ``core`` is ``"avx2"`` or ``"baseline"``; the environment variable ``PARETRUST_CORE``
        overrides the choice. ``version``, ``simd``, ``eigen`` and ``compiler`` describe the build.
    """
    return {"core": CORE_NAME, **core.build_info()}


__all__ = [
    "CORE_NAME",
    "available_cores",
    "build_info",
    "continuation",
    "core",
    "front",
    "load_core",
]
