"""The stored form of a search: its random key, and the values that it was told.

A seeded search keeps its bits, so telling it the same values brings it to the same state. The form holds no
code and none of the engine's arrays, and so it serves every algorithm and every later release.
"""

import zlib
from array import array
from typing import Any

import numpy as np

from ..._engine.arrays import Array

KIND, FORMAT = "psolab search", 1


class Journal:
    """All scores so far. Of their points it keeps only a checksum, which shows whether a replay is true."""

    def __init__(self, key: int) -> None:
        self.key, self._numbers = key, array("d")
        self.mark = 0, 0  # how many numbers are complete, and a checksum of their points

    def add(self, points: Array, scores: Array) -> None:
        self._numbers.frombytes(scores.tobytes())
        self.mark = len(self._numbers), self.checksum(points)  # in one step: Ctrl-C can come at any time

    def checksum(self, more: Array) -> int:
        """The checksum of the points so far, followed by these."""
        return zlib.crc32(more.astype("<f8", copy=False).tobytes(), self.mark[1])

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        manifest = {"kind": KIND, "format": FORMAT, "key": self.key, "checksum": self.mark[1]}
        return manifest, {"scores": np.array(self._numbers[: self.mark[0]])}


def check_stored(source: str, manifest: dict[str, Any]) -> None:
    if manifest.get("kind") != KIND:
        raise ValueError(f"{source} is not a saved search")
    if manifest.get("format") != FORMAT:
        raise ValueError(f"{source} has format {manifest.get('format')}, so it needs a newer psolab")
