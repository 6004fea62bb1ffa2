"""`reconstruct`: search the choices that a paper leaves open, or read the committed search."""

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
from .report import Report
from .search_findings import Reconstruction
from .verdicts import Prediction

FORMAT = 1
FIT_SEED, FRESH_SEEDS = 1000, (1001, 1002)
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
    """Which settings could have given the report's published numbers? See docs/reconstruction.md.

    choices: {name: (values, source)}, with the printed value first. Values may be {label: value}.
    experiment(settings, seed, cells) makes the runs, and prediction(runs, cell) predicts one number.
    claims(settings, seed) gives {text: (a, b, expect)} or {text: bool}, for up to `claim_readings` readings.
    part names one of several searches. cells and fit are queries for its numbers, and for those to fit on.
    budget: the most readings to try. leads: readings to try first, each as {name: label}.
    """
    budget, most = checks.integer("budget", budget, 1), checks.integer("claim_readings", claim_readings, 1)
    if not re.fullmatch(r"[\w-]*", part, re.ASCII):
        raise ValueError(f"part names a file, so use letters, digits and hyphens, not {part!r}")
    values = {name: _labelled(name, choice) for name, choice in choices.items()}
    first = [_reading(values, lead) for lead in [{}, *leads]]
    numbers = report.published.query(cells) if cells else report.published
    squares = (pd.factorize(numbers["row"])[0] + pd.factorize(numbers["column"])[0]) % 2
    fitted = np.asarray(numbers.eval(fit) if fit else squares == 0, bool)
    if not values or fitted.all() or not fitted.any():
        raise ValueError("a search needs a choice, some numbers to fit on, and others left unseen: see `fit`")

    def settings(reading: Reading) -> ChosenValues:
        return {name: list(values[name].values())[i] for name, i in zip(values, reading, strict=True)}

    @cache
    def judge(reading: Reading, seed: int = FIT_SEED) -> tuple[list[float], list[str]]:
        wanted = numbers[fitted] if seed == FIT_SEED else numbers
        runs = experiment(settings(reading), seed, wanted)
        pairs = [(prediction(runs, cell), cell.published) for cell in wanted.itertuples(index=False)]
        return [grid_walk.loss(*pair) for pair in pairs], [found.verdict(text) for found, text in pairs]

    @cache
    def supported(reading: Reading) -> dict[str, bool]:
        return _supported(claims(settings(reading), FRESH_SEEDS[0])) if claims else {}

    def probe(reading: Reading) -> list[Any]:
        """Changes with the experiment, the engine and the statistics, but not with a comment or the CPU."""
        return [round(float(np.nansum(judge(reading)[0])), 2), supported(reading)]

    def run_search(budget: int) -> dict[str, Any]:
        sizes = [len(labels) for labels in values.values()]
        totals = grid_walk.ranked(grid_walk.walk(sizes, first, budget, lambda reading: judge(reading)[0]))
        lowest, groups = min(totals.values()), numbers.groupby(["item", "row", "column"]).ngroup().to_numpy()
        best = next(reading for reading in totals if totals[reading] <= lowest + np.log(100))
        fresh = grid_walk.filled(
            [judge(reading, seed)[0] for reading in (best, first[0]) for seed in FRESH_SEEDS]
        )
        margin = grid_walk.margin((fresh[0] - fresh[1])[fitted], groups[fitted])
        gains = (fresh[2:] - fresh[:2])[:, ~fitted]
        order = sorted(totals, key=lambda reading: reading != best)
        plausible = [reading for reading in order if totals[reading] <= lowest + margin]
        sampled = [plausible[i] for i in np.unique(np.arange(most) * len(plausible) // most)]
        verdicts = judge(best, FRESH_SEEDS[0])[1]
        return {
            "probe": probe(best),
            "fitted": int(fitted.sum()),
            "unseen": int((~fitted).sum()),
            "margin": margin,
            "gain": round(float(gains.sum()) / 2, 2),
            "gain needed": grid_walk.margin((gains[0] - gains[1]) / 2, groups[~fitted]),
            "agree": verdicts.count("agrees"),
            "differ": verdicts.count("differs"),
            "judged": len(sampled),
            "claims": pd.DataFrame(map(supported, sampled), dtype=float).mean().to_dict(),
            "tried": [[*reading, round(totals[reading] - lowest, 2)] for reading in order],
        }

    asked = repr([numbers.iloc[:, :5].to_numpy().tolist(), fitted.tolist(), budget, first, most])
    question = {
        "format": FORMAT,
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
    protocol = json.loads(os.environ.get("PSOLAB_CONTEXT") or "{}").get("protocol", "lab")
    redo = os.environ.get("PSOLAB_RECONSTRUCT") if protocol == "paper" else None
    stored = {} if redo == "all" else _read(path)
    usable = all(stored.get(key) == value for key, value in question.items())
    if usable and (
        protocol in ("quick", "custom") or probe(tuple(stored["tried"][0][:-1])) == stored["probe"]
    ):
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
    found = question | run_search(budget)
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
    if stored.get("format") != FORMAT:
        raise ValueError(f"{path} has format {stored.get('format')!r}, and this psolab reads format {FORMAT}")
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
    if not 0 < len(labelled) == len(values) or any(" at 0x" in label for label in labelled):
        raise ValueError(f"the choice {name!r} needs distinct values. Give functions as {{label: function}}.")
    return labelled


def _reading(values: dict[str, dict[str, Any]], lead: Mapping[str, Any]) -> Reading:
    for name, label in lead.items():
        checks.choice(f"A lead's {name}", str(label), values[checks.choice("A lead's choice", name, values)])
    return tuple(list(labels).index(str(lead[n])) if n in lead else 0 for n, labels in values.items())


def _supported(claims: Mapping[str, Any]) -> dict[str, bool]:
    """Judge one reading's claims as `Report.claims` does."""
    noted = {text: Claim.about(*c) if isinstance(c, tuple) else Fact(bool(c)) for text, c in claims.items()}
    return {text: judgement.verdict == "supported" for text, judgement in judged(noted).items()}
