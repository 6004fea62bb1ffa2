"""Made-up papers with planted settings, and the life of a stored search."""

import itertools
import json
import math
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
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


def test_nothing_beats_a_printed_reading_that_is_true(paper):
    found = reconstruct(paper(0.7, 30), CHOICES, experiment, prediction)
    assert found.fits and not found.beats_printed and "nothing clearly beats" in found.summary


def test_the_outcomes_hold_over_many_made_up_papers(paper):
    """Prints the counts that docs/reconstruction.md gives, under pytest -s."""
    made, counts = {}, Counter()

    def remembered(settings, seed, cells):
        if (key := (*settings.values(), seed)) not in made:
            made[key] = experiment(settings, seed, cells)
        return made[key]

    truths = {"planted": (0.6, 60), "printed": (0.7, 30), "outside": (0.6, 90)}
    for (kind, truth), seed in itertools.product(truths.items(), range(30)):
        found = reconstruct(paper(*truth, seed=seed), CHOICES, remembered, prediction)
        kept = truth in [(float(w), {"short": 30, "long": 60}[t]) for w, t, *_ in found.plausible.to_numpy()]
        outcomes = {"kept": kept, "fits": found.fits, "beats": found.beats_printed}
        outcomes |= {"pinned": len(found.pinned) >= 2, "ink pinned": "ink" in found.pinned}
        counts.update(f"{kind}: {name}" for name, happened in outcomes.items() if happened)
    print(counts)
    assert (
        min(counts[f"{kind}: {name}"] for kind in ("planted", "printed") for name in ("kept", "fits")) >= 28
    )
    assert counts["planted: beats"] >= 28
    assert max(counts[name] for name in ("printed: beats", "outside: fits", "planted: ink pinned")) <= 2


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


def test_a_search_of_format_1_serves_changed_parameters_without_a_run(paper):
    Path("searches").mkdir()
    shutil.copy(Path(__file__).parent / "stored" / "search-v1.json", "searches/toy.json")
    choices = CHOICES | {"iterations": ({"short": 3, "long": 6}, "")}
    found = reconstruct(paper(protocol="custom"), choices, never, never)
    assert (found.settings["iterations"], found.labels["inertia"], found.fits) == (6, "0.6", True)


@pytest.mark.parametrize(
    ("text", "message"), [("{", "damaged"), ("3", "damaged"), ('{"format": 2}', "format 2")]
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
        losses = [grid_walk.loss(Prediction(1, low, high), f"{math.exp(x):.30f}") for x in logs]
        assert np.exp(-np.array(losses)).sum() * 0.02 == pytest.approx(4 / 3, rel=0.01)  # 1 / (2 × t₄'s peak)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=6))
def test_the_walk_finds_independent_choices_in_two_rounds_at_most(truth):
    def losses(reading):
        return [10.0 * (a != b) for a, b in zip(reading, truth, strict=True)]

    tried = grid_walk.walk([4] * len(truth), [(0,) * len(truth)], 8 * len(truth), losses)
    assert next(iter(grid_walk.ranked(tried))) == tuple(truth)
