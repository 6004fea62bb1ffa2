"""A table as CSV, LaTeX, Markdown and HTML. In each, text stays text."""

import csv
import io
import math
import re
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

Rows = list[list[str]]  # the first is the header
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+|inf)(e[-+]?\d+)?%?", re.IGNORECASE)
# SIGNS, GREEK and SCRIPTS give the LaTeX for each character of UNICODE, in the same order.
SIGNS = r"< > | \pm \times - \leq \geq \neq \approx \to \infty \cdot \surd \in "
GREEK = (
    r"\alpha \beta \gamma \delta \eta \theta \kappa \lambda \mu \pi \sigma \tau \varphi \chi \omega "
    r"\Delta \Sigma \Pi "
)
SCRIPTS = " ".join([*(f"_{sign}" for sign in "0123456789+-ijk"), *(f"^{sign}" for sign in "0123456789+-")])
UNICODE = "<>|±×−≤≥≠≈→∞·√∈αβγδηθκλμπστφχωΔΣΠ₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖ⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
MATHS = dict(zip(UNICODE, (SIGNS + GREEK + SCRIPTS).split(), strict=True))
LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {sign: f"${command}$" for sign, command in MATHS.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"′": "$'$", "″": "$''$"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # after a row's \\, these would be read as its options
)
MARKS = {"agrees": "✓", "differs": "✗", "untestable": "?"}
CLASSES = {mark: f' class="{verdict}"' for verdict, mark in MARKS.items()}  # for the site's colours
SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
PAGE_ROWS = 36  # a LaTeX table cannot cross pages, so a longer one comes in parts
CONTINUED = r"\addtocounter{table}{-1}\caption[]{Continued.}"


def as_text(value: Any, digits: int) -> str:
    if isinstance(value, tuple):
        return " ".join(as_text(part, digits) for part in value).strip()
    if isinstance(value, float | np.floating) and not math.isnan(value):
        value = float(f"{value:.11g}") + 0.0  # drop the last bits, which depend on the CPU, and a zero's sign
        if 10 ** (digits - 1) <= abs(value) < 1e6:  # 12345 reads better than 1.23e+04
            return f"{value:.0f}"
        return f"{value:.{digits}g}"
    return "" if pd.isna(value) is True else str(value)


def as_rows(table: pd.DataFrame, digits: int) -> Rows:
    """Header and cells as text. The index is kept unless it merely numbers the rows."""
    header, body = list(table.columns), list(table.itertuples(index=False, name=None))
    index = table.index
    if any(index.names) or not _numbers_the_rows(index):
        header = [*index.names, *header]
        body = [(*(key if index.nlevels > 1 else [key]), *row) for key, row in zip(index, body, strict=True)]
    return [[as_text(value, digits) for value in row] for row in [header, *body]]


def _numbers_the_rows(index: pd.Index) -> bool:
    """True of pandas' own 0, 1, 2, ..., also after sorting or joining tables, and of range(1, n)."""
    if isinstance(index, pd.RangeIndex) and (index.start, index.step) == (1, 1):
        return True
    return pd.api.types.is_integer_dtype(index) and set(index) == set(range(index.nunique()))


def to_csv(rows: Rows) -> str:
    def inert(cell: str) -> str:  # a spreadsheet would run these as formulas
        risky = cell.lstrip().startswith(("=", "+", "-", "@")) and cell != "-" and not NUMBER.fullmatch(cell)
        return "'" + cell if risky else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([inert(_line(cell)) for cell in row] for row in rows)
    return text.getvalue()


def to_latex(rows: Rows, caption: str) -> str:
    header, *body = (" & ".join(_line(cell).translate(LATEX) for cell in row) + r" \\" for row in rows)
    columns = "".join("r" if numeric else "l" for numeric in _numeric(rows))
    lines = [r"% Needs \usepackage{booktabs,graphicx}"]
    title = rf"\caption{{{_line(caption).translate(LATEX)}}}"
    for first in range(0, len(body) or 1, PAGE_ROWS):
        lines += [r"\begin{table}", r"\centering", CONTINUED if first else title, SHRINK_TO_FIT]
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule"]
        lines += [*body[first : first + PAGE_ROWS], r"\bottomrule", r"\end{tabular}}", r"\end{table}"]
    return "\n".join([*lines, ""])


def to_markdown(rows: Rows) -> str:
    header, *body = ([markdown_text(_unbroken(cell)) for cell in row] for row in rows)
    rule = ["--:" if numeric else ":--" for numeric in _numeric(rows)]
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, rule, *body])


def to_html(rows: Rows) -> str:
    sides = ["right" if numeric else "left" for numeric in _numeric(rows)]

    def line(row: Sequence[str], tag: str) -> str:
        cells = zip(row, sides, strict=True)
        inside = "".join(
            f'<{tag}{CLASSES.get(text[:1], "")} style="text-align: {side}">{escape(_unbroken(text))}</{tag}>'
            for text, side in cells
        )
        return f"<tr>{inside}</tr>"

    body = "\n".join(line(row, "td") for row in rows[1:])
    table = f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"
    return f'<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">{table}</div>'


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", escape(_line(text), quote=False))


def _unbroken(text: str) -> str:
    """A browser may break 1e-22 after its hyphen, but not after a minus sign."""
    return re.sub(r"(?<=\d[eE])-(?=\d)", "−", text)


def _line(text: str) -> str:
    return " ".join(text.split())


def _numeric(rows: Rows) -> list[bool]:
    return [
        all(not cell or NUMBER.fullmatch(cell) for cell in column[1:]) for column in zip(*rows, strict=True)
    ]
