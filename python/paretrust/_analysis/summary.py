"""A run in plain words: what it found, whether it was still improving, and what failed."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from paretrust._analysis.hypervolume import hypervolume
from paretrust._analysis.selection import estimated
from paretrust._checks import shown
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._types import Array

LATE_SHARE, SETTLED_GAIN = 0.25, 0.01
"""A front has settled if this last share of the evaluations added less than this of its volume."""
MOST_CAUSES = 10
_EFFORT = 0.01  # Of each volume on a curve, so that a hundred take as long as one at full effort.


class Found(Protocol):
    """What this module and the report read of a `Front`."""

    @property
    def x(self) -> Array: ...
    @property
    def estimate(self) -> Array: ...
    @property
    def error(self) -> Array: ...
    @property
    def constraints(self) -> Array: ...
    @property
    def history(self) -> History: ...
    @property
    def least_violating(self) -> Any: ...
    def knee(self) -> Any: ...


def volume_shares(front: Found, counts: Array, effort: float = _EFFORT) -> Array:
    """The hypervolume after each count of evaluations, as a share of that after the last.

    It is taken on objectives scaled to the final front's range, up to a reference point at 1.1.
    """
    history = front.history
    signs, (_, usable, fun) = queries.signs(history), estimated(history)
    final, values = signs * front.estimate, signs * fun
    span = np.ptp(final, axis=0)
    span = np.where(span > 0, span, np.ptp(values[usable], axis=0))
    scaled = (values - final.min(axis=0)) / np.where(span > 0, span, 1.0)
    corner = np.full(len(signs), 1.1)
    found = [hypervolume(scaled[:n][usable[:n]], corner, effort=effort) for n in counts.astype(int)]
    volumes: Array = np.maximum.accumulate(found)  # Estimates may dip, which the truth cannot.
    shares: Array = volumes / (volumes[-1] or 1.0)
    return shares


@dataclass(frozen=True)
class Summary:
    front: Found
    late_count: int
    late_gain: float | None
    """The share of the hypervolume that the last `late_count` evaluations added."""
    causes: list[tuple[int, str]]
    """How often each kind of failure occurred, with its latest message; the commonest first."""

    @classmethod
    def of(cls, front: Found) -> "Summary":
        history = front.history
        late, gain = int(np.ceil(LATE_SHARE * len(history))), None
        if len(front.x):
            counts = np.array([len(history) - late, len(history)], dtype=float)
            gain = float(1 - volume_shares(front, counts, effort=0.3)[0])
        messages = [m for m, failed in zip(history.messages, history.failed, strict=True) if failed]
        kinds = [_kind_of_failure(message) for message in messages]
        latest = dict(zip(kinds, messages, strict=True))
        causes = [(n, latest[kind]) for kind, n in Counter(kinds).most_common(MOST_CAUSES)]
        return cls(front, late, gain, causes)

    @property
    def improving(self) -> bool | None:
        return None if self.late_gain is None else self.late_gain >= SETTLED_GAIN

    def facts(self) -> dict[str, Any]:
        """Plain data, for JSON."""
        front, history = self.front, self.front.history
        knee = front.knee() if len(front.x) else None
        return {
            "evaluations": len(history),
            "failed": int(history.failed.sum()),
            "pending": [run.number for run in context(history).pending],
            "feasible": int(queries.feasible(history).sum()),
            "front": len(front.x),
            "objectives": self._ranges(),
            "knee": knee and {"variables": knee.variables, "objectives": knee.objectives},
            "improving": self.improving,
            "late_gain": self.late_gain,
            "failures": [{"count": n, "message": message} for n, message in self.causes],
        }

    def lines(self) -> list[str]:
        failures = (f"  {n} like this: {' '.join(text.split())[:400]}" for n, text in self.causes)
        runs = [run.number for run in context(self.front.history).pending]
        pending = [f"Runs that are pending: {shown(runs)}."] * bool(runs)
        return [*self.findings(), *self.progress(), *pending, self.failed(), *failures]

    def findings(self) -> list[str]:
        front, history = self.front, self.front.history
        evaluations = _counted(len(history), "evaluation")
        if len(front.x):
            knee = front.knee()
            ranges = (
                f"{name} from {ends['best']:.4g} (best) to {ends['worst']:.4g}"
                for name, ends in self._ranges().items()
            )
            return [
                f"The front has {_counted(len(front.x), 'design')}, from {evaluations}.",
                f"On it{', by the estimates' * bool(context(history).noise)}: {'; '.join(ranges)}.",
                f"Its knee has {_listed(knee.objectives)}, at {_listed(knee.variables)}.",
            ]
        if (nearest := front.least_violating) is None:
            return [f"The front is empty: of {evaluations}, none gave all its values."]
        values = dict(zip(history.constraint_names, nearest.constraints.tolist(), strict=True))
        return [
            f"The front is empty: of {evaluations}, none met the constraints.",
            f"The nearest has {_listed(values)}, at {_listed(nearest.variables)}.",
        ]

    def progress(self) -> list[str]:
        if self.late_gain is None:
            return []
        late = f"the last {_counted(self.late_count, 'evaluation')}"
        added = f"{late} added {self.late_gain:.1%} of its hypervolume"
        if self.improving:
            return [f"The front was still improving: {added}. A larger budget should pay."]
        return [f"The front has settled: {added}."]

    def failed(self) -> str:
        count = int(self.front.history.failed.sum())
        return f"{_counted(count, 'evaluation')} failed." if count else "No evaluation failed."

    def _ranges(self) -> dict[str, dict[str, Any]]:
        history, ranges = self.front.history, {}
        for j, name in enumerate(history.objective_names):
            ends = sorted(self.front.estimate[:, j].tolist(), reverse=history.maximize[j]) or [None]
            ranges[name] = {"maximize": history.maximize[j], "best": ends[0], "worst": ends[-1]}
        return ranges


def _kind_of_failure(message: str) -> str:
    """Messages of one kind differ in their numbers, and in the folders of their programs."""
    return re.sub(r"paretrust-\d+-\d+-\w+|[-+]?\d[\d.]*(?:[eE][-+]?\d+)?", "#", message)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _listed(values: dict[str, Any], most: int = 12) -> str:
    pairs = [f"{k} = {f'{v:.4g}' if isinstance(v, float) else v}" for k, v in values.items()]
    return ", ".join(pairs[:most]) + ", …" * (len(pairs) > most)
