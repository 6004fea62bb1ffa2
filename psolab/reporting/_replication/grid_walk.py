"""The statistics of a reconstruction. docs/reconstruction.md explains the method."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .published import read_printed
from .verdicts import Prediction

Reading = tuple[int, ...]  # the position of each choice's value; all 0 is the printed reading
TAIL = 4  # degrees of freedom of the loss: few, so that it grows only with the log of a far miss
CHANGE = 2  # the loss that a departure from the printed reading must make up for


def loss(prediction: Prediction, published: str) -> float:
    """Minus the log density of the published number, so a wide interval pays for its width."""
    value, rounding = read_printed(published)
    unit = rounding or 0.5
    # This scale is logarithmic down to the last printed digit, and passes through 0.
    numbers = [value, value + math.copysign(unit, value), prediction.typical, prediction.low, prediction.high]
    theirs, rounded, ours, low, high = (math.asinh(number / unit) for number in numbers)
    if not math.isfinite(ours):
        return math.nan
    below = above = penalty = 1.0  # a value with no interval is a rough guess, and must not win a tie
    if math.isfinite(high - low):
        ours, penalty = min(max(ours, low), high), 0.0
        below, above = (math.hypot(side / 2.576, rounded - theirs) for side in (ours - low, high - ours))
    z = (theirs - ours) / (above if theirs > ours else below)
    return penalty + math.log(below + above) + (TAIL + 1) / 2 * math.log1p(z * z / TAIL)


def filled(losses: ArrayLike) -> np.ndarray:
    """A row per reading. One that predicts nothing for a number gets the worst loss of those that do."""
    table = np.asarray(losses, float)
    return np.where(np.isnan(table), np.nan_to_num(np.fmax.reduce(table, axis=0)), table)


def ranked(tried: dict[Reading, list[float]]) -> dict[Reading, float]:
    """Each reading's total loss, best first. Rounded, so that a CPU's last bits decide no tie."""
    totals = dict(zip(tried, filled(list(tried.values())).sum(axis=1).round(2).tolist(), strict=True))
    return dict(sorted(totals.items(), key=lambda item: item[1] + CHANGE * np.count_nonzero(item[0])))


def walk(
    sizes: Sequence[int], first: Iterable[Reading], budget: int, losses: Callable[[Reading], list[float]]
) -> dict[Reading, list[float]]:
    """Change one choice at a time, in the best reading with a neighbour left, up to the full grid."""
    tried = {reading: losses(reading) for reading in dict.fromkeys(first)}
    moves = [(choice, value) for choice, size in enumerate(sizes) for value in range(size)]
    made: Counter[tuple[int, int]] = Counter()
    while len(tried) < min(budget, math.prod(sizes)):
        moves.sort(key=made.__getitem__)  # every value gets its turn
        steps = (((*old[:i], v, *old[i + 1 :]), (i, v)) for old in ranked(tried) for i, v in moves)
        reading, move = next(step for step in steps if step[0] not in tried)
        tried[reading] = losses(reading)
        made[move] += 1
    return tried


def margin(noise: ArrayLike, groups: Any) -> float:
    """The gap in loss that counts: odds of 100 to 1, beyond what the luck of our own runs could do.

    `noise` is one draw of that luck for each number. Numbers in one of the `groups` share their runs.
    """
    return round(math.log(100) + 2.33 * math.hypot(*np.bincount(groups, noise)), 2)
