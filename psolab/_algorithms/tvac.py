"""PSO with time-varying acceleration coefficients (Ratnaweera, Halgamuge and Watson, 2004).

Assumed: synchronous updates, absorbing walls, a speed limit of a tenth of the box's width, and random
initial velocities within that limit.
"""

from dataclasses import KW_ONLY, dataclass

from .._settings.coefficients import Coefficient
from ..schedules import linear
from .pso import PSO


@dataclass(frozen=True)
class TVAC(PSO):
    """PSO-TVAC: particles trust their own memory at first, and the swarm's at the end.

    From Ratnaweera, Halgamuge and Watson (2004). It is ``PSO`` with other defaults. docs/algorithms.md says
    which of them we assumed.

    Parameters
    ----------
    inertia : float or callable, default ``linear(0.9, 0.4)``
        The weight, in any form that ``PSO`` takes.
    c1, c2 : float or callable, default ``linear(2.5, 0.5)`` and ``linear(0.5, 2.5)``
        The pulls towards a particle's own memory and towards its neighbourhood's.
    particles, topology, walls, v_max, update, neighbours, draws, include_self
        As in ``PSO``, with its defaults.
    v_max_fraction, initial_velocity
        As in ``PSO``, but by default 0.1 and "uniform".

    Examples
    --------
    >>> import psolab
    >>> results = psolab.run(psolab.TVAC(), psolab.problem("sphere", dim=5), runs=3, iterations=200)
    >>> bool(results.runs["best"].max() < 0.001)
    True
    """

    inertia: Coefficient = linear(0.9, 0.4)
    c1: Coefficient = linear(2.5, 0.5)
    c2: Coefficient = linear(0.5, 2.5)
    _: KW_ONLY
    v_max_fraction: float | None = 0.1
    initial_velocity: str = "uniform"
