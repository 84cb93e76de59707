"""Runs of the two Gaussian-process peers, which take too long to repeat each time."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from . import peers
from .problem import Array
from .problems import (
    AGAINST_BOTORCH,
    AGAINST_BOTORCH_HELD_OUT,
    CONSTRAINED,
    HELD_OUT,
    STANDARD,
    load,
)

FOLDER = Path(__file__).with_name("stored_runs")
SEED = 1
PEERS = ("botorch", "optuna_gp")
WANTED = [
    *(("botorch", name, 10) for name in STANDARD + AGAINST_BOTORCH + AGAINST_BOTORCH_HELD_OUT),
    *(("optuna_gp", name, 10) for name in HELD_OUT),
    *(("optuna_gp", name, 20) for name in CONSTRAINED + STANDARD),
]
"""The peer, the problem and the budget in multiples of n + 1."""


def _path(peer: str, name: str) -> Path:
    return FOLDER / f"{peer}.{name}.json"


def values(peer: str, name: str) -> Array | None:
    """The true values of what the peer evaluated, in order, or None if that run is not stored."""
    path = _path(peer, name)
    if not path.exists():
        return None
    run = json.loads(path.read_text())
    return np.array(run["values"] if load(name).noise else run)


def returned(peer: str, name: str) -> Array:
    """The true values of the designs that the peer returned from a noisy run."""
    run = json.loads(_path(peer, name).read_text())
    return np.array(run["values"])[run["returned"]]


def regenerate(wanted: list[tuple[str, str, int]]) -> None:
    """Make each missing run. Delete a file to have it made again."""
    FOLDER.mkdir(exist_ok=True)
    for peer, name, multiple in wanted:
        if values(peer, name) is None:
            problem = load(name)
            run = getattr(peers, peer)(problem, problem.budget(multiple), SEED)
            rows = [[float(f"{value:.8g}") for value in row] for row in run.values]
            content = {"values": rows, "returned": run.returned} if problem.noise else rows
            _path(peer, name).write_text(json.dumps(content, separators=(",", ":")) + "\n")
            print(f"stored {peer} on {name}", flush=True)
