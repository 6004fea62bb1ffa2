"""Random search: the baseline that learns nothing."""

from dataclasses import dataclass
from typing import Any

from .._engine.compiling import kernel
from .._engine.lanes import blocks
from .._engine.steps import Steps
from .._engine.streams import between
from .._engine.swarm import Swarm
from .._settings.algorithm import Algorithm


@kernel
def guess(s: Swarm, own: Any) -> tuple[int, int]:
    for i in range(s.now.size):
        for d in blocks(s.dim):
            s.x[i, d] = between(s.rng, s.low[d], s.high[d])
    return 0, s.now.size


@dataclass(frozen=True)
class RandomSearch(Algorithm):
    """The baseline that learns nothing: independent, uniform points all over the box.

    Parameters
    ----------
    particles : int, default 20
        The points that it tries in each iteration. Those of the first generation lie in the problem's
        ``start``, as for every algorithm.

    Examples
    --------
    >>> import psolab
    >>> results = psolab.run(psolab.RandomSearch(10), psolab.problem("sphere"), runs=2, iterations=4)
    >>> results.runs["evaluations"].tolist()
    [50, 50]
    """

    _steps = Steps(guess)
