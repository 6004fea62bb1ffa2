"""Could our algorithm have produced a published number? docs/verdicts.md explains the method."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from .._statistics.differences import LEVEL
from .published import read_printed

RESAMPLES = 2000
MANY = 5  # with this many times the paper's runs, the tails are measured
REACH = 100  # with fewer, a simulated run is at most this many times our worst
FEWEST_RUNS = 5  # fewer say too little about a distribution
REDUCTIONS: dict[str, Callable[[np.ndarray], Any]] = {
    "mean": lambda runs: runs.mean(axis=-1),
    "median": lambda runs: np.median(runs, axis=-1),
    "std": lambda runs: _std(runs),
    "min": lambda runs: runs.min(axis=-1),
    "max": lambda runs: runs.max(axis=-1),
    "mean iterations": lambda runs: runs.mean(axis=-1),
    "median iterations": lambda runs: np.median(runs, axis=-1),
    "success rate": lambda runs: 100 * runs.sum(axis=-1) / runs.shape[-1],
    "failures": lambda runs: (1 - runs).sum(axis=-1),
}
STATISTICS = [*REDUCTIONS, "exact"]


class Sample(NamedTuple):
    """What a prediction was made from, so that calibration can make it again from half of the runs."""

    statistic: str | Callable[[np.ndarray], float]
    runs: np.ndarray
    paper_runs: int
    measured: bool


@dataclass(frozen=True)
class Prediction:
    """Our value, and where a repeat of the paper's experiment would land 99 times in 100.

    Without `low` and `high`, the number is untestable.
    """

    ours: float = math.nan
    low: float = math.nan
    high: float = math.nan
    _: KW_ONLY
    _typical: float | None = field(default=None, repr=False, compare=False)
    # How far the interval might stretch with runs that are too rare for us to have seen.
    _reach: tuple[float, float] = field(default=(math.inf, -math.inf), repr=False, compare=False)
    _rounding: float = field(default=0.0, repr=False, compare=False)
    _sample: Sample | None = field(default=None, repr=False, compare=False)

    @property
    def typical(self) -> float:
        """Our value at the paper's scale: the best of 1,000 runs is no match for the best of 50."""
        return self.ours if self._typical is None else self._typical

    def verdict(self, published: str) -> str:
        """Judge a number as it was printed: "0.30" stands for anything from 0.295 to 0.305."""
        return self._judge(*self._read(published))

    def _read(self, published: str) -> tuple[float, float]:
        value, rounding = read_printed(published)
        return value, max(rounding, self._rounding)

    def _judge(self, value: float, rounding: float = 0.0) -> str:
        if math.isnan(self.low) or math.isnan(self.high):
            return "untestable"
        least, most = value - rounding, value + rounding
        if most < self.low or least > self.high:
            return "untestable" if most >= self._reach[0] and least <= self._reach[1] else "differs"
        # An interval that lets a thousandfold gap through has tested nothing. Minima are judged by rank.
        smaller, larger = sorted([abs(value), abs(self.typical)])
        vague = 0 < 999 * smaller < larger and abs(value - self.typical) > rounding
        return "untestable" if vague and self._reach[0] > -math.inf else "agrees"


