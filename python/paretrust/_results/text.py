"""How a result or a design prints."""

from collections.abc import Mapping


def listing(title: str, fields: Mapping[str, object]) -> str:
    """A line per field. A list or a tuple gets a line per entry, and none if it is empty."""
    lines = [title]
    for key, value in fields.items():
        entries = value if isinstance(value, list | tuple) else [value]
        lines += [f"{'' if i else f'{key}:':>14} {entry}" for i, entry in enumerate(entries)]
    return "\n".join(lines)


def named(values: Mapping[str, object], most: int = 12) -> str:
    texts = (f"{v:.6g}" if isinstance(v, float) else v for v in values.values())
    pairs = [f"{name}={text}" for name, text in zip(values, texts, strict=True)]
    return ", ".join([*pairs[:most], *[f"... ({len(pairs)} in all)"] * (len(pairs) > most)])
