"""`psolab.minimize`: your own problem, with SciPy's conventions."""

import contextlib
import inspect
import os
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ..._engine.arrays import Array
from ..._problems.objective import Objective, read_args
from ..._settings.algorithm import Algorithm
from ..._support import checks
from .optimizer import Optimizer
from .polish import polish_best, swarm_share
from .search import Search
from .workers import Evaluate, Smuggled, evaluator


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    algorithm: Algorithm | None = None,
    x0: ArrayLike | None = None,
    init: str | ArrayLike = "random",
    args: Any = (),
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    iterations: int | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    tol: float | None = None,
    atol: float | None = None,
    polish: bool | Callable[..., Any] = False,
    seed: Any = None,
    vectorized: bool = False,
    workers: Any = 1,
    callback: Callable[..., Any] | None = None,
    history: bool = True,
    disp: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
) -> OptimizeResult:
    """Search a box for the smallest value of fun(x, *args). NaN, masked and infinite values are the worst.

    bounds: a (low, high) pair per coordinate, as a list or an array, or `scipy.optimize.Bounds`.
    algorithm: any of psolab's. The default is the comparison notebook's advice.
    x0: a first guess, which takes the place of one particle.
    init: the first population, a row per particle; or "random", "latinhypercube", "sobol" or "halton".
    constraints: SciPy's NonlinearConstraint, LinearConstraint or Bounds, or a list of them.
    integrality: for each coordinate, whether it must be a whole number.
    iterations, max_evaluations: stop at whichever comes first. With neither, after 1,000 iterations.
    target: stop as soon as a value is at or below this.
    tol, atol: stop when the particles' best values have a standard deviation within atol + tol * |mean|.
    polish: finish with SciPy's local search, or with a function like `scipy.optimize.minimize`.
    seed: a whole number or a NumPy generator. None gives a different search each time.
    vectorized: `fun` gets one row per particle, and returns one value per row.
    workers: the number of processes, -1 for one per core, or a function like `map`.
    callback: called after each iteration, as callback(x) with the best point, or with the result so far
        if its parameter is named `intermediate_result`. Return True or raise StopIteration to stop.
    history: keep the best value after each iteration. If False, `history` is None in the result.
    disp: show a progress bar.
    checkpoint: a file in which the search is saved as it goes. If it exists, the same call resumes from it.

    Returns SciPy's OptimizeResult, with x, fun, nfev, nit, success, message and history, and with maxcv under
    constraints. After Ctrl-C or an error, the exception has the best so far as its `result`.
    """
    if not callable(fun) or not (callback is None or callable(callback)):
        raise TypeError(f"fun, and callback if given, must be functions, not {fun!r} and {callback!r}")
    if not (callable(polish) or polish in (True, False, None)):
        raise TypeError(f"polish must be True, False, or a function like SciPy's minimize, not {polish!r}")
    if workers != 1 and getattr(algorithm, "update", None) == "asynchronous":
        warnings.warn(
            "Asynchronous updates evaluate one point at a time, so workers cannot help", stacklevel=2
        )
    objective = Objective(fun, read_args(fun, args), bool(vectorized))
    limit = None if max_evaluations is None else checks.integer("max_evaluations", max_evaluations, 1)
    polish = False if integrality is not None and np.all(integrality) else polish
    search = Optimizer(
        bounds,
        algorithm=algorithm,
        x0=x0,
        init=init,
        constraints=constraints,
        integrality=integrality,
        iterations=iterations,
        max_evaluations=swarm_share(limit) if polish and limit else limit,
        target=target,
        tol=tol,
        atol=atol,
        seed=seed,
        history=history,
        checkpoint=checkpoint,
    )._search
    if checkpoint is None:
        search.journal = None  # nobody could save it
    equalities = any(any(constraint.low == constraint.high) for constraint in search.referee.constraints)
    if equalities and not polish and not search.whole.all():
        warnings.warn("A swarm cannot move along an equality constraint: pass polish=True", stacklevel=2)
    with evaluator(objective, workers) as evaluate:
        try:
            stopped = _fly(search, evaluate, callback, disp)
            if polish:
                polish_best(search, evaluate, polish, limit)
        except BaseException as caught:
            error = caught.args[0] if isinstance(caught, Smuggled) else caught
            _attach_result(error, search)
            if error is caught:
                raise
            raise error from None
    result = search.result()
    if polish and history:
        result.history = np.append(result.history[:-1], result.fun)
    if stopped:
        result.update(success=False, message="The callback stopped the search.")
    return result


def _fly(search: Search, evaluate: Evaluate, callback: Callable[..., Any] | None, disp: bool) -> bool:
    """Ask and tell to the end. Return whether the callback brought that about."""
    wants_result = callback is not None and "intermediate_result" in _parameters(callback)
    reported, next_save, bar = max(search.ticks, 1), 0.0, None
    with contextlib.ExitStack() as at_the_end:
        at_the_end.callback(search.save)
        if disp:
            from tqdm.auto import tqdm

            total = search.flight.plan.iterations
            bar = at_the_end.enter_context(tqdm(total=total, initial=reported - 1))
        while not search.over:
            search.take(_values(search, evaluate))
            if search.given.checkpoint and (began := time.monotonic()) >= next_save:
                search.save()
                next_save = began + max(1, 20 * (time.monotonic() - began))  # at most 5% of the time
            if (callback is None and bar is None) or (ticks := search.ticks) <= reported:
                continue
            result = search.result()
            if bar is not None:
                bar.set_postfix_str(f"best {result.fun:.6g}", refresh=False)
                bar.update(ticks - reported)
            reported = ticks
            if callback is not None:
                try:
                    stop = callback(intermediate_result=result) if wants_result else callback(result.x)
                except StopIteration:
                    stop = True
                if stop and not search.over:
                    return True
    return False


def _values(search: Search, evaluate: Evaluate) -> Array:
    """The values that the search waits for. If they are cut short, those that came in still count."""
    points = search.wanted()
    values = np.empty(len(points))
    values.fill(np.nan)  # a third of the time of np.full
    if len(points):
        try:
            evaluate(points, values)
        except BaseException:
            search.salvage(values)
            raise
    return values


def _attach_result(error: BaseException, search: Search) -> None:
    result = search.result()
    result.update(success=False, message=f"{type(error).__name__} ended the search.")
    if isinstance(getattr(error, "result", result), OptimizeResult):  # or else the name is taken
        vars(error)["result"] = result
    if result.fun < np.inf:
        where = " It is also this exception's `result`." if vars(error).get("result") is result else ""
        note = f"The best point so far has the value {result.fun!r}, at x = {result.x.tolist()}.{where}"
        vars(error).setdefault("__notes__", []).append(note)  # add_note fails on a frozen dataclass


def _parameters(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except ValueError:  # some built-ins, such as print, have no signature
        return []
