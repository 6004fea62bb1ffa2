"""The verdicts on a paper's numbers, their controls, and the tables and picture that show them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._output.tables import MARKS, as_text
from .._plots.style import COLOURS, literal, styled
from .published import KEY, read_printed
from .verdicts import Prediction
from .words import WORDS

LOOKS = {"agrees": (COLOURS[0], "o"), "differs": (COLOURS[1], "X"), "untestable": ("0.45", "s")}
LEGEND = (
    "In brackets is the range in which a repeat of the experiment would land 99 times in 100. The paper's "
    "number agrees with it (✓), differs (✗) or cannot be tested (?), as when one very rare run could explain "
    "it. ★ marks a number that tells the paper's methods apart."
)
COUNTS = {  # the rows of the table of scores
    "numbers": "The paper's numbers",
    "agree": "… that agree with ours",
    "differ": "… that differ",
    "untestable": "… that cannot be tested",
    "control": "… that agree with the wrong method",
    "telling": "Numbers that tell the methods apart",
    "telling_agree": "… that agree with ours",
    "telling_control": "… that agree with the wrong method",
}
FACTORS = {1.25: "1.25", 2: "2", 10: "10", 1e3: "10³", 1e12: "10¹²"}  # the last is the edge of the picture


def siblings(published: pd.DataFrame, methods: str) -> list[list[int]]:
    """For each number, the places of the same number for the paper's other methods."""
    shared = [part for part in KEY if part != methods]
    tables_and_methods = published.groupby(["item", methods]).ngroups
    if tables_and_methods == published["item"].nunique() == published[methods].nunique():
        shared.remove("item")  # Each method has a table to itself, so its siblings are in the other tables.
    family = published.groupby(shared).ngroup().to_numpy()
    return [[j for j in np.flatnonzero(family == own).tolist() if j != i] for i, own in enumerate(family)]


def controls(published: pd.DataFrame, found: Sequence[Prediction], methods: str) -> dict[str, list[Any]]:
    """Whether each number can tell the methods apart, and the share of the others that it agrees with."""
    telling, control = [], []
    for own, text, others in zip(found, published["published"], siblings(published, methods), strict=True):
        rivals = [found[other] for other in others]
        # Decided by our runs alone, so that the choice of numbers cannot favour agreement.
        apart = sum(rival._judge(own.typical) == "differs" for rival in rivals)
        telling.append(own._has_interval and apart > 0 and apart >= len(rivals) / 2)
        # With no other method to try, the score is its own control: it shows nothing about the method.
        control.append(np.mean([rival.verdict(text) == "agrees" for rival in rivals or [own]]))
    return {"telling": telling, "control": control}


