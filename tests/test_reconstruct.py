"""Made-up papers with planted settings, and the life of a stored search."""

import itertools
import json
import math
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import planted
import pytest
from hypothesis import given
from hypothesis import strategies as st

import psolab
from psolab.reporting import Prediction, Report, predict, reconstruct
from psolab.reporting._replication import grid_walk

CHOICES = {
    "inertia": ([0.7, 0.5, 0.6], "unstated"),
    "iterations": ({"short": 30, "long": 60}, "unstated"),
    "ink": (["black", "blue"], "has no effect but to change the random numbers"),
}
ROWS, COLUMNS = ["sphere", "schwefel_1_2", "sum_squares"], ["4", "6"]


def experiment(settings, seed, cells):
    swarm = {settings["ink"]: psolab.PSO(inertia=settings["inertia"])}
    wanted = set(zip(cells["row"], cells["column"], strict=True))
    problems = [psolab.problem(row, int(dim), label=row + dim) for row, dim in sorted(wanted)]
    runs = psolab.run(swarm, problems, 20, settings["iterations"], seed, jobs=1).runs
    return {label: found.to_numpy() for label, found in runs.groupby("problem").best}


def prediction(runs, cell):
    return predict(cell.statistic, runs[cell.row + cell.column], 20)


@pytest.fixture
def paper(tmp_path, monkeypatch):
    """Publishes the means that some settings give, and sets up the kind of run."""
    monkeypatch.chdir(tmp_path)
    Path("published").mkdir()

    def publish(inertia=0.6, iterations=60, *, seed=0, protocol="paper", redo="all"):
        cells = dict(zip(["row", "column"], zip(*itertools.product(ROWS, COLUMNS), strict=True), strict=True))
        runs = experiment({"inertia": inertia, "iterations": iterations, "ink": "theirs"}, seed, cells)
        lines = [f"Table 1,{r},{c},mean,{runs[r + c].mean():.2e}\n" for r in ROWS for c in COLUMNS]
        Path("published/toy.csv").write_text(
            "item,row,column,statistic,published\n" + "".join(lines), "utf-8"
        )
        monkeypatch.setenv("PSOLAB_CONTEXT", json.dumps({"out": "out", "protocol": protocol}))
        monkeypatch.setenv("PSOLAB_RECONSTRUCT", redo)
        return Report("toy", "A made-up paper")

    return publish


def never(*_):
    raise AssertionError("this should not have been run")


@pytest.mark.parametrize("seed", range(3))
def test_planted_settings_are_found_and_an_idle_choice_stays_open(paper, seed):
    found = reconstruct(paper(seed=seed), CHOICES, experiment, prediction)
    assert found.pinned == {"inertia": "0.6", "iterations": "long"}
    assert found.settings["iterations"] == 60 and found.printed["iterations"] == 30
    assert found.fits and found.beats_printed


def test_nothing_fits_when_the_truth_is_outside_the_search(paper):
    found = reconstruct(paper(iterations=120), CHOICES, experiment, prediction)
    assert not found.fits and "Nothing that we tried fits" in found.summary
    assert "nothing that we tried fits" in found.outcome
    assert "iterations" in found.favoured and found.pinned == {}  # the least bad value is not the true one


def test_nothing_beats_a_printed_reading_that_is_true(paper):
    found = reconstruct(paper(0.7, 30), CHOICES, experiment, prediction)
    assert found.fits and not found.beats_printed and "nothing clearly beats" in found.summary


@pytest.mark.parametrize("budget", [12, 24])
def test_two_settings_that_fit_only_together_are_not_pinned_to_wrong_values(tmp_path, monkeypatch, budget):
    monkeypatch.chdir(tmp_path)
    searches = [planted.search({"w": 0.6, "c": 1.85}, seed, budget) for seed in range(10)]
    assert [found.pinned for found in searches] == [{}] * 10
    if budget == 24:  # Either change alone fits far worse, yet the walk tries the two together.
        assert all(len(found.tried.query("w == '0.6' and c == '1.85'")) for found in searches)


