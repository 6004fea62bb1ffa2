"""`reconstruct`: search the choices that a paper leaves open, or read the committed search.

A *reading* of a paper is one combination of settings. The *printed* one is the paper as described.
"""

import hashlib
import json
import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._support import checks
from ..._support.files import read_text
from ..._support.writing import write_whole
from . import grid_walk
from .claims import Claim, Fact, judged
from .grid_walk import Reading
from .published import KEY, SAME_RUNS
from .report import Report
from .search_findings import Reconstruction
from .verdicts import Prediction

FORMAT = 2  # Format 1 lacks the far misses, and is still read.
FIT_SEED, FRESH_SEEDS = 1000, (1001, 1002)
PRINTED = [*KEY, "published"]  # the columns that say which number a paper printed, and how
ChosenValues = dict[str, Any]


def reconstruct(
    report: Report,
    choices: Mapping[str, tuple[Sequence[Any] | Mapping[str, Any], str]],
    experiment: Callable[[ChosenValues, int, pd.DataFrame], Any],
    prediction: Callable[[Any, Any], Prediction],
    *,
    claims: Callable[[ChosenValues, int], Mapping[str, Any]] | None = None,
    part: str = "",
    cells: str | None = None,
    fit: str | None = None,
    budget: int = 200,
    leads: Sequence[Mapping[str, Any]] = (),
    claim_readings: int = 12,
) -> Reconstruction:
    """Search the settings that a paper leaves open, for those that could have given its numbers.

    The search is fitted to some of the numbers and checked on the rest. It is stored in
    ``searches/NAME.json`` by ``psolab reconstruct NAME``, and every other run reads it from there.
    docs/reconstruction.md gives the method and its error rates.

    Parameters
    ----------
    report : Report
        The report whose published numbers are to be explained.
    choices : dict
        ``{name: (values, source)}``. The first value is the one that the paper describes. The values are
        a list, or ``{label: value}``. The source is a few words on where the candidates come from.
    experiment : callable
        ``experiment(settings, seed, cells)`` makes the runs. ``settings`` holds a value for each choice.
        ``cells`` holds the wanted rows of ``report.published``, so that the others can be skipped.
    prediction : callable
        ``prediction(runs, cell)`` gives the `Prediction` of one number, from what ``experiment`` returned.
    claims : callable, optional
        ``claims(settings, seed)`` gives ``{text: (a, b, expect)}``, as for `Report.claim`, or
        ``{text: bool}``. They are judged under the plausible settings.
    part : str, optional
        A name for one of a notebook's several searches, in letters, digits and hyphens.
    cells : str, optional
        A pandas query for the numbers that this search is about. By default, all of them.
    fit : str, optional
        A pandas query for the numbers to fit on. By default every other cell, as on a chessboard.
    budget : int, default 200
        The most combinations to try. A grid that is no larger is tried whole.
    leads : list of dict, optional
        Combinations to try first, each as ``{name: label}``. Use one where choices help only together.
    claim_readings : int, default 12
        The claims are judged in at most this many plausible combinations, spread from best to worst.

    Returns
    -------
    Reconstruction
        The best settings, how well they fit, and which choices the numbers decide.

    Raises
    ------
    RuntimeError
        Under ``psolab run`` with default parameters, if the stored search is missing or stale.

    Examples
    --------
    A made-up paper gives the areas of two squares, but not their scale.

    >>> from pathlib import Path
    >>> from psolab.reporting import Report, predict, reconstruct
    >>> Path("published").mkdir(exist_ok=True)
    >>> lines = ["item,row,column,statistic,published", "T,2,area,exact,12.0", "T,3,area,exact,27.0"]
    >>> _ = Path("published/squares.csv").write_text("\\n".join(lines))
    >>> search = reconstruct(
    ...     Report("squares", "Two squares"),
    ...     {"scale": ([1, 2, 3], "unstated")},
    ...     experiment=lambda settings, seed, cells: settings["scale"],
    ...     prediction=lambda scale, cell: predict("exact", scale * int(cell.row) ** 2),
    ... )
    >>> search.settings, search.fits, search.pinned
    ({'scale': 3}, True, {'scale': '3'})
    """
    budget, most = checks.integer("budget", budget, 1), checks.integer("claim_readings", claim_readings, 1)
    if not re.fullmatch(r"[\w-]*", part, re.ASCII):
        raise ValueError(f"part names a file, so use letters, digits and hyphens, not {part!r}")
    values = {name: _labelled(name, choice) for name, choice in choices.items()}
    first = [_reading(values, lead) for lead in [{}, *leads]]  # the printed reading, and then the leads
    numbers = report.published.query(cells) if cells else report.published
    chessboard = (pd.factorize(numbers["row"])[0] + pd.factorize(numbers["column"])[0]) % 2 == 0
    fitted = np.asarray(numbers.eval(fit) if fit else chessboard, bool)
    if not values or fitted.all() or not fitted.any():
        raise ValueError("a search needs a choice, some numbers to fit on, and others left unseen: see `fit`")

    def settings(reading: Reading) -> ChosenValues:
        return {name: list(values[name].values())[i] for name, i in zip(values, reading, strict=True)}

    @cache
    def judge(reading: Reading, seed: int = FIT_SEED) -> pd.DataFrame:
        """A row per number. The unseen numbers are run only on the fresh seeds."""
        wanted = numbers[fitted] if seed == FIT_SEED else numbers
        runs = experiment(settings(reading), seed, wanted)
        rows = wanted.itertuples(index=False)
        return pd.DataFrame([grid_walk.compare(prediction(runs, cell), cell.published) for cell in rows])

    @cache
    def supported(reading: Reading) -> dict[str, bool]:
        return _supported(claims(settings(reading), FRESH_SEEDS[0])) if claims else {}

    def probe(reading: Reading) -> list[Any]:
        """Changes with the experiment, the engine and the statistics, but not with a comment or the CPU."""
        return [round(float(np.nansum(judge(reading)["loss"])), 2), supported(reading)]

    def run_search(budget: int) -> dict[str, Any]:
        totals = grid_walk.walk([len(labels) for labels in values.values()], first, budget, judge)
        lowest = min(totals.values())
        # The totals come ranked with a handicap for each departure from the paper, which may only break ties.
        best = next(reading for reading in totals if totals[reading] <= lowest + grid_walk.ODDS)
        order = [best, *(reading for reading in totals if reading != best)]

        # Two fresh seeds check the winner, and their difference measures the luck of our own runs.
        check, recheck = (judge(best, seed) for seed in FRESH_SEEDS)
        printed = [judge(first[0], seed) for seed in FRESH_SEEDS]
        losses = grid_walk.filled([found["loss"] for found in (check, recheck, *printed)])  # a row for each
        shared_runs = numbers.groupby(SAME_RUNS).ngroup().to_numpy()
        margin = grid_walk.margin((losses[0] - losses[1])[fitted], shared_runs[fitted])
        gains = (losses[2:] - losses[:2])[:, ~fitted]  # over the printed reading, a row per seed
        far_on_both = check[check["far"] & recheck["far"]]
        far = far_on_both.round(2).sort_values("loss", ascending=False, kind="stable")

        plausible = [reading for reading in order if totals[reading] <= lowest + margin]
        # At most `most` of them, evenly spaced.
        sampled = [plausible[i] for i in np.unique(np.arange(most) * len(plausible) // most)]
        return {
            "probe": probe(best),
            "fitted": int(fitted.sum()),
            "unseen": int((~fitted).sum()),
            "margin": margin,
            "gain": round(float(gains.sum()) / 2, 2),
            "gain needed": grid_walk.margin((gains[0] - gains[1]) / 2, shared_runs[~fitted]),
            "agree": int(check["verdict"].eq("agrees").sum()),
            "differ": int(check["verdict"].eq("differs").sum()),
            "far misses": numbers.iloc[far.index][PRINTED].to_numpy().tolist(),
            "judged": len(sampled),
            "claims": pd.DataFrame(map(supported, sampled), dtype=float).mean().to_dict(),
            "tried": [[*reading, round(totals[reading] - lowest, 2)] for reading in order],
        }

    # A stored search serves only if it answers this very question.
    asked = repr([numbers[PRINTED].to_numpy().tolist(), fitted.tolist(), budget, first, most])
    question = {
        "choices": [[name, *labels] for name, labels in values.items()],
        "question": hashlib.sha256(asked.encode()).hexdigest()[:16],
    }
    path = Path("searches", "-".join(filter(None, [report._name, part])) + ".json")
    found = _obtain(report, path, question, probe, run_search, budget)
    rows = [(name, "; ".join(values[name]), source) for name, (_, source) in choices.items()]
    table = pd.DataFrame(rows, columns=["choice", "values", "source"])
    search = Reconstruction(report, f"_{part}" if part else "", values, found, table)
    report._searches[part] = pd.Series(fitted, numbers.index), search.fits
    return search


def _obtain(
    report: Report, path: Path, question: dict[str, Any], probe: Callable[[Reading], list[Any]],
    run_search: Callable[[int], dict[str, Any]], budget: int,
) -> dict[str, Any]:  # fmt: skip
    """The stored search, if it is still good. Only a run at the paper's protocol may replace it."""
    # `psolab run` sets the protocol. `psolab reconstruct` also says which searches to redo: "all" or "stale".
    protocol = json.loads(os.environ.get("PSOLAB_CONTEXT") or "{}").get("protocol", "lab")
    redo = os.environ.get("PSOLAB_RECONSTRUCT") if protocol == "paper" else None
    stored = {} if redo == "all" else _read(path)
    usable = all(stored.get(key) == value for key, value in question.items())
    has_other_parameters = protocol in ("quick", "custom")  # then the probe is bound to differ
    if usable and (has_other_parameters or probe(tuple(stored["tried"][0][:-1])) == stored["probe"]):
        return stored
    advice = (
        f"{path.as_posix()} is {'stale' if stored else 'missing'}: run `psolab reconstruct {report._name}`."
    )
    if protocol == "paper" and not redo:
        raise RuntimeError(advice)
    if not redo:
        meanwhile = "We use it as it is." if usable else "We search now, and save nothing."
        report.say(f"> Unless you changed a parameter, {advice} {meanwhile}")
        return stored if usable else run_search(3 if protocol == "quick" else budget)
    found = {"format": FORMAT} | question | run_search(budget)
    lines = [f" {json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in found.items()]
    write_whole(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())
    return found


def _read(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {}
    try:
        stored = dict(json.loads(read_text(path)))
    except (ValueError, TypeError, RecursionError) as error:
        raise ValueError(f"{path} is damaged ({error}): restore it, or run `psolab reconstruct`") from None
    if stored.get("format") not in (1, FORMAT):
        raise ValueError(f"{path} has format {stored.get('format')!r}, and this psolab reads 1 to {FORMAT}")
    return stored


def _labelled(name: str, choice: Any) -> dict[str, Any]:
    """A choice's values, by their labels."""
    values, source = choice if isinstance(choice, tuple | list) and len(choice) == 2 else (None, None)
    if (
        name == "loss"
        or not isinstance(source, str)
        or not isinstance(values, Mapping | list | tuple | range)
    ):
        raise ValueError(f"the choice {name!r} must be (values, source), and cannot be called 'loss'")
    pairs = values.items() if isinstance(values, Mapping) else zip(values, values, strict=True)
    labelled = {str(label): value for label, value in pairs}
    has_address = any(" at 0x" in label for label in labelled)  # as in a function's text, which would change
    if not labelled or len(labelled) < len(values) or has_address:
        raise ValueError(f"the choice {name!r} needs distinct values. Give functions as {{label: function}}.")
    return labelled


def _reading(values: dict[str, dict[str, Any]], lead: Mapping[str, Any]) -> Reading:
    """A lead as positions. A choice that it leaves out stays as printed."""
    positions = dict.fromkeys(values, 0)
    for name, label in lead.items():
        labels = list(values[checks.choice("A lead's choice", name, values)])
        positions[name] = labels.index(checks.choice(f"A lead's {name}", str(label), labels))
    return tuple(positions.values())


def _supported(claims: Mapping[str, Any]) -> dict[str, bool]:
    """Judge one reading's claims as `Report.claims` does."""
    noted = {text: Claim.about(*c) if isinstance(c, tuple) else Fact(bool(c)) for text, c in claims.items()}
    return {text: judgement.verdict == "supported" for text, judgement in judged(noted).items()}
