"""What a study has spent on each source of values, and how well each agrees with the truth."""

import math
from typing import Any, NamedTuple

import numpy as np

from paretrust._analysis.unit_box import UnitBox
from paretrust._analysis.wording import counted, duration, rounded
from paretrust._models.noise import noise_in_history
from paretrust._models.process.fitting import Data
from paretrust._models.process.regression import Regression
from paretrust._problem.stand_in import TRUTH
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._record.replicates import design_key
from paretrust._types import Array

LEAST_PAIRS, ENOUGH_PAIRS = 4, 8
"""Fewer pairs than the first say nothing. With as many as the second, no model is needed."""
MOST_VALUES, MOST_VARIABLES = 12, 100
"""So many objectives and constraints are compared. A model is fitted in up to so many variables."""
LEAST_EXPLAINED = 0.7
"""A model may stand for a source if it predicts this share of the variance of left-out runs."""


class Agreement(NamedTuple):
    """One objective or constraint, from the truth and from a stand-in at the same designs."""

    name: str
    true: Array
    own: Array
    estimated: bool
    """Whether one side is a model's, because the two have too few designs in common."""

    @property
    def correlation(self) -> float:
        """Pearson's; NaN if there are too few pairs, or a side never varies."""
        if len(self.true) < LEAST_PAIRS or not (np.ptp(self.true) and np.ptp(self.own)):
            return math.nan
        sides = [values / np.abs(values).max() for values in (self.true, self.own)]
        return float(np.corrcoef(sides)[0, 1])

    @property
    def bias(self) -> float:
        """The median by which the stand-in reads too high."""
        return float(np.median(self.own - self.true)) if len(self.true) else math.nan


class Usage(NamedTuple):
    """What a study has had of one source."""

    name: str
    cost: float
    """That of one run, in true evaluations; 0 for a table."""
    runs: int
    failed: int
    spent: float
    seconds: float
    """NaN if no run was timed."""
    agreements: list[Agreement]

    def facts(self) -> dict[str, Any]:
        """Plain data, for JSON."""
        facts = {key: getattr(self, key) for key in ("name", "cost", "runs", "failed", "spent")}
        agreement = {
            each.name: {
                "correlation": _known(each.correlation),
                "bias": _known(each.bias),
                "designs": len(each.true),
                "estimated": each.estimated,
            }
            for each in self.agreements
        }
        return facts | {"seconds": _known(self.seconds), "agreement": agreement}

    def sentence(self, total: float) -> str:
        """`total` is what all sources have cost."""
        said = f"{self.name}: {counted(self.runs, 'run')}{' from a table' * (not self.cost)}"
        said += f", of which {self.failed:,} failed" * bool(self.failed)
        if self.cost and total:
            said += f", at a cost of {rounded(self.spent, 4)} ({self.spent / total:.0%})"
        said += "." if math.isnan(self.seconds) else f", in {duration(self.seconds)}."
        if self.name == TRUTH:
            return said
        known = [
            f"{'about ' * each.estimated}{each.correlation:.2f} in {each.name}"
            for each in self.agreements
            if not math.isnan(each.correlation)
        ]
        if not known:
            return f"{said} It is too early to say how well it agrees with the truth."
        return f"{said} Its correlation with the truth is {', '.join(known)}."


def usages(history: History, nfev: int) -> list[Usage]:
    """The truth and then each stand-in; nothing for a study that has only the truth."""
    found = [
        _usage(name, cost, spent, own, _agreements(history, own))
        for name, cost, spent, own in context(history).stand_ins
    ]
    return [_usage(TRUTH, 1.0, nfev, history, []), *found] if found else []


def _usage(name: str, cost: float, spent: float, runs: History, found: list[Agreement]) -> Usage:
    seconds = float(np.nansum(runs.seconds)) if np.isfinite(runs.seconds).any() else math.nan
    return Usage(name, cost, len(runs), int(runs.failed.sum()), float(spent), seconds, found)


def _agreements(truth: History, other: History) -> list[Agreement]:
    """Cheap functions are left out, since they are the same for all sources."""
    names, calls = truth.objective_names + truth.constraint_names, context(other).calls
    columns = sorted({j for call in calls for j in call.columns}) if calls else range(len(names))
    if not (len(truth) and len(other)) or other.fun.shape[1] != truth.fun.shape[1]:
        return []
    found = []
    for j in columns[:MOST_VALUES]:
        true, own = _values(truth, j), _values(other, j)
        pairs = [(true[key][1], own[key][1]) for key in true if key in own]
        table = np.reshape(pairs, (-1, 2))
        common = Agreement(names[j], table[:, 0], table[:, 1], estimated=False)
        few = len(pairs) < min(ENOUGH_PAIRS, len(true), len(own))
        if few and min(len(true), len(own)) >= LEAST_PAIRS and truth.x.shape[1] <= MOST_VARIABLES:
            common = (
                _estimated(truth, j, names[j], list(true.values()), list(own.values())) or common
            )
        found += [common] * bool(own)
    return found


def _values(history: History, j: int) -> dict[bytes, tuple[Array, float]]:
    """Each design that has the value `j`, with its mean."""
    means, _, firsts = queries.pooled_values(history)
    rows = firsts[np.isfinite(means[firsts, j])]
    return {design_key(history.x[row]): (history.x[row], means[row, j]) for row in rows}


def _estimated(
    truth: History,
    j: int,
    name: str,
    true: list[tuple[Array, float]],
    own: list[tuple[Array, float]],
) -> Agreement | None:
    """A model of the source with more designs is compared with the other, if it is good enough."""
    box, by_truth = UnitBox.of(truth), len(true) > len(own)
    (x, values), (places, others) = (
        map(np.array, zip(*side, strict=True))
        for side in ((true, own) if by_truth else (own, true))
    )
    points, scale = box.points(x), np.abs(values).max()
    if not (np.ptp(values) and points.size):
        return None
    data = Data(points, values / scale, np.ones(len(values)))
    model = Regression(data, float(noise_in_history(truth)[j]) / scale, box.unordered(points))
    origin, spread, bend = model.warp
    seen = (data.values - origin) / spread
    seen = np.log1p(bend * seen) / bend if bend else seen  # The errors are on this warped scale.
    if not np.mean(model.leave_one_out()[0] ** 2) <= (1 - LEAST_EXPLAINED) * seen.var():
        return None
    predicted = scale * model.predict(box.points(places))[0]
    first, second = (predicted, others) if by_truth else (others, predicted)
    return Agreement(name, first, second, estimated=True)


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
