"""Schedules: how the inertia weight, or the strength of a pull, changes during a run.

A schedule is a function of the iteration t = 0, 1, ..., T - 1 and their number T. The names here make one
from its settings, as in ``PSO(inertia=linear(0.9, 0.4))``. Your own ``f(t, T)`` works in the same place.
"""

import math as _math
from collections.abc import Callable

import numpy as _np

from . import portable
from ._engine.arrays import Array
from ._settings import coefficients as _coefficients
from ._settings.coefficients import Random, schedule
from ._support import checks as _checks

__all__ = [
    "arctangent",
    "damped",
    "exponential",
    "hold",
    "linear",
    "nonlinear",
    "oscillating",
    "quadratic",
    "random_activation",
    "sample",
    "step",
    "tangent",
    "uniform",
]

UNIFORM = Random(width=1.0)  # a fresh number from [0, 1)
SIGNED_EXPONENTIAL = Random(spread=1.0)  # a fresh exponential number of mean 1, with a fair sign


@schedule
def linear(t: float, T: float, start: float = 0.9, end: float = 0.4) -> float:
    """A straight line, down or up.

    ``w = start - (start - end) t/T``

    From Shi and Eberhart (1998), "A Modified Particle Swarm Optimizer". See the notebook ``origin``.

    Parameters
    ----------
    start, end : float
        The first value, and the one that it heads for.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.linear(0.9, 0.4)
    >>> [round(w(t, 100), 2) for t in (0, 50, 100)]
    [0.9, 0.65, 0.4]
    """
    return start - (start - end) * (t / T)


@schedule
def nonlinear(t: float, T: float, start: float = 0.9, end: float = 0.4, n: float = 1.2) -> float:
    """A power of the time that is left: Table 1 of its paper.

    ``w = end + (start - end) (1 - t/T)^n``

    From Kentzoglanakis and Poole (2009), "Particle Swarm Optimization with an Oscillating Inertia Weight".
    See the notebook ``oscillating``.

    Parameters
    ----------
    start, end : float
        The first value, and the one that it heads for.
    n : float
        The power. Over 1, the weight falls fastest at first.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.nonlinear(0.9, 0.4, n=2)
    >>> round(w(50, 100), 3)
    0.525
    """
    return end + (start - end) * portable.power((T - t) / T, n)


@schedule
def quadratic(t: float, T: float, start: float = 2.5, end: float = 0.5) -> float:
    """A parabola, slow at first and fast at the end: Eqs. (7) and (8) of its paper.

    ``c = start - (start - end) (t/T)^2``. ExDyPSO uses it for the pulls c1 and c2.

    From "A Novel Exponential Dynamic Inertia Weight for Particle Swarm Optimization". See the notebook
    ``exponential``.

    Parameters
    ----------
    start, end : float
        The first value, and the one that it heads for.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.quadratic(2.5, 0.5)
    >>> [round(w(t, 100), 2) for t in (0, 50, 100)]
    [2.5, 2.0, 0.5]
    """
    return start - (start - end) * (t / T) * (t / T)


@schedule
def tangent(
    t: float, T: float, start: float = 0.9, end: float = 0.4, k: float = 0.6, angle: float = 0.875
) -> float:
    """A fall that is bent by a tangent: Eq. (3) of its paper.

    ``w = (start - end) tan(angle (1 - (t/T)^k)) + end``

    From Li, Xue, Niu, Chai and Wu, "The Novel Non-linear Strategy of Inertia Weight in Particle Swarm
    Optimization". See the notebook ``tangent``.

    Parameters
    ----------
    start, end : float
        The first value, and the one that it heads for.
    k : float
        Under 1, the weight drops early. Over 1, it stays high for longer.
    angle : float
        The weight begins at ``start`` only if this is π/4 = 0.785. The paper prints 0.875.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.tangent()
    >>> [round(w(t, 100), 2) for t in (0, 50, 100)]
    [1.0, 0.55, 0.4]
    """
    return (start - end) * portable.tan(angle * (1 - portable.power(t / T, k))) + end


