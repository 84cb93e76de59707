"""A run in plain words: what it found, whether it was still improving, and what failed."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from paretrust._analysis.hypervolume import hypervolume
from paretrust._analysis.limits import constraint_limits
from paretrust._analysis.remarks import margin_remarks, term_remarks
from paretrust._analysis.selection import Selection, estimated, select
from paretrust._analysis.sources import Usage, usages
from paretrust._analysis.terms import evaluations_of, formula_terms
from paretrust._analysis.wording import apart, counted, rounded
from paretrust._checks import shown
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._types import Array

LATE_SHARE = 0.25
"""Progress is judged on this last share of the evaluations."""
LEAST_GAIN, LEAST_CHANGE = 0.01, 0.1
"""They count as a gain if they added the first share of the hypervolume, or changed an objective's
best value by the second share of its size. The latter shows progress by orders of magnitude, which
the hypervolume can hardly see."""
MOST_CAUSES = 10
_EFFORT = 0.01
"""The effort for each volume on a curve, so that a hundred take as long as one at full effort."""


class Found(Protocol):
    """What this module and the report read of a `Front`."""

    @property
    def x(self) -> Array: ...
    @property
    def estimate(self) -> Array: ...
    @property
    def history(self) -> History: ...
    @property
    def message(self) -> str: ...
    @property
    def nfev(self) -> int: ...
    @property
    def criticality(self) -> Array: ...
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


def best_so_far(history: History) -> tuple[Array, Array]:
    """After each feasible evaluation, their count so far and the best value of each objective."""
    _, feasible, fun = estimated(history)
    rows, signs = np.flatnonzero(feasible), queries.signs(history)
    return rows.astype(np.float64) + 1, signs * np.minimum.accumulate(signs * fun[rows])


def value_labels(history: History) -> list[str]:
    """The objectives' and constraints' names. That of a noisy one says that it is an estimate."""
    names = history.objective_names + history.constraint_names
    noise = context(history).noise or (0.0,) * len(names)
    return [name + " (estimate)" * (size != 0) for name, size in zip(names, noise, strict=True)]


@dataclass(frozen=True)
class Summary:
    front: Found
    selection: Selection
    row: int | None
    """An evaluation of the design that it presents: the knee, or the least violating design."""
    ending: str
    """If that design is instead the one at which `minimize` ended, why it did; otherwise empty."""
    late_count: int
    late_gain: float | None
    """The share of the hypervolume that the last `late_count` evaluations added."""
    causes: list[tuple[int, str]]
    """How often each kind of failure occurred, with its latest message; the commonest first."""

    @classmethod
    def of(cls, front: Found, result: Array | None = None) -> "Summary":
        """`result` is the design at which `minimize` ended, if it made this history."""
        history = front.history
        late, gain = int(np.ceil(LATE_SHARE * len(history))), None
        if len(front.x):
            counts = np.array([len(history) - late, len(history)], dtype=float)
            gain = float(1 - volume_shares(front, counts, effort=0.3)[0])
        messages = [m for m, failed in zip(history.messages, history.failed, strict=True) if failed]
        kinds = [_kind_of_failure(message) for message in messages]
        latest = dict(zip(kinds, messages, strict=True))
        causes = [(n, latest[kind]) for kind, n in Counter(kinds).most_common(MOST_CAUSES)]
        design = front.knee() if len(front.x) else front.least_violating
        x = result if result is not None or design is None else design.x
        rows = [] if x is None else evaluations_of(history, x)[:1].tolist()
        row = rows[0] if rows else None
        return cls(
            front, select(history), row, front.message * (result is not None), late, gain, causes
        )

    @cached_property
    def sources(self) -> list[Usage]:
        return usages(self.front.history, self.front.nfev)

    @property
    def improving(self) -> bool | None:
        if self.late_gain is None:
            return None
        if (before := self._earlier_best()) is None:
            return True
        share = LEAST_GAIN if len(self.front.x) == 1 else LEAST_CHANGE
        changed = np.abs(self._best() - before) > share * np.abs(before)
        return bool(self.late_gain >= LEAST_GAIN or changed.any())

    def facts(self) -> dict[str, Any]:
        """Plain data, for JSON."""
        front, history = self.front, self.front.history
        return {
            "evaluations": len(history),
            "failed": int(history.failed.sum()),
            "pending": self._pending(),
            "feasible": int(queries.feasible(history).sum()),
            "front": len(front.x),
            "objectives": self._ranges(),
            "knee": self._design_facts(self.row) if len(front.x) and self.row is not None else None,
            "improving": self.improving,
            "late_gain": self.late_gain,
            "sources": [usage.facts() for usage in self.sources],
            "failures": [{"count": n, "message": message} for n, message in self.causes],
        }

    def lines(self) -> list[str]:
        failures = (f"  {n} like this: {' '.join(text.split())[:400]}" for n, text in self.causes)
        pending = [f"Runs that are pending: {shown(self._pending())}."] * bool(self._pending())
        said = [*self.findings(), *self.progress(), *self.spending()]
        return [*said, *pending, self.failed(), *failures]

    def spending(self) -> list[str]:
        """A line for each source, if there are several. A stand-in that never works says why."""
        total = sum(usage.spent for usage in self.sources)
        lines = [f"  {usage.sentence(total)}" for usage in self.sources]
        for place, (*_, own) in enumerate(context(self.front.history).stand_ins, 1):
            if 2 * own.failed.sum() > len(own):
                cause = " ".join(own.messages[np.flatnonzero(own.failed)[-1]].split())
                lines[place] += f" The last failure: {cause[:400]}"
        heading = f"Its sources have cost as much as {rounded(total, 4)} true evaluations:"
        return [heading, *lines] if lines else []

    def findings(self) -> list[str]:
        front, history, row = self.front, self.front.history, self.row
        evaluations = counted(len(history), "evaluation")
        if row is None:
            return [f"The front is empty: of {evaluations}, none gave all its values."]
        if self.ending:
            lines, subject = [], f"After {evaluations}, the result"
        elif not len(front.x):
            lines = [f"The front is empty: of {evaluations}, none met the constraints."]
            subject = "The nearest"
        elif len(history.objective_names) == 1:
            lines, subject = [], f"Of {evaluations}, the best design"
        else:
            lines = [f"The front has {counted(len(front.x), 'design')}, from {evaluations}."]
            subject = {1: "That design", 2: "One of them"}.get(len(front.x), "Its knee")
            if len(front.x) > 1:
                ranges = (
                    f"{label} from {rounded(ends['best'], 4)} (best) to {rounded(ends['worst'], 4)}"
                    for label, ends in zip(
                        value_labels(history), self._ranges().values(), strict=False
                    )
                )
                lines.append(f"On it: {'; '.join(ranges)}.")
        if len(known := front.criticality[~np.isnan(front.criticality)]):
            lines.append(
                f"The criticality ω was measured at {len(known):,} of the front's designs. Its "
                f"median is {rounded(float(np.median(known)))}, and its largest "
                f"{rounded(known.max())}; at a Pareto critical design it is 0."
            )
        return [*lines, *self._design_lines(subject, row)]

    def progress(self) -> list[str]:
        """What the last evaluations gained. It cannot be known what further ones would."""
        if self.ending or self.late_gain is None:  # A descent has evidence of its own.
            return [self.ending] * bool(self.ending)
        late, seen = f"the last {counted(self.late_count, 'evaluation')}", self._late_changes()
        if self._earlier_best() is None:
            return [f"The first feasible design came in {late}. A larger budget may well pay."]
        if len(self.front.x) > 1:
            seen.insert(0, f"added {self.late_gain:.1%} of the hypervolume")
        gained = " and ".join(seen) or "found no better design"
        if self.improving:
            return [f"The search was still improving: {late} {gained}. A larger budget may pay."]
        amount = "little" if self.late_gain > 0 or self._late_changes() else "no"
        return [
            f"There was {amount} recent gain: {late} {gained}. "
            "That does not show that no better design exists."
        ]

    def failed(self) -> str:
        count = int(self.front.history.failed.sum())
        kind = "true " * bool(self.sources) + "evaluation"
        return f"{counted(count, kind)} failed." if count else f"No {kind} failed."

    def _pending(self) -> list[int]:
        history = self.front.history
        histories = [history, *(each.history for each in context(history).stand_ins)]
        return sorted(run.number for each in histories for run in context(each).pending)

    def _design_lines(self, subject: str, row: int) -> list[str]:
        history, k = self.front.history, len(self.front.history.objective_names)
        x, values, errors = history.x[row], self.selection.estimate[row], self.selection.error[row]
        objectives = {
            label: f"{rounded(value, 4)}{f' ± {rounded(error)}' * bool(error > 0)}"
            for label, value, error in zip(value_labels(history)[:k], values, errors, strict=False)
        }
        variables = _listed(queries.variables(history, x))
        lines = [f"{subject} (run {history.runs[row]}) has {_listed(objectives)}, at {variables}."]
        bounds = context(history).bounds
        if broken := bounds and bounds.broken_at_most(x):
            lines.append(f"It breaks {broken}.")
        elif outside := queries.outside(history)[row]:
            lines.append(
                f"It breaks a bound, a linear constraint or an AtMost by {rounded(outside, 3)}."
            )
        remarks = margin_remarks(history, x, values[k:], errors[k:]) + term_remarks(history, x)
        return lines + [f"  {remark}." for remark in remarks]

    def _design_facts(self, row: int) -> dict[str, Any]:
        history, k = self.front.history, len(self.front.history.objective_names)
        values, rows = self.selection.estimate[row], evaluations_of(history, history.x[row])
        limits = zip(constraint_limits(history), values[k:], strict=True)
        worst = ((f, f.at(rows)) for f in formula_terms(history) if f.reduce != "squares")
        return {
            "variables": queries.variables(history, history.x[row]),
            "objectives": queries.objectives(history, self.selection.means[row, :k]),
            "estimates": queries.objectives(history, values[:k]),
            "margins": {limit.name: float(limit.margin(value)) for limit, value in limits},
            "governing": {f.name: f.label(f.governing(t)[0]) for f, t in worst if t is not None},
        }

    def _best(self) -> Array:
        signs = queries.signs(self.front.history)
        best: Array = signs * (signs * self.front.estimate).min(axis=0)
        return best

    def _earlier_best(self) -> Array | None:
        """The best value of each objective before the last evaluations, if any was feasible."""
        history, feasible = self.front.history, self.selection.feasible
        early, signs = feasible[feasible < len(history) - self.late_count], queries.signs(history)
        values = signs * self.selection.estimate[early, : len(signs)]
        return signs * values.min(axis=0) if len(early) else None

    def _late_changes(self) -> list[str]:
        """The best values that changed much. For a single design, any change is told."""
        if (before := self._earlier_best()) is None:
            return []
        share = LEAST_CHANGE * (len(self.front.x) > 1)
        return [
            f"took the best {label} from {apart(old, [new])} to {apart(new, [old])}"
            if abs(new - old) > 1e-6 * abs(old)
            else f"changed the best {label} by less than a millionth"
            for label, old, new in zip(
                value_labels(self.front.history), before, self._best(), strict=False
            )
            if abs(new - old) > share * abs(old)
        ][:MOST_CAUSES]

    def _ranges(self) -> dict[str, dict[str, Any]]:
        history, ranges = self.front.history, {}
        for j, name in enumerate(history.objective_names):
            ends = sorted(self.front.estimate[:, j].tolist(), reverse=history.maximize[j]) or [None]
            ranges[name] = {"maximize": history.maximize[j], "best": ends[0], "worst": ends[-1]}
        return ranges


def _kind_of_failure(message: str) -> str:
    """Messages of one kind differ in their numbers, and in the folders of their programs."""
    return re.sub(r"paretrust-(?:run|\d+)-[\w.-]+|[-+]?\d[\d.]*(?:[eE][-+]?\d+)?", "#", message)


def _listed(values: dict[str, Any], most: int = 12) -> str:
    pairs = [f"{k} = {rounded(v, 4) if isinstance(v, float) else v}" for k, v in values.items()]
    return ", ".join(pairs[:most]) + ", …" * (len(pairs) > most)
