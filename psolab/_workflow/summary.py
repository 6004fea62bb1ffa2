"""figures/README.md: how far we could replicate each paper, on one page."""

import csv
import re
from collections import Counter
from pathlib import Path

from psolab._project.layout import all_notebooks, project_root
from psolab._support.writing import write_whole
from psolab._workflow.runner import lock

Score = dict[str, float]  # a row of scores.csv
LABELS = ("as described", "with fitted settings", "in part", "not at all")
READINGS = {
    "printed": "as described",
    "reconstructed": "with fitted settings",
    "unseen": "fitted, on numbers kept from the search",
}
COUNTS = {
    "numbers": "Numbers", "agree": "Agree", "spread": "±", "differ": "Differ",
    "untestable": "Cannot be tested", "control": "Wrong method agrees",
    "telling": "Telling numbers", "telling_agree": "Agree", "telling_spread": "±",
    "telling_control": "Wrong method agrees",
}  # fmt: skip
CLAIM_VERDICTS = ("supported", "not supported", "contradicted", "untestable")
ABOUT_PAPERS = """\
The counts are of the paper's numbers that our runs match. Papers leave settings unsaid, so we also search \
for settings that fit some of its numbers. That is a guess at what the authors ran, and the fair test of it \
is on the numbers that we kept from the search. Some numbers are easy to match, so the answer in the second \
column follows [a stricter rule](#every-count-and-the-rule)."""
ABOUT_COUNTS = """\
Methods often end alike, so we also hold each number against our runs of the paper's other methods: the \
*wrong method*. That control is not refitted, and with settings fitted for it, it could score higher. A \
*telling* number is one on which our runs tell the methods apart. ± is the standard deviation of a count \
between seeds. Numbers in one table often share their runs, so these are tallies, not independent trials.

One rule labels every paper. A score *passes* if at least half of its numbers agree, and nine in ten of \
those that can be tested, both overall and among the telling ones. A paper replicates *as described* if \
that score passes. It replicates *with fitted settings* if the numbers kept from the search pass, and every \
search found settings that fit. It replicates *in part* if, either way, a quarter of its telling numbers \
agree, and at least twice as many as with the wrong method (if none is telling, a quarter of all)."""


def write_summary() -> None:
    figures = project_root() / "figures"
    # Reading and writing under one lock, the last of several parallel runs sees the results of all.
    with lock(figures):
        folders = result_folders(figures)
        parts = ["# Results", headline(figures), _papers(folders), "## Findings"]
        for folder in folders:
            title = _readme(folder).partition("\n")[0].lstrip("# ")
            parts += [f"### {_link(folder, title)}", finding(folder), score(folder)]
        parts += [_counts(folders), _claims(folders), "`make` generates this page and the folders beside it."]
        write_whole(figures / "README.md", ("\n\n".join(filter(None, parts)) + "\n").encode())


def result_folders(figures: Path) -> list[Path]:
    """The folders that hold results, in reading order."""
    folders = (figures / notebook.name for notebook in all_notebooks())
    return [folder for folder in folders if (folder / "README.md").exists()]


def labels(figures: Path) -> dict[str, str]:
    """For each notebook with a paper's numbers, how far we could replicate them: one of LABELS."""
    return {folder.name: _label(folder) for folder in result_folders(figures) if _scores(folder)}


def headline(figures: Path) -> str:
    """How many papers got each label."""
    counts = Counter(labels(figures).values())
    if not counts:
        return ""
    *others, last = (f"{counts[label]} {label}" for label in LABELS if counts[label])
    tally = f"{', '.join(others)} and {last}" if others else last
    return (
        f"Of the papers whose numbers we checked, we could replicate {tally}. "
        "Where we fall short, the fault may be ours, or lie in a detail that the paper had no room for."
    )


def finding(folder: Path) -> str:
    """The first paragraph of a folder's README, but for any quoted warning above it."""
    _title, *paragraphs = re.split(r"\n\s*\n", _readme(folder))
    return next((text.strip() for text in paragraphs if not text.startswith(">")), "")


def score(folder: Path) -> str:
    """A folder's score in words, if it has a paper's numbers. Older folders have the shorter heading."""
    found = re.search(r"(?m)^## (?:Published|The paper's numbers) against ours\s+(.*)", _readme(folder))
    return found[1] if found else ""


