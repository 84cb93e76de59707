"""`Command`: an external program as an objective."""

from __future__ import annotations

import copy
import json
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from paretrust._checks import check_choice, check_integer, check_number
from paretrust._external.folders import new_folder
from paretrust._external.inputs import VARIABLES, Inputs, StrPath, find_program, inner_name
from paretrust._external.labels import ProgramFailed
from paretrust._external.process import STDERR, STDOUT, Limits, run_program, tail
from paretrust._external.reading import (
    Outputs,
    for_names,
    make_reader,
    values_and_further,
    whole_outputs,
)
from paretrust._problem.failure import EvaluationFailed
from paretrust._run import scratch
from paretrust._tables.labelled import labelled
from paretrust._types import Array
from paretrust._variables.bounds import Bounds, TypedDesign
from paretrust._variables.kinds import Level

T = TypeVar("T")


class Command:
    """An objective that runs an external program, in a new folder for each evaluation.

    ``{{name}}`` in a template or an argument becomes that variable's value, at full precision.
    ``{{name:12.5e}}`` applies a Python format, for fixed-width input. An `Integer` prints as ``3``,
    and a level as its text, which never becomes a further argument or placeholder. A variable
    that does not exist in a design prints as the fixed value that ``x`` holds for it.

    A non-zero exit, a timeout, or missing or unreadable output is a failed evaluation, whatever
    `on_error` says. Its folder is kept, and its message has the end of the error output. No
    process that the program started outlives the evaluation.

    To try the set-up, call the command with a dict of variable names to values. Its numbers print
    as floats, unless it has a level of text or is a design's ``variables``.

    Parameters
    ----------
    args : list of str or Path
        The program and its arguments. No shell is involved. A `Path` is made absolute.
    outputs : int, pattern, list of patterns, or callable
        How to read the values; Fortran's ``1.0D+03`` reads too. A count means that the output
        holds that many numbers and nothing else. A label gives the number that follows it, and a
        regular expression its groups if it has any. Whole words match, and the last match counts.
        A callable gets the folder as a `Path` and returns the values, as numbers or as text.
    templates : dict of str to str or Path, optional
        The input files to write, by name. A `str` is the template's text, and a `Path` its file.
    files : list of str or Path, optional
        Files and directories to copy into each folder as they are.
    stdin : str, optional
        The name of one of those files, to feed to the standard input.
    output_file : str, default "stdout.txt"
        The file that a count or the patterns read. The standard output and error go to
        ``stdout.txt`` and ``stderr.txt`` in the folder.
    timeout : float, optional
        Seconds after which the program and its children are ended.
    env : dict of str to str, optional
        Environment variables to add.
    directory : str or Path, optional
        Where the folders are made, each named by its run number: ``paretrust-run-0007``. The
        default is the system's temporary directory.
    keep : bool or "front", default False
        Whether to keep the folders of successful evaluations too. With ``"front"``, a folder stays
        for as long as its design is on the front.
    max_output : int, default 256 MiB
        The most bytes that the program may print to either stream, or write to `output_file`.

    Raises
    ------
    FileNotFoundError
        If the program, a template or one of `files` is missing.
    """

    _has_folders = True

    def __init__(
        self,
        args: Sequence[StrPath],
        *,
        outputs: Outputs,
        templates: Mapping[str, StrPath] | None = None,
        files: Iterable[StrPath] = (),
        stdin: str | None = None,
        output_file: str = STDOUT,
        timeout: float | None = None,
        env: Mapping[str, str] | None = None,
        directory: StrPath | None = None,
        keep: bool | Literal["front"] = False,
        max_output: int = 2**28,
    ) -> None:
        self._env = _checked_env(env or {})
        self._inputs = Inputs(args, templates or {}, files, self._env.get("PATH"))
        self._stdin = None if stdin is None else inner_name("stdin", stdin)
        if self._stdin and not self._inputs.provides(self._stdin):
            raise ValueError(f"stdin = {stdin!r} must name one of the templates or files.")
        seconds = math.inf if timeout is None else check_number("timeout", timeout, 0, math.inf)
        self._limits = Limits(seconds, check_integer("max_output", max_output, 1))
        self._output_file = inner_name("output_file", output_file)
        self._read = make_reader(outputs, self._output_file, self._limits.output_bytes)
        self._directory = None if directory is None else Path(os.path.abspath(directory))
        if self._directory:
            self._inputs.check_not_copied(self._directory)
        if isinstance(keep, str):
            check_choice("keep", keep, ["front"])
        self._keep = keep
        self._fixed: Mapping[str, Level] = {}
        self._derive: Callable[[Mapping[str, Level]], Mapping[str, Level]] | None = None
        self._labels: tuple[str, ...] = ()
        self._names: tuple[str, ...] | None = None
        self._bounds: Bounds | None = None

    def __repr__(self) -> str:
        """Name the program."""
        return f"Command({self._inputs.program!r})"

    def __call__(self, x: ArrayLike | Mapping[str, Level]) -> Array:
        """Run the program at `x`, an array or a dict by name, and return its values."""
        return np.array(self._evaluate(x, self._read))

    def _outputs(self, x: ArrayLike | Mapping[str, Level]) -> dict[str, float | Array] | Array:
        """As a call, but a dict of numbers and arrays from the user's reader stays a dict."""
        return self._evaluate(x, lambda folder: whole_outputs(self._read, folder))

    def _with_further(self, x: ArrayLike | Mapping[str, Level]) -> dict[str, Any] | Array:
        """As a call, but the entries that the user's reader gives beside the values stay too."""
        return self._evaluate(x, lambda folder: values_and_further(self._read, folder))

    def _evaluate(self, x: ArrayLike | Mapping[str, Level], read: Callable[[Path], T]) -> T:
        design = self._by_name(x)
        self._inputs.check(values := self._placeholders(design))
        folder = new_folder(self._directory, scratch.run_number(), self._labels)
        for_front = self._keep == "front"
        keep = bool(self._keep) and not for_front
        try:
            (folder / VARIABLES).write_text(
                json.dumps({**self._fixed, **design}, indent=1), "utf-8"
            )
            self._run(folder, values)
            result = read(folder)
            # A copy that is not bound may be called many times within a user's own function.
            if not keep and (for_front or self._names is not None):
                keep = True
                scratch.remove_when_saved(scratch.Folder(folder, for_front))
        except ProgramFailed as failure:
            keep = True
            raise EvaluationFailed(self._explain(failure, folder)) from failure.__cause__
        finally:
            if not keep:
                scratch.remove([folder])
        return result

    def _bind(
        self,
        variable_names: tuple[str, ...],
        names: tuple[str, ...] = (),
        bounds: Bounds | None = None,
    ) -> Command:
        """Return a copy that knows the problem's names. The solvers call this before a run."""
        bound = copy.copy(self)
        bound._names, bound._read = variable_names, for_names(self._read, names)
        bound._bounds = bounds
        self._inputs.check(bound._placeholders(sample := bound._sample()))
        for i, axis in bounds.typed if bounds else ():
            # Levels of different types take different formats.
            for level in {type(level): level for level in axis.levels}.values():
                other = TypedDesign(sample | {variable_names[i]: level})
                self._inputs.check(bound._placeholders(other))
        return bound

    def _with(
        self,
        fixed: Mapping[str, Level],
        label: str = "",
        derive: Callable[[Mapping[str, Level]], Mapping[str, Level]] | None = None,
    ) -> Command:
        """A copy with further placeholders: `fixed` ones, and those that follow from the design.

        The `label` goes into the names of its folders.
        """
        other = copy.copy(self)
        other._fixed, other._labels = {**self._fixed, **fixed}, (*self._labels, label)
        other._derive = derive or self._derive
        return other

    def _sample(self) -> dict[str, Level]:
        """Some value for each variable of a bound copy, with which to try the placeholders."""
        names = self._names or ()
        sample: dict[str, Level] = TypedDesign(dict.fromkeys(names, 0.0))
        for i, axis in self._bounds.typed if self._bounds else ():
            sample[names[i]] = axis.level(axis.low)
        return sample

    def _placeholders(self, design: dict[str, Level]) -> dict[str, Level]:
        """A template is the same for all designs, so it needs the absent variables too."""
        if (bounds := self._bounds) is not None and bounds.conditions:
            absent = zip(bounds.names, bounds.levels(bounds.rest), strict=True)
            design = TypedDesign({**dict(absent), **design})
        if not (self._fixed or self._derive):
            return design
        return TypedDesign(
            {**self._fixed, **(self._derive(design) if self._derive else {}), **design}
        )

    def _by_name(self, x: ArrayLike | Mapping[str, Level]) -> dict[str, Level]:
        if isinstance(x, Mapping):
            typed = isinstance(x, TypedDesign) or any(isinstance(v, str) for v in x.values())
            values = {name: _plain(value, typed=typed) for name, value in x.items()}
            return TypedDesign(values) if typed else values
        if (named := labelled(x)) is not None:
            values = dict(
                zip(named.labels, (_plain(v, typed=False) for v in named.entries), strict=True)
            )
            if self._inputs.can_fill(values):
                return values
        point = np.asarray(x, dtype=np.float64).ravel()
        if self._bounds is not None:
            return self._bounds.named(point)
        names = self._names or [f"x{i}" for i in range(len(point))]
        return dict(zip(names, point.tolist(), strict=True))

    def _run(self, folder: Path, values: Mapping[str, Level]) -> None:
        env = {**os.environ, **self._env}
        program = find_program(self._inputs.program, env.get("PATH"))
        self._inputs.write(folder, values, self._output_file)
        args = [program, *self._inputs.arguments(values)]
        run_program(args, folder, self._stdin, env, self._limits)

    def _explain(self, failure: ProgramFailed, folder: Path) -> str:
        lines = [f"{Path(self._inputs.program).name} {failure}. Its folder is kept: {folder}"]
        for name in self._inputs.left_behind(folder):
            lines.append(f"{name!r} is not in that folder; list it in files, or pass it as a Path.")
        for log in (STDERR, STDOUT):  # many simulators print their errors to the standard output
            if end := tail(folder / log):
                return "\n".join([*lines, f"{log} ends with:", end])
        return "\n".join(lines)


def _checked_env(env: Mapping[str, str]) -> dict[str, str]:
    for name, value in env.items():
        if not (isinstance(name, str) and isinstance(value, str)):
            raise TypeError(f"env[{name!r}] = {value!r}, but its names and values must be str.")
    return dict(env)


def _plain(value: Any, *, typed: bool) -> Level:
    if value is None or isinstance(value, str) or (typed and isinstance(value, bool)):
        return value
    return int(value) if typed and isinstance(value, numbers.Integral) else float(value)
