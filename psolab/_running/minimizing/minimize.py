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
from ..._problems.objective import Objective, read_args, takes
from ..._settings.algorithm import Algorithm
from ..._support import checks
from .feasibility import VALUE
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
    rng: Any = None,
    vectorized: bool = False,
    workers: Any = 1,
    callback: Callable[..., Any] | None = None,
    history: bool = True,
    disp: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
) -> OptimizeResult:
    """Search a box for the smallest value of a function.

    The arguments follow ``scipy.optimize.differential_evolution``. docs/api.md lists the differences.

    Parameters
    ----------
    fun : callable
        Called as ``fun(x, *args)``, and returns a number. One that is NaN, masked or infinite counts
        as the worst possible. ``x`` is never outside the bounds, unless you choose ``walls="none"``.
    bounds : list of pairs, array, or scipy.optimize.Bounds
        A finite ``(low, high)`` for each coordinate.
    algorithm : algorithm, optional
        Any of psolab's. The default is the comparison notebook's advice, ``PSO(particles=30,
        inertia=0.5, topology="random", walls="reflect", v_max_fraction=0.2)``. Under constraints,
        its weight falls from 0.9 to 0.4, over at most 1,000 iterations.
    x0 : array_like, optional
        A first guess, which takes the place of one particle.
    init : {"random", "latinhypercube", "sobol", "halton"} or array_like, default "random"
        How the first points are spread, or the points themselves as rows, which are clipped to the
        box. Five rows or more set the swarm's size. Fewer take the first places.
    args : tuple, optional
        More arguments for ``fun``. A list or an array is unpacked too, unless ``fun`` can take it as
        one argument.
    constraints : constraint or collection of them, optional
        SciPy's ``NonlinearConstraint``, ``LinearConstraint``, ``Bounds``, or a dictionary with
        ``"type"`` and ``"fun"``. Each gets one point at a time, and returns numbers. See the notes.
    integrality : array_like of bool, optional
        True for each coordinate that must be a whole number.
    iterations : int, optional
        Stop after this many iterations: 1,000 if there is no ``max_evaluations`` either.
    max_evaluations : int, optional
        Stop after this many points, feasible or not.
    target : float, optional
        Stop at a value this low. ``success`` then says whether it was reached.
    tol : float, optional
        Stop when the swarm has converged. ``success`` then says whether it did. Only the better half
        of the particles' best values count, or for a ``Custom`` the better half of its last batch.
        They have converged when their standard deviation is within ``atol + tol * abs(mean)``, or
        when their places coincide. That is to within ``min(tol, 1e-9)``, times the box's width where
        that is below 1.
    atol : float, optional
        The absolute part of that test. If only one of ``tol`` and ``atol`` is given, the other is 0.
    polish : bool or callable, default False
        Finish with L-BFGS-B, or SLSQP under constraints, or with your function like
        ``scipy.optimize.minimize``. A fifth of ``max_evaluations`` is kept for it. Without that
        limit, it gets up to 15,000 evaluations.
    seed : int or numpy.random.Generator, optional
        None gives a new search each time. NumPy's global random state is never touched.
    rng : int or numpy.random.Generator, optional
        SciPy's newer name for ``seed``.
    vectorized : bool, default False
        ``fun`` gets a **row** per point, where SciPy gives a column, and returns a value per row. The
        number of rows varies. A square batch comes in two parts, to catch a sum over the wrong axis.
    workers : int or callable, default 1
        The number of processes for a slow ``fun``, -1 for one per core, or a function like ``map``.
        The result stays the same.
    callback : callable, optional
        Called after each iteration, as ``callback(x)`` with the best point, as
        ``callback(intermediate_result)`` with the result so far, or as ``callback(x, convergence)``.
        ``convergence`` reaches 1 when the test of ``tol`` is met, taking ``tol=0.01`` if neither
        tolerance is given. Return True, or raise ``StopIteration``, to stop.
    history : bool, default True
        Keep the best value after each iteration.
    disp : bool, default False
        Show a progress bar.
    checkpoint : str or path, optional
        A file in which the search is saved about once a second, and when it ends for any reason. If
        the file exists, the search goes on from there. See the notes.

    Returns
    -------
    scipy.optimize.OptimizeResult
        The best point ``x`` and its value ``fun``; the numbers of evaluations, ``nfev``, and of
        iterations, ``nit``; ``success`` and ``message``; and ``history``, or None. Under constraints,
        ``maxcv`` is the largest excess at ``x``. After Ctrl-C or an error, the exception holds all
        this as its ``result``.

    Notes
    -----
    **Plateaus.** Until a finite value turns up, the swarm is scattered afresh in each iteration. The
    default algorithm does the same while all values are equal, as on a constant penalty. For any other,
    make the penalty ``inf``. If ``fun`` only ever gave one value, the message says so, and ``success``
    is False unless there are constraints, which that point meets.

    **Constraints.** A feasible point beats any other, and of two infeasible ones the smaller total
    excess wins. The swarm never calls ``fun`` at an infeasible point. The polish does, unless the
    constraint has ``keep_feasible=True``, which can stall it. Feasible values above 1e100 look alike to
    the swarm. An equality holds to eight digits of its limit, or within 1e-8 of 0, so write a negligible
    limit as 0. The swarm only finds a point on an equality: ask for the polish, and try several seeds.

    **Checkpoints.** The same call goes on bit for bit, and repeats only the unfinished batch and the
    polish. With a constant weight, you can also raise ``iterations`` or ``max_evaluations``. Settings
    that lead to other points are refused. Four stored points are evaluated again, outside the budget,
    and you are warned if ``fun`` or a constraint now gives other values there. A change elsewhere
    goes unnoticed. If the file cannot be replaced, the search warns and goes on.

    Examples
    --------
    >>> import psolab
    >>> def bowl(x):
    ...     return (x[0] - 1) ** 2 + (x[1] - 2) ** 2
    >>> result = psolab.minimize(bowl, [(-5, 5)] * 2, iterations=100, seed=0)
    >>> result.x.round(3), result.success
    (array([1., 2.]), True)
    """
    if seed is not None and rng is not None:
        raise TypeError("seed and rng are two names for one argument: give only one")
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
    if integrality is not None and np.all(integrality):
        polish = False  # it cannot move a whole number
    # The Optimizer checks the arguments, and resumes from the checkpoint. Its Search does the work.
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
        seed=rng if seed is None else seed,
        history=history,
        checkpoint=checkpoint,
    )._search
    if checkpoint is None:
        search.journal = None  # it would only take up memory
    equalities = any(any(constraint.low == constraint.high) for constraint in search.referee.constraints)
    if equalities and not polish and not search.whole.all():
        warnings.warn("A swarm cannot move along an equality constraint: pass polish=True", stacklevel=2)
    with evaluator(objective, workers) as evaluate:
        try:
            if search.samples:
                _warn_if_another_question(search, evaluate)
            stopped = _ask_and_tell(search, evaluate, callback, disp)
            if polish:
                polish_best(search, evaluate, polish, limit)
        except BaseException as caught:
            error = caught.args[0] if isinstance(caught, Smuggled) else caught  # as the user raised it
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