def test_only_the_whole_grid_pins_a_clear_setting_that_a_partial_walk_favours(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    choices = planted.CHOICES | {"w": ([0.7298, 0.9], ""), "c": ([1.496], "")}
    monkeypatch.setattr(planted, "CHOICES", choices)
    partial, whole = (planted.search({"w": 0.9}, 0, budget) for budget in (10, 24))
    assert partial.favoured["w"] == "0.9" and partial.pinned == {}
    assert whole.pinned == {"w": "0.9"}


def by_hand(paper, lines, **options):
    """A report on these published lines."""
    paper()
    Path("published/toy.csv").write_text("\n".join(["item,row,column,statistic,published", *lines]))
    return Report("toy", "A made-up paper", **options)


@pytest.mark.parametrize(("mean", "fits"), [(370, True), (405, True), (530, False), (250, False)])
def test_one_far_miss_among_many_easy_numbers_is_named_and_does_not_fit(paper, mean, fits):
    lines = [f"T,row {n},a,success rate,100%" for n in range(60)] + [f"T,sphere,a,mean,{mean}"]
    ours = {"success rate": Prediction(100, 90, 100), "mean": Prediction(370, 343, 397)}
    choices = {"ink": CHOICES["ink"]}
    found = reconstruct(by_hand(paper, lines), choices, lambda *_: ours, lambda ours, c: ours[c.statistic])
    assert found.fits == fits
    assert (f"{mean} (T, sphere, a, mean)" in found.summary) == (not fits)


def test_a_choice_that_moves_only_the_unseen_numbers_is_called_not_tested(paper):
    def predicted(settings, cell):
        value = settings[cell.column]
        return Prediction(value, value - 1, value + 1)

    choices = {"a": ([10, 20], ""), "b": ([10, 20], "")}
    report = by_hand(paper, ["T,sphere,a,mean,20", "T,sphere,b,mean,20"])
    found = reconstruct(report, choices, lambda settings, *_: settings, predicted)
    assert found.summary.endswith("not tested: b.") and found.favoured == {"a": "20"}
    assert [text.get_text() for text in found.plot().axes[0].texts][-1] == "not tested"


@pytest.mark.parametrize("methods", ["ab", "aab"])
def test_controls_cross_tables_of_one_method_each_or_the_report_says_why_not(paper, methods):
    means = {"a": 10, "b": 20}
    lines = [f"Table {n},sphere,{method},mean,{means[method]}" for n, method in enumerate(methods)]
    report = by_hand(paper, lines, methods="column")
    report.score("printed", lambda cell: Prediction(cell.value, cell.value - 1, cell.value + 1))
    card = report.scorecard()
    report.finish("Done.")
    ambiguous = methods == "aab"  # which of a's two tables would go with b's?
    assert card.telling.all() == (card.control == 0).all() == (not ambiguous)
    assert ("There is no control" in Path("out/README.md").read_text("utf-8")) == ambiguous


def test_the_unseen_score_counts_only_numbers_that_a_search_held_out_and_none_fitted(paper):
    report = by_hand(paper, [f"T,{row},a,mean,{value}" for row, value in zip("pqrst", "11191", strict=True)])
    one = Prediction(1, 0.9, 1.1)
    for part, cells, fit in [("x", "row in ['p', 'q', 'r']", "row == 'p'"), ("y", "row != 't'", "row < 'r'")]:
        reconstruct(
            report, {"ink": CHOICES["ink"]}, lambda *_: 0, lambda *_: one, part=part, cells=cells, fit=fit
        )
    for reading in ("printed", "reconstructed"):
        report.score(reading, lambda cell: one)
    report.scorecard()
    assert pd.read_csv("out/scores_unseen.csv").iloc[1].tolist() == ["reconstructed", 2, 1, 1, 0]  # r and s
    assert Path("out/searches.csv").read_text() == "part,fits\nx,True\ny,False\n"


def test_a_reading_cannot_win_by_being_vague_or_silent(paper):
    def hedged(made, cell):
        found = prediction(made[0], cell)
        wide = Prediction(found.ours, found.low / 300, found.high * 300)
        return {"wide": wide, "none": Prediction(found.ours), "silent": Prediction(), "sharp": found}[made[1]]

    def hedging(settings, seed, cells):
        made = experiment({"inertia": 0.6, "iterations": 60, "ink": ""}, seed, cells)
        return made, settings["interval"]

    choices = {"interval": (["wide", "silent", "none", "sharp"], "")}
    found = reconstruct(paper(), choices, hedging, hedged)
    assert found.labels == {"interval": "sharp"}


def test_the_search_sees_neither_the_unseen_numbers_nor_the_fresh_seeds(paper):
    seen = []

    def spy(settings, seed, cells):
        seen.append((seed, "".join(sorted(set(cells["column"])))))
        return experiment(settings, seed, cells)

    found = reconstruct(
        paper(), CHOICES, spy, prediction, fit="column == '4'", budget=4, leads=[{"ink": "blue"}]
    )
    assert seen == [(1000, "4")] * 4 + [(1001, "46"), (1002, "46")] * (1 + (found.settings != found.printed))
    assert "blue" in set(found.tried["ink"])


def test_claims_are_counted_over_the_plausible_readings_and_shown(paper):
    def claims(settings, seed):
        low, high = np.arange(20), np.arange(20) + 100
        return {"blue": settings["ink"] == "blue", "up": (high, low, "higher"), "down": (high, low, "lower")}

    found = reconstruct(paper(), CHOICES, experiment, prediction, claims=claims, part="a")
    assert found.shares.to_dict() == {"blue": 0.5, "up": 1, "down": 0}
    found.show()
    assert Path("out/fig_choices_a.png").exists() and "blue,50%" in Path("out/table_shares_a.csv").read_text()


def test_a_value_that_was_never_tried_is_not_ruled_out(paper):
    assert reconstruct(paper(), CHOICES, experiment, prediction, budget=1).pinned == {}


def test_a_stored_search_is_used_until_anything_behind_it_changes(paper):
    with pytest.raises(RuntimeError, match="toy.json is missing: run `psolab reconstruct toy`"):
        reconstruct(paper(redo=""), CHOICES, never, never, budget=3)
    made = reconstruct(paper(), CHOICES, experiment, prediction, budget=3)
    assert reconstruct(paper(redo=""), CHOICES, experiment, prediction, budget=3).tried.equals(made.tried)

    def edited(settings, seed, cells):
        return experiment(settings | {"iterations": 45}, seed, cells)

    usual = {"report": paper(redo=""), "choices": CHOICES, "experiment": experiment, "budget": 3}
    for change in [
        {"experiment": edited},
        {"choices": CHOICES | {"ink": (["black", "red"], "")}},
        {"choices": CHOICES | {"iterations": ({"short": 31, "long": 61}, "")}},
        {"claims": lambda settings, seed: {"new": True}},
        {"fit": "row == 'sphere'"},
    ]:
        with pytest.raises(RuntimeError, match="is stale"):
            reconstruct(prediction=prediction, **usual | change)
    with pytest.raises(RuntimeError, match="is stale"):
        reconstruct(paper(seed=1, redo=""), CHOICES, never, never, budget=3)


@pytest.mark.parametrize("protocol", ["quick", "custom", "lab"])
def test_only_the_papers_protocol_writes_a_search(paper, protocol):
    found = reconstruct(paper(protocol=protocol), CHOICES, experiment, prediction, budget=4)
    assert len(found.tried) == (3 if protocol == "quick" else 4) and not Path("searches").exists()


def store(version):
    Path("searches").mkdir()
    stored = Path(__file__).parent / "stored" / f"search-v{version}.json"
    return Path(shutil.copy(stored, "searches/toy.json"))


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_search_serves_changed_parameters_without_a_run(paper, version):
    store(version)
    choices = CHOICES | {"iterations": ({"short": 3, "long": 6}, "")}
    found = reconstruct(paper(protocol="custom"), choices, never, never)
    assert (found.settings["iterations"], found.labels["inertia"], found.fits) == (6, "0.6", True)
    assert ("not checked for single large misses" in found.summary) == (version == 1)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_search_is_checked_by_one_run_and_left_as_it_is(paper, version):
    path, seeds = store(version), []
    before = path.read_bytes()
    found = reconstruct(paper(redo=""), CHOICES, lambda *a: seeds.append(a[1]) or experiment(*a), prediction)
    assert seeds == [1000] and path.read_bytes() == before
    assert found.pinned == {"inertia": "0.6", "iterations": "long"}


def test_a_partial_walk_of_format_1_keeps_only_the_pins_that_it_established(paper):
    path = store(1)
    stored = json.loads(path.read_text())
    stored["tried"].remove([1, 1, 1, 9.91])  # the one reading that is missing has another inertia
    path.write_text(json.dumps(stored))
    found = reconstruct(paper(protocol="custom"), CHOICES, never, never)
    assert list(found.favoured) == ["inertia", "iterations"] and list(found.pinned) == ["iterations"]


@pytest.mark.parametrize(
    ("text", "message"), [("{", "damaged"), ("3", "damaged"), ('{"format": 3}', "format 3")]
)
def test_an_unreadable_search_is_named(paper, text, message):
    Path("searches").mkdir()
    Path("searches/toy.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        reconstruct(paper(redo=""), CHOICES, never, never)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"choices": {"walls": ["none", "clip"]}}, r"\(values, source\)"),
        ({"choices": {"w": ([never, experiment], "")}}, "label: function"),
        ({"leads": [{"inertia": 0.1}]}, "0.7"),
        ({"leads": [{"inertai": 0.7}]}, "inertai"),
        ({"fit": "item == 'Table 1'"}, "unseen"),
        ({"part": "../a"}, "names a file"),
    ],
)
def test_bad_declarations_are_refused(paper, options, message):
    with pytest.raises(ValueError, match=message):
        reconstruct(paper(), experiment=never, prediction=never, **{"choices": CHOICES} | options)


