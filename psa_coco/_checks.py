"""The errors that users see, and the checks that word them."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """Bad input. The command line prints it and exits with status 2."""


class RunError(RuntimeError):
    """Valid input, but the work could not be completed. Exit status 1."""


def unknown(kind: str, value: object, allowed: Iterable[str]) -> InputError:
    names = list(allowed)
    close = difflib.get_close_matches(str(value).lower(), names, n=1)
    hint = f" did you mean {close[0]!r}?" if close else ""
    return InputError(f"unknown {kind} {value!r};{hint} allowed: {', '.join(names)}")


def choice(kind: str, value: object, allowed: Iterable[str]) -> str:
    """The allowed name that `value` spells, in any letter case."""
    names = {name.lower(): name for name in allowed}
    key = str(value).strip().lower()
    if key not in names:
        raise unknown(kind, value, names.values())
    return names[key]


def _as_float(value: Any) -> float:
    if isinstance(value, bool):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def number(name: str, value: object, above: float = -math.inf, below: float = math.inf) -> float:
    """A finite number strictly between the limits."""
    result = _as_float(value)
    if not above < result < below:
        limits = [f"above {above:g}"] * math.isfinite(above)
        limits += [f"below {below:g}"] * math.isfinite(below)
        wanted = f"a finite number {' and '.join(limits)}".strip()
        raise InputError(f"{name} must be {wanted}, not {value!r}")
    return result


def integer(name: str, value: Any, lowest: int, highest: int | None = None) -> int:
    """A whole number within the limits; 1e4 and '15' count as whole."""
    result = None
    digits = isinstance(value, str) and value.strip().isdecimal() and len(value) < 100
    if digits or (isinstance(value, numbers.Integral) and not isinstance(value, bool)):
        result = int(value)
    elif _as_float(value).is_integer():
        result = int(_as_float(value))
    if result is None or result < lowest or (highest is not None and result > highest):
        limits = f"of {lowest} or more" if highest is None else f"from {lowest} to {highest:,}"
        raise InputError(f"{name} must be a whole number {limits}, not {value!r}")
    return result


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value
