"""Reading selections such as '1-5,71-80' without ever expanding one that is out of range."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from psa_coco._checks import InputError

_RANGE = re.compile(r"(\d{1,30})\s*(?:-|–|\.\.)\s*(\d{1,30})")


def items(value: Any) -> list[Any]:
    """The parts of a comma-separated text, of a list (of such texts too), or a single value."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    if isinstance(value, Iterable) and not isinstance(value, range | dict):
        return [part for item in value for part in items(item)]
    return [value]


def numbers(kind: str, value: Any, check: Callable[[object], int]) -> tuple[int, ...]:
    """Ascending and without repeats. `check` validates one number, and may translate it."""
    chosen: set[int] = set()
    for item in items(value):
        if isinstance(item, str) and (match := _RANGE.fullmatch(item)):
            if int(match[1]) > int(match[2]):
                raise InputError(f"{kind} {item!r} is a range that runs backwards")
            item = range(int(match[1]), int(match[2]) + 1)
        if isinstance(item, range):
            for end in (*item[:1], *item[-1:]):
                check(end)
            chosen.update(map(check, item))
        else:
            chosen.add(check(item))
    if not chosen:
        raise InputError(f"{kind} {value!r} selects nothing; give numbers such as 1-5,7")
    return tuple(sorted(chosen))
