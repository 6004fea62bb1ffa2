"""The page of results, the rule that labels a paper, and what happens when a finding stops holding."""

import json
from pathlib import Path

import pytest

from psolab._workflow import summary, verify
from psolab.reporting import Prediction, Report, reconstruct

HEADER = "reading,numbers,agree,differ,untestable,telling,telling_agree,telling_differ,telling_control\n"
POOR = "100,10,90,0,40,0,40,0"
GOOD = "100,90,10,0,40,36,4,0"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The only folder of results, in a project of its own."""
    folder = tmp_path / "figures" / "toy"
    folder.mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(summary, "project_root", lambda: tmp_path)
    monkeypatch.setattr(summary, "result_folders", lambda figures: [folder])
    monkeypatch.setenv("PSOLAB_CONTEXT", json.dumps({"out": str(folder), "protocol": "paper"}))
    return folder


@pytest.mark.parametrize(
    ("described", "label"),
    [
        (GOOD, "as described"),
        ("100,89,11,0,40,36,4,0", "in part"),  # one too many differs
        ("100,90,10,0,40,35,5,0", "in part"),  # one too many of the telling ones
        ("100,50,0,50,40,20,0,0", "as described"),  # what cannot be tested is not held against it
        ("100,49,0,51,40,20,0,0", "in part"),  # unless it is most of the paper
        ("100,30,70,0,40,10,30,5", "in part"),
        ("100,30,70,0,40,9,31,0", "not at all"),  # under a quarter
        ("100,30,70,0,40,11,29,6", "not at all"),  # under twice the wrong method
        ("100,25,75,0,0,0,0,0", "in part"),  # no number is telling
        ("100,24,76,0,0,0,0,0", "not at all"),
    ],
)
def test_the_rule_at_each_of_its_edges(folder, described, label):
    (folder / "scores.csv").write_text(f"{HEADER}printed,{described}\n")
    assert summary.labels(folder.parent) == {"toy": label}
    assert f"we could replicate 1 {label}." in summary.headline(folder.parent)


@pytest.mark.parametrize(
    ("unseen", "fits", "label"),
    [
        (GOOD, True, "with fitted settings"),
        (GOOD, False, "in part"),
        (POOR, True, "in part"),
        (None, True, "in part"),
    ],
)
def test_fitted_settings_count_only_on_unseen_numbers_and_if_every_search_fits(folder, unseen, fits, label):
    (folder / "scores.csv").write_text(f"{HEADER}printed,{POOR}\nreconstructed,{GOOD}\n")
    (folder / "searches.csv").write_text(f"part,fits\na,True\nb,{fits}\n")
    if unseen:
        (folder / "scores_unseen.csv").write_text(f"{HEADER}printed,{POOR}\nreconstructed,{unseen}\n")
    assert summary.labels(folder.parent) == {"toy": label}


def test_a_folder_of_the_first_release_is_summarised(folder):
    (folder / "README.md").write_text("# Old\n\nA finding.\n\n## Published against ours\n\nA score.\n")
    (folder / "scores.csv").write_text(
        "reading,numbers,agree,differ,untestable,control,telling,telling_agree,telling_control,spread,"
        "telling_spread\nprinted,21,11,10,0,5,14,9,3,0,0.7\nreconstructed,21,20,1,0,10,12,12,5,0.7,1.2\n"
    )
    summary.write_summary()
    page = Path("figures/README.md").read_text("utf-8")
    assert "| in part | 11 of 21 | 20 of 21 |  |  |" in page and "A finding.\n\nA score." in page
    assert "| as described | 21 | 11 | 0 | 10 | 0 | 5 | 14 | 9 | 0.7 | 3 |" in page


@pytest.mark.parametrize(
    ("scales", "row"),
    [
        ([1, 2], "| with fitted settings | 0 of 4 | 4 of 4 | 2 of 2 |  |"),
        ([1, 3], "| not at all | 0 of 4 | 0 of 4 | 0 of 2 | Nothing that we tried fits all its numbers |"),
    ],
)
def test_a_search_reaches_the_papers_row(folder, monkeypatch, scales, row):
    def predicted(scale, cell):
        ours = scale * cell.value / 2
        return Prediction(ours, ours - 1, ours + 1)

    Path("published").mkdir()
    lines = "T,p,a,mean,10\nT,p,b,mean,50\nT,q,a,mean,90\nT,q,b,mean,130\n"
    Path("published/toy.csv").write_text("item,row,column,statistic,published\n" + lines)
    monkeypatch.setenv("PSOLAB_RECONSTRUCT", "all")
    report = Report("toy", "A made-up paper", methods="column")
    search = reconstruct(report, {"scale": (scales, "")}, lambda settings, *_: settings["scale"], predicted)
    report.score("printed", lambda cell: predicted(1, cell))
    report.score("reconstructed", lambda cell: predicted(search.settings["scale"], cell))
    report.scorecard()
    report.finish("Done.")
    summary.write_summary()
    assert row in Path("figures/README.md").read_text("utf-8")


def test_verify_names_a_finding_that_stops_holding(tmp_path, monkeypatch):
    for name, holds in [("committed", True), ("fresh", False)]:
        monkeypatch.setenv("PSOLAB_CONTEXT", json.dumps({"out": str(tmp_path / name)}))
        report = Report("toy", "A made-up paper")
        report.fact("It needs a head start", holds, "the same evidence", ours=True)
        report.claims(ours=True)
    (difference,) = verify.differences(tmp_path / "committed", tmp_path / "fresh")
    assert difference.startswith("findings.csv: line 2")
    assert difference.endswith("committed 'supported', regenerated 'contradicted'")
