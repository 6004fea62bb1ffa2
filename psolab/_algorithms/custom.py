"""An algorithm of your own, written as a NumPy generator."""

import contextlib
import inspect
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._engine.arrays import Array
from .._problems.problems import Problem
from .._settings.algorithm import Algorithm
from .._settings.coefficients import for_one_run

_FORM = "search must be a generator function search(box, T, rng), which gets values by `f = yield x`"


class Box(NamedTuple):
    """The limits of each coordinate, and those within which a search should start."""

    low: Array
    high: Array
    start_low: Array
    start_high: Array


@dataclass(frozen=True, init=False)
class Custom(Algorithm):
    """An algorithm of your own, written as a generator.

    It works wherever a built-in algorithm does. psolab counts the evaluations, stops the run and
    records the best value.

    Parameters
    ----------
    search : generator function
        Called as ``search(box, T, rng)`` for each run. In it, ``f = yield x`` hands over points, one
        per row, and gets their values. A value that is not finite comes as ``inf``. The first yield
        is the first generation, and ``T`` iterations follow. ``box`` has the arrays ``low``,
        ``high``, ``start_low`` and ``start_high``. ``rng`` is the run's own NumPy generator: take
        every random number from it, or the run cannot be repeated. For a search with settings, pass
        ``functools.partial(search, setting=value)``.
    particles : int, default 20
        The usual number of points in a yield. It turns a budget of evaluations into ``T``.

    Notes
    -----
    Under ``iterations``, each yield is one iteration, whatever its size. Under ``max_evaluations``,
    ``particles`` evaluations are one, and the last batch is cut to fit. So if your batches vary in
    size, compare algorithms on ``max_evaluations``, and loop with ``while True``.

    A batch of the wrong shape, a NaN, or a point outside the box is an error. To fly without walls,
    widen the problem's ``bounds`` and keep its ``start``. If the search ends before the budget is
    spent, the run ends with its best so far, and ``run`` warns. The search chooses its own first
    points, so ``minimize`` refuses ``x0`` and ``init``.

    The recorded ``"diversity"`` is that of the latest batch. ``"speed"`` is the mean step from the
    batch before, or NaN if that had another size.

    Examples
    --------
    >>> import psolab
    >>> def guess(box, T, rng):
    ...     while True:
    ...         yield rng.uniform(box.low, box.high, (10, len(box.low)))
    >>> mine = psolab.Custom(guess, particles=10)
    >>> results = psolab.run(mine, psolab.problem("sphere", dim=2), runs=2, iterations=4)
    >>> results.runs["evaluations"].tolist()
    [50, 50]
    """

    search: Callable[..., Any] = iter  # a field after `particles` needs a default, which is never used

    def __init__(self, search: Callable[..., Any], particles: int = 20) -> None:
        try:
            inspect.signature(search).bind("box", "T", "rng")
        except (TypeError, ValueError):
            raise TypeError(f"{_FORM}, not {search!r}") from None
        object.__setattr__(self, "search", search)
        super().__init__(particles)

    def _batches(self, problem: Problem, T: int, key: int) -> Generator[Array, Array | None, None]:
        """The user's generator, with each batch checked."""
        low, high = np.transpose(problem.bounds)
        box = Box(low.copy(), high.copy(), *np.transpose(problem.start))  # the search may write in it
        search = for_one_run(self.search)(box, T, np.random.default_rng(key))
        if not isinstance(search, Generator):
            raise TypeError(f"{_FORM}, but it returned {search!r:.80} and never yielded")
        values, batch = None, 0
        with contextlib.closing(search):
            while True:
                try:
                    points = _checked(search.send(values), low, high)
                except StopIteration:
                    if batch > 0:
                        return
                    raise ValueError(f"{_FORM}, but it ended before its first yield") from None
                except Exception as error:
                    error.add_note(f"In batch {batch} of a Custom search on {problem.label or 'the box'}.")
                    raise
                values = yield points
                batch += 1


def _checked(yielded: Any, low: Array, high: Array) -> Array:
    wanted = f"A search must yield one or more points as rows of numbers, shape (n, {len(low)})"
    try:
        x = np.asarray(yielded).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise TypeError(f"{wanted}, not {yielded!r:.80}") from None
    if x.shape[1:] != low.shape or not len(x):
        hint = " For a single point, yield [x]." if x.shape == low.shape else ""
        raise ValueError(f"{wanted}, but the shape is {x.shape}.{hint}")
    inside = (low <= x) & (x <= high)
    if not inside.all():
        i, d = np.argwhere(~inside)[0]
        if np.isnan(x[i, d]):
            raise ValueError(
                f"A search yielded x[{i}, {d}] = nan. Look for 0 / 0 or inf - inf in its update."
            )
        raise ValueError(
            f"A search yielded x[{i}, {d}] = {x[i, d]}, outside the box [{low[d]}, {high[d]}]. "
            "Keep points inside, for example by x = np.clip(x, box.low, box.high)."
        )
    return x
