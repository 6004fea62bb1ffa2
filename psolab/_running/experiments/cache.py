"""Finished runs on disk: a folder per pairing, and a file per range of runs.

Files appear whole or not at all, and two processes that compute the same runs write the same numbers.
So the cache needs no locks, and deleting any part of it is always safe.
"""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path

from ..._support.archive import read_archive, write_archive
from .fingerprint import fingerprint
from .tasks import CODE_DIGEST, Outcomes, Pairing

VERSION = 1


class Shelf:
    """One pairing's part of the cache. With no cache folder, it holds nothing and stores nothing."""

    def __init__(self, cache: Path | None, pairing: Pairing) -> None:
        self.folder = None
        if cache is not None:
            try:
                self.folder = cache / fingerprint((VERSION, CODE_DIGEST, pairing))[:32]
            except (TypeError, RecursionError) as error:
                warnings.warn(
                    f"{pairing.name} on {pairing.problem.label} is not cached, because a change to something "
                    f"that it uses could not be noticed: {error}",
                    stacklevel=4,
                )

    def entries(self, runs: int) -> Iterator[tuple[range, Outcomes]]:
        """The sound entries, cut off at `runs`. A damaged one is removed, and so gets computed again."""
        if self.folder is None:
            return
        for path in sorted(self.folder.glob("*.npz")):
            try:
                manifest, outcomes = read_archive(path)
                covered = range(*manifest["runs"])
                if manifest != self._manifest(covered, outcomes):
                    raise ValueError("not what this folder should hold")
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
            write_archive(
                self.folder / f"{runs.start}-{runs.stop}.npz", self._manifest(runs, outcomes), outcomes
            )
        except OSError as error:  # the results are still in memory, so carry on
            warnings.warn(f"Cannot write to the cache {self.folder.parent}: {error.strerror}", stacklevel=3)

    def _manifest(self, runs: range, outcomes: Outcomes) -> dict[str, object]:
        assert self.folder is not None
        return {
            "version": VERSION,
            "key": self.folder.name,
            "runs": [runs.start, runs.stop],
            "arrays": sorted(outcomes),
        }
