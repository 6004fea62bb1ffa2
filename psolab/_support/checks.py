"""Checks of single arguments, with errors that name the argument and the fix."""

import difflib
import math
import numbers
from collections.abc import Collection
from typing import Any


def integer(name: str, value: Any, minimum: int) -> int:
    """A whole number. 1e4 passes, since budgets are often written so."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    given: Any = value
    if not (isinstance(given, numbers.Integral) or float(given).is_integer()) or given < minimum:
        raise ValueError(f"{name} must be a whole number, {minimum} or more, not {value!r}")
    return int(given)


def number(name: str, value: Any, above: float = -math.inf) -> float:
    """A finite number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not above < float(value) < math.inf:
        limit = "" if above == -math.inf else f" above {above:g}"
        raise ValueError(f"{name} must be a finite number{limit}, not {value!r}")
    return float(value)


def not_negative(name: str, value: Any) -> float:
    if number(name, value) < 0:
        raise ValueError(f"{name} must be 0 or more, not {value!r}")
    return float(value)


def listed(names: Any) -> list[Any]:
    """Several names, a single one or None, as a list. A single name must not fall apart into letters."""
    if names is None:
        return []
    return [names] if isinstance(names, str) else list(names)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """One of `options`. The error suggests the nearest."""
    if isinstance(value, str) and value in options:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), list(options), n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.{hint}")
