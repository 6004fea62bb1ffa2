"""A paper's printed numbers, as users type them into a spreadsheet or paste them from the paper."""

import math
import re
import unicodedata
from decimal import Decimal
from pathlib import Path

import pandas as pd

from ..._support.files import read_sheet

KEY = ["item", "row", "column", "statistic"]  # the columns that say which number is meant
SAME_RUNS = KEY[:3]  # Numbers that differ only in their statistic come from the same runs.
LONGEST = 100  # characters in a number
NUMBER = re.compile(
    # A sign, and digits with any marks among them. A space or the like must lead a group of three.
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,]|[ '_](?=\d{3}))*) ?"
    # Perhaps a power of ten, as in e-5, ×10^-5 or *10**(-5), and perhaps a percent sign.
    r"(?:(?P<e>[eE]|[x×*·∙⋅] ?10 ?(?:\^|\*\*)?) ?\(?(?P<power>[-+]? ?\d{1,4})\)?)? ?(?P<percent>%?)"
)
# The digits that make sense with each decimal mark. The whole part is plain, or in groups of three, or
# (with a point) in India's groups of two, as in 1,25,000. The decimals may come in groups of three too.
DIGITS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([, '_]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.(\d{3} )*\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '_]\d{3})+)(,(\d{3} )*\d*)?"),
}


def read_published(path: Path) -> pd.DataFrame:
    """The paper's numbers as plain text, so that their rounding is known, and as floats in `value`."""
    rows = read_sheet(path, [*KEY, "published"]).rows
    if not rows:
        raise ValueError(f"{path} needs one number per line, below its header")
    # 1,250 can be read in two ways. Numbers with only one reading show which decimal mark the file uses.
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
    # 0.00 is anything under 0.005, but an exponent would have shown any value, however small.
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
    decimals = sum(map(str.isdigit, small)) - 1
    fix = f"{Decimal(small.removesuffix('%')):.{decimals}e}"  # 1.250e+0 can be read in only one way
    raise ValueError(f"{text!r} could mean {small} or {large}. Write {fix} or {large}")


def _spellings(text: str) -> dict[str, str]:
    """The plain spelling of a number, for each decimal mark with which it makes sense."""
    if len(text) > LONGEST:
        return {}
    text = re.sub("[⁺⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text)  # 10⁻⁹ gets its ^ before NFKC lowers the digits
    text = re.sub("[−‐‒–]", "-", unicodedata.normalize("NFKC", text)).replace("’", "'")
    text = re.sub(r"\\times|\\cdot", "×", re.sub(r"[${}]|\\(?=%)", "", text))  # from LaTeX
    text = " ".join(text.split())
    text = re.sub(r"""^'|^="(.*)"$""", r"\1", text)  # A spreadsheet keeps the digits as '0.30 or ="0.30".
    text = re.sub(r"^([-+]?)10\^", r"\g<1>1×10^", text)  # 10^-5 is 1×10^-5
    if not (number := NUMBER.fullmatch(text)):
        return {}
    sign, digits, e, power, percent = number.groups("")
    exponent = ("E" if e == "E" else "e") + power.replace(" ", "") if e else ""
    marks = [mark for mark, pattern in DIGITS.items() if pattern.fullmatch(digits)]
    if e and len(marks) == 2:  # Nobody groups the thousands of 1,250E-03.
        marks = [mark for mark in marks if mark in digits] or marks
    ungrouped = {mark: re.sub(rf"[^\d{mark}]", "", digits) for mark in marks}
    return {mark: sign + ungrouped[mark].replace(",", ".") + exponent + percent for mark in marks}
