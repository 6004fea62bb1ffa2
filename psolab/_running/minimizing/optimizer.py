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
    """A search that you drive: `ask` for points, `tell` their values, until it is `done`.

    The arguments are those of `psolab.minimize`, and so is the result for the same seed. With a `checkpoint`,
    each `tell` is saved there. An Optimizer can also be pickled.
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
        )
        if path and path.exists() and path.stat().st_size:
            key = read_key(seed) if isinstance(seed, numbers.Real) else None  # others do not repeat
            self._search = Search.resumed(given, str(path), *read_archive(path), key)
        else:
            self._search = Search(given, read_key(seed))
            self._search.save()
        self._asked = 0  # the number of points that wait for their values

    @property
    def done(self) -> bool:
        """Whether the budget is spent, the target reached, or the swarm converged."""
        search = self._sound_search()
        while not search.over and not len(search.wanted()):
            search.take(np.empty(0))
        return search.over

    def ask(self) -> Array:
        """The feasible points to evaluate next, one per row. Until `tell` is called, they stay the same."""
        if self.done:
            raise RuntimeError("The search is over: test `done` before asking, and read `result()`")
        points = self._search.wanted().copy()
        self._asked = len(points)
        return points

    def tell(self, values: ArrayLike) -> None:
        """The values of the points just asked for, in order. Give NaN for one that could not be evaluated."""
        search = self._sound_search()
        if not self._asked:
            raise RuntimeError("No points are waiting for values: call ask() before each tell()")
        told, self._asked = read_values("The call of tell()", values, self._asked), 0
        try:
            search.take(told)
        finally:
            search.save()

    def result(self) -> OptimizeResult:
        """The best so far, as SciPy's OptimizeResult: x, fun, nfev, nit, success, message and history."""
        return self._search.result()

    def _sound_search(self) -> Search:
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
