"""How good are a paper's verdicts? One half of our runs stands in for the paper, and the other judges it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from .published import SAME_RUNS
from .scorecard import controls, siblings
from .verdicts import REDUCTIONS, Prediction, Sample, from_sample, rounded

MOST_STAND_INS = 20  # made-up papers from one half of the runs
HEADINGS = {  # what a reader sees above the columns of table_calibration.csv
    "same method: differs (%)": "false alarms (%)",
    "same method: untestable (%)": "cannot be tested (%)",
    "other methods: differs (%)": "wrong method caught (%)",
    "on telling numbers (%)": "caught, where methods differ (%)",
}


def calibrate(
    card: pd.DataFrame, found: Sequence[Prediction], methods: str
) -> tuple[pd.DataFrame, dict[str, float]]:
    """For one reading: error rates by statistic, and the standard deviation of its counts between seeds."""
    halves = [[_halved(prediction, half) for prediction in found] for half in (0, 1)]
    trials = pd.DataFrame(
        _trials(found, halves, siblings(card, methods)), columns=["cell", "same", "verdict"]
    )
    trials = trials.join(card[["statistic", "telling"]], "cell")
    rates = {name: _rates(trials[trials["statistic"] == name]) for name in card["statistic"].unique()}
    table = pd.DataFrame.from_dict(rates | {"all": _rates(trials)}, orient="index")

    # The halves are independent, so each scores the paper's numbers as a seed of its own would.
    first, second = (_agreement(card, halved, methods) for halved in halves)
    # Numbers from the same runs move together, so their changes are summed before they are squared.
    changes = (first - second).groupby([card[part] for part in SAME_RUNS]).sum()
    spread, telling_spread = np.sqrt((changes**2).sum() / 2).round(1)
    return table, {"spread": spread, "telling_spread": telling_spread}


def _trials(
    found: Sequence[Prediction], halves: list[list[Prediction]], others: list[list[int]]
) -> Iterator[tuple[int, bool, str]]:
    """For each stand-in: the number that judges it, whether it is of the same method, and the verdict."""
    for half, (cell, whole) in product((0, 1), enumerate(found)):
        if (sample := whole._sample) is None:
            continue
        # If half of our runs are fewer than the paper's, the stand-in is a smaller paper.
        size = min(sample.paper_runs, len(sample.runs) // 2)
        judge = halves[half][cell] if size == sample.paper_runs else _halved(whole, half, size)
        if judge._has_interval:
            for source in [cell, *others[cell]]:
                for value in _stand_ins(found[source]._sample, 1 - half, size):
                    yield cell, source == cell, judge._judge(value)


def _agreement(card: pd.DataFrame, found: Sequence[Prediction], methods: str) -> pd.DataFrame:
    """For each number, a 1 if it agrees, and another if it is telling as well."""
    pairs = zip(found, card["published"], strict=True)
    agrees = np.array([prediction.verdict(text) == "agrees" for prediction, text in pairs])
    telling = controls(card, found, methods)["telling"]
    return pd.DataFrame({"agree": agrees, "telling_agree": agrees & telling}, dtype=int)


def _halved(whole: Prediction, half: int, size: int = 0) -> Prediction:
    """The prediction from every other run, for a paper of `size` runs or else of its own size."""
    if (sample := whole._sample) is None or not whole._has_interval or len(sample.runs) < 2:
        return whole
    part = sample._replace(runs=sample.runs[half::2], paper_runs=size or sample.paper_runs)
    return replace(from_sample(part), _rounding=whole._rounding)


def _rates(trials: pd.DataFrame) -> dict[str, float]:
    same, telling, verdict = trials["same"].astype(bool), trials["telling"].astype(bool), trials["verdict"]
    shares = {
        "same method: differs (%)": verdict[same] == "differs",
        "same method: untestable (%)": verdict[same] == "untestable",
        "other methods: differs (%)": verdict[~same] == "differs",
        "on telling numbers (%)": verdict[~same & telling] == "differs",
    }
    return {"trials": same.sum()} | {name: round(100 * share.mean(), 1) for name, share in shares.items()}


def _stand_ins(sample: Sample | None, half: int, size: int) -> list[float]:
    """What papers would print that had each made `size` of these runs, with none in common."""
    if sample is None or not size:
        return []
    runs, statistic = sample.runs[half::2], sample.statistic
    count = min(len(runs) // size, MOST_STAND_INS)
    papers = runs[: count * size].reshape(count, size, *runs.shape[1:])
    values = map(statistic, papers) if callable(statistic) else REDUCTIONS[statistic](papers)
    return [rounded(value) for value in values]
