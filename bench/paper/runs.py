"""Runs the cases that a file does not hold yet, and looks up their results."""

import json
import multiprocessing
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from bench.paper.cases import SOLVED, Case, Run, Scope, cases, measure

NEAR = 0.1
"""We count it as near the front within this distance."""


class Results:
    """Some runs, as columns."""

    def __init__(self, runs: dict[Case, Run]) -> None:
        self._runs = runs

    def where(self, **wanted: object) -> "Results":
        """The runs whose cases have these values; a tuple allows each of its entries."""
        runs = self._runs
        for name, value in wanted.items():
            allowed = value if isinstance(value, tuple) else (value,)
            runs = {case: run for case, run in runs.items() if getattr(case, name) in allowed}
        return Results(runs)

    def __len__(self) -> int:
        return len(self._runs)

    def __getitem__(self, column: str) -> Any:
        return np.array([getattr(run, column) for run in self._runs.values()])

    @property
    def evaluations(self) -> float:
        return float(self["evaluations"].mean())

    @property
    def solved(self) -> float:
        return float((self["omega"] < SOLVED).mean())

    @property
    def near(self) -> float:
        return float((self["distance"] < NEAR).mean())


def complete(path: Path, scope: Scope, jobs: int) -> Results:
    """Each finished run is one more line of `path`, so a stopped benchmark loses nothing."""
    wanted, known = cases(scope), _read(path)
    missing = [case for case in wanted if case not in known]
    with path.open("a", encoding="utf-8") as file:
        runs = tqdm(_measured(missing, jobs), total=len(missing), unit="run", disable=None)
        for case, run in zip(missing, runs, strict=True):
            known[case] = run
            print(json.dumps([case, run]), file=file, flush=True)
    return Results({case: known[case] for case in wanted})


def _measured(missing: list[Case], jobs: int) -> Iterable[Run]:
    if jobs == 1:
        yield from map(measure, missing)
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(measure, missing, chunksize=5)


def _read(path: Path) -> dict[Case, Run]:
    """A last line that was torn by a kill is cut off the file."""
    if not path.exists():
        return {}
    stored = path.read_bytes()
    whole = stored[: stored.rfind(b"\n") + 1]
    with path.open("r+b") as file:
        file.truncate(len(whole))
    return {Case(*case): Run(*run) for case, run in map(json.loads, whole.splitlines())}
