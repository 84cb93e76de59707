"""How a solver talks to whatever drives it.

A solver is a generator. It yields requests and reads the values from the archive, so serial runs,
parallel runs, ask/tell and resuming all drive the same code. It never sees the budget, which is
why a smaller budget only cuts a run short.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

from paretrust._record.history import History
from paretrust._record.status import EXPLANATIONS, Status
from paretrust._types import Array, Indices

REFUSED = -1
"""The row given for a point at which no expensive call may be made."""


class Evaluate(NamedTuple):
    """Asks for the rows of `points`, given in the solver's coordinates.

    The reply is their rows in the archive; a known point gets its old row. With `wait` the rows
    are finished by then. Without it they may be pending, and the solver is resumed as soon as
    the driver has room for another point.

    With `repeat`, a known point is run once more if noise is declared, or if its row is partial.
    Pass its row of `archive.unit` as it is. The row stays readable meanwhile, and
    `archive.is_awaited` says whether the run is still out.

    With a `source`, that one of `archive.stand_ins` is asked, and the rows are its own.

    `spare` offers points for the workers that would otherwise idle. They are drawn one at a time,
    until the first result arrives, and so as many are drawn as there is room for. They are awaited
    too, and their rows follow the others in the reply. A serial run never starts the iterator.
    """

    points: Array
    wait: bool = True
    repeat: bool = False
    source: int | None = None
    spare: Iterator[Array] | None = None


class AwaitResult:
    """Resumes the solver when any source has a new result, or at once if none is pending."""


class IterationDone:
    """Marks the end of an iteration, where the callback runs."""


@dataclass(frozen=True)
class Termination:
    """What the driver knows of a run, for the solver to make its result from."""

    status: Status
    nfev: int
    history: History
    notes: tuple[str, ...]

    def message(self, *notes: str) -> str:
        return " ".join([EXPLANATIONS[self.status], *notes, *self.notes])


T = TypeVar("T")
R_co = TypeVar("R_co", covariant=True)
Request: TypeAlias = Evaluate | AwaitResult | IterationDone
Search: TypeAlias = Generator[Request, Indices, T]


def relayed(search: Search[T], serve: Callable[[Request], Search[Indices]]) -> Search[T]:
    """`yield from search`, for a solver around another: `serve` passes each request on."""
    reply = None
    while True:
        try:
            request = search.send(reply)  # type: ignore[arg-type]
        except StopIteration as end:
            ending: T = end.value
            return ending
        reply = yield from serve(request)


class Solver(Protocol[R_co]):
    """Its three reports may be asked for between any two requests, and before the first."""

    @property
    def nit(self) -> int: ...

    def run(self) -> Search[Status]: ...

    def current(self) -> int | Indices:
        """The row of the current design, or the rows of the current front."""

    def headline(self) -> tuple[str, float]:
        """One figure for the progress bar, with its name."""

    def result(self, summary: Termination) -> R_co: ...
