"""Text with ``{{name}}`` placeholders. Single braces and dollars belong to the simulators."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from paretrust._variables.bounds import TypedDesign
from paretrust._variables.kinds import Level

_PLACEHOLDER = re.compile(r"\{\{([^{}\r\n]+)\}\}")


@dataclass(frozen=True)
class Template:
    """An input file or an argument; `origin` says which, in errors."""

    text: str
    origin: str

    @property
    def is_constant(self) -> bool:
        """Whether it has no placeholder."""
        return _PLACEHOLDER.search(self.text) is None

    def fill(self, values: Mapping[str, Level]) -> str:
        """Put in the values. Without a format they read back as the very same floats.

        It is one pass, so a level's own text is never taken for a placeholder.
        """

        def written(match: re.Match[str]) -> str:
            name, spec = self._split(match, values)
            try:
                return _formatted(values[name], spec, typed=isinstance(values, TypedDesign))
            except ValueError as error:
                raise ValueError(
                    f"{match[0]} in {self.origin} has a bad format: {error}."
                ) from None

        return _PLACEHOLDER.sub(written, self.text)

    def _split(self, match: re.Match[str], names: Collection[str]) -> tuple[str, str]:
        field = match[1].strip()
        name, _, spec = (field, "", "") if field in names else field.rpartition(":")
        if name not in names:
            raise ValueError(
                f"The placeholder {match[0]} in {self.origin} names no variable. The variables "
                f"are {', '.join(names)}; for other names, use a dict of bounds, or pass a dict "
                "where you call the command yourself."
            )
        return name, spec


def _formatted(value: Level, spec: str, *, typed: bool) -> str:
    if not typed and value is not None and not isinstance(value, str):
        value = float(value)
    if value is None or isinstance(value, str | bool):
        return format(str(value), spec)
    try:
        return format(value, spec)
    except ValueError:
        if isinstance(value, float):
            raise
        return format(float(value), spec)  # An int takes no precision, but its float does.
