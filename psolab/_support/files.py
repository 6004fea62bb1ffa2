"""Text files and spreadsheets, as people really save them. Each fault is a ValueError that names the file."""

import csv
import io
import json
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

MOST_ROWS, MOST_COLUMNS, MOST_TITLE_ROWS = 100_000, 2_000, 50
NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"{\\rtf")  # .xlsx or .ods, .xls, PDF, TextEdit
# Decoding turns a byte that is not UTF-8 into a stand-in, from U+DC80 on. This gives Windows' letter for it.
WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
Warn = Callable[[str], object]


def read_text(path: Path, megabytes: int = 10, warn: Warn = warnings.warn) -> str:
    """A file's text, with plain line ends. `warn` hears of it if the encoding had to be guessed."""
    with path.open("rb") as file:
        data = file.read(megabytes * 10**6 + 1)
    if len(data) > megabytes * 10**6:
        raise ValueError(f"{path} is larger than the limit of {megabytes} MB")
    if data.startswith(NOT_TEXT):
        raise ValueError(f"{path} is a workbook or a document: save it as plain text, or as 'CSV UTF-8'")
    encoding = json.detect_encoding(data)  # UTF-8, -16 or -32, with or without a byte-order mark
    try:
        text = data.decode(encoding, "surrogateescape" if encoding.startswith("utf-8") else "strict")
    except UnicodeDecodeError:
        raise ValueError(f"{path} is damaged, or mixes encodings: save it again as UTF-8") from None
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")  # byte-order marks, and old marks of a file's end
    if "\0" in text:
        raise ValueError(f"{path} cannot be read as text: save it as UTF-8")
    if stray := re.search("[\udc80-\udcff]", text):  # Bytes that are not UTF-8 are most likely Windows'.
        text, at = text.translate(WESTERN), stray.start()
        line = text.count("\n", 0, at) + 1
        # Show the word around the first such byte: the letters before it, itself, and those after it.
        word = re.split(r"\W", text[max(at - 20, 0) : at])[-1] + text[at]
        word += re.split(r"\W", text[at + 1 : at + 20])[0]
        warn(f"{path} is not UTF-8, so line {line} was read as {word!r}. If that is wrong, save it as UTF-8.")
    return re.sub(r"\A```\w*$|^```\s*\Z", "", text, flags=re.MULTILINE)  # copied with its Markdown fence


@dataclass(frozen=True)
class Sheet:
    header: list[str]  # in the file's order
    rows: dict[int, dict[str, str]]  # by line number, and then by column
    separator: str


def read_sheet(path: Path, columns: Sequence[str], warn: Warn = warnings.warn) -> Sheet:
    """The table under the first row that names all `columns`, in any order and case, among any others."""
    text, wanted = read_text(path, warn=warn), {name.casefold(): name for name in columns}
    separator, header_line, header = _find_header(path, text, wanted)
    header = [wanted.get(name.casefold(), name) for name in header]
    if repeated := [name for name in columns if header.count(name) > 1]:
        raise ValueError(f"{path}, line {header_line}: there are two columns named {repeated[0]!r}")
    rows: dict[int, dict[str, str]] = {}
    for line, cells in _rows(path, text, separator):
        repeats_header = list(map(str.casefold, cells)) == list(map(str.casefold, header))
        if line <= header_line or repeats_header:
            continue
        if len(cells) > len(header):
            raise ValueError(
                f"{path}, line {line}: expected {len(header)} fields, but found {len(cells)}, ending in "
                f"{separator.join(cells[-2:])!r}. Put a value that holds {separator!r} in double quotes"
            )
        if len(rows) == MOST_ROWS:
            raise ValueError(f"{path} has more than the limit of {MOST_ROWS:,} rows")
        rows[line] = _Row((name, cell) for name, cell in zip(header, cells, strict=False) if name)
    return Sheet([name for name in header if name], rows, separator)


class _Row(dict[str, str]):
    def __missing__(self, column: str) -> str:
        return ""  # Spreadsheets leave out the empty cells at the end of a row.


def _find_header(path: Path, text: str, wanted: dict[str, str]) -> tuple[str, int, list[str]]:
    """The separator, and the line and cells of the header."""
    declared = re.match(r'\s*"?sep=(.)', text, re.IGNORECASE)  # Excel's way to name the separator
    missing = list(wanted.values())  # from the row that has come closest
    found = []
    for separator in (declared[1] if declared else "") + ",;\t|":
        for line, cells in islice(_rows(path, text, separator, strict=False), MOST_TITLE_ROWS + 1):
            lacks = [wanted[name] for name in wanted if name not in map(str.casefold, cells)]
            missing = min(missing, lacks, key=len)
            if not lacks:
                found.append((separator, line, cells))
                break
    if not found:
        raise ValueError(f"{path} needs the header {','.join(wanted.values())}: {missing[0]!r} is missing")
    return max(found, key=lambda header: len(header[2]))  # the separator that gives the most cells


def _rows(path: Path, text: str, separator: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds anything, with its first line. Cells are trimmed, and so is the row's end."""
    # We add a last line that holds only \0. If it turns up inside a cell, a quote was left open.
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row == ["\0"]:
                return
            if len(row) > MOST_COLUMNS and any(row[MOST_COLUMNS:]):
                raise ValueError(f"{path}, line {line}: more than the limit of {MOST_COLUMNS:,} columns")
            if row and row[-1].endswith("\0"):
                raise csv.Error("a double quote is never closed")
            cells = [unicodedata.normalize("NFC", cell).replace("\u200b", "").strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise ValueError(f"{path}, line {line}: {error}") from None
