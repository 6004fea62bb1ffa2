"""The manual's examples run, its links lead somewhere, and the README says what the results do."""

import re
from pathlib import Path

import pandas as pd
import pytest

from psolab._workflow import summary

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page", [p.relative_to(ROOT).as_posix() for p in PAGES if b"```python" in p.read_bytes()]
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert examples
    names = {"__name__": "__main__"}
    for example in examples:
        exec(compile(example, page, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_s_rows_are_the_scorecards():
    figures, readme = ROOT / "figures", (ROOT / "README.md").read_text("utf-8")

    def matched(path, reading):
        scores = pd.read_csv(path, index_col="reading").loc[reading]
        return f"{scores.agree:g}&nbsp;of&nbsp;{scores.numbers:g}"

    labels = summary.labels(figures)
    assert len(labels) == len(list(figures.glob("*/scorecard.csv")))
    for name, label in labels.items():
        row = re.search(rf"(?m)^\| \[{name}\].*", readme)[0]
        unseen = figures / name / "scores_unseen.csv"
        fitted = matched(unseen, "reconstructed") if unseen.exists() else ""
        expected = [label, matched(figures / name / "scores.csv", "printed"), fitted]
        assert [cell.strip() for cell in row.split("|")[3:-1]] == expected


def test_the_readme_names_each_paper_that_nothing_fits():
    sentence = re.search(r"Nothing that we tried fits[^.]*", (ROOT / "README.md").read_text("utf-8"))[0]
    unfitted = {p.parent.name for p in ROOT.glob("figures/*/searches.csv") if not pd.read_csv(p).fits.all()}
    assert set(re.findall(r"`(\w+)`", sentence)) == unfitted


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("figures/*/table_calibration.csv")), ids=lambda p: p.parent.name
)
def test_the_committed_verdicts_raise_few_false_alarms(path):
    alarms = pd.read_csv(path, index_col="statistic")["same method: differs (%)"]
    assert alarms.max() <= 5 and alarms[["all"]].max() <= 3
