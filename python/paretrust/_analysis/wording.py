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
