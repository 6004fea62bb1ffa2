"""What `psolab.run` returns, and how it is saved."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._engine.arrays import Array
from ..._support import checks
from ..._support.archive import read_archive, write_archive

FORMAT, VERSION = "psolab-results", 1


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The outcome of `psolab.run`.

    runs: one row per run, with the columns algorithm, problem, run, best, evaluations and goal_iteration
        (the iteration that reached the goal: 0 for the first generation, NaN for never).
    settings: a description of the experiment, for the record.
    """

    runs: pd.DataFrame
    settings: dict[str, Any] = field(default_factory=dict)
    _curves: dict[tuple[str, str, str], Array] = field(default_factory=dict)

    def curve(self, kind: str, algorithm: str, problem: str) -> Array:
        """A recorded curve: one row per run, and one column per iteration, starting from 0."""
        checks.choice("algorithm", algorithm, list(self.runs["algorithm"].unique()))
        checks.choice("problem", problem, list(self.runs["problem"].unique()))
        if (kind, algorithm, problem) not in self._curves:
            raise ValueError(f"No {kind!r} curve was recorded. Ask for it with run(..., record=[{kind!r}]).")
        return self._curves[kind, algorithm, problem]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, which `psolab.load` reads. It holds no pickle: see docs/results.md."""
        columns = [column.to_numpy() for _, column in self.runs.items()]
        arrays = {f"runs/{k}": c.astype(str) if c.dtype == object else c for k, c in enumerate(columns)}
        arrays |= {f"curves/{k}": curve for k, curve in enumerate(self._curves.values())}
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "settings": self.settings,
            "columns": list(self.runs.columns),
            "curves": list(self._curves),
        }
        write_archive(Path(path), manifest, arrays)

    def __repr__(self) -> str:
        algorithms, problems = (list(self.runs[name].unique()) for name in ("algorithm", "problem"))
        return f"<Results: {len(self.runs)} runs of {algorithms} on {problems}; see .runs>"


def load(path: str | os.PathLike[str]) -> Results:
    """Read results that `Results.save` wrote."""
    manifest, arrays = read_archive(Path(path))
    if manifest.get("format") != FORMAT:
        raise ValueError(f"{path} does not hold psolab results")
    if manifest.get("version") != VERSION:
        raise ValueError(
            f"{path} has format version {manifest.get('version')}, "
            f"and this psolab reads version {VERSION}: upgrade it"
        )
    try:
        runs = pd.DataFrame({name: arrays[f"runs/{k}"] for k, name in enumerate(manifest["columns"])})
        curves = {tuple(key): np.asarray(arrays[f"curves/{k}"]) for k, key in enumerate(manifest["curves"])}
        return Results(runs, manifest["settings"], curves)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it lacks {error}") from None
