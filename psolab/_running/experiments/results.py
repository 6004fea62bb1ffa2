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
    """The outcome of an experiment, as ``psolab.run`` and ``psolab.load`` return it.

    Parameters
    ----------
    runs : pandas.DataFrame
        A row per run. The columns are ``algorithm``, ``problem``, ``run``, ``best``, ``evaluations``
        and ``goal_iteration``. The last is the iteration that reached the goal: 0 for the first
        generation, and NaN if none did or there is no goal.
    settings : dict
        A description of the experiment. Its ``"goals"`` gives each problem's goal, or None, by label.
        Results saved by an earlier release lack that entry.

    Examples
    --------
    >>> import psolab
    >>> sphere = psolab.problem("sphere", dim=2, goal=0.01)
    >>> results = psolab.run(psolab.PSO(), sphere, runs=3, iterations=100)
    >>> results.runs["goal_iteration"].notna().tolist()
    [True, True, True]
    >>> results.settings["goals"]
    {'sphere': 0.01}
    """

    runs: pd.DataFrame
    settings: dict[str, Any] = field(default_factory=dict)
    _curves: dict[tuple[str, str, str], Array] = field(default_factory=dict)

    def curve(self, kind: str, algorithm: str, problem: str) -> Array:
        """Get a curve that was recorded during the runs.

        Parameters
        ----------
        kind : {"best", "speed", "diversity"}
            One of those given to ``run`` as ``record``.
        algorithm : str
            The algorithm's name.
        problem : str
            The problem's label.

        Returns
        -------
        numpy.ndarray
            A row per run, and a column per iteration from 0 on. After a run has stopped early,
            ``"best"`` stays level, and the others are NaN.

        Examples
        --------
        >>> import psolab
        >>> results = psolab.run(psolab.PSO(), psolab.problem("sphere"), 3, iterations=10, record="best")
        >>> results.curve("best", "PSO", "sphere").shape
        (3, 11)
        """
        checks.choice("algorithm", algorithm, list(self.runs["algorithm"].unique()))
        checks.choice("problem", problem, list(self.runs["problem"].unique()))
        if (kind, algorithm, problem) not in self._curves:
            raise ValueError(f"No {kind!r} curve was recorded. Ask for it with run(..., record=[{kind!r}]).")
        return self._curves[kind, algorithm, problem]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table, the settings and the curves to one file, which ``psolab.load`` reads.

        Parameters
        ----------
        path : str or path
            The file, usually named ``*.npz``. Its folder is made if need be. An earlier file is
            replaced only once the new one is whole.

        Examples
        --------
        >>> import psolab
        >>> psolab.run(psolab.PSO(), psolab.problem("sphere"), runs=3, iterations=10).save("sphere.npz")
        """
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
        write_archive(Path(path).expanduser(), manifest, arrays)

    def __repr__(self) -> str:
        algorithms, problems = (list(self.runs[name].unique()) for name in ("algorithm", "problem"))
        return f"<Results: {len(self.runs)} runs of {algorithms} on {problems}; see .runs>"


def load(path: str | os.PathLike[str]) -> Results:
    """Read the results of an experiment from a file. No code in the file is ever run.

    Parameters
    ----------
    path : str or path
        A file that ``Results.save`` wrote, in this release or an earlier one.

    Returns
    -------
    Results
        The table, settings and curves, as they were saved.

    Examples
    --------
    >>> import psolab
    >>> psolab.run(psolab.PSO(), psolab.problem("sphere"), runs=3, iterations=10).save("sphere.npz")
    >>> psolab.load("sphere.npz")
    <Results: 3 runs of ['PSO'] on ['sphere']; see .runs>
    """
    manifest, arrays = read_archive(Path(path).expanduser())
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
