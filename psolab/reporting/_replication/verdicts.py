"""Could our algorithm have produced a published number? docs/verdicts.md explains the method.

`predict` turns our runs into a `Prediction`: the interval in which a repeat of the paper's experiment
would land. `Prediction.verdict` then holds the paper's number against that interval.
"""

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

RESAMPLES = 2000  # simulated repeats of the paper's experiment
MANY = 5  # With this many times the paper's runs, ours show the tails, and need not be extended.
STRETCH = 100  # With fewer, a simulated run can be up to this many times our worst.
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
    shows_tails: bool  # whether we made MANY times the paper's runs


@dataclass(frozen=True)
class Prediction:
    """Our value of a number, and where a repeat of the paper's experiment would land 99 times in 100.

    `predict` makes one from runs. Make your own to give an interval from elsewhere, or to mark a number
    that cannot be tested, by leaving out ``low`` and ``high``.

    Parameters
    ----------
    ours : float, optional
        The value that our runs give.
    low, high : float, optional
        The ends of the interval.

    Examples
    --------
    >>> from psolab.reporting import Prediction
    >>> Prediction(10, low=8, high=12).verdict("11.5")
    'agrees'
    >>> Prediction(10).verdict("11.5")
    'untestable'
    """

    ours: float = math.nan
    low: float = math.nan
    high: float = math.nan
    _: KW_ONLY
    _typical: float | None = field(default=None, repr=False, compare=False)
    # How far the interval might reach with runs that are too rare for us to have seen. By default, nowhere.
    _reach: tuple[float, float] = field(default=(math.inf, -math.inf), repr=False, compare=False)
    _rounding: float = field(default=0.0, repr=False, compare=False)  # as given to `predict`
    _sample: Sample | None = field(default=None, repr=False, compare=False)

    @property
    def typical(self) -> float:
        """Our value for a sample of the paper's size: the best of 1,000 runs would beat the best of 50."""
        return self.ours if self._typical is None else self._typical

    def verdict(self, published: str) -> str:
        """Judge one of the paper's numbers.

        Parameters
        ----------
        published : str
            The number as the paper prints it, since its digits give its rounding: "0.30" stands for
            anything from 0.295 to 0.305. "0" and "0.00E+00" are exact.

        Returns
        -------
        str
            "agrees" if the number touches the interval, and "differs" if it does not. "untestable" if there
            is no interval, if a run too rare for us to have seen could explain the gap, or if the interval
            is so wide that it holds a number a thousand times from ours.

        Examples
        --------
        >>> from psolab.reporting import Prediction
        >>> prediction = Prediction(0.35, low=0.32, high=0.38)
        >>> prediction.verdict("0.3"), prediction.verdict("0.30")
        ('agrees', 'differs')
        """
        value, rounding = read_printed(published)
        return self._judge(value, max(rounding, self._rounding))

    @property
    def _has_interval(self) -> bool:
        return not (math.isnan(self.low) or math.isnan(self.high))

    def _judge(self, value: float, rounding: float = 0.0) -> str:
        if not self._has_interval:
            return "untestable"
        least, most = value - rounding, value + rounding
        lowest, highest = self._reach
        if most < self.low or least > self.high:
            rare_run_could_explain_it = most >= lowest and least <= highest
            return "untestable" if rare_run_could_explain_it else "differs"
        # An interval that lets a thousandfold gap through has tested nothing. A minimum, which alone has
        # no lowest value, is exempt: it is judged by its rank among our runs, whatever its size.
        smaller, larger = sorted([abs(value), abs(self.typical)])
        is_thousandfold = 0 < 999 * smaller < larger and abs(value - self.typical) > rounding
        is_minimum = lowest == -math.inf
        return "untestable" if is_thousandfold and not is_minimum else "agrees"


