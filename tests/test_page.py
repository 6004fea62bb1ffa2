"""A report shows the user's text and labels as they were given."""

import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

from psolab.reporting import Report


@pytest.fixture
def report(tmp_path, monkeypatch):
    monkeypatch.setenv("PSOLAB_CONTEXT", json.dumps({"out": str(tmp_path)}))
    return Report("demo", "A demonstration")


@pytest.fixture
def said(report, monkeypatch):
    shown = []
    monkeypatch.setattr("psolab.reporting._output.page.display", shown.append)
    return lambda text: report.say(text) or shown[-1].data


AS_WRITTEN = [
    "- a\n    - b\n        - c",
    "1. a\n    1. b.",
    "A list:\n\n- a\n    - b\n- c.",
    "Some code.\n\n    if x:\n        y = 1",
    "Run:\n\n    psolab run\n\nThen wait.",
    "```python\ndef f():\n    return 1\n```",
]


@pytest.mark.parametrize("text", AS_WRITTEN)
def test_nested_lists_and_code_keep_their_indentation(said, text):
    assert said(text) == text
    inside_a_function = "".join(f"\n        {line}" for line in text.splitlines()) + "\n    "
    assert [line.rstrip() for line in said(inside_a_function).splitlines()] == text.splitlines()


def test_a_small_number_is_shown_with_a_minus_sign_and_saved_with_a_hyphen(report, monkeypatch):
    shown = []
    monkeypatch.setattr("psolab.reporting._output.page.display", shown.append)
    report.table(1, pd.DataFrame({"name": ["line-2"], "x": [1e-22]}), "A caption.")
    report.finish("Done.")
    assert ">1e−22<" in shown[1].data and ">line-2<" in shown[1].data
    assert "| line-2 | 1e−22 |" in (report.out / "README.md").read_text("utf-8")
    assert "line-2,1e-22" in (report.out / "table01.csv").read_text("utf-8")


def test_prose_loses_the_indentation_of_its_python_code(said):
    assert said("One line,\n    and another") == "One line,\nand another"
    assert said("A paragraph.\n\n    **And another.**") == "A paragraph.\n\n**And another.**"
    assert said("\n    A value\nof two lines,\n    and more.\n") == "A value\nof two lines,\nand more."


@pytest.mark.parametrize(
    ("index", "first"),
    [([10, 30, 60], "10,a"), ([1, 2, 3], "1,a"), (range(5, 20, 5), "5,a"), (range(3), "a"), ([2, 0, 1], "a")],
)
def test_whole_numbers_are_labels_unless_they_count_the_rows(report, index, first):
    report.table(1, pd.DataFrame({"x": list("abc")}, index), "A caption.")
    assert (report.out / "table01.csv").read_text().splitlines()[1] == first


def test_one_format_needs_no_list(tmp_path, monkeypatch):
    monkeypatch.setenv("PSOLAB_CONTEXT", json.dumps({"out": str(tmp_path)}))
    Report("demo", "A demo", formats="svg").figure(1, Figure(), "Blank.", "Nothing.")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fig01.png", "fig01.svg"]
