"""Quantum delta-potential-well PSO (Sun, Feng and Xu, 2004).

Assumed: all random numbers are drawn per coordinate, and updates are synchronous. This is the first
version of the algorithm, without the later "mean best".
"""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from .._engine.compiling import kernel
from .._engine.lanes import absolute, blocks, where
from .._engine.maths import clip, log
from .._engine.steps import Steps
from .._engine.streams import uniforms
from .._engine.swarm import Swarm, confine
from .._problems.bounds import LARGEST
from .._settings.algorithm import Algorithm


@kernel
def move(s: Swarm, g: float) -> tuple[int, int]:
    """There is no velocity. A particle reappears around an attractor, nearer if it was near before."""
    for i in range(s.now.size):
        for d in blocks(s.dim):
            a, b = 1.0 - uniforms(s.rng), 1.0 - uniforms(s.rng)  # in (0, 1], so that a + b > 0
            attractor = (a * s.p[i, d] + b * s.p[s.now.leader, d]) / (a + b)
            leap = absolute(s.x[i, d] - attractor) / g * log(1.0 - uniforms(s.rng))
            x = where(uniforms(s.rng) < 0.5, attractor - leap, attractor + leap)
            s.x[i, d] = confine(clip(x, -LARGEST, LARGEST), x, s.low[d], s.high[d], s.walls)[0]
    return 0, s.now.size


@dataclass(frozen=True)
class QDPSO(Algorithm):
    """Quantum-behaved PSO: a particle has no velocity, but reappears at random around an attractor.

    From Sun, Feng and Xu (2004). The attractor lies between the particle's best place and the swarm's.
    docs/algorithms.md has the equations, and what we assumed.

    Parameters
    ----------
    particles : int, default 20
        The swarm's size, and the evaluations that an iteration costs.
    g : float, default 0.96
        Each leap from the attractor is divided by this, so a larger one makes the swarm contract sooner.
    walls : {"absorb", "clip", "reflect", "none"}, default "clip"
        As in ``PSO``. With no velocity, "absorb" and "clip" are the same.

    Examples
    --------
    >>> import psolab
    >>> results = psolab.run(psolab.QDPSO(), psolab.problem("sphere", dim=5), runs=3, iterations=200)
    >>> bool(results.runs["best"].max() < 0.001)
    True
    """

    _: KW_ONLY
    g: float = 0.96
    walls: str = "clip"

    _steps = Steps(move)

    def _own(self, dim: int, iterations: int, key: int) -> Any:
        return self.g
