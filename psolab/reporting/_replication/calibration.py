"""How good are a paper's verdicts? One half of our runs stands in for the paper, and the other judges it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .scorecard import controls, siblings
from .verdicts import REDUCTIONS, Prediction, Sample, from_sample, rounded

MOST_BLOCKS = 20  # stand-ins from one half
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
    trials, counts = [], []
    for half in (0, 1):
        halved = [_halved(p, half) for p in found]
        agrees = np.array(
            [p.verdict(text) == "agrees" for p, text in zip(halved, card["published"], strict=True)]
        )
        counts.append(np.transpose([agrees, agrees & controls(card, halved, methods)["telling"]]).astype(int))
        for i, others in enumerate(siblings(card, methods)):
            if (sample := found[i]._sample) is None:
                continue
            size = min(sample.paper_runs, len(sample.runs) // 2)
            judge = halved[i] if size == sample.paper_runs else _halved(found[i], half, size)
            for j in [i, *others] if judge.low <= judge.high else []:
                trials += [(i, j == i, judge._judge(x)) for x in _stand_ins(found[j]._sample, 1 - half, size)]
    tried = pd.DataFrame(trials, columns=["cell", "same", "verdict"]).join(
        card[["statistic", "telling"]], "cell"
    )
    parts = {name: tried[tried["statistic"] == name] for name in card["statistic"].unique()} | {"all": tried}
    table = pd.DataFrame.from_dict({name: _rates(part) for name, part in parts.items()}, orient="index")
    # Numbers from the same runs move together, so their changes are summed before they are squared.
    moves = (
        pd.DataFrame(counts[0] - counts[1]).groupby([card[key] for key in ("item", "row", "column")]).sum()
    )
    spread, telling_spread = np.sqrt((moves**2).sum() / 2).round(1)
    return table, {"spread": spread, "telling_spread": telling_spread}


def _halved(whole: Prediction, half: int, size: int = 0) -> Prediction:
    """The prediction from every other run, for a paper of `size` runs or else of its own size."""
    if (sample := whole._sample) is None or not whole.low <= whole.high or len(sample.runs) < 2:
        return whole
    part = sample._replace(runs=sample.runs[half::2], paper_runs=size or sample.paper_runs)
    return replace(from_sample(part), _rounding=whole._rounding)


def _rates(tried: pd.DataFrame) -> dict[str, float]:
    same, telling, verdict = tried["same"].astype(bool), tried["telling"].astype(bool), tried["verdict"]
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
    blocks = [runs[size * k : size * (k + 1)] for k in range(min(len(runs) // size, MOST_BLOCKS))]
    if callable(statistic) or not blocks:
        return [rounded(statistic(block)) for block in blocks]  # type: ignore[operator]
    return [rounded(value) for value in REDUCTIONS[statistic](np.array(blocks))]