def predict(
    statistic: str | Callable[[np.ndarray], float], runs: ArrayLike, paper_runs: int | None = None, *,
    rounding: float = 0.0,
) -> Prediction:  # fmt: skip
    """Predict, from our runs, a statistic of the paper's runs.

    Parameters
    ----------
    statistic : str or callable
        What the paper prints, which decides what ``runs`` must hold.

        - "mean", "median", "std", "min" or "max": one value per run. These allow for heavy tails.
          "std" divides by n − 1.
        - "success rate", in percent, or "failures", as a count: True for a success, False for a miss.
        - "mean iterations" or "median iterations": each run's ``goal_iteration``, with NaN for a miss.
        - "exact": one number, which must round to the paper's digits.
        - A function of an array with the runs along its first axis, such as whole curves. It is called on
          2,000 resamples. Prefer a named statistic where one fits, since a resample has no new extremes.
    runs : array_like
        Our runs. Make as many as you can afford: from five times the paper's, the tails of the
        distribution are measured, and need not be guessed.
    paper_runs : int, optional
        How many runs the paper made, or for iterations, how many of them succeeded. Only "exact" needs none.
    rounding : float, default 0
        How far the paper's rounding may have moved the number, if that is further than its digits show.
        For multiples of 5, give 2.5.

    Returns
    -------
    Prediction
        Our value, and the interval in which a sample of the paper's size would land 99 times in 100.
        Too few runs give no interval (most statistics need five on each side). Nor, for a named statistic,
        does a run that is not finite.

    Examples
    --------
    45 of our 50 runs succeeded, and the paper also made 50.

    >>> from psolab.reporting import predict
    >>> prediction = predict("success rate", [True] * 45 + [False] * 5, paper_runs=50)
    >>> prediction.verdict("84%"), prediction.verdict("52%")
    ('agrees', 'differs')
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
    sample = Sample(statistic, values, int(paper_runs), shows_tails=len(values) >= MANY * paper_runs)
    return replace(from_sample(sample), _rounding=rounding, _sample=sample)


def from_sample(sample: Sample) -> Prediction:
    """The prediction, by the method that suits the statistic."""
    statistic, values, paper_runs, shows_tails = sample
    if callable(statistic):
        return _bootstrap(statistic, values, paper_runs)
    if len(values) < (2 if statistic == "std" else 1) or not np.isfinite(values).all():
        return Prediction()
    if statistic in ("success rate", "failures"):
        rate = _success_rate(int(values.sum()), len(values), paper_runs)
        if statistic == "success rate":
            return rate
        # The highest rate of success gives the fewest failures.
        return Prediction(*(round(paper_runs * (1 - p / 100), 9) for p in (rate.ours, rate.high, rate.low)))
    reduce = REDUCTIONS[statistic]
    if len(values) < FEWEST_RUNS or paper_runs < (1 if "median" in statistic else FEWEST_RUNS):
        return Prediction(float(reduce(values)))
    # Errors span powers of ten. Iterations do not, since the length of a run bounds them.
    are_errors = "iterations" not in statistic
    logarithmic = are_errors and values.min() >= 0
    trusted, extended = _repeats(np.sort(values).tobytes(), paper_runs, logarithmic, shows_tails)
    low, middle, high = _quantiles(reduce(trusted))
    lowest, _, highest = _quantiles(reduce(extended))
    if statistic == "min":  # Ranks can show that it is too high, but not too low: one lucky run is enough.
        lowest = -math.inf
    typical = middle if are_errors and len(values) > paper_runs else None
    return Prediction(rounded(reduce(values)), low, high, _typical=typical, _reach=(lowest, highest))


@cache
def _success_rate(successes: int, runs: int, paper_runs: int) -> Prediction:
    """The percentages that Fisher's exact test cannot tell from ours."""
    if paper_runs == 0:
        return Prediction(100 * successes / runs)
    theirs = np.arange(paper_runs + 1)
    # Row k supposes that the paper had k successes, and pools them with ours. Its column j holds the log
    # of the chance that j of that pool fall to the paper, so what was supposed lies on the diagonal.
    pool = successes + theirs[:, None]
    log_chances = _log_choose(paper_runs, theirs) + _log_choose(runs, pool - theirs)
    log_chances -= _log_choose(runs + paper_runs, pool)
    no_likelier = log_chances <= log_chances.diagonal()[:, None] + 1e-7  # Rounding must not break a tie.
    p_values = (np.exp(log_chances) * no_likelier).sum(axis=1)
    accepted = (100 * theirs[p_values >= LEVEL] / paper_runs).tolist()
    return Prediction(100 * successes / runs, accepted[0], accepted[-1])


def _log_choose(n: int, k: np.ndarray) -> np.ndarray:
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))  # -inf outside 0 to n


