"""Reads a length of time as people and job schedulers write it."""

import math
import re

from paretrust._checks import shown

_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_PART = r"(\d+(?:\.\d+)?)\s*(d(?:ays?)?|h(?:ours?|rs?)?|m(?:inutes?|ins?)?|s(?:econds?|ecs?)?)\s*"
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)")


def read_duration(given: str | float) -> float:
    """In seconds. The error's text completes a sentence that begins with the setting's name."""
    text = str(given).strip().casefold()
    if clock := _CLOCK.fullmatch(text):
        pairs = zip(clock.groups("0"), _SECONDS.values(), strict=True)
        seconds = sum(float(count) * unit for count, unit in pairs)
    elif re.fullmatch(f"(?:{_PART})+", text):
        seconds = sum(float(count) * _SECONDS[unit[0]] for count, unit in re.findall(_PART, text))
    elif re.fullmatch(r"\d+:\d+", text):
        raise ValueError(
            f'= {shown(given)} may be hours and minutes, or minutes and seconds. Write "{text}:00" '
            f'or "0:{text}".'
        )
    else:
        try:
            seconds = float(text)
        except ValueError:
            seconds = math.nan
    if not 0 < seconds < math.inf:
        raise ValueError(
            f'= {shown(given)} must be a positive number of seconds, or a time such as "8h", '
            '"1h 30min" or "08:00:00".'
        )
    return seconds