@schedule
def arctangent(t: float, T: float, start: float = 0.9, end: float = 0.4, k: float = 0.4) -> float:
    """A fall that is bent by an arctangent: Eq. (4) of its paper.

    ``w = (start - end) arctan(1.56 (1 - (t/T)^k)) + end``

    From Li, Xue, Niu, Chai and Wu, "The Novel Non-linear Strategy of Inertia Weight in Particle Swarm
    Optimization". See the notebook ``tangent``.

    Parameters
    ----------
    start, end : float
        The first value, and the one that it heads for.
    k : float
        Under 1, the weight drops early. Over 1, it stays high for longer.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.arctangent()
    >>> [round(w(t, 100), 2) for t in (0, 50, 100)]
    [0.9, 0.58, 0.4]
    """
    return (start - end) * portable.atan(1.56 * (1 - portable.power(t / T, k))) + end


def _wave(t: float, T: float, k: float) -> float:
    """3/2 + k cycles in three quarters of the run, and then rest at -1: Eq. (6) of its paper."""
    S1 = 3 * T / 4
    period = 2 * S1 / (3 + 2 * k)
    return portable.cos(2 * _math.pi * t / period) if t < S1 else -1.0


@schedule
def oscillating(t: float, T: float, w_max: float = 0.9, w_min: float = 0.3, k: float = 7) -> float:
    """A cosine, which rests at its lowest for the last quarter of the run: Eq. (5) of its paper.

    ``w = (w_max + w_min)/2 + (w_max - w_min)/2 cos(2π t/P)``, with the period ``P = 3T / (6 + 4k)``

    From Kentzoglanakis and Poole (2009), "Particle Swarm Optimization with an Oscillating Inertia Weight".
    See the notebook ``oscillating``.

    Parameters
    ----------
    w_max, w_min : float
        The highest and the lowest weight.
    k : float
        The wave makes k + 3/2 cycles.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.oscillating(k=0)
    >>> [round(w(t, 100), 2) for t in (0, 25, 50, 90)]
    [0.9, 0.3, 0.9, 0.3]
    """
    return (w_min + w_max) / 2 + (w_max - w_min) / 2 * _wave(t, T, k)


@schedule
def damped(t: float, T: float, w_max: float = 0.9, w_min: float = 0.3, k: float = 7) -> float:
    """A cosine whose crests sink: Eqs. (7) and (8) of its paper.

    It is `oscillating`, with ``(1 - t/T) w_max`` in the place of ``w_max``.

    From Kentzoglanakis and Poole (2009), "Particle Swarm Optimization with an Oscillating Inertia Weight".
    See the notebook ``oscillating``.

    Parameters
    ----------
    w_max, w_min : float
        The first crest, and the level at which the weight rests.
    k : float
        The wave makes k + 3/2 cycles.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.damped(k=0)
    >>> [round(w(t, 100), 2) for t in (0, 25, 50, 90)]
    [0.9, 0.3, 0.45, 0.3]
    """
    crest = (1 - t / T) * w_max  # Eq. (7)
    return (w_min + crest) / 2 + (crest - w_min) / 2 * _wave(t, T, k)  # Eq. (8)


@schedule
def step(t: float, T: float, w_max: float = 0.9, w_min: float = 0.3, k: float = 7) -> float:
    """A square wave: Eq. (9) of its paper.

    ``w = w_max`` where the cosine of `oscillating` is 0 or more, and ``w = w_min`` elsewhere.

    From Kentzoglanakis and Poole (2009), "Particle Swarm Optimization with an Oscillating Inertia Weight".
    See the notebook ``oscillating``.

    Parameters
    ----------
    w_max, w_min : float
        The highest and the lowest weight.
    k : float
        The wave makes k + 3/2 cycles.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.step(k=0)
    >>> [w(t, 100) for t in (10, 20, 50, 90)]
    [0.9, 0.3, 0.9, 0.3]
    """
    return w_max if _wave(t, T, k) >= 0 else w_min


@schedule
def uniform(t: float, T: float, low: float = 0.3, high: float = 0.9) -> Random:
    """A fresh random number in every iteration.

    ``w = low + (high - low) r``, where r is uniform between 0 and 1.

    The random rival of Kentzoglanakis and Poole (2009). See the notebook ``oscillating``.

    Parameters
    ----------
    low, high : float
        The range of the numbers.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.uniform(0.3, 0.9)
    >>> float(schedules.sample(w, iterations=1000).mean().round(1))
    0.6
    """
    return low + (high - low) * UNIFORM


