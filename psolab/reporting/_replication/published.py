"""A paper's printed numbers, as users type them into a spreadsheet or paste them from the paper."""

import math
import re
import unicodedata
from decimal import Decimal
from pathlib import Path

import pandas as pd

from ..._support.files import read_sheet

KEY = ["item", "row", "column", "statistic"]
LONGEST = 100  # characters in a number
NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,]|[ '_](?=\d{3}))*) ?"
    r"(?:(?P<e>[eE]|[x×*·∙⋅] ?10 ?(?:\^|\*\*)?) ?\(?(?P<power>[-+]? ?\d{1,4})\)?)? ?(?P<percent>%?)"
)
DIGITS = {  # by decimal mark
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([, '_]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.(\d{3} )*\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '_]\d{3})+)(,(\d{3} )*\d*)?"),
}


def read_published(path: Path) -> pd.DataFrame:
    """The paper's numbers as plain text, so that their rounding is known, and as floats in `value`."""
    rows = read_sheet(path, [*KEY, "published"]).rows
    if not rows:
        raise ValueError(f"{path} needs one number per line, below its header")
    # 1,250 can be read in two ways. The numbers that cannot show which decimal mark the file uses.
    spellings = [_spellings(row["published"]) for row in rows.values()]
    marks = {mark for found in spellings if len(found) == 1 for mark in found}
    numbers = []
    first_line: dict[tuple[str, ...], int] = {}
    for line, row in rows.items():
        key = tuple(row[name].replace("\N{NO-BREAK SPACE}", " ") for name in KEY)
        try:
            if first_line.setdefault(key, line) != line:
                raise ValueError(f"{', '.join(key)} is listed twice, here and on line {first_line[key]}")
            text = _plain(row["published"], marks)
            numbers.append([*key, text, read_printed(text)[0]])
        except ValueError as error:
            raise ValueError(f"{path}, line {line}: {error}") from None
    return pd.DataFrame(numbers, columns=[*KEY, "published", "value"])


def read_printed(text: str) -> tuple[float, float]:
    """A printed number's value, and half a unit of its last digit. 0 and 0.00E+00 are exact."""
    plain = _plain(text, set()).removesuffix("%")
    number = Decimal(plain)
    if math.isinf(number):
        raise ValueError(f"{text!r} is too large: the limit is about 1e308")
    exponent = number.as_tuple().exponent
    exact = number == 0 and (exponent == 0 or "e" in plain.lower())
    return float(number), 0.0 if exact else float(f"0.5e{exponent}")


def _plain(text: str, marks: set[str]) -> str:
    """The same digits as Python spells them, in a file that is known to use these decimal `marks`."""
    found = _spellings(text)
    if not found:
        raise ValueError(
            f"{text[:LONGEST]!r} is not a number such as 12, 0.30, 5.3E-06 or 98%. "
            "Give the number alone, or leave the row out if the paper prints none"
        )
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if "," in text and len(marks) == 1:
        return found[next(iter(marks))]
    if "," not in text and "," not in marks:
        return found["."]
    small, large = sorted(found.values(), key=lambda spelling: "." not in spelling)
    fix = f"{Decimal(small.removesuffix('%')):.{len(re.sub('[^0-9]', '', small)) - 1}e}"
    raise ValueError(f"{text!r} could mean {small} or {large}. Write {fix} or {large}")


def _spellings(text: str) -> dict[str, str]:
    """The plain spelling of a number, for each decimal mark with which it makes sense."""
    if len(text) > LONGEST:
        return {}
    text = re.sub("[⁺⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text)
    text = re.sub("[−‐‒–]", "-", unicodedata.normalize("NFKC", text)).replace("’", "'")
    text = re.sub(r"\\times|\\cdot", "×", re.sub(r"[${}]|\\(?=%)", "", text))  # from LaTeX
    text = re.sub(
        r"""^'|^="(.*)"$""", r"\1", " ".join(text.split())
    )  # how spreadsheets keep a number's digits
    if not (number := NUMBER.fullmatch(re.sub(r"^([-+]?)10\^", r"\g<1>1×10^", text))):
        return {}
    sign, digits, e, power, percent = number.groups("")
    ending = (e if e == "E" else "e") + power.replace(" ", "") + percent if e else percent
    marks = [mark for mark, pattern in DIGITS.items() if pattern.fullmatch(digits)]
    if e and len(marks) == 2:  # Nobody groups the thousands of 1,250E-03.
        marks = [mark for mark in marks if mark in digits] or marks
    return {mark: sign + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + ending for mark in marks}