def tallies(card: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """The counts of each reading."""
    return {str(reading): _tally(part) for reading, part in card.groupby("reading", sort=False)}


def _tally(card: pd.DataFrame) -> dict[str, Any]:
    agree, differ = card["verdict"] == "agrees", card["verdict"] == "differs"
    counts = {"numbers": len(card), "agree": agree.sum(), "differ": differ.sum()}
    counts["untestable"] = (~agree & ~differ).sum()
    if "telling" in card:
        telling, control = card["telling"], card["control"]
        counts["control"] = _whole(control.sum())
        counts["telling"] = telling.sum()
        counts["telling_agree"] = agree[telling].sum()
        counts["telling_differ"] = differ[telling].sum()
        counts["telling_control"] = _whole(control[telling].sum())
    return counts


def _whole(count: float) -> int:
    return round(round(count, 6))  # The last bits of a sum must not decide which way a half goes.


def outcome(scores: Mapping[str, Mapping[str, int]]) -> str:
    """The counts of each reading, in one or two sentences."""
    matched = ", and ".join(f"{counts['agree']} {WORDS[reading]}" for reading, counts in scores.items())
    overall = f"Of the paper's {scores['printed']['numbers']} numbers, our runs match {matched}."
    telling = ", and ".join(
        f"{counts['telling_agree']} of {counts['telling']} {WORDS[reading]}"
        for reading, counts in scores.items()
        if counts.get("telling")
    )
    if not telling:
        return overall
    return f"{overall} Of those that tell its methods apart, we match {telling}."


def explain_controls(card: pd.DataFrame, methods: str | None) -> str:
    """What the controls in the table of scores mean, or why there are none."""
    if not methods:
        return ""
    if not any(siblings(card[card["reading"] == "printed"], methods)):
        return (
            " There is no control: no number has a counterpart for another method in its own table, so we "
            "cannot check whether the wrong method would agree as well."
        )
    text = (
        " Methods often end alike, so as a control we also hold each number against our runs of the paper's "
        "other methods. A number tells the methods apart if our own result for it differs from at least "
        "half of those."
    )
    if card["reading"].nunique() > 1:
        text += (
            " That depends on the settings, so the two columns can count different numbers. The control is "
            "not refitted: a wrong method with settings fitted for it could score higher."
        )
    return text


def grouped(card: pd.DataFrame, groups: Mapping[str, tuple[str, str]]) -> tuple[pd.Series, pd.DataFrame]:
    """Each differing number's group, and a table of the groups with their sizes and causes."""
    names, causes = pd.Series("", card.index), {}
    for name, entry in {**groups, "Others": ("verdict == 'differs'", "unexplained")}.items():
        try:
            where, causes[name] = entry
            chosen = card.query(where).index
        except Exception as error:
            raise ValueError(
                f"the group {name!r} needs a query on {list(card)} and a cause: {error}"
            ) from None
        ungrouped = (card["verdict"] == "differs") & (names == "")
        names[ungrouped & card.index.isin(chosen)] = name
    sizes = {reading: part.value_counts() for reading, part in names.groupby(card["reading"], sort=False)}
    table = pd.DataFrame(sizes).reindex(list(causes)).fillna(0).astype(int)
    return names, table.assign(cause=causes)[table.any(axis=1)].rename_axis("group")


def with_papers_digits(card: pd.DataFrame) -> pd.DataFrame:
    """Our value and its interval as text, with at least as many digits as the paper's number."""
    digits = [_digits(text, fewest=4) for text in card["published"]]
    return card.assign(**{part: list(map(as_text, card[part], digits)) for part in ("ours", "low", "high")})


def _digits(published: str, fewest: int) -> int:
    """How many significant digits the paper printed."""
    mantissa = published.lower().partition("e")[0]
    return max(fewest, len(re.sub(r"\D", "", mantissa).lstrip("0")))


def in_paper_form(card: pd.DataFrame, for_reader: bool) -> pd.DataFrame:
    """The paper's numbers in its own rows and columns, with ours. A reader also gets range and verdict."""
    # The paper's columns run across, or its statistics if it has one column. The other parts of a number's
    # key run down, where they vary.
    across = "column" if card.groupby("item")["column"].nunique().max() > 1 else "statistic"
    down = [part for part in KEY if part != across and (part == "row" or card[part].nunique() > 1)]
    entries = []
    for cell in card.to_dict("records"):
        has_range = cell["low"] != cell["high"]
        digits = 3 if has_range else _digits(cell["published"], fewest=3)
        ours, low, high = (as_text(cell[part], digits) for part in ("ours", "low", "high"))
        if for_reader:
            star = "★" if cell.get("telling") else ""
            interval = f" ({low}\xa0to {high})" if has_range and low else ""
            ours = f"{MARKS[cell['verdict']]}{star}\xa0{ours}{interval}"
        entries.append(cell | {"source": "published", "text": cell["published"]})
        entries.append(cell | {"source": f"ours, {cell['reading']}", "text": ours})
    long = pd.DataFrame(entries)
    if for_reader:
        long["source"] = long["source"].map(WORDS)
    # Ours stands beside the paper's number where there is room, and otherwise under it.
    rows, columns = [*down, "source"], [across]
    if card[across].nunique() <= 2:
        rows, columns = down, [across, "source"]
        long["source"] = "(" + long["source"] + ")"
    for part in rows + columns:  # keeps the paper's order
        long[part] = pd.Categorical(long[part], long[part].unique())
    table = long.pivot_table("text", rows, columns, "first", observed=True)
    return table.rename_axis([", ".join(card["item"].unique()) if name == "row" else name for name in rows])


@styled
def plot_agreement(card: pd.DataFrame, methods: str | None) -> Figure:
    """Ours over the published value, for every number: a line per table and method, a panel per reading."""
    line = card["item"]
    if methods:  # A table of many methods keeps to one line.
        few = card.groupby("item")[methods].transform("nunique") <= 8
        line = line.where(~few, line + ", " + card[methods])
    y, labels = pd.factorize(line)
    # The marks of one line are spread over its height, so that they do not hide each other.
    within = card.groupby(["reading", line])["verdict"]
    y = y + 0.6 * ((within.cumcount() + 0.5) / within.transform("size") - 0.5)
    value, edge = card["published"].map(lambda text: read_printed(text)[0]), np.log10(max(FACTORS))
    with np.errstate(all="ignore"):  # A 0 on one side, or a change of sign, goes to the edge.
        powers = np.log10((card["ours"] / value).clip(lower=0)).clip(-edge, edge)
    powers[card["ours"] == value] = 0  # 0 against 0 is a match
    x = np.arcsinh(10 * powers)  # roomy near a ratio of 1, where most of them lie
    ticks = np.arcsinh(10 * np.log10(list(FACTORS)))
    names = [*(f"÷{name}" for name in reversed(FACTORS.values())), "=", *(f"×{n}" for n in FACTORS.values())]
    readings, telling = card["reading"].unique(), card.get("telling", pd.Series(True, card.index))
    size = (4 + 2.3 * len(readings), 1.3 + 0.24 * len(labels))
    figure, (axes,) = plt.subplots(1, len(readings), figsize=size, sharey=True, squeeze=False)
    for ax, reading in zip(axes, readings, strict=True):
        ax.axvline(0, color="0.3", linewidth=0.7)
        for (verdict, tells), part in card[card["reading"] == reading].groupby(["verdict", telling]):
            (colour, marker), here = LOOKS[str(verdict)], part.index
            face = colour if tells else "none"
            ax.plot(x[here], y[here], marker, color=colour, mfc=face, markersize=5, markeredgewidth=0.6)
        ax.set_xticks([*-ticks[::-1], 0, *ticks], names, size=6.5)
        ax.set_yticks(range(len(labels)), map(literal, labels), size=7.5)
        ax.set(title=f"Ours, {WORDS[reading]}", xlabel="Ours, against the paper's number")
        ax.set(xlim=(-1.05 * ticks[-1], 1.05 * ticks[-1]), ylim=(len(labels) - 0.5, -0.5))
    marks = {WORDS.get(v, v): Line2D([], [], color=c, marker=m, ls="", ms=5) for v, (c, m) in LOOKS.items()}
    if methods:
        marks["hollow: cannot tell the methods apart"] = Line2D([], [], c="k", marker="o", ls="", mfc="none")
    figure.legend(list(marks.values()), list(marks), loc="outside upper center", ncols=4, handlelength=1)
    return figure
