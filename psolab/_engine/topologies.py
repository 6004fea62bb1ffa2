"""Who informs whom."""

from .arrays import Indices, unsigned
from .compiling import kernel
from .lanes import where
from .streams import below, pick
from .swarm import Swarm

TOPOLOGIES = ("global", "ring", "random", "random_with_replacement")
GLOBAL, RING, RANDOM, RANDOM_WITH_REPLACEMENT = range(4)


@kernel
def best_neighbour(s: Swarm, i: int, topology: int, k: int, include_self: bool, others: Indices) -> int:
    """The particle with the best memory among i's k neighbours and, as a rule, i itself."""
    if topology == GLOBAL:
        return s.now.leader
    n, best = s.now.size, i  # if i itself does not count, its first neighbour replaces it outright
    if topology == RING:
        left = right = i
        for step in range(k // 2):
            left = left - 1 if left > 0 else n - 1
            right = right + 1 if right < n - 1 else 0
            best = better(s, best, left) if include_self or step > 0 else left
            best = better(s, best, right)
        return best
    for drawn in range(k):
        if topology == RANDOM:
            j = pick(s.rng, others, drawn, n - 1)
            j = j if j < i else j + 1  # step over i itself
        else:
            j = below(s.rng, n)
        best = better(s, best, j) if include_self or drawn > 0 else j
    return best


@kernel
def better(s: Swarm, i: int, j: int) -> int:
    """Of two particles, the one with the better memory. A tie goes to the first."""
    return where(s.p_f[unsigned(j)] < s.p_f[unsigned(i)], j, i)
