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


def test_the_readme_s_numbers_are_the_scorecards():
    readme, numbers = " ".join((ROOT / "README.md").read_text("utf-8").split()), 0
    assert summary.headline(ROOT / "figures").partition("\n\n")[0] in readme
    for path in ROOT.glob("figures/*/scores.csv"):
        scores = pd.read_csv(path)
        cells = [f" {s.telling_agree} of {s.telling} ({s.telling_control}) " for s in scores.itertuples()]
        assert f"{path.parent.name}/notebook.md) |{'|'.join(cells)}|" in readme
        numbers += scores.numbers[0]
    assert f"all {numbers} numbers" in readme


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("figures/*/table_calibration.csv")), ids=lambda p: p.parent.name
)
def test_the_committed_verdicts_raise_few_false_alarms(path):
    alarms = pd.read_csv(path, index_col="statistic")["same method: differs (%)"]
    assert alarms.max() <= 5 and alarms[["all"]].max() <= 3
