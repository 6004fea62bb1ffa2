"""Ask and tell: one run, with the objective evaluated by the caller."""

import copy
import numbers
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ..._engine.arrays import Array
from ..._problems.objective import read_values
from ..._settings.algorithm import Algorithm
from ..._support import checks
from ..._support.archive import read_archive
from ..driver.budget import Budget
from .search import Arguments, Search
from .starting import choose_algorithm, read_key, read_start


class Optimizer:
    """A search that you drive, for an objective that is evaluated elsewhere.

    ``ask`` for points and ``tell`` their values, until the search is ``done``. With the same arguments,
    it is the search that ``psolab.minimize`` makes, whose help says more about each. An Optimizer can
    be pickled at any time, and later releases will load it.

    Parameters
    ----------
    bounds : list of pairs, array, or scipy.optimize.Bounds
        A finite ``(low, high)`` for each coordinate.
    algorithm : algorithm, optional
        Any of psolab's. The default is that of ``minimize``.
    x0 : array_like, optional
        A first guess, which takes the place of one particle.
    init : {"random", "latinhypercube", "sobol", "halton"} or array_like, default "random"
        How the first points are spread, or the points themselves as rows.
    constraints : constraint or collection of them, optional
        In SciPy's forms. ``ask`` gives only the points that meet them.
    integrality : array_like of bool, optional
        True for each coordinate that must be a whole number.
    iterations : int, optional
        Stop after this many iterations: 1,000 if there is no ``max_evaluations`` either.
    max_evaluations : int, optional
        Stop after this many points, feasible or not.
    target : float, optional
        Stop at a value this low.
    tol : float, optional
        Stop when the better half of the particles agree on the value to within this share of it.
    atol : float, optional
        Stop when they agree to within this amount.
    seed : int or numpy.random.Generator, optional
        None gives a new search each time.
    history : bool, default True
        Keep the best value after each iteration.
    checkpoint : str or path, optional
        A file that is saved at every ``tell``. If it exists, the search goes on from there. An
        Optimizer never sees your objective, so delete the file when you change that or a constraint.

    Examples
    --------
    >>> import psolab
    >>> search = psolab.Optimizer([(-5, 5)] * 2, iterations=100, seed=0)
    >>> while not search.done:
    ...     points = search.ask()
    ...     search.tell([(x - 1) ** 2 + (y - 2) ** 2 for x, y in points])
    >>> search.result().x.round(3)
    array([1., 2.])
    """

    def __init__(
        self,
        bounds: Any,
        *,
        algorithm: Algorithm | None = None,
        x0: ArrayLike | None = None,
        init: str | ArrayLike = "random",
        constraints: Any = (),
        integrality: ArrayLike | None = None,
        iterations: int | None = None,
        max_evaluations: int | None = None,
        target: float | None = None,
        tol: float | None = None,
        atol: float | None = None,
        seed: Any = None,
        history: bool = True,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> None:
        box, guess, start = read_start(bounds, x0, init)
        budget = Budget.checked(iterations, max_evaluations, True)
        path = None if checkpoint is None else Path(checkpoint).expanduser()
        if isinstance(constraints, set | frozenset | np.ndarray):
            constraints = list(constraints)
        given = Arguments(
            box=box,
            algorithm=choose_algorithm(algorithm, start, bool(constraints)),
            x0=guess,
            init=start,
            constraints=copy.copy(constraints),
            integrality=copy.copy(integrality),
            iterations=budget.iterations,
            max_evaluations=budget.max_evaluations,
            target=None if target is None else checks.number("target", target),
            tol=None if tol is None else checks.not_negative("tol", tol),
            atol=None if atol is None else checks.not_negative("atol", atol),
            history=bool(history),
            checkpoint=path,
            leaves_plateaus=algorithm is None,
        )
        if path and path.exists() and path.stat().st_size:
            # A seed that is a number must be the stored search's. With None or a generator, any will do.
            key = read_key(seed) if isinstance(seed, numbers.Real) else None
            self._search = Search.resumed(given, str(path), *read_archive(path), key)
        else:
            self._search = Search(given, read_key(seed))
            self._search.save()  # so that a path that cannot be written shows at once
        self._asked = 0  # the number of points that wait for their values

    @property
    def done(self) -> bool:
        """Whether the budget is spent, the target reached, or the swarm converged."""
        search = self._sound_search()
        while not search.over and not len(search.wanted()):  # pass over batches with no feasible point
            search.take(np.empty(0))
        return search.over

    def ask(self) -> Array:
        """Get the points to evaluate next. Until ``tell`` is called, they stay the same.

        Returns
        -------
        numpy.ndarray
            A row per point. Their number can vary, as only feasible points are given.

        Examples
        --------
        >>> import psolab
        >>> psolab.Optimizer([(-5, 5)] * 2).ask().shape
        (30, 2)
        """
        if self.done:
            raise RuntimeError("The search is over: test `done` before asking, and read `result()`")
        points = self._search.wanted().copy()
        self._asked = len(points)
        return points

    def tell(self, values: ArrayLike) -> None:
        """Hand in the values of the points that ``ask`` gave, and so move the search on.

        Parameters
        ----------
        values : array_like
            A number for each point, in their order. Give NaN for one that could not be evaluated.

        Examples
        --------
        >>> import psolab
        >>> search = psolab.Optimizer([(-5, 5)] * 2)
        >>> search.tell((search.ask() ** 2).sum(axis=1))
        >>> search.result().nfev
        30
        """
        search = self._sound_search()
        if not self._asked:
            raise RuntimeError("No points are waiting for values: call ask() before each tell()")
        told = read_values("The call of tell()", values, self._asked)
        self._asked = 0
        try:
            search.take(told)
        finally:
            search.save()

    def result(self) -> OptimizeResult:
        """Get the best point so far. This works at any time.

        Returns
        -------
        scipy.optimize.OptimizeResult
            With the fields that ``minimize`` returns. ``success`` is False until the search is done.

        Examples
        --------
        >>> import psolab
        >>> psolab.Optimizer([(-5, 5)] * 2).result().message
        'The search is still going.'
        """
        return self._search.result()

    def _sound_search(self) -> Search:
        """The search, unless an error has left it in the middle of a step."""
        if self._search.halfway:
            raise RuntimeError(
                "An error cut the algorithm's last step short. To go on, resume from the checkpoint, "
                "or from copy.copy(optimizer), which repeats that step."
            )
        return self._search

    def __getstate__(self) -> dict[str, Any]:
        given, journal = self._search.given, self._search.journal
        assert journal
        return {"search": journal.stored(), "given": given._asdict(), "asked": bool(self._asked)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._search = Search.resumed(Arguments(**state["given"]), "The pickle", *state["search"])
        self._asked = 0
        if state["asked"]:
            self.ask()