def test_the_loss_is_minus_the_log_of_a_density():
    """So by Gibbs's inequality the true distribution has the least expected loss, whatever its width."""
    logs = np.linspace(-40, 40, 4001)
    for low, high in [(0.9, 1.1), (0.5, 30), (1e-3, 1e3)]:
        losses = [grid_walk.compare(Prediction(1, low, high), f"{math.exp(x):.30f}")["loss"] for x in logs]
        assert np.exp(-np.array(losses)).sum() * 0.02 == pytest.approx(4 / 3, rel=0.01)  # 1 / (2 × t₄'s peak)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=6))
def test_the_walk_finds_independent_choices_in_two_rounds_at_most(truth):
    def judge(reading):
        gaps = np.subtract(reading, truth)
        return pd.DataFrame({"loss": 10.0 * (gaps != 0), "gap": gaps})

    totals = grid_walk.walk([4] * len(truth), [(0,) * len(truth)], 8 * len(truth), cache(judge))
    assert next(iter(totals)) == tuple(truth)


def test_the_walk_finds_two_changes_that_cancel_among_many_idle_choices():
    def judge(reading):
        gaps = np.array([5 * (reading[3] - reading[7]), 1 - reading[3] * reading[7]])
        return pd.DataFrame({"loss": 10.0 * gaps**2, "gap": gaps})

    best = next(iter(grid_walk.walk([2] * 10, [(0,) * 10], 12, cache(judge))))
    assert np.flatnonzero(best).tolist() == [3, 7]
