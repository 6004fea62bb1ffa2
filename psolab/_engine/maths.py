"""The elementary functions of the engine, from +, -, * and / alone.

The C library's versions differ between CPUs in the last bit, and a swarm amplifies that into a
different result. These take one number or eight. The coefficients are Chebyshev fits (mpmath's
`chebyfit`), and tests/test_maths.py holds the functions against 50-digit values.
"""

from .compiling import kernel
from .lanes import Lanes, as_bits, as_float, nearest_whole, where

LN_2 = 0.6931471805599453
SQRT_2 = 1.4142135623730951

# A whole number k plus this has k + 1023 in its lowest bits. That is how a float stores the exponent k.
EXPONENT_SHIFT = 2.0**52 + 1023.0


@kernel
def clip(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """The nearest value in [low, high]. Even NaN comes out inside."""
    x = where(x > low, x, low)
    return where(x < high, x, high)


@kernel
def _sin_pi_near_zero(r: Lanes) -> Lanes:
    """sin(πr) for |r| ≤ 1/2. Terms are paired, so that the CPU can work on several at once."""
    z = r * r
    z2 = z * z
    a = -5.167712780049969 + 2.5501640398773007 * z
    b = -0.5992645293189447 + 0.0821458865731029 * z
    c = -0.007370430505916944 + 0.0004662998161898394 * z
    d = -2.1903497074626018e-05 + 7.697826768224191e-07 * z
    return r * (3.141592653589793 + z * ((a + b * z2) + (c + d * z2) * (z2 * z2)))


@kernel
def sin_pi(x: Lanes) -> Lanes:
    """sin(πx). Measuring angles in half turns makes the reduction exact, however large x is."""
    whole = nearest_whole(x)
    sine = _sin_pi_near_zero(x - whole)
    return where(nearest_whole(0.5 * whole) == 0.5 * whole, sine, 0.0 - sine)


@kernel
def cos_2pi(x: Lanes) -> Lanes:
    """cos(2πx), as 1 - 2 sin²(πx): exactly 1 at whole numbers, and never above it."""
    sine = _sin_pi_near_zero(x - nearest_whole(x))
    return 1.0 - 2.0 * sine * sine


@kernel
def exp(x: Lanes) -> Lanes:
    """eˣ for x ≤ 700, as 2ᵏ eʳ with r near 0, where Taylor's series serves. It stops falling at x = -700."""
    x = where(x < -700.0, -700.0, x)
    k = nearest_whole(x / LN_2)
    # r = x - k ln 2, with ln 2 in two parts so that the first product is exact.
    r = (x - k * 0.6931471803691238) - k * 1.9082149292705877e-10
    series = 1.0
    for n in range(13, 0, -1):
        series = 1.0 + series * (r / n)
    return series * as_float(as_bits(k + EXPONENT_SHIFT) << 52)  # 2ᵏ, built from its bits


@kernel
def log(x: Lanes) -> Lanes:
    """ln(x) for a positive, finite x that is not subnormal."""
    # Split x into m · 2^e by its bits, with m between 1/√2 and √2.
    m = as_float(as_bits(x) & 0x000FFFFFFFFFFFFF | 0x3FF0000000000000)
    e = as_float(as_bits(x) >> 52 | 0x4330000000000000) - EXPONENT_SHIFT
    m, e = where(m > SQRT_2, 0.5 * m, m), where(m > SQRT_2, e + 1.0, e)
    s = (m - 1.0) / (m + 1.0)  # ln(m) = 2 artanh(s)
    z = s * s
    tail = 0.22222197056726048 + z * (
        0.18183631680229329 + z * (0.1531252814836419 + z * 0.14809710360655276)
    )
    series = 2.0 + z * (0.6666666666666765 + z * (0.3999999999930234 + z * (0.2857142876064168 + z * tail)))
    return e * LN_2 + s * series
