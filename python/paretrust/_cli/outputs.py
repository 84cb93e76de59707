"""The values that a program gives or a person measures, and how each is found in a run's folder."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._cli.formulas.operations import interpolate
from paretrust._cli.formulas.tree import UNKNOWN
from paretrust._cli.section import Section, suggestion
from paretrust._external.labels import Label, ProgramFailed
from paretrust._external.reading import Reader, _OutputFile, parse_number, read_column
from paretrust._limits import MAX_SIMULATION_OUTPUTS
from paretrust._types import Array

_KEYS = ("label", "file", "column", "over", "at", "size")


@dataclass(frozen=True)
class DeclaredOutput:
    name: str
    label: str
    """What a number follows in the program's output."""
    file: str | None = None
    """Where it is, unless that is the program's `output_file`."""
    column: str | int | None = None
    """The heading or the position of the column that is an array."""
    over: str | int | None = None
    """The column of its abscissa, such as the time."""
    at: Array | None = field(default=None, compare=False)
    """The values of the abscissa at which it is wanted."""
    points: int = 0
    """The length of an array, which may be `UNKNOWN`; 0 for a number."""

    @classmethod
    def plain(cls, name: str) -> "DeclaredOutput":
        """The number that follows its name."""
        return cls(name, re.escape(name))

    def read(self, text: str, file: str) -> float | Array:
        if not self.points:
            words = Label(self.label).words(text, file)
            if len(words) != 1:
                raise ProgramFailed(f"gave {len(words)} numbers for {self.name!r}, and not one")
            return parse_number(words[0])
        values = read_column(text, self.name if self.column is None else self.column, file)
        if self.over is not None and self.at is not None:
            return self._resampled(read_column(text, self.over, file), values, file)
        if self.points not in (UNKNOWN, len(values)):
            raise ProgramFailed(f"wrote {len(values)} rows to {file}, and not {self.points}")
        return values

    def _resampled(self, x: Array, y: Array, file: str) -> Array:
        """A solver chooses its own steps, so its rows differ from one design to the next."""
        assert self.at is not None
        values: Array = interpolate(self.at, x, y)
        if np.isnan(values).any():
            raise ProgramFailed(
                f"wrote {self.over!r} from {x[0]:g} to {x[-1]:g} to {file}, but it must run one "
                f"way and cover {self.at.min():g} to {self.at.max():g}"
            )
        return values


@dataclass(frozen=True)
class ProgramOutputs:
    """Reads all outputs from a run's folder. It is a class, so that it can be sent to workers."""

    outputs: Sequence[DeclaredOutput]
    files: Sequence[_OutputFile]
    """The file of each output."""
    counted: Reader | None
    """Reads the single numbers, if the program prints those without labels."""

    def __call__(self, folder: Path) -> dict[str, Any]:
        text = functools.cache(lambda file: file.text(folder))
        numbers = self.counted(folder) if self.counted else []
        return {
            output.name: numbers.pop(0)
            if self.counted and not output.points
            else output.read(text(file), file.name)
            for output, file in zip(self.outputs, self.files, strict=True)
        }


def read_output(section: Section, name: str, data: Mapping[str, Array]) -> DeclaredOutput:
    """An entry of ``[outputs]`` or ``[program.outputs]``: a label, or a table."""
    if isinstance(given := section.get(name, (str, dict)), str):
        output = DeclaredOutput(name, given)
    else:
        output = _described(section.table(name), name, data)
    with section.blaming(name):
        Label(output.label)
    return output


def _described(spec: Section, name: str, data: Mapping[str, Array]) -> DeclaredOutput:
    spec.allow(_KEYS)
    column, over = (_column(spec, key) for key in ("column", "over"))
    at, size = _places(spec, data), spec.count("size", 1, None)
    if over is not None and at is None:
        spec.refuse("at", 'is missing. With "over", name the data at which the curve is wanted.')
    if size is not None and at is not None:
        spec.refuse("size", 'follows from "at". Leave it out.')
    if size is not None and size > MAX_SIMULATION_OUTPUTS:
        spec.refuse("size", f"= {size:,} must be at most {MAX_SIMULATION_OUTPUTS:,}.")
    points = len(at) if at is not None else size or (0 if column is None else UNKNOWN)
    if points and "label" in spec.entries:
        spec.refuse("label", 'reads one number. For an array, name its "column".')
    label = spec.get("label", str, re.escape(name))
    return DeclaredOutput(name, label, spec.get("file", str, None), column, over, at, points)


def _column(spec: Section, key: str) -> Any:
    column = spec.get(key, (str, int), None)
    return spec.count(key, 1, None) if isinstance(column, int) else column


def _places(spec: Section, data: Mapping[str, Array]) -> Array | None:
    if (name := spec.get("at", str, None)) is None:
        return None
    arrays = [key for key, values in data.items() if values.ndim]
    if name not in arrays:
        hint = suggestion(name, arrays) if arrays else "Add it there."
        spec.refuse("at", f"= {shown(name)} is no array in [data]. {hint}")
    return data[name]
