"""Elementary functions of whole arrays to about 72 bits, with each number held as the sum of two floats.

That nearly always settles which float is nearest (Ziv, 1991). The arithmetic is Dekker's (1971).
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np


class Pair(NamedTuple):
    high: Any
    low: Any = 0.0  # at most half a unit in the last place of `high`


PI, LN_2 = Pair(math.pi, 1.2246467991473532e-16), Pair(0.6931471805599453, 2.3190468138462996e-17)
_EXACT = [Fraction(1, math.factorial(n)) for n in range(32)]
TAYLOR = [Pair(float(c), float(c - Fraction(float(c)))) for c in _EXACT]


def _tidy(high: Any, low: Any) -> Pair:
    """The same sum, with as much of it as a float can hold in `high`."""
    total = high + low
    return Pair(total, low - (total - high))


def _halves(a: Any) -> tuple[Any, Any]:
    """Two parts of 26 bits, whose products are exact."""
    scaled = (2.0**27 + 1) * a
    top = scaled - (scaled - a)
    return top, a - top


def add(a: Pair, b: Pair) -> Pair:
    total = a.high + b.high
    from_b = total - a.high
    return _tidy(total, (a.high - (total - from_b)) + (b.high - from_b) + (a.low + b.low))


def times(a: Pair, b: Pair) -> Pair:
    (a1, a2), (b1, b2), product = _halves(a.high), _halves(b.high), a.high * b.high
    return _tidy(product, a1 * b1 - product + a1 * b2 + a2 * b1 + a2 * b2 + (a.high * b.low + a.low * b.high))


def _series(coefficients: list[Pair], r: Pair) -> Pair:
    """After seven terms, the rest are small enough for plain floats."""
    total = Pair(np.polyval([c.high for c in coefficients[:6:-1]], r.high))
    for c in coefficients[6::-1]:
        total = add(times(total, r), c)
    return total


def sin(x: Pair, half_turns: float = 0.0) -> Pair:
    """sin(x + π half_turns). Taking away k half turns leaves a small angle r, and may flip the sign."""
    k = np.rint(x.high / math.pi + half_turns)
    r, sign = add(x, times(PI, Pair(half_turns - k))), 1 - 2 * (k % 2)
    r_squared = times(r, r)
    series = _series(TAYLOR[1::2], Pair(-r_squared.high, -r_squared.low))
    return times(Pair(sign * r.high, sign * r.low), series)


def cos(x: Pair) -> Pair:
    return sin(x, 0.5)


def exp(x: Pair) -> Pair:
    """exp(x) is 2**k exp(x - k ln 2), and the series of that small rest converges quickly."""
    k = np.rint(x.high / LN_2.high)
    return Pair(*np.ldexp(_series(TAYLOR[:20], add(x, times(LN_2, Pair(-k)))), k.astype(np.int32)))


# The next three improve a rough value by one step of Newton's method, so its last bits do not matter.


def tan(x: Pair) -> Pair:
    sine, cosine = sin(x), cos(x)
    rough = sine.high / cosine.high
    return _tidy(rough, add(sine, times(cosine, Pair(-rough))).high / cosine.high)


def atan(x: Pair) -> Pair:
    rough = np.arctan(x.high)
    return _tidy(rough, add(x, tan(Pair(-rough))).high / (1 + x.high * x.high))


def log(x: Pair) -> Pair:
    rough = np.log(x.high)
    return _tidy(rough, add(times(x, exp(Pair(-rough))), Pair(-1.0)).high)


def power(x: Pair, y: Pair) -> Pair:
    return exp(times(y, log(x)))


def rounded(function: Callable[..., Pair], *arrays: Any) -> tuple[Any, Any]:
    """The nearest floats to the function's values, and where they are in doubt."""
    with np.errstate(all="ignore"):
        high, low = function(*map(Pair, arrays))
        error, sizes = 2.0**-67 * high, np.abs(arrays)
        rounds_one_way = high + (low + error) == high + (low - error)
        # That bound on the error holds only for arguments and results of moderate size.
        moderate_arguments = ((sizes > 2.0**-100) & (sizes < 2.0**12)).all(axis=0)
        moderate_result = abs(np.log2(abs(high))) < 20
        return high, ~(rounds_one_way & moderate_arguments & moderate_result)
