"""Finished runs on disk: a folder per pairing, and a file per range of runs.

Files appear whole or not at all, and two processes that compute the same runs write the same numbers.
So the cache needs no locks, and deleting any part of it is always safe.

A folder is named after a key. Reading a user's code cannot tell all that it depends on, so the key also
holds what the code does: a schedule's values, or else the whole course of the pairing's first run.
"""

import contextlib
import dataclasses
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._settings.coefficients import is_built_in
from ..._support.archive import read_archive, write_archive
from .fingerprint import fingerprint
from .tasks import CODE_DIGEST, Outcomes, Pairing

VERSION = 2
LONGEST_TRACE = 100_000  # iterations; the curves of a longer run could take too much memory


class Shelf:
    """One pairing's part of the cache. Without a folder, it holds nothing and stores nothing."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder

    def entries(self, runs: int) -> Iterator[tuple[range, Outcomes]]:
        """The sound entries, cut off at `runs`. A damaged one is removed, and so gets computed again."""
        if self.folder is None:
            return
        for path in sorted(self.folder.glob("*.npz")):
            try:
                manifest, outcomes = read_archive(path)
                covered = range(*manifest["runs"])
            except (OSError, ValueError, KeyError):
                with contextlib.suppress(OSError):
                    path.unlink()
                continue
            wanted = range(covered.start, min(covered.stop, runs))
            if wanted:
                yield wanted, {name: rows[: len(wanted)] for name, rows in outcomes.items()}

    def store(self, runs: range, outcomes: Outcomes) -> None:
        if self.folder is None:
            return
        try:
            path = self.folder / f"{runs.start}-{runs.stop}.npz"
            write_archive(path, {"runs": [runs.start, runs.stop]}, outcomes)
        except OSError as error:  # the results are still in memory, so carry on
            warnings.warn(f"Cannot write to the cache {self.folder.parent}: {error.strerror}", stacklevel=3)


def keys_by_reading(pairings: list[Pairing]) -> Iterator[str | None]:
    """For each pairing, the part of its key that takes no run to find. None if it cannot be cached."""
    name, settings = None, None
    for pairing in pairings:
        if pairing.name != name:  # an algorithm's pairings follow one another, and share its schedules
            name, settings = pairing.name, _settings_by_value(pairing)
        key = fingerprint((VERSION, CODE_DIGEST, vars(pairing) | {"algorithm": settings}))
        if key is None:
            warnings.warn(
                f"{name} on {pairing.problem.label} is not cached: it uses something whose changes "
                "cannot be seen, such as a lock, an open file or an object of a compiled library.",
                stacklevel=3,
            )
        yield key


def _settings_by_value(pairing: Pairing) -> dict[str, Any]:
    """The algorithm's settings, with the values of each user's schedule in place of its code."""
    algorithm = pairing.algorithm
    settings = vars(algorithm) | {"kind": type(algorithm)}
    for name, function in algorithm._functions().items():
        if not is_built_in(function) and name not in pairing.called_in_each_run:
            settings[name] = algorithm._table(name, pairing.ticks, 0)
    return settings


def traced(pairing: Pairing) -> Pairing:
    """The pairing with more curves, since two versions of a function may reach the same end by other ways."""
    more = {"best", "diversity"} if pairing.ticks <= LONGEST_TRACE else set()
    return dataclasses.replace(pairing, curves=tuple(sorted(more.union(pairing.curves))))