def _warn_if_another_question(search: Search, evaluate: Evaluate) -> None:
    """Score a few of a checkpoint's points again, among them the best."""
    referee = search.referee
    points, stored = map(np.array, zip(*search.samples, referee.best, strict=True))
    scores = referee.examine(points)
    feasible = referee.feasible(scores)
    values = np.empty(len(points[feasible]))
    if len(values):
        evaluate(points[feasible], values)
    scores[feasible, VALUE] = np.where(np.isfinite(values), values, np.inf)
    if not np.allclose(scores, stored, rtol=1e-9, atol=0):  # the last digits may differ on another machine
        warnings.warn(
            f"fun or a constraint no longer gives the values stored in {search.given.checkpoint}. Unless "
            "it is noisy, the result answers the old question. To start anew, use another file.",
            stacklevel=3,
        )


def _ask_and_tell(search: Search, evaluate: Evaluate, callback: Any, disp: bool) -> bool:
    """Drive the search to its end. Return whether the callback stopped it."""
    call_back = None if callback is None else _caller_of(callback, search)
    reported = max(search.ticks, 1)  # generations that need no report: the first, or those resumed
    next_save, bar = 0.0, None
    with contextlib.ExitStack() as at_the_end:
        at_the_end.callback(search.save)
        if disp:
            from tqdm.auto import tqdm

            total = search.driver.plan.iterations
            bar = at_the_end.enter_context(tqdm(total=total, initial=reported - 1))
        while not search.over:
            search.take(_values(search, evaluate))
            if search.given.checkpoint and (began := time.monotonic()) >= next_save:
                search.save()
                next_save = began + max(1, 20 * (time.monotonic() - began))  # at most 5% of the time
            if (callback is None and bar is None) or search.ticks <= reported:
                continue
            result = search.result()
            if bar is not None:
                bar.set_postfix_str(f"best {result.fun:.6g}", refresh=False)
                bar.update(search.ticks - reported)
            reported = search.ticks
            try:
                stop = call_back is not None and call_back(result)
            except StopIteration:
                stop = True
            if stop and not search.over:
                return True
    return False


def _caller_of(callback: Callable[..., Any], search: Search) -> Callable[[OptimizeResult], Any]:
    """A function of the result so far, which calls `callback` in the form that its parameters ask for."""
    parameters: Any = {}
    with contextlib.suppress(ValueError):  # some built-ins, such as print, have no signature
        parameters = inspect.signature(callback).parameters
    if "intermediate_result" in parameters:
        return lambda result: callback(intermediate_result=result)
    tol = search.given.tol or (0 if search.given.atol else 0.01)  # SciPy's default
    if list(parameters)[1:2] == ["convergence"] or takes(callback, 0) == "no":
        return lambda result: callback(result.x, search.convergence(tol, search.given.atol or 0))
    return lambda result: callback(result.x)


def _values(search: Search, evaluate: Evaluate) -> Array:
    """The values that the search waits for. If they are cut short, those that came in still count."""
    points = search.wanted()
    values = np.empty(len(points))
    values.fill(np.nan)  # np.full takes three times as long
    if len(points):
        try:
            evaluate(points, values)
        except BaseException:
            search.salvage(values)
            raise
    return values


def _attach_result(error: BaseException, search: Search) -> None:
    """Let the error carry the best point so far. It is written to vars(), as the error may be frozen."""
    result = search.result()
    result.update(success=False, message=f"{type(error).__name__} ended the search.")
    if not hasattr(error, "result") or isinstance(error.result, OptimizeResult):  # keep a user's own field
        vars(error)["result"] = result
    if result.fun < np.inf:
        where = " It is also this exception's `result`." if vars(error).get("result") is result else ""
        note = f"The best point so far has the value {result.fun!r}, at x = {result.x.tolist()}.{where}"
        vars(error).setdefault("__notes__", []).append(note)