@lru_cache(maxsize=4)  # A table's mean, std, min and max share their runs, which come as bytes to be a key.
def _repeats(ascending: bytes, paper_runs: int, logarithmic: bool, shows_tails: bool) -> list[np.ndarray]:
    """Two sets of simulated repeats of the paper's experiment, each with a repeat per row.

    The trusted set gives the interval, and the extended set says what rarer runs might do. If our runs show
    the tails, a trusted run stays between our best and worst. If not, the two sets are the same.
    """
    values = np.frombuffer(ascending)
    best, worst = values[0], values[-1]
    if best == worst:
        return [np.full((1, paper_runs), best)] * 2
    if logarithmic:
        shift = values[values > 0][0] if best == 0 else 0.0  # 0 has no logarithm.
        logs = np.log(values + shift)
        largest_log = max(logs[-1], 600)  # A sum of runs of e^600 does not overflow.
        extended = np.exp(np.minimum(_new_runs(logs, paper_runs), largest_log)) - shift
        # Real errors can be exactly 0, and so must simulated ones. If ours include a 0, what is left after
        # taking the shift away again is rounding. Otherwise, 0 begins where a sum such as Griewank's
        # would cancel: 16 digits below a typical run, and well below our best.
        counts_as_zero = 1e-9 * shift if best == 0 else min(1e-16 * np.median(values), best / STRETCH)
        extended[extended <= counts_as_zero] = 0.0
        ceiling = STRETCH * (worst + shift) - shift
    else:
        extended, ceiling = _new_runs(values, paper_runs), math.inf
    if shows_tails:
        return [np.clip(extended, best, worst), extended]
    return [np.minimum(extended, ceiling)] * 2


def _new_runs(ascending: np.ndarray, paper_runs: int) -> np.ndarray:
    """A new run takes its value from its neighbours among ours, or carries on the trend of a tail."""
    below, share, beyond = _places(len(ascending), paper_runs)
    steps = np.diff(ascending, append=ascending[-1])
    tail = _tail(len(ascending))
    low_tail, high_tail = ascending[tail] - ascending[0], ascending[-1] - ascending[-1 - tail]
    return ascending[below] + share * steps[below] + beyond * np.where(beyond < 0, low_tail, high_tail)


@lru_cache(maxsize=8)
def _places(runs: int, paper_runs: int) -> list[np.ndarray]:
    """Where the runs of each repeat fall among ours.

    Two samples of one distribution interleave in the same way whatever it is, so normal ones will do.
    For each new run, this gives the rank of our run below it, its share of the way to our next, and how far
    it lies beyond our best (negative) or our worst, in lengths of that tail.
    """
    rng = np.random.default_rng(0)
    draws = min(RESAMPLES, max(4_000_000 // runs, 20))  # Large samples vary little, so a few can take turns.
    ours = np.sort(rng.standard_normal((draws, runs)))
    theirs = np.sort(rng.standard_normal((RESAMPLES, paper_runs)))
    turns, ranks, tail = np.arange(RESAMPLES) % draws, np.arange(float(runs)), _tail(runs)
    place = np.array([np.interp(new, ours[turn], ranks) for new, turn in zip(theirs, turns, strict=True)])
    # The low tail runs from our best run to a good one, and the high tail from a poor one to our worst.
    best, good, poor, worst = (ours[turns, rank][:, None] for rank in (0, tail, -1 - tail, -1))
    beyond = np.minimum(theirs - best, 0) / (good - best) + np.maximum(theirs - worst, 0) / (worst - poor)
    below = place.astype(np.int32)
    return [below, place - below, beyond]


def _tail(runs: int) -> int:
    """How many steps from run to run make up each tail: the outer quarter."""
    return max(runs // 4, FEWEST_RUNS - 1)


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
    typical = middle if len(runs) > paper_runs else None
    return Prediction(rounded(statistic(runs)), low, high, _typical=typical)


def _quantiles(repeats: np.ndarray) -> list[float]:
    """The low end of the interval, the median and the high end. At most LEVEL of the repeats lie outside."""
    outside = int(LEVEL / 2 * (len(repeats) - 1))
    return [rounded(value) for value in np.sort(repeats)[[outside, len(repeats) // 2, -1 - outside]]]


def rounded(value: float) -> float:
    """The last bits of exp and log depend on the CPU, and must not decide a tie."""
    return float(f"{value:.10g}")
