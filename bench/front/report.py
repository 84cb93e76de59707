"""Markdown tables, and the verdict on each target."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np


def geometric_mean(values: Iterable[float]) -> float:
    """NaN if a value is missing. A gap counts as at least 1e-4: `best` is no more exact."""
    return float(np.exp(np.mean(np.log(np.maximum(list(values), 1e-4)))))


@dataclass
class Report:
    lines: list[str] = field(default_factory=list)
    missed: int = 0

    def say(self, line: str = "") -> None:
        print(line, flush=True)
        self.lines.append(line)

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.say(f"\n{title}\n")
        self.say("| " + " | ".join(header) + " |")
        self.say("|" + "---|" * len(header))
        for row in rows:
            self.say("| " + " | ".join(map(_cell, row)) + " |")
        self.say()

    def at_most(self, what: str, value: float, limit: float) -> None:
        met = value <= limit
        self.missed += not met
        self.say(f"{'met' if met else 'MISSED'}: {what} is {value:.3g}; the limit is {limit:.3g}")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "not run" if np.isnan(value) else f"{value:.3g}"
    return str(value)
