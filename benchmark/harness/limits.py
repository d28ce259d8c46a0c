"""The limits that a backend runs under."""

import math
import re
from dataclasses import dataclass
from numbers import Real

from benchmark.errors import InputError

_SECONDS = {"": 1.0, "ms": 1e-3, "s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0}


@dataclass(frozen=True)
class Limits:
    """`time_limit` in seconds. None is no limit or, for `threads`, every core."""

    time_limit: float | None = None
    max_points: int | None = None
    threads: int | None = None


def parse_duration(name: str, value: object) -> float:
    """Seconds from a number, or from text such as `30`, `30s` or `5m`."""
    seconds = math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        seconds = float(value)
    elif isinstance(value, str):
        match = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)", value.strip().lower())
        if match and match[2] in _SECONDS:
            seconds = float(match[1]) * _SECONDS[match[2]]
    if not 0 < seconds < math.inf:
        raise InputError(f"{name} must be a time above 0, such as 30, 30s, 5m or 1h, not {value!r}.")
    return seconds
