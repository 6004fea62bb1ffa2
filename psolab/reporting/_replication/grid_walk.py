"""How a search scores a combination of settings, and which one it tries next. See docs/reconstruction.md."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .published import read_printed
from .verdicts import Prediction

Reading = tuple[int, ...]  # the position of each choice's value; all 0 is the printed reading
Change = tuple[int, int]  # the position of a choice, and that of its new value
TAIL = 4  # degrees of freedom of the loss: few, so that it grows only with the log of a far miss
CHANGE = 2  # the loss that a departure from the printed reading must make up for
ODDS = math.log(100)  # a gap in loss that stands for odds of 100 to 1


def compare(prediction: Prediction, published: str) -> dict[str, Any]:
    """How a prediction meets a published number.

    loss: minus the log density of the published number, so a wide interval pays for its width.
    gap: how far ours lies above it, on a logarithmic scale.
    far: whether it differs, and lies further outside the interval than the interval is wide.
    """
    value, rounding = read_printed(published)
    unit = rounding or 0.5
    # This scale is logarithmic down to the last printed digit, and passes through 0.
    numbers = [value, value + math.copysign(unit, value), prediction.typical, prediction.low, prediction.high]
    theirs, rounded, ours, low, high = (math.asinh(number / unit) for number in numbers)
    # The loss is that of a Student's t around our value, with a scale of its own on either side.
    below = above = penalty = 1.0  # a value with no interval is a rough guess, and must not win a tie
    if math.isfinite(high - low) and math.isfinite(ours):
        ours, penalty = min(max(ours, low), high), 0.0
        # A 99% interval reaches 2.576 standard deviations each way, and the paper's rounding adds to them.
        below, above = (math.hypot(side / 2.576, rounded - theirs) for side in (ours - low, high - ours))
    gap = ours - theirs if math.isfinite(ours) else math.nan
    z = gap / (above if theirs > ours else below)
    loss = penalty + math.log(below + above) + (TAIL + 1) / 2 * math.log1p(z * z / TAIL)
    verdict = prediction.verdict(published)
    outside = max(low - theirs, theirs - high)
    far = verdict == "differs" and outside > high - low
    return {"loss": loss, "gap": gap, "verdict": verdict, "far": far}


def filled(losses: ArrayLike) -> np.ndarray:
    """A row per reading. One that predicts nothing for a number gets the worst loss of those that do."""
    table = np.asarray(losses, float)
    worst = np.nan_to_num(np.fmax.reduce(table, axis=0))
    return np.where(np.isnan(table), worst, table)


def ranked(losses: dict[Reading, np.ndarray]) -> dict[Reading, float]:
    """Each reading's total loss, best first. Rounded, so that a CPU's last bits decide no tie."""
    totals = dict(zip(losses, filled(list(losses.values())).sum(axis=1).round(2).tolist(), strict=True))
    order = sorted(totals, key=lambda reading: totals[reading] + CHANGE * np.count_nonzero(reading))
    return {reading: totals[reading] for reading in order}


def walk(
    sizes: Sequence[int], first: Iterable[Reading], budget: int, judge: Callable[[Reading], pd.DataFrame]
) -> dict[Reading, float]:
    """The total loss of each reading tried, best first. `judge` gives a row from `compare` per number."""
    losses = {reading: judge(reading)["loss"].to_numpy() for reading in first}
    changes = [(choice, value) for choice, size in enumerate(sizes) for value in range(size)]
    made: Counter[Change] = Counter()

    def candidates() -> Iterator[tuple[Reading, Sequence[Change]]]:
        """Single changes to the best reading, then pairs, then single changes to the next best, and so on."""
        for place, reading in enumerate(ranked(losses)):
            yield from ((_changed(reading, change), [change]) for change in changes)
            if place == 0:
                yield from ((_changed(reading, *pair), pair) for pair in _opposed(reading, changes, judge))

    while len(losses) < min(budget, math.prod(sizes)):
        changes.sort(key=lambda change: made[change])  # every value gets its turn
        reading, step = next((new, step) for new, step in candidates() if new not in losses)
        losses[reading] = judge(reading)["loss"].to_numpy()
        made.update(step)
    return ranked(losses)


def _changed(reading: Reading, *changes: Change) -> Reading:
    return tuple(dict(changes).get(choice, value) for choice, value in enumerate(reading))


def _opposed(
    best: Reading, changes: Iterable[Change], judge: Callable[[Reading], pd.DataFrame]
) -> list[tuple[Change, Change]]:
    """The pairs of changes that push the numbers hardest in opposite ways, as many as there are choices.

    Either change alone can spoil the fit while the two together mend it: less inertia, say, with more pull.
    """
    gaps = {change: judge(_changed(best, change))["gap"].to_numpy() for change in sorted(changes)}
    push = {change: gap - judge(best)["gap"].to_numpy() for change, gap in gaps.items()}
    overlap = {
        (a, b): round(np.nansum(push[a] * push[b]), 2) for a, b in combinations(push, 2) if a[0] != b[0]
    }
    opposed = [pair for pair in overlap if overlap[pair] < 0]
    return sorted(opposed, key=lambda pair: overlap[pair])[: len(best)]


def margin(noise: ArrayLike, groups: Any) -> float:
    """The gap in loss that counts: odds of 100 to 1, beyond what the luck of our own runs could do.

    `noise` is one draw of that luck for each number. Numbers in one of the `groups` share their runs, so
    their luck is summed before it is squared. Luck exceeds 2.33 standard deviations once in 100.
    """
    return round(ODDS + 2.33 * math.hypot(*np.bincount(groups, noise)), 2)
