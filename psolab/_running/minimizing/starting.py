"""Where a search starts: its algorithm, its random key, and the points that `x0` and `init` ask for."""

import dataclasses
from typing import Any

import numpy as np

from ..._algorithms.pso import PSO
from ..._engine.arrays import Array
from ..._engine.streams import stream_key
from ..._problems.bounds import Intervals, read_box
from ..._settings.algorithm import Algorithm, check_algorithm
from ..._support import checks

_SAMPLERS = {"random": None, "latinhypercube": "LatinHypercube", "sobol": "Sobol", "halton": "Halton"}


def cooling(t: int, T: int) -> float:
    """From 0.9 to 0.4, within 1,000 iterations however many more there are."""
    return 0.9 - 0.5 * min(t / min(T, 1000), 1)


# The advice of the comparison notebook.
DEFAULT_ALGORITHM = PSO(30, inertia=0.5, topology="random", walls="reflect", v_max_fraction=0.2)
# The default settles where it first meets a constraint. This swarm stays lively enough to travel along it.
CONSTRAINED_ALGORITHM = dataclasses.replace(DEFAULT_ALGORITHM, inertia=cooling)


def choose_algorithm(given: Any, init: str | Array, constrained: bool) -> Algorithm:
    default = CONSTRAINED_ALGORITHM if constrained else DEFAULT_ALGORITHM
    algorithm = default if given is None else check_algorithm("algorithm", given)
    # As in SciPy, five rows or more set the swarm's size. Fewer are first guesses, if they fit.
    if not isinstance(init, str) and (len(init) >= 5 or len(init) > algorithm.particles):
        return dataclasses.replace(algorithm, particles=len(init))
    return algorithm


def read_key(seed: Any) -> int:
    """The 64 bits that choose the search's random stream."""
    if seed is None or isinstance(seed, np.random.SeedSequence):
        seed = np.random.default_rng(seed)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(8), "little")
    return stream_key(checks.integer("seed", seed, 0))


def read_start(bounds: Any, x0: Any, init: Any) -> tuple[Intervals, Array | None, str | Array]:
    """The box, `x0` and `init`, checked."""
    guess = None if x0 is None else _points("x0", x0, 1)
    box = read_box("bounds", bounds, None if guess is None else len(guess))
    for i, x in enumerate([] if guess is None else guess):
        if not box[i][0] <= x <= box[i][1]:
            raise ValueError(f"x0[{i}] = {x} is outside its bounds {box[i]}")
    start = (init or "random") if isinstance(init, str | None) else _points("init", init, 2)
    return box, guess, start


def _points(name: str, given: Any, ndim: int) -> Array:
    try:
        points = np.atleast_1d(np.ma.filled(np.ma.array(given, dtype=np.float64, copy=True), np.nan))
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != ndim or not points.size or np.isnan(points).any():
        form = "one point, a flat list of numbers" if ndim == 1 else "numbers, with a row per point"
        raise ValueError(f"{name} must be {form}, not {given!r:.80}")
    return points


def first_points(x0: Array | None, init: str | Array, box: Intervals, particles: int, key: int) -> Array:
    """The rows that take the place of the engine's own, uniformly random, first points."""
    low, high = np.transpose(box)
    if not isinstance(init, str):
        if init.shape[1] != len(box):
            raise ValueError(f"init must have a row of {len(box)} numbers per point, not shape {init.shape}")
        points = init
    elif sampler := _SAMPLERS[checks.choice("init", init, _SAMPLERS)]:
        from scipy.stats import qmc

        # Sobol's sampler wants a power of two.
        count = 2 ** (particles - 1).bit_length() if init == "sobol" else particles
        points = low + (high - low) * getattr(qmc, sampler)(len(box), rng=key).random(count)[:particles]
    else:
        points = np.empty((0, len(box)))
    return np.clip(points if x0 is None else np.vstack([x0, points[1:]]), low, high)