@schedule
def random_activation(t: float, T: float, w_max: float = 0.9, w_min: float = 0.1) -> float | Random:
    """A falling line for half of the run, and then random: Eqs. (3) and (4) of its paper.

    ``w = w_max - (w_max - w_min) t/T`` up to ``t = T/2``. After that it is uniform between the two.

    From Alrijadjis et al., "A Modified Particle Swarm Optimization with Random Activation for Increasing
    Exploration". See the notebook ``activation``.

    Parameters
    ----------
    w_max, w_min : float
        The highest and the lowest weight.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.random_activation()
    >>> round(w(50, 100), 2)  # the last value on the line
    0.5
    """
    if t <= T / 2:
        return w_max + (w_min - w_max) * (t / T)  # Eq. (3)
    return w_min + (w_max - w_min) * UNIFORM  # Eq. (4)


@schedule
def exponential(
    t: float, T: float, w_max: float = 1.0, w_min: float = 0.5, lam: float = 0.2, theta: float = 1.0
) -> Random:
    """A falling parabola with exponential noise: Eq. (6) of its paper.

    ``w = w_max - (w_max - w_min) (t/T)^2 ± lam e``, where e is exponentially distributed with the mean
    ``theta``, and a fair coin gives the sign.

    From "A Novel Exponential Dynamic Inertia Weight for Particle Swarm Optimization". See the notebook
    ``exponential``.

    Parameters
    ----------
    w_max, w_min : float
        Where the parabola starts and ends. The noise can carry the weight past either.
    lam : float
        The paper's λ, which scales the noise.
    theta : float
        The paper's θ, which we take as the mean of e, as its Eq. (4) does.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.exponential(lam=0)  # with no noise
    >>> schedules.sample(w, iterations=2).tolist()
    [1.0, 0.875]
    """
    return w_max - (w_max - w_min) * (t / T) * (t / T) + lam * theta * SIGNED_EXPONENTIAL


@schedule
def hold(
    t: float,
    T: float,
    inner: Callable[[float, float], float],
    after: float = 0.75,
    value: float | None = None,
) -> float:
    """Fit a schedule into the first part of the run, and then keep the weight still.

    ``w = inner(t, after T)`` up to ``t = after T``.

    Kentzoglanakis and Poole (2009) end their schedules so. See the notebook ``oscillating``.

    Parameters
    ----------
    inner : callable
        A built-in schedule, or your own f(t, T). It cannot take ``rng`` or ``swarm``.
    after : float
        The share of the run that ``inner`` gets.
    value : float, optional
        The weight for the rest of the run. By default, the last that ``inner`` gave.

    Returns
    -------
    callable
        The schedule, a function of t and T. Give it to an algorithm as ``inertia``, ``c1`` or ``c2``.

    Examples
    --------
    >>> from psolab import schedules
    >>> w = schedules.hold(schedules.linear(0.9, 0.4), after=0.5)
    >>> [round(w(t, 100), 2) for t in (0, 50, 100)]
    [0.9, 0.4, 0.4]
    """
    S = after * T
    return inner(min(t, S), S) if t < S or value is None else value


def sample(schedule: _coefficients.Coefficient, iterations: int, seed: int = 0) -> Array:
    """List a schedule's values over a run, to plot or to study.

    Parameters
    ----------
    schedule : float or callable
        A constant, a built-in schedule, or your own f(t, T) or f(t, T, rng).
    iterations : int
        The length of the run, T.
    seed : int
        For a random schedule, picks one example. It is not the sequence that a run with this seed draws.

    Returns
    -------
    numpy.ndarray
        The values for t = 0, 1, ..., T - 1.

    Examples
    --------
    >>> from psolab import schedules
    >>> schedules.sample(schedules.linear(1, 0), iterations=4).tolist()
    [1.0, 0.75, 0.5, 0.25]
    """
    iterations, seed = _checks.integer("iterations", iterations, 1), _checks.integer("seed", seed, 0)
    checked = _coefficients.check_coefficient("schedule", schedule)
    centre, width, spread = _coefficients.tabulate("schedule", checked, iterations, seed).T
    flat, size, coin = _np.random.RandomState(seed % 2**32).random_sample((3, iterations))
    if spread.any():
        size = -portable.log(1 - size)  # this makes a uniform number exponential
    return _np.asarray(centre + width * flat + spread * _np.where(coin < 0.5, size, -size))
