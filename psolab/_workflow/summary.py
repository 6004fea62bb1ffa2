"""figures/README.md: the verdicts of all the papers on one page."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from math import hypot
from pathlib import Path

from psolab._project.layout import all_notebooks, project_root
from psolab._support.writing import write_whole
from psolab._workflow.runner import lock

CELL_VERDICTS = ("agrees", "differs", "untestable")
CLAIM_VERDICTS = ("supported", "not supported", "contradicted")
READINGS = ("printed", "reconstructed")
COLUMNS = {
    "telling": "Telling", "telling_agree": "of which agree",
    "telling_spread": "±", "telling_control": "Control",
    "agree": "Agree", "spread": "±", "control": "Control",
    "differ": "Differ", "untestable": "Untestable", "numbers": "Total",
}  # fmt: skip


def write_summary() -> None:
    figures = project_root() / "figures"
    # Reading and writing under one lock, the last of several parallel runs sees the results of all.
    with lock(figures):
        parts = ["# Results", "`make` generates this page and every folder beside it.", headline(figures)]
        parts.append("## Findings")
        for folder in result_folders(figures):
            parts += [f"### {_link(folder, _title(folder))}", finding(folder), score(folder)]
        parts.append(scorecard(figures))
        write_whole(figures / "README.md", ("\n\n".join(filter(None, parts)) + "\n").encode())


def result_folders(figures: Path) -> list[Path]:
    """The folders that hold results, in reading order."""
    folders = (figures / notebook.name for notebook in all_notebooks())
    return [folder for folder in folders if (folder / "README.md").exists()]


def headline(figures: Path) -> str:
    """The score of the whole collection, led by the numbers that can tell methods apart."""
    papers = [scores for folder in result_folders(figures) if (scores := _scores(folder))]
    if not papers:
        return ""
    # A paper with no reconstruction counts as printed, and one with no control is its own.
    printed, fitted = ([paper.get(reading, paper["printed"]) for paper in papers] for reading in READINGS)

    def total(scores: list[dict[str, float]], column: str, otherwise: str = "") -> int:
        return round(sum(paper.get(column, paper.get(otherwise, 0)) for paper in scores))

    def telling(scores: list[dict[str, float]]) -> str:
        spread = hypot(*(paper.get("telling_spread", 0) for paper in scores))
        return (
            f"**{total(scores, 'telling_agree')} of the {total(scores, 'telling')}** that can (±{spread:.1f} "
            f"between seeds), where the wrong method would match {total(scores, 'telling_control')}"
        )

    overall = (
        f"Of {total(printed, 'numbers')} published numbers, **{total(printed, 'agree')} agree** with ours "
        f"when each paper is followed as *printed*, and **{total(fitted, 'agree')} agree** when it is "
        "*reconstructed*."
    )
    caveat = (
        "A reconstruction is our guess at what the authors ran. It is fitted to some of the published "
        "numbers, so its agreement is weaker evidence."
    )
    if not any("control" in paper for paper in printed):
        return f"{overall} {caveat}"
    return (
        "Only some published numbers can tell a paper's methods apart. Following the papers as printed, we "
        f"match {telling(printed)}. With our reconstructions, we match {telling(fitted)}. {caveat}\n\n"
        f"{overall} With the methods' names swapped, {total(printed, 'control', 'agree')} and "
        f"{total(fitted, 'control', 'agree')} still would. Numbers in one table often share their runs, so "
        "these are tallies, not independent trials."
    )


def scorecard(figures: Path) -> str:
    """Markdown tables of the verdicts on the papers' numbers and claims."""
    links = {folder: _link(folder, folder.name) for folder in result_folders(figures)}
    scores = [(link, *entry) for folder, link in links.items() for entry in _scores(folder).items()]
    claims = [row for folder, link in links.items() for row in _tally(link, _read(folder / "claims.csv"))]
    parts = []
    if scores:
        shown = [column for column in COLUMNS if any(column in counts for _, _, counts in scores)]
        rows = [[*key, *(f"{n[column]:g}" if column in n else "" for column in shown)] for *key, n in scores]
        parts += [
            "## Published numbers",
            _table(["Paper", "Reading", *map(COLUMNS.__getitem__, shown)], rows),
        ]
        if "control" in shown:
            parts.append(
                "*Telling* numbers can tell the paper's methods apart. A *control* is how many would agree "
                "with another of its methods. ± is the standard deviation of a count between seeds."
            )
    if claims:
        header = ["Notebook", "Reading", *(verdict.capitalize() for verdict in CLAIM_VERDICTS), "Total"]
        parts += ["## Claims", _table(header, claims)]
    return "\n\n".join(parts)


def finding(folder: Path) -> str:
    """The first paragraph of a folder's README, but for any quoted warning above it."""
    paragraphs = re.split(r"\n\s*\n", (folder / "README.md").read_text(encoding="utf-8"))[1:]
    return next((text.strip() for text in paragraphs if not text.startswith(">")), "")


def score(folder: Path) -> str:
    """A folder's score in words, if it has published numbers."""
    found = re.search(
        r"(?m)^## (?:Published|The paper's numbers) against ours\s+(.*)",
        (folder / "README.md").read_text("utf-8"),
    )
    return found[1] if found else ""


def _scores(folder: Path) -> dict[str, dict[str, float]]:
    """The counts of each reading. A report without controls saves only its scorecard."""
    if rows := _read(folder / "scores.csv"):
        return {row["reading"]: {column: float(row[column]) for column in COLUMNS} for row in rows}
    counts = _tally("", _read(folder / "scorecard.csv"), CELL_VERDICTS)
    return {
        row[1]: dict(zip(["agree", "differ", "untestable", "numbers"], row[2:], strict=True))
        for row in counts
    }


def _tally(
    link: str, rows: list[dict[str, str]], verdicts: tuple[str, ...] = CLAIM_VERDICTS
) -> Iterator[list]:
    for reading in READINGS:
        if counts := Counter(row["verdict"] for row in rows if row["reading"] == reading):
            yield [link, reading, *(counts[verdict] for verdict in verdicts), counts.total()]


def _title(folder: Path) -> str:
    return (folder / "README.md").read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def _link(folder: Path, text: str) -> str:
    return f"[{text}]({folder.name}/README.md)"


def _read(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _table(header: list[str], rows: list[list]) -> str:
    rule = [":--"] * 2 + ["--:"] * (len(header) - 2)
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, rule, *rows])
