"""Write a file whole or not at all."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# On Windows a virus scanner may hold a file for a moment, and a rename is refused until it lets go.
WAITS = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds before each new try


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give the path of a draft to write. If the block succeeds, the draft takes the place of `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")  # beside it, since a rename cannot cross disks
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())  # or a power cut could leave an empty file under the new name
        rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    """Write `content` so that nobody ever sees half of it."""
    with replacing(path) as draft:
        draft.write_bytes(content)


def rename(source: Path, target: Path) -> None:
    """Rename a file or a folder. Raise PermissionError if it is still refused after about two seconds."""
    for wait in WAITS:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(wait)
    os.replace(source, target)
