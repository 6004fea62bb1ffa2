"""List the files of a download, zips included. Nothing is unpacked to disk, so no name can reach outside."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO

# What systems and editors leave behind, and the rest of the handout.
LITTER = re.compile(
    r"(^|/)(\._[^/]*|\.ipynb_checkpoints|\.DS_Store|\.OTTER_LOG|\.git|\.?venv|__MACOSX|__pycache__|Thumbs\.db"
    r"|desktop\.ini|README\.md|requirements\.txt|checker\.txt|psolab-[^/]*\.whl|psolab\.json"
    r"|tests/q\w*\.py|psolab/(LICENSE|[\w/]*\.py))(/|$)"
)
OPENED = (".ipynb", ".json", ".txt", ".py", ".zip")
MOST_FILES, DEEPEST_FOLDER, DEEPEST_ZIP = 100_000, 30, 3


@dataclass(frozen=True)
class File:
    path: PurePosixPath  # within the download, and on through any zips
    data: bytes = b""
    problem: str = ""  # why it was not read
    is_folder: bool = False  # or a zip


def read(download: Path, megabytes: int) -> list[File]:
    """A folder, or one zip, holds many students' files. Each of those may unpack to `megabytes`."""
    reader, top = _Reader(megabytes), PurePosixPath()
    if download.is_dir():
        files = list(islice(reader.folder(download, top), MOST_FILES + 1))
    elif download.suffix.lower() == ".zip":
        try:
            with zipfile.ZipFile(download) as archive:
                files = list(islice(reader.zip(archive, top, 0), MOST_FILES + 1))
        except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
            raise ValueError(f"{download} cannot be read as a zip: {error}.") from error
    else:
        path = top / _readable(download.name)
        files = list(reader.file(path, download.stat().st_size, partial(download.open, "rb"), depth=0))
    if len(files) > MOST_FILES:
        raise ValueError(f"{download} holds more than the limit of {MOST_FILES:,} files.")
    return files


class _Reader:
    """Walks folders and zips. `used` counts the bytes unpacked from the file that a student handed in."""

    def __init__(self, megabytes: int) -> None:
        self.megabytes, self.used = megabytes, 0

    def folder(self, folder: Path, at: PurePosixPath) -> Iterator[File]:
        for child in sorted(folder.iterdir(), key=str):  # Windows sorts paths without regard to case
            if LITTER.search(str(path := at / _readable(child.name))):
                continue
            try:
                if child.is_symlink() or not (child.is_dir() or child.is_file()):
                    yield File(path, problem="This is a link or a device, and those are not followed.")
                elif child.is_dir() and len(path.parts) <= DEEPEST_FOLDER:
                    yield File(path, is_folder=True)
                    yield from self.folder(child, path)
                else:
                    yield from self.file(path, child.stat().st_size, partial(child.open, "rb"), depth=0)
            except OSError as error:
                yield File(path, problem=f"It cannot be read: {error.strerror}.")

    def zip(self, archive: zipfile.ZipFile, at: PurePosixPath, depth: int) -> Iterator[File]:
        if depth and len(archive.infolist()) > MOST_FILES // 10:
            raise ValueError(f"it holds more than the limit of {MOST_FILES // 10:,} files")
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            name = member.filename
            if not member.flag_bits & 0x800:  # macOS writes UTF-8 names without the flag that says so
                with suppress(UnicodeError):
                    name = name.encode("cp437").decode()
            parts = [part for part in re.split(r"[/\\]", _readable(name)) if part not in ("", ".", "..")]
            inner = "/".join(parts[: DEEPEST_FOLDER + 1])
            if litter := LITTER.search(inner):  # the folder around it may be all that a student sent
                yield File(at / inner[: litter.start()], is_folder=True)
            elif member.is_dir():
                yield File(at / inner, is_folder=True)
            else:
                yield from self.file(at / inner, member.file_size, partial(archive.open, member), depth)

    def file(self, path: PurePosixPath, size: int, opened: Callable[[], IO], depth: int) -> Iterator[File]:
        if depth == 0:  # not inside a student's zip, so the count starts again
            self.used = 0
        if len(path.parts) > DEEPEST_FOLDER:
            yield File(path, problem=f"Its folders are nested more than {DEEPEST_FOLDER} deep.")
        elif path.suffix.lower() not in OPENED:
            yield File(path)
        elif self.used + size > self.megabytes * 10**6:
            yield File(path, problem=f"It is over the size limit of {self.megabytes} MB, unpacked.")
        else:
            self.used += size
            try:
                with opened() as stream:
                    data = stream.read(size)  # and no more, even if a zip understates the size
                is_zip = data.startswith(b"PK\x03\x04") or path.suffix.lower() == ".zip"
                if not is_zip:
                    yield File(path, data)
                elif depth == DEEPEST_ZIP:
                    yield File(path, problem=f"Its zips are nested more than {DEEPEST_ZIP} deep.")
                else:
                    inside = list(self.zip(zipfile.ZipFile(io.BytesIO(data)), path, depth + 1))
                    yield from [File(path, is_folder=True), *inside]
            except Exception as error:  # damaged files fail in many ways, and none may stop the batch
                yield File(path, problem=f"It cannot be read: {error}.")


def _readable(name: str) -> str:
    """A name spelt the same on every system, with "?" for control characters and undecodable bytes."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "?", unicodedata.normalize("NFC", name))
