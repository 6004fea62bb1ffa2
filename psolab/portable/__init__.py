"""Elementary functions that give the same bits on every CPU, for use in schedules.

Those of ``math`` and NumPy, and the ``**`` operator, can differ in the last bit, and a swarm amplifies that.
These are worked out by mpmath in whole-number arithmetic, to 80 bits, and then rounded. They take arrays
too, and then give the same bits much sooner. ``math.sqrt`` is portable as it is.
"""

import threading as _threading
from collections.abc import Callable as _Callable
from typing import Any as _Any

import numpy as _np
from mpmath import libmp as _libmp

from . import _pairs

__all__ = ["atan", "cos", "exp", "log", "power", "sin", "tan"]

_lock = _threading.Lock()  # mpmath keeps π and its tables in unguarded globals


def _rounded(slow: _Callable[..., _Any], fast: _Callable[..., _pairs.Pair], *args: _Any) -> _Any:
    """Numbers go to `slow`. Arrays go to `fast`, but for the few entries that it leaves in doubt."""
    if not any(isinstance(arg, _np.ndarray) and arg.ndim for arg in args):
        with _lock:
            exact = slow(*(_libmp.from_float(float(arg)) for arg in args), 80, "n")
        return float(_libmp.to_float(exact, rnd="n"))
    arrays = _np.broadcast_arrays(*args, subok=True)
    flat = [_np.array(array, dtype=_np.float64).ravel() for array in arrays]
    values, doubtful = _pairs.rounded(fast, *flat)
    for i in _np.flatnonzero(doubtful):
        values[i] = _rounded(slow, fast, *(array[i] for array in flat))
    return values.reshape(arrays[0].shape).view(type(arrays[0]))


def sin(x: float) -> float:
    """The sine, with the same bits on every CPU.

    Parameters
    ----------
    x : float or numpy.ndarray
        An angle, in radians.

    Returns
    -------
    float or numpy.ndarray
        An array if given one.

    Examples
    --------
    >>> from psolab import portable
    >>> portable.sin(1)
    0.8414709848078965
    """
    return _rounded(_libmp.mpf_sin, _pairs.sin, x)


def cos(x: float) -> float:
    """The cosine, with the same bits on every CPU.

    Parameters
    ----------
    x : float or numpy.ndarray
        An angle, in radians.

    Returns
    -------
    float or numpy.ndarray
        An array if given one.

    Examples
    --------
    >>> from psolab import portable
    >>> portable.cos(1)
    0.5403023058681398
    """
    return _rounded(_libmp.mpf_cos, _pairs.cos, x)


def tan(x: float) -> float:
    """The tangent, with the same bits on every CPU.

    Parameters
    ----------
    x : float or numpy.ndarray
        An angle, in radians.

    Returns
    -------
    float or numpy.ndarray
        An array if given one.

    Examples
    --------
    >>> from psolab import portable
    >>> portable.tan(1)
    1.5574077246549023
    """
    return _rounded(_libmp.mpf_tan, _pairs.tan, x)


def atan(x: float) -> float:
    """The arctangent in radians, with the same bits on every CPU.

    Parameters
    ----------
    x : float or numpy.ndarray
        A slope.

    Returns
    -------
    float or numpy.ndarray
        An array if given one.

    Examples
    --------
    >>> from psolab import portable
    >>> portable.atan(2)
    1.1071487177940904
    """
    return _rounded(_libmp.mpf_atan, _pairs.atan, x)


def exp(x: float) -> float:
    """e to the power x, with the same bits on every CPU.

    Parameters
    ----------
    x : float or numpy.ndarray
        The power.

    Returns
    -------
    float or numpy.ndarray
        An array if given one.

    Examples
    --------
    >>> from psolab import portable
    >>> portable.exp(1)
    2.718281828459045
    """
    return _rounded(_libmp.mpf_exp, _pairs.exp, x)


def log(x: float) -> float:
    """The natural logarithm, with the same bits on every CPU.

    Parameters
    ----------
    x : float or numpy.ndarray
        A positive number.

    Returns
    -------
    float or numpy.ndarray
        An array if given one.

    Examples
    --------
    >>> from psolab import portable
    >>> portable.log(2)
    0.6931471805599453
    """
    return _rounded(_libmp.mpf_log, _pairs.log, x)


def power(x: float, y: float) -> float:
    """x to the power y, with the same bits on every CPU.

    Parameters
    ----------
    x : float or numpy.ndarray
        The base. If it is negative, y must be whole.
    y : float or numpy.ndarray
        The power.

    Returns
    -------
    float or numpy.ndarray
        An array if given one.

    Examples
    --------
    >>> from psolab import portable
    >>> portable.power(2, 0.5)
    1.4142135623730951
    """
    return _rounded(_libmp.mpf_pow, _pairs.power, x, y)