def predict(
    statistic: str | Callable[[np.ndarray], float], runs: ArrayLike, paper_runs: int | None = None, *,
    rounding: float = 0.0,
) -> Prediction:  # fmt: skip
    """Predict from our `runs` the statistic of the paper's own sample of `paper_runs` runs.

    rounding: how far the paper's rounding may have moved the number, if further than its digits show.
    """
    values = np.array(runs, dtype=float)
    if not callable(statistic) and statistic not in STATISTICS:
        raise ValueError(f"unknown statistic {statistic!r}: use a function, or one of {STATISTICS}")
    if not rounding >= 0:
        raise ValueError(f"rounding must be 0 or more, not {rounding!r}")
    if statistic == "exact":
        if values.size != 1:
            raise ValueError(f"'exact' takes one number, but got {values.size}")
        return Prediction(values.item(), values.item(), values.item(), _rounding=rounding)
    if paper_runs is None or paper_runs < 0 or paper_runs != int(paper_runs):
        raise ValueError(f"paper_runs must be the size of the paper's sample, not {paper_runs!r}")
    if values.ndim == 0 or len(values) == 0 or (values.ndim > 1 and not callable(statistic)):
        raise ValueError(f"expected one value per run, but got an array of shape {values.shape}")
    if statistic in ("success rate", "failures") and not np.isin(values, [0, 1]).all():
        raise ValueError(f"{statistic!r} needs True or False for each run: whether it succeeded")
    if statistic in ("mean iterations", "median iterations"):
        values = values[~np.isnan(values)]
    sample = Sample(statistic, values, int(paper_runs), len(values) >= MANY * paper_runs)
    return replace(from_sample(sample), _rounding=rounding, _sample=sample)


def from_sample(sample: Sample) -> Prediction:
    statistic, values, paper_runs, measured = sample
    if callable(statistic):
        return _bootstrap(statistic, values, paper_runs)
    if len(values) < (2 if statistic == "std" else 1) or not np.isfinite(values).all():
        return Prediction()
    if statistic in ("success rate", "failures"):
        rate = _success_rate(int(values.sum()), len(values), paper_runs)
        if statistic == "success rate":
            return rate
        return Prediction(*(round(paper_runs * (1 - p / 100), 9) for p in (rate.ours, rate.high, rate.low)))
    reduce = REDUCTIONS[statistic]
    if len(values) < FEWEST_RUNS or paper_runs < (1 if "median" in statistic else FEWEST_RUNS):
        return Prediction(float(reduce(values)))
    # Errors span powers of ten. Iterations do not, since the length of a run bounds them.
    errors = "iterations" not in statistic
    seen, unseen = _repeats(np.sort(values).tobytes(), paper_runs, errors and values.min() >= 0, measured)
    (low, middle, high), (lowest, _, highest) = _quantiles(reduce(seen)), _quantiles(reduce(unseen))
    # Ranks can show that a minimum is too high, but never that it is too low: one lucky run is enough.
    reach = -math.inf if statistic == "min" else lowest, highest
    typical = middle if errors and len(values) > paper_runs else None
    return Prediction(rounded(reduce(values)), low, high, _typical=typical, _reach=reach)


@cache
def _success_rate(successes: int, runs: int, paper_runs: int) -> Prediction:
    """The percentages that Fisher's exact test cannot tell from ours."""
    if paper_runs == 0:
        return Prediction(100 * successes / runs)
    theirs = np.arange(paper_runs + 1)
    # Row k holds the log chance of every way to share out our successes and k more between the two samples.
    total = successes + theirs[:, None]
    chances = _log_choose(paper_runs, theirs) + _log_choose(runs, total - theirs)
    chances -= _log_choose(runs + paper_runs, total)
    no_likelier = chances <= chances.diagonal()[:, None] + 1e-7
    accepted = theirs[(np.exp(chances) * no_likelier).sum(axis=1) >= LEVEL]
    return Prediction(100 * successes / runs, *(100 * accepted[[0, -1]] / paper_runs).tolist())


def _log_choose(n: int, k: np.ndarray) -> np.ndarray:
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))  # -inf outside 0 to n


