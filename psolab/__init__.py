"""Particle swarm optimisation: algorithms, benchmarks and experiments.

To solve a problem of your own, start with `minimize`. To compare algorithms such as `PSO`, make each
`problem` and `run` them all. ``psolab.schedules`` has the papers' inertia weights, ``psolab.reporting``
makes tables and plots, and ``psolab.portable`` has functions that give the same bits on every CPU.

Examples
--------
>>> import psolab
>>> psolab.minimize(lambda x: (x[0] - 3) ** 2, [(0, 10)], iterations=50, seed=0).x.round(3)
array([3.])
"""

import importlib as _importlib
import typing as _typing

__version__ = "0.1.0"

# Names load on first use, so that the command line starts without waiting for Numba.
_HOMES = {
    "PSO": "_algorithms.pso",
    "TVAC": "_algorithms.tvac",
    "ExDyPSO": "_algorithms.exdypso",
    "MDPSO": "_algorithms.mdpso",
    "QDPSO": "_algorithms.qdpso",
    "MAPSO": "_algorithms.mapso",
    "RandomSearch": "_algorithms.random_search",
    "Custom": "_algorithms.custom",
    "problem": "_problems.problems",
    "run": "_running.experiments.experiment",
    "Results": "_running.experiments.results",
    "load": "_running.experiments.results",
    "minimize": "_running.minimizing.minimize",
    "Optimizer": "_running.minimizing.optimizer",
}
_MODULES = ["schedules", "portable", "reporting"]
__all__ = [*_HOMES, *_MODULES]

if _typing.TYPE_CHECKING:  # editors and type checkers cannot follow __getattr__
    from . import portable as portable
    from . import reporting as reporting
    from . import schedules as schedules
    from ._algorithms.custom import Custom as Custom
    from ._algorithms.exdypso import ExDyPSO as ExDyPSO
    from ._algorithms.mapso import MAPSO as MAPSO
    from ._algorithms.mdpso import MDPSO as MDPSO
    from ._algorithms.pso import PSO as PSO
    from ._algorithms.qdpso import QDPSO as QDPSO
    from ._algorithms.random_search import RandomSearch as RandomSearch
    from ._algorithms.tvac import TVAC as TVAC
    from ._problems.problems import problem as problem
    from ._running.experiments.experiment import run as run
    from ._running.experiments.results import Results as Results
    from ._running.experiments.results import load as load
    from ._running.minimizing.minimize import minimize as minimize
    from ._running.minimizing.optimizer import Optimizer as Optimizer


def __getattr__(name: str) -> _typing.Any:
    if name in _MODULES:
        return _importlib.import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
