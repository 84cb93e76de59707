"""Numbers and counts as they read in a sentence."""

from collections.abc import Iterable


def rounded(value: float, digits: int = 2) -> str:
    """So many significant digits, without an exponent where a person would write none."""
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"


def apart(value: float, others: Iterable[float]) -> str:
    """Four digits, or as many more as it takes to tell `value` from each of `others`."""
    different = [other for other in others if other != value]
    for digits in range(4, 17):
        if all(rounded(value, digits) != rounded(other, digits) for other in different):
            return rounded(value, digits)
    return repr(float(value))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(seconds: float) -> str:
    """In the two largest units that it has, as "3 h 20 min"."""
    if seconds < 9.95:
        return f"{seconds:.1f} s" if seconds >= 0.1 or not seconds else f"{seconds:.1g} s"
    if seconds < 3600:
        counts, units = divmod(round(seconds), 60), ("min", "s")
    elif seconds < 48 * 3600:
        counts, units = divmod(round(seconds / 60), 60), ("h", "min")
    else:
        counts, units = divmod(round(seconds / 3600), 24), ("d", "h")
    return " ".join(f"{count} {unit}" for count, unit in zip(counts, units, strict=True) if count)
