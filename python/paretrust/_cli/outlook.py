"""Whether a study is running, what is under way, and how long the rest of its budget will take."""

import math
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from paretrust._analysis.wording import counted, duration, rounded
from paretrust._record.history import History, context
from paretrust._run.journal.activity import Activity
from paretrust._types import Array

RECENT = 30
"""The pace is that of so many of the latest runs, since designs near the front may take longer."""
MOST_LISTED = 8


class Plan(NamedTuple):
    """What a study file says of its next call."""

    max_evals: int
    workers: int | None
    """None for as many as a cluster has."""
    max_time: float | None
    may_end_early: bool
    """Whether it improves one design, and so ends as soon as that is critical."""


class UnderWay(NamedTuple):
    run: int
    source: str
    seconds: float
    """Since it was handed out."""
    cost: float


class Pace(NamedTuple):
    per_cost: float
    """The seconds that runs take for each true evaluation that they cost."""
    per_run: float
    """The seconds between the end of one run and the start of the next, which the search takes."""
    cost: float
    """That of an average run."""
    workers: int
    """The most runs that were under way at once."""


@dataclass(frozen=True)
class Outlook:
    running: bool | None
    """None if it was started on another machine, which gives no sign either way."""
    activity: Activity | None
    plan: Plan | None
    spent: float
    open_runs: list[UnderWay]
    """They are under way if it is running, and were cut off if it was killed."""
    pending_cost: float
    pace: Pace | None
    now: float

    @classmethod
    def of(
        cls,
        history: History,
        nfev: int,
        seen: tuple[Activity, bool | None] | None,
        plan: Plan | None,
    ) -> "Outlook":
        """`seen` must have been read before the journal, so that no finished run counts as open."""
        (activity, running), now = seen or (None, False), time.time()
        stand_ins = [source for source in context(history).stand_ins if source.cost]
        costs = {source.name: source.cost for source in stand_ins}
        histories = [(history, 1.0), *((source.history, source.cost) for source in stand_ins)]
        finished = {number for each, _ in histories for number in each.runs.tolist()}
        open_runs = [
            UnderWay(number, source, max(0.0, now - start), costs.get(source, 1.0))
            for number, source, start in (activity.runs if activity else ())
            if number not in finished
        ]
        if activity is not None and (running is not False or plan is None):
            early = plan is not None and plan.may_end_early
            plan = Plan(activity.max_evals, activity.workers, activity.max_time, early)
        spent = nfev + sum(source.spent for source in stand_ins)
        pending = sum(len(context(each).pending) * cost for each, cost in histories)
        return cls(running, activity, plan, spent, open_runs, pending, _pace(histories), now)

    @property
    def left(self) -> float | None:
        """In true evaluations, with those that are under way or pending."""
        return None if self.plan is None else max(0.0, round(self.plan.max_evals - self.spent, 9))

    @property
    def seconds_left(self) -> float | None:
        """Each worker finishes what it has, and then takes the next of the remaining runs."""
        if self.plan is None or self.left is None:
            return None
        busy = self.open_runs if self.running else []
        if self.left < 1 and not busy:
            return 0.0
        if (pace := self.pace) is None:
            return None
        free = [max(0.0, run.cost * pace.per_cost - run.seconds) for run in busy]
        free += [0.0] * ((self.plan.workers or pace.workers) - len(free))
        count = int((self.left - sum(run.cost for run in busy)) / pace.cost + 1e-9)
        if count < 1:
            return max(free)
        each = pace.cost * pace.per_cost + pace.per_run
        ends = np.add.outer(free, each * np.arange(1, math.ceil(count / len(free)) + 2))
        # The search chooses one design at a time, however many workers wait for one.
        return max(float(np.sort(ends, axis=None)[count - 1]), *free, count * pace.per_run)

    @property
    def seconds_to_max_time(self) -> float | None:
        if not (self.running and self.activity and self.activity.max_time):
            return None
        return max(0.0, self.activity.since + self.activity.max_time - self.now)

    def facts(self) -> dict[str, Any]:
        """Plain data, for JSON."""
        alive, runs = self.running is not False, self.open_runs
        return {
            "running": self.running,
            "host": self.activity.host if self.activity and alive else None,
            "process": self.activity.process if self.activity and alive else None,
            "under_way": [
                {"run": run.run, "source": run.source, "seconds": run.seconds}
                for run in runs * alive
            ],
            "cut_off": [run.run for run in runs * (not alive)],
            "max_evals": self.plan and self.plan.max_evals,
            "spent": self.spent,
            "left": self.left,
            "seconds_left": self.seconds_left,
            "seconds_to_max_time": self.seconds_to_max_time,
        }

    def lines(self) -> list[str]:
        return [line for line in (self._state(), self._under_way(), self._budget()) if line]

    def _state(self) -> str:
        if (activity := self.activity) is None:
            return "The study is not running."
        who = f"process {activity.process} on {activity.host}"
        since = duration(self.now - activity.since)
        if self.running:
            return f"The study has been running for {since}, as {who}."
        if self.running is None:
            return (
                f"The study was started {since} ago, as {who}. Whether it still runs can be seen "
                "only on that machine."
            )
        numbers = ", ".join(str(run.run) for run in self.open_runs)
        lost = f" The runs that it cut off are made again on resuming: {numbers}." * bool(numbers)
        return f"The study is not running: {who} was killed.{lost}"

    def _under_way(self) -> str:
        if self.running is False or not self.open_runs:
            return ""
        runs = [
            f"run {run.run}{f' ({run.source})' * (run.cost < 1)} for {duration(run.seconds)}"
            for run in self.open_runs[:MOST_LISTED]
        ]
        more = len(self.open_runs) - len(runs)
        return f"Under way: {', '.join(runs)}{f', and {more:,} more' * bool(more)}."

    def _budget(self) -> str:
        if self.plan is None or (left := self.left) is None:
            return ""
        budget = f"the budget of {counted(self.plan.max_evals, 'evaluation')}"
        if left < 1 and not (self.running and self.open_runs):
            return f"{budget.capitalize()} is spent."
        pending = self.pending_cost * (not self.running)
        said = f"Of {budget}, {rounded(left, 6)} {'is' if left == 1 else 'are'} left"
        said += f", and the pending runs will take {rounded(pending, 6)}." if pending else "."
        if (seconds := self.seconds_left) is None or self.pace is None:
            return said
        workers = counted(self.plan.workers or self.pace.workers, "worker")
        said += f" With {workers}, that takes about {duration(seconds)}"
        said += ", unless the design is critical sooner." if self.plan.may_end_early else "."
        if (limit := self.seconds_to_max_time) == 0:
            said += " The time is up, so this call starts no further run."
        elif limit is not None and limit < seconds:
            said += f" This call reaches its max_time in {duration(limit)}."
        return said


def _pace(histories: list[tuple[History, float]]) -> Pace | None:
    parts = [np.c_[h.finished, h.seconds, np.full(len(h), cost)] for h, cost in histories]
    table: Array = np.vstack(parts)
    table = table[np.isfinite(table).all(axis=1)]
    if not len(table):
        return None
    table = table[np.argsort(table[:, 0])]
    # Many quick runs of a stand-in must not crowd the true ones out of the sample.
    recent = np.cumsum(table[::-1, 2])[::-1] <= RECENT
    ends, seconds, costs = table[recent].T
    before = np.searchsorted(table[:, 0], ends - seconds) - 1
    gaps = (ends - seconds - table[before, 0])[before >= 0]
    # The median passes over the pauses between two calls.
    gap = float(np.sort(gaps)[(len(gaps) - 1) // 2]) if len(gaps) > 2 else 0.0
    at_once = np.arange(1, len(ends) + 1) - np.searchsorted(ends, np.sort(ends - seconds))
    return Pace(float(seconds.sum() / costs.sum()), gap, float(costs.mean()), int(at_once.max()))
