"""Made-up papers with planted settings, to measure how often a search is wrong.

`python tests/planted.py` prints the counts in docs/reconstruction.md. It takes about two minutes.
"""

import json
import os
import tempfile
from contextlib import chdir
from functools import cache
from itertools import product
from pathlib import Path
from unittest import mock

import pandas as pd

import psolab
from psolab.reporting import Report, predict, reconstruct

RUNS = 20
FUNCTIONS = ["sphere", "schwefel_1_2", "sum_squares", "rosenbrock", "rastrigin", "griewank"]
CELLS = list(product(FUNCTIONS, ["global", "ring"]))
CHOICES = {
    "w": ([0.7298, 0.6], ""),
    "c": ([1.496, 1.85], ""),
    "walls": (["absorb", "reflect"], ""),
    "particles": ([20, 22], ""),
    "iterations": ([150, 140, 100], ""),
}
PRINTED = {name: values[0] for name, (values, _) in CHOICES.items()}
GRID = 48
TRUTHS = {
    "as described": {},
    "clear: 100 iterations": {"iterations": 100},
    "subtle: 140 iterations": {"iterations": 140},
    "subtle: 22 particles": {"particles": 22},
    "paired: w = 0.6, c = 1.85": {"w": 0.6, "c": 1.85},
    "paired and subtle": {"w": 0.6, "c": 1.85, "walls": "reflect", "iterations": 140},
    "just outside: c = 1.55": {"c": 1.55},
    "far outside: 250 iterations": {"iterations": 250},
}


@cache
def errors(function, topology, seed, w, c, walls, particles, iterations):
    swarm = psolab.PSO(particles, w, c, c, topology=topology, walls=walls)
    return psolab.run(
        swarm, psolab.problem(function, 10), RUNS, iterations, seed, jobs=1
    ).runs.best.to_numpy()


@cache
def predicted(*cell, **settings):
    return predict("mean", errors(*cell, **settings), RUNS)


def search(truth, seed, budget, our_seed=0):
    """Publish the means that `truth` gives on this seed, in the current folder, and search for it."""
    lines = [f"T,{f},{t},mean,{errors(f, t, seed, **PRINTED | truth).mean():.2e}\n" for f, t in CELLS]
    Path("published").mkdir(exist_ok=True)
    Path("published/toy.csv").write_text("item,row,column,statistic,published\n" + "".join(lines))
    context = {"PSOLAB_CONTEXT": json.dumps({"out": "out", "protocol": "paper"}), "PSOLAB_RECONSTRUCT": "all"}
    with mock.patch.dict(os.environ, context):
        return reconstruct(
            Report("toy", "A made-up paper"),
            CHOICES,
            lambda settings, seed, cells: (seed + 10 * our_seed, settings),
            lambda made, cell: predicted(cell.row, cell.column, made[0], **made[1]),
            budget=budget,
        )


def outcomes(truth, found):
    labels = {name: str(value) for name, value in (PRINTED | truth).items()}
    plausible = found.plausible[list(CHOICES)].to_dict("records")
    return {
        "truth plausible": labels in plausible,
        "fits": found.fits,
        "far miss": "by far" in found.summary,
        "beats": found.beats_printed,
        "any pin": bool(found.pinned),
        "wrong pin": any(labels[name] != label for name, label in found.pinned.items()),
        "any favourite": bool(found.favoured),
        "wrong favourite": any(labels[name] != label for name, label in found.favoured.items()),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        # Our own luck counts too, so the searches take turns on four sets of seeds.
        rows = [
            {"budget": budget, "truth": name} | outcomes(truth, search(truth, seed, budget, seed % 4))
            for budget, (name, truth), seed in product([GRID // 4, GRID], TRUTHS.items(), range(20))
        ]
    print(pd.DataFrame(rows).groupby(["budget", "truth"], sort=False).sum().to_string())
