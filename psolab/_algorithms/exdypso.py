"""ExDyPSO, from "A Novel Exponential Dynamic Inertia Weight for Particle Swarm Optimization".

Assumed: c runs between 2.5 and 0.5, θ = 1, one weight per iteration for the whole swarm, absorbing
walls, and a speed limit of a tenth of the box's width. A particle is stagnant when its memory has not
improved. Its partner j is another particle, the trial point obeys the walls, and a jump keeps the velocity.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from .._engine.arrays import Indices
from .._engine.compiling import kernel
from .._engine.lanes import blocks, where
from .._engine.steps import Steps
from .._engine.streams import below, uniform, uniforms
from .._engine.swarm import Swarm, confine, copy_row, remember
from .._settings.coefficients import Coefficient
from .._support import checks
from ..schedules import exponential, quadratic
from . import pso


class Jumps(NamedTuple):
    settings: pso.Settings
    patience: int  # the paper's G; 0 for no jumps
    opening_jumps: int
    retry: bool
    scalar_r: bool  # whether r3 and r4 are drawn once for all coordinates
    stagnant: Indices  # for each particle, its count towards G
    jumper: Indices  # for each trial point, the particle that it is for


@kernel
def jump_out(s: Swarm, i: int, trial: int, scalar: bool) -> None:
    """Eq. (9): a trial point for particle i, from its own best place and that of a random other."""
    j = (i + 1 + below(s.rng, s.now.size - 1)) % s.now.size
    r3, r4 = (uniform(s.rng), 2.0 * uniform(s.rng) - 1.0) if scalar else (0.0, 0.0)
    for d in blocks(s.dim):
        if not scalar:
            r3, r4 = uniforms(s.rng), 2.0 * uniforms(s.rng) - 1.0
        p_i, p_j = s.p[i, d], s.p[j, d]
        x_new = (1.0 - r3) * p_i + r3 * p_j + r4 * (p_i - p_j)
        s.x[trial, d] = confine(x_new, s.v[i, d], s.low[d], s.high[d], s.walls)[0]


@kernel
def ask(s: Swarm, own: Jumps) -> tuple[int, int]:
    """First the usual step. Then, in the spare rows, a trial point for each particle that is stuck."""
    n = s.now.size
    batches_in_step = n if own.settings.asynchronous else 1
    if s.now.stage < batches_in_step:
        return pso.ask(s, own.settings)
    trial = n
    for i in range(n):
        if 0 < own.patience <= own.stagnant[i] or s.now.t < own.opening_jumps:
            own.jumper[trial - n] = i
            jump_out(s, i, trial, own.scalar_r)
            trial += 1
    return n, trial


@kernel
def tell(s: Swarm, own: Jumps, first: int, last: int) -> bool:
    """Learn from the step's values, or from the trial points'. True if the iteration is over."""
    n = s.now.size
    if first < n:  # these rows are particles, not trial points
        for i in range(first, last):
            own.stagnant[i] = where(s.f[i] < s.p_f[i], 0, own.stagnant[i] + 1)
        remember(s, first, last)
        return last == n and not (anyone_stuck(own) or s.now.t < own.opening_jumps)
    for trial in range(first, last):
        i = own.jumper[trial - n]
        if s.f[trial] < s.p_f[i] or not own.retry:
            own.stagnant[i] = 0
        if s.f[trial] < s.f[i]:  # the jump is made only if it beats the particle's present position
            s.f[i] = s.f[trial]
            copy_row(s.x, trial, s.x, i)
            remember(s, i, i + 1)
    return True


@kernel
def anyone_stuck(own: Jumps) -> bool:
    return 0 < own.patience <= max(own.stagnant)


@kernel
def begin(s: Swarm, own: Jumps) -> None:
    pso.begin(s, own.settings)
    own.stagnant[:] = 0


@dataclass(frozen=True)
class ExDyPSO(pso.PSO):
    """PSO with a noisy inertia weight, pulls that change, and jumps for particles that are stuck.

    From "A Novel Exponential Dynamic Inertia Weight for Particle Swarm Optimization". A particle whose
    memory has stopped improving tries a point made from that memory and another particle's, and jumps there
    if it beats its present position. Each try costs one more evaluation. docs/algorithms.md says what we
    assumed.

    Parameters
    ----------
    inertia : float or callable, default ``exponential(1.0, 0.5, lam=0.2, theta=1.0)``
        The weight, in any form that ``PSO`` takes.
    c1, c2 : float or callable, default ``quadratic(2.5, 0.5)`` and ``quadratic(0.5, 2.5)``
        The pulls towards a particle's own memory and towards its neighbourhood's.
    patience : int or None, default 11
        The paper's G: after this many iterations with no better memory, a particle tries a jump. With
        None it never does.
    failed_jump : {"wait", "retry"}, default "wait"
        If its memory is still no better, it waits G more iterations, or tries again in each one. The paper
        allows both readings.
    jump_r_per : {"coordinate", "particle"}, default "coordinate"
        A jump's two random numbers are drawn for each coordinate, or once. If once, the point lies on the
        line through the two memories.
    opening_jumps : int, default 0
        In this many first iterations every particle tries a jump. The paper describes no such start.
    particles, topology, walls, v_max, update, neighbours, draws, include_self
        As in ``PSO``, with its defaults.
    v_max_fraction, initial_velocity
        As in ``PSO``, but by default 0.1 and "uniform".

    Examples
    --------
    >>> import psolab
    >>> results = psolab.run(psolab.ExDyPSO(), psolab.problem("sphere", dim=5), runs=3, iterations=200)
    >>> bool(results.runs["best"].max() < 0.001)
    True
    """

    inertia: Coefficient = exponential(1.0, 0.5, lam=0.2, theta=1.0)
    c1: Coefficient = quadratic(2.5, 0.5)
    c2: Coefficient = quadratic(0.5, 2.5)
    _: KW_ONLY
    v_max_fraction: float | None = 0.1
    initial_velocity: str = "uniform"
    patience: int | None = 11
    failed_jump: str = "wait"
    jump_r_per: str = "coordinate"
    opening_jumps: int = 0

    _steps = Steps(ask, tell, begin)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("failed_jump", self.failed_jump, ("wait", "retry"))
        checks.choice("jump_r_per", self.jump_r_per, ("coordinate", "particle"))
        checks.integer("opening_jumps", self.opening_jumps, 0)

    def _own(self, dim: int, iterations: int, key: int) -> Any:
        stagnant, jumper = np.zeros((2, self.particles), np.int64)
        patience, opening_jumps = self.patience or 0, int(min(self.opening_jumps, iterations))
        retry, scalar_r = self.failed_jump == "retry", self.jump_r_per == "particle"
        settings = super()._own(dim, iterations, key)
        return Jumps(settings, patience, opening_jumps, retry, scalar_r, stagnant, jumper)