@lru_cache(maxsize=8)
def _places(runs: int, paper_runs: int) -> list[np.ndarray]:
    """Where the runs of each repeat fall among ours, when all get random normal scores.

    Returns our run below each, the share of the way to the next, and how far it lies beyond our best
    (negative) or our worst, in lengths of that tail.
    """
    rng = np.random.default_rng(0)
    draws = min(RESAMPLES, max(4_000_000 // runs, 20))  # a large sample's scores vary little, and are reused
    ours, theirs = (np.sort(rng.standard_normal(size)) for size in [(draws, runs), (RESAMPLES, paper_runs)])
    which, ranks, tail = np.arange(RESAMPLES) % draws, np.arange(float(runs)), _tail(runs)
    place = np.array([np.interp(new, ours[k], ranks) for new, k in zip(theirs, which, strict=True)])
    best, good, poor, worst = (ours[which, k][:, None] for k in (0, tail, -1 - tail, -1))
    beyond = np.minimum(theirs - best, 0) / (good - best) + np.maximum(theirs - worst, 0) / (worst - poor)
    below = place.astype(np.int32)
    return [below, place - below, beyond]


def _tail(runs: int) -> int:
    return max(runs // 4, FEWEST_RUNS - 1)


@lru_cache(maxsize=4)  # a table's mean, std, min and max come from one sample
def _repeats(ascending: bytes, paper_runs: int, logarithmic: bool, measured: bool) -> list[np.ndarray]:
    """Simulated repeats of the paper's experiment, one per row: those that we vouch for, and wilder ones.

    Our runs and the new ones are ranked together as two samples of one distribution, and a new run takes
    its value from its neighbours in rank. Beyond our best and worst runs, the wilder repeats carry on the
    trend of that tail, and the others stop. Few runs show too little of a tail for that: then both carry
    on, up to REACH times our worst run.
    """
    values = np.frombuffer(ascending)
    if values[0] == values[-1]:
        return [np.full((1, paper_runs), values[0])] * 2
    floor = values[values > 0][0] if values[0] == 0 else 0.0
    y = np.log(values + floor) if logarithmic else values
    (below, share, beyond), tail = _places(len(y), paper_runs), _tail(len(y))
    wild = y[below] + share * np.diff(y, append=y[-1])[below]
    wild += beyond * np.where(beyond < 0, y[tail] - y[0], y[-1] - y[-1 - tail])
    if logarithmic:
        wild = np.exp(np.minimum(wild, max(y[-1], 600))) - floor  # 600 leaves room for sums
        # Far enough below all our runs, a sum such as Griewank's cancels to exactly 0.
        wild[wild <= (1e-9 * floor or min(1e-16 * np.median(values), values[0] / REACH))] = 0.0
    if measured:
        return [np.clip(wild, values[0], values[-1]), wild]
    return [np.minimum(wild, REACH * (values[-1] + floor) - floor) if logarithmic else wild] * 2


def _std(runs: np.ndarray) -> Any:
    unit = np.abs(runs).max(axis=-1, keepdims=True)  # squares of errors such as 1e-200 would underflow
    return (runs / np.where(unit > 0, unit, 1)).std(axis=-1, ddof=1) * unit[..., 0]


def _bootstrap(statistic: Callable[[np.ndarray], float], runs: np.ndarray, paper_runs: int) -> Prediction:
    """Resample twice: once for the noise in our sample, and again for the noise in the paper's."""
    if min(len(runs), paper_runs) < FEWEST_RUNS:
        return Prediction(float(statistic(runs)))
    rng = np.random.default_rng(0)
    ours = rng.integers(len(runs), size=(RESAMPLES, len(runs)))
    theirs = np.take_along_axis(ours, rng.integers(len(runs), size=(RESAMPLES, paper_runs)), axis=1)
    low, middle, high = _quantiles(np.array([statistic(runs[chosen]) for chosen in theirs]))
    return Prediction(
        rounded(statistic(runs)), low, high, _typical=middle if len(runs) > paper_runs else None
    )


def _quantiles(repeats: np.ndarray) -> list[float]:
    """The ends of the interval, taken outwards, and the median between them."""
    outside = int(LEVEL / 2 * (len(repeats) - 1))
    return [rounded(value) for value in np.sort(repeats)[[outside, len(repeats) // 2, -1 - outside]]]


def rounded(value: float) -> float:
    """The last bits of exp and log depend on the CPU, and must not decide a tie."""
    return float(f"{value:.10g}")
