"""Notes which outputs a formula reads, and explains the errors that it makes in reading them."""

from collections.abc import Iterator
from typing import Any

from paretrust._checks import shown
from paretrust._problem.outputs import BARE, Outputs, by_name


class MissingOutput(KeyError):
    pass


class WatchedOutputs(dict[str, Any]):
    """A formula's own copy of the outputs, which notes the entries that are read."""

    def __init__(self, outputs: Outputs) -> None:
        super().__init__(by_name(outputs))
        self._bare = not isinstance(outputs, dict)
        self._copied: set[str] = set()
        self._names = frozenset(super().keys())

    @property
    def read(self) -> set[str]:
        return self._copied & self._names

    def argument(self) -> Any:
        return self[BARE] if self._bare else self

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise MissingOutput(name)
        if name in self._names and name not in self._copied:
            self[name] = super().__getitem__(name).copy()[()]
        return super().__getitem__(name)

    def __setitem__(self, name: str, value: Any) -> None:
        self._copied.add(name)
        super().__setitem__(name, value)

    def __iter__(self) -> Iterator[str]:
        """With this defined, `**y`, `dict(y)` and `y.copy()` go through `__getitem__`."""
        return super().__iter__()

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def pop(self, name: str, *default: Any) -> Any:
        self.get(name)
        return super().pop(name, *default)

    def values(self) -> Any:
        return dict(self).values()

    def items(self) -> Any:
        return dict(self).items()


def explained(error: Exception, label: str, outputs: Outputs, others: list[str]) -> Exception:
    """A clearer error, if the formula `label` has mistaken the form of the outputs.

    `others` names the entries that were not real numbers.
    """
    names = list(by_name(outputs))[:30]
    if isinstance(error, MissingOutput):
        (name,) = error.args
        found = "something other than real numbers there" if name in others else f"only {names}"
        fault = f"reads the output {shown(name)}, but its simulation returned {found}"
    elif isinstance(error, IndexError) and not isinstance(outputs, dict):
        fault = f"raised IndexError ({error}) on an array of the shape {outputs.shape}"
    elif WatchedOutputs.__name__ in str(error):
        fault = f"takes y for an array, but its simulation returned a dict with the names {names}"
    else:
        return error
    return ValueError(f"{label} {fault}.")