def _label(folder: Path) -> str:
    """The rule that ABOUT_COUNTS states."""
    scores = _scores(folder)
    if _passes(scores["printed"]):
        return "as described"
    if "unseen" in scores and _passes(scores["unseen"]) and not _failed_searches(folder):
        return "with fitted settings"
    is_partial = any(_is_partial(counts) for reading, counts in scores.items() if reading != "unseen")
    return "in part" if is_partial else "not at all"


def _passes(n: Score) -> bool:
    telling_agree = n.get("telling_agree", 0)
    # Older folders do not say how many of the other telling numbers differ, so all of them are taken to.
    telling_differ = n.get("telling_differ", n.get("telling", 0) - telling_agree)
    nine_in_ten = n["agree"] >= 9 * n["differ"] and telling_agree >= 9 * telling_differ
    return nine_in_ten and n["agree"] >= n["numbers"] / 2


def _is_partial(n: Score) -> bool:
    if not n.get("telling"):  # Then there is no wrong method to beat, and every number counts.
        return n["agree"] >= n["numbers"] / 4
    return n["telling_agree"] >= max(n["telling"] / 4, 2 * n["telling_control"])


def _scores(folder: Path) -> dict[str, Score]:
    """The counts for each of READINGS that the folder has."""
    scores = {row.pop("reading"): row for row in _read(folder / "scores.csv")}
    if not scores:  # A report without controls saves only its scorecard.
        for reading, n in _verdicts(folder / "scorecard.csv").items():
            scores[reading] = {"numbers": n.total(), "agree": n["agrees"], "differ": n["differs"]}
            scores[reading]["untestable"] = n["untestable"]
    for row in _read(folder / "scores_unseen.csv"):
        if row.pop("reading") == "reconstructed":
            scores["unseen"] = row
    return {reading: {name: float(n) for name, n in row.items()} for reading, row in scores.items()}


def _failed_searches(folder: Path) -> list[str]:
    """The names of the searches in which nothing fits. A notebook's only search may have none."""
    return [row["part"] for row in _read(folder / "searches.csv") if row["fits"] != "True"]


def _papers(folders: list[Path]) -> str:
    rows = []
    for folder in filter(_scores, folders):
        matched = {reading: f"{n['agree']:g} of {n['numbers']:g}" for reading, n in _scores(folder).items()}
        note = ""
        if failed := _failed_searches(folder):
            note = "Nothing that we tried fits " + (", ".join(failed) if all(failed) else "all its numbers")
        rows.append([_link(folder), _label(folder), *(matched.get(name, "") for name in READINGS), note])
    header = ["Paper", "Could we replicate it?", *map(str.capitalize, READINGS.values()), "Note"]
    return f"{_table(header, rows, align=':--')}\n\n{ABOUT_PAPERS}" if rows else ""


def _counts(folders: list[Path]) -> str:
    rows = [
        [_link(folder), READINGS[reading], *(f"{n[name]:g}" if name in n else "" for name in COUNTS)]
        for folder in folders
        for reading, n in _scores(folder).items()
    ]
    table = _table(["Paper", "Ours", *COUNTS.values()], rows)
    return f"## Every count, and the rule\n\n{ABOUT_COUNTS}\n\n{table}" if rows else ""


def _claims(folders: list[Path]) -> str:
    rows = [
        [_link(folder), READINGS[reading], *(n[verdict] for verdict in CLAIM_VERDICTS), n.total()]
        for folder in folders
        for reading, n in _verdicts(folder / "claims.csv").items()
    ]
    header = ["Paper", "Ours", "Supported", "Not supported", "Contradicted", "Cannot be tested", "Total"]
    return f"## The papers' claims\n\n{_table(header, rows)}" if rows else ""


def _verdicts(path: Path) -> dict[str, Counter[str]]:
    """How often each verdict occurs in a file, for each reading that it holds."""
    rows = _read(path)
    counts = {name: Counter(row["verdict"] for row in rows if row["reading"] == name) for name in READINGS}
    return {reading: found for reading, found in counts.items() if found}


def _readme(folder: Path) -> str:
    return (folder / "README.md").read_text(encoding="utf-8")


def _link(folder: Path, text: str = "") -> str:
    return f"[{text or folder.name}]({folder.name}/README.md)"


def _read(path: Path) -> list[dict]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _table(header: list[str], rows: list[list], align: str = "--:") -> str:
    """A Markdown table. Its first two columns are text, and the others are aligned as asked."""
    rule = [":--"] * 2 + [align] * (len(header) - 2)
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, rule, *rows])
