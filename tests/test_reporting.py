"""What a Report writes and shows, and the plots."""

import csv
import functools
import inspect
import json
import re
import shutil
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import psolab
from psolab import reporting
from psolab.reporting import Prediction, Report, predict

PUBLISHED = """item,row,column,statistic,published
Table 1,sphère,osc,mean,0.30
Table 1,sphère,osc,min,2.547928e-15
Table 1,sphère,step,success rate,98%
"""
HOSTILE = ["=1+1", "@SUM(A1)", "-2+3", " +cmd", r"50% & $5_{x} \input", "<script>|*b*", "[a]\nb", "-1.5e-3"]


@pytest.fixture
def shown(monkeypatch):
    """Everything displayed, as (data, metadata) by MIME type."""
    from IPython.core.formatters import DisplayFormatter

    outputs = []

    def display(thing, raw=False):
        outputs.append((thing, {}) if raw else DisplayFormatter().format(thing))

    for module in ("_output.page", "_output.source"):
        monkeypatch.setattr(f"psolab.reporting.{module}.display", display)
    return outputs


@pytest.fixture
def start(tmp_path, monkeypatch, shown):
    def start(published=None, formats=("png",), **context):
        monkeypatch.setenv("PSOLAB_CONTEXT", json.dumps({"out": str(tmp_path / "out"), **context}))
        if published:
            Path("published/demo.csv").write_bytes(
                published if isinstance(published, bytes) else published.encode()
            )
        return Report("demo", "A demo", formats)

    (tmp_path / "notebooks/published").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "notebooks")
    with plt.rc_context():
        yield start
    plt.close("all")


@pytest.fixture(scope="module")
def results():
    algorithms = {"constant": psolab.PSO(), "_my $chedule": psolab.PSO(inertia=1.2), "twin": psolab.PSO()}
    problems = [psolab.problem("sphere", dim=5, goal=1e-3), psolab.problem("rastrigin", dim=5)]
    return psolab.run(algorithms, problems, runs=20, iterations=150, seed=0, record=["best"])


def rows(path):
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def line_plot():
    return reporting.plot_curves({"osc": [[3, 2, 1]]})


def test_resources_come_from_the_runner_or_else_from_build(start, monkeypatch, tmp_path):
    report = start(jobs=3, cache=None, scheduler="tcp://127.0.0.1:1")
    assert report.resources == {"jobs": 3, "cache": None, "client": "tcp://127.0.0.1:1"}
    monkeypatch.delenv("PSOLAB_CONTEXT")
    report = Report("demo", "A demo")
    assert report.out.resolve() == tmp_path / "build/lab/demo"
    assert Path(report.resources["cache"]).resolve() == tmp_path / "build/cache"


def test_figures_are_repeatable_undated_and_have_alt_text(start, shown):
    report = start(formats=["pdf", "svg"])
    saved = []
    for _ in range(2):
        report.figure(3, line_plot(), "A caption.", "A falling line.")
        saved.append({path.name: path.read_bytes() for path in report.out.iterdir()})
    assert saved[0] == saved[1]
    assert sorted(saved[0]) == ["fig03.pdf", "fig03.png", "fig03.svg"]
    assert not any(re.search(rb"CreationDate|dc:date|tIME", data) for data in saved[0].values())
    assert shown[0][1]["image/png"]["alt"] == "A falling line."
    assert not plt.get_fignums()
    report.finish("It holds.")
    readme = (report.out / "README.md").read_text(encoding="utf-8")
    assert readme.startswith("# A demo\n\nIt holds.\n\n")
    assert readme.count("![A falling line.](fig03.png)") == 1


def test_an_animation_keeps_colours_that_its_first_frame_lacks(start, shown):
    report = start()
    frames = [Image.new("RGB", (8, 8), colour)._repr_png_() for colour in ("white", "red", "blue")]
    report.animation("swarm", frames, "A caption.", 'It "moves".')
    with Image.open(report.out / "fig_swarm.gif") as gif:
        assert gif.n_frames == 3
        assert gif.convert("RGB").getpixel((4, 4)) == (255, 255, 255)
        gif.seek(1)
        assert gif.convert("RGB").getpixel((4, 4)) == (255, 0, 0)
    assert 'alt="It &quot;moves&quot;."' in shown[0][0]["text/html"]


def test_text_stays_text_in_every_kind_of_table(start, shown):
    report = start()
    report.table("mine", pd.DataFrame({"=name": HOSTILE}), "100% of ω <b>")
    report.finish("Done.")
    cells = [row[0] for row in rows(report.out / "table_mine.csv")]
    assert cells[:5] == ["'=name", "'=1+1", "'@SUM(A1)", "'-2+3", "'+cmd"]
    assert cells[-1] == "-1.5e-3"
    latex = (report.out / "table_mine.tex").read_text(encoding="utf-8")
    assert r"50\% \& \$5\_\{x\} \textbackslash{}input \\" in latex
    assert r"\caption{100\% of $\omega$ $<$b$>$}" in latex
    assert "\n{[}a{]} b" in latex
    assert r"| &lt;script&gt;\|\*b\* |" in (report.out / "README.md").read_text(encoding="utf-8")
    assert not any(re.search("<script>|ω <b>", data.get("text/html", "")) for data, _ in shown)


def test_a_long_latex_table_comes_in_parts_that_keep_every_row(start):
    report = start()
    report.table(1, pd.DataFrame({"n": range(80)}), "Long")
    text = (report.out / "table01.tex").read_text("utf-8")
    assert re.findall(r"(?m)^(\d+) ", text) == [str(n) for n in range(80)]
    assert (text.count("\nn \\\\"), text.count("{Long}"), text.count("{Continued.}")) == (3, 1, 2)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_tables_compile_and_fit_the_page(start, tmp_path):
    report = start()
    report.table(1, pd.DataFrame({f"column {n}": HOSTILE for n in range(8)}), "100% of ω")
    tables = [report.out / "table01.tex", *Path(__file__).parents[1].glob("figures/*/*.tex")]
    body = "".join(table.read_text("utf-8") for table in tables)
    parts, body = body.count(r"\begin{table}"), body.replace(r"\end{table}", r"\end{table}\clearpage")
    head = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "all.tex").write_text(head + body + r"\end{document}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "all.tex"]
    log = subprocess.check_output(command, cwd=tmp_path, text=True, errors="replace")
    assert parts >= len(tables) and f"({parts} pages" in log
    assert "Overfull" not in log and "too large" not in log


def test_latex_needs_no_unicode_for_formulas(start):
    report = start()
    report.table(1, pd.DataFrame({"f": ["Π xᵢ₊₁² ≤ 10⁻³"]}), "A caption.")
    assert r"$\Pi$ x$_i$$_+$$_1$$^2$ $\leq$ 10$^-$$^3$" in (report.out / "table01.tex").read_text("ascii")


def test_tables_keep_a_meaningful_index_and_few_digits(start):
    report = start()
    table = pd.DataFrame({"k": [1, 2], "x": [1 / 3, np.nan], "y": [12345.6, -0.0], "z": [2e-17, 1e9]})
    report.table(1, table.set_index("k"), "A caption.")
    report.table(2, table[table.k > 1], "A caption.")
    assert rows(report.out / "table01.csv")[1:] == [
        ["1", "0.3333", "12346", "2e-17"],
        ["2", "", "0", "1e+09"],
    ]
    assert rows(report.out / "table02.csv")[0] == ["k", "x", "y", "z"]


@pytest.mark.parametrize("key", ["../up", "", "a b", -1, 1.5])
def test_a_key_cannot_leave_the_folder(start, key):
    with pytest.raises(ValueError, match="cannot name a file"):
        start().table(key, pd.DataFrame({"a": [1]}), "A caption.")


def test_the_scorecard_has_a_row_per_number_and_reading(start):
    report = start(PUBLISHED)
    ours = {"mean": Prediction(1 / 3, 0.304, 0.4), "min": predict("exact", 2.5479281e-15)}
    report.score("reconstructed", lambda cell: Prediction(1, 0.9, 1.1))
    report.score("printed", lambda cell: ours.get(cell.statistic, Prediction()))
    report.scorecard()
    header, *card = (",".join(row) for row in rows(report.out / "scorecard.csv"))
    assert header == "item,row,column,statistic,reading,published,ours,low,high,verdict"
    assert card[:4] == [
        "Table 1,sphère,osc,mean,printed,0.30,0.3333,0.304,0.4,agrees",
        "Table 1,sphère,osc,min,printed,2.547928e-15,2.547928e-15,2.547928e-15,2.547928e-15,agrees",
        "Table 1,sphère,step,success rate,printed,98%,,,,untestable",
        "Table 1,sphère,osc,mean,reconstructed,0.30,1,0.9,1.1,differs",
    ]
    assert len(card) == 6
    report.finish("Done.")
    assert "3 numbers, our runs match 2 as described, and 0 with" in (report.out / "README.md").read_text(
        encoding="utf-8"
    )
    assert (report.out / "agreement.png").exists()


def test_a_number_that_is_not_covered_fails_loudly(start):
    report = start(PUBLISHED)
    with pytest.raises(ValueError, match="Table 1, sphère, osc, min is not covered"):
        report.score("printed", lambda cell: Prediction() if cell.statistic == "mean" else None)
    with pytest.raises(KeyError, match="while scoring the printed reading of Table 1, sphère, osc, mean"):
        report.score("printed", lambda cell: {}[cell.row])
    with pytest.raises(ValueError, match="not covered"):
        report.finish("Done.")


# Three methods, whose runs are normal around these means. "near" cannot tell them apart, and "far" can.
MEANS = {
    ("near", "a"): 10,
    ("near", "b"): 10,
    ("near", "c"): 10,
    ("far", "a"): 10,
    ("far", "b"): 20,
    ("far", "c"): 30,
}


def made_up_paper(start, printed=MEANS, seed=0, runs=400):
    lines = [f"T,{row},{column},mean,{mean:.2f}" for (row, column), mean in printed.items()]
    start("\n".join(["item,row,column,statistic,published", *lines]))
    report, rng = Report("demo", "A demo", methods="column"), np.random.default_rng(seed)
    report.score("printed", lambda cell: predict("mean", rng.normal(MEANS.get(cell[1:3], 10), 1, runs), 20))
    return report


def test_every_score_has_its_control_and_every_difference_a_group(start):
    report = made_up_paper(start, MEANS | {("far", "b"): 30, ("near", "c"): 15})
    card = report.scorecard({"Swapped": ("row == 'far'", "b was c."), "Empty": ("row == 'none'", "None.")})
    assert card.telling.tolist() == [False] * 3 + [True] * 3
    assert card.control.tolist() == [1, 1, 0, 0, 0.5, 0]
    assert card.group.tolist() == ["", "", "Others", "", "Swapped", ""]
    assert rows(report.out / "table_differences.csv")[1:] == [
        ["Swapped", "1", "b was c."],
        ["Others", "1", "unexplained"],
    ]
    report.finish("Done.")
    assert report.outcome.endswith(
        "4 as described. Of those that tell its methods apart, we match 2 of 3 as described."
    )
    with pytest.raises(ValueError, match="the group 'Bad' needs a query"):
        report.scorecard({"Bad": ("function == 'far'", "")})


def test_calibration_finds_the_level_and_the_power(start):
    report = made_up_paper(start, runs=800)
    report.scorecard()
    found = pd.read_csv(report.out / "table_calibration.csv").iloc[-1]
    assert found["trials"] == 6 * 800 / 20
    assert found["same method: differs (%)"] <= 3
    assert found["other methods: differs (%)"] == pytest.approx(50, abs=2)
    assert found["on telling numbers (%)"] == 100


def test_the_spread_of_a_count_is_that_between_seeds(start):
    # Each of 16 numbers lies at the end of its interval, so the count is about binomial: ±2.
    edge = {(f"row {n}", "a"): 10.6 for n in range(16)}
    scores = pd.concat(made_up_paper(start, edge, seed).scores for seed in range(12)).astype(float)
    assert scores.agree.std() == pytest.approx(2, abs=0.8)
    assert scores.spread.mean() == pytest.approx(2, abs=0.4)


def test_a_published_number_stands_beside_ours_in_the_papers_table(start, shown):
    report = start(PUBLISHED)
    ours = {"mean": Prediction(0.5, 0.4, 0.6), "min": predict("exact", 2.5479281e-15)}
    report.score("printed", lambda cell: ours.get(cell.statistic, Prediction(97)))
    report.paper_table(1, "Table 1", "A caption.")
    assert rows(report.out / "table01.csv") == [
        [
            "Table 1",
            "statistic",
            *(f"{n} ({s})" for n in ("osc", "step") for s in ("published", "ours, printed")),
        ],
        ["sphère", "mean", "0.30", "0.5", "", ""],
        ["sphère", "min", "2.547928e-15", "2.547928e-15", "", ""],
        ["sphère", "success rate", "", "", "98%", "97"],
    ]
    html = " ".join(shown[-1][0]["text/html"].split())
    assert re.search(r'>0.30</td><td class="differs"[^>]*>✗ 0.5 \(0.4 to 0.6\)<', html)
    with pytest.raises(ValueError, match="item must be one of"):
        report.paper_table(2, "Table 2", "A caption.")


def test_claims(start):
    report, x = start(), np.arange(60)
    report.claim("lower", x, x + 40)
    report.claim("reversed", x, x + 40, "higher")
    report.claim("noise", x, x + 1)
    report.claim("same", x, x + 1, "same")
    report.claim("not the same", x, x + 40, "same")
    report.claim("too few runs to tell", x[:3], x[:3], "same")
    report.claim("rates", x < 55, x < 20, "higher")
    report.claim("only without Holm", x, x + 10)
    report.claim("as good", x, x + 1, "no lower")
    report.claim("even better", x + 40, x, "no lower")
    report.claim("worse", x + 40, x, "no higher")
    report.fact("a misprint", 2 + 2 == 5, "2 + 2 = 4")
    claims = report.claims().set_index("claim")
    assert {verdict: list(group.index) for verdict, group in claims.groupby("verdict")} == {
        "supported": ["lower", "same", "rates", "as good", "even better"],
        "not supported": ["noise", "too few runs to tell", "only without Holm"],
        "contradicted": ["reversed", "not the same", "worse", "a misprint"],
    }
    assert claims.p["only without Holm"] < 0.01
    assert claims.effect["rates"] == round(35 / 60, 2)
    assert [row[-1] for row in rows(report.out / "claims.csv")] == ["verdict", *claims.verdict]


def test_our_claims_stand_apart_from_the_papers(start):
    report, x = start(), np.arange(60)
    report.claim("theirs", x, x + 12)
    report.fact("a grid that the paper does not give", None, "it names no values")
    alone = report.claims()
    for n in range(20):
        report.claim(f"ours {n}", x, x + 40, ours=True)
    report.fact("our sum", np.True_, "2 + 2 = 4", ours=True)
    assert report.claims().equals(alone)  # our tests do not make the paper's stricter
    assert alone.verdict.tolist() == ["supported", "untestable"]
    with pytest.raises(ValueError, match=r"report.claims\(ours=True\)"):
        report.finish("Done.")
    report.claims(ours=True)
    report.finish("Done.")
    assert [row[-1] for row in rows(report.out / "findings.csv")[1:]] == ["supported"] * 21
    assert "cannot be tested (it names no values)" in (report.out / "README.md").read_text("utf-8")


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[1].glob("figures/*/findings.csv")), ids=lambda p: p.parent.name
)
def test_every_committed_finding_is_supported(path):
    verdicts = pd.read_csv(path, index_col="claim")["verdict"]
    assert len(verdicts) and verdicts[verdicts != "supported"].to_dict() == {}


def test_a_reader_never_sees_the_names_that_files_use(start):
    report = made_up_paper(start, MEANS | {("far", "b"): 30})
    report.score("reconstructed", lambda cell: Prediction(10, 9, 11))
    report.paper_table(1, "T", "A caption.")
    report.scorecard()
    for reading in ("printed", "reconstructed"):
        report.fact("a fact", None, "no data", reading=reading)
    report.claims()
    report.finish("Done.")
    page = (report.out / "README.md").read_text("utf-8")
    assert re.findall("(?i)printed|reconstructed|published|untestable|reading", page) == []
    assert rows(report.out / "table_differences.csv")[0] == ["group", "printed", "reconstructed", "cause"]


@pytest.mark.parametrize("protocol", ["paper", "quick", "custom"])
def test_other_protocols_are_labelled_everywhere(start, shown, protocol):
    report, figure = start(protocol=protocol, changed={"runs": 3}), line_plot()
    report.figure(1, figure, "A caption.", "A line.")
    report.table(1, pd.DataFrame({"a": [1]}), "A caption.")
    report.finish("Done.")
    outputs = [(report.out / name).read_text(encoding="utf-8") for name in ("README.md", "table01.tex")]
    for text in [*outputs, str(figure.texts), shown[-1][0]["text/markdown"]]:
        assert ("not the paper" in text) == (protocol != "paper")


def test_summary_and_compare(results):
    table = reporting.summary(results)
    runs = results.runs.query("problem == 'sphere' and algorithm == 'constant'")
    assert table.index[:2].tolist() == [("sphere", "constant"), ("sphere", "_my $chedule")]
    assert table.loc[("sphere", "constant"), "median"] == np.median(runs.best)
    assert table.loc["sphere", "success rate"].tolist() == [100, 0, 100]
    assert reporting.compare(results).better.tolist() == ["constant", "", "twin"] * 2
    assert reporting.compare(results, "constant", on="goal_iteration").better.tolist() == [
        "constant",
        "",
        "",
        "",
    ]
    with pytest.raises(ValueError, match="'nobody' is not among"):
        reporting.compare(results, "nobody")


def test_convergence_shows_each_algorithm_in_its_own_style(results):
    before = dict(plt.rcParams)
    figure = reporting.plot_convergence(results)
    figure.canvas.draw()
    plt.close(figure)
    assert dict(plt.rcParams) | {"backend": None} == before | {"backend": None}
    assert len(figure.legends[0].texts) == 3
    for ax, problem in zip(figure.axes, ["sphere", "rastrigin"], strict=True):
        twin = ax.lines[-1]
        assert (ax.get_yscale(), ax.get_title(), len(ax.collections)) == ("log", problem, 3)
        assert twin.get_color() == reporting.style("twin")["color"]
        assert twin.get_ydata() == pytest.approx(np.median(results.curve("best", "twin", problem), axis=0))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("curve", "scale"),
    [
        ([1, 1e-9, 0], "log"),
        ([0, 0, 0], "linear"),
        ([1, 0, -1], "linear"),
        ([np.inf, 1, 0.1], "log"),
        ([1, 1e-320, 0], "log"),
    ],
)
def test_curves_cope_with_zeros_and_are_thinned(curve, scale):
    figure = reporting.plot_curves({"osc": np.tile(np.repeat(curve, 4000), (3, 1))})
    figure.canvas.draw()
    plt.close(figure)
    t, y = figure.axes[0].lines[-1].get_data()
    assert figure.axes[0].get_yscale() == scale
    assert len(t) <= 500 and t[-1] == 11_999
    assert scale == "linear" or y[-1] > 0


@pytest.mark.parametrize(
    "names",
    [
        ["const", "lin dec", "nonlin dec", "lin inc", "rnd", "osc", "osc dec", "step"],
        ["LIW", "TANW", "ATW"],
        ["ExDyPSO", "MDPSO", "PSO-TVAC", "MAPSO", "QDPSO"],
        ["constant", "mine", "yours", "größe", "w = 0.3"],
    ],
)
def test_algorithms_that_share_a_plot_differ_in_colour_and_in_grey(names, monkeypatch):
    monkeypatch.setattr("psolab.reporting._plots.style._used", {})
    styles = [reporting.style(name) for name in names]
    assert len({style["color"] for style in styles}) == len(names)
    assert len({style["marker"] for style in styles}) == len(names)
    assert styles == [reporting.style(name) for name in reversed(names)][::-1]


@functools.cache
def shown_as_written(x: float) -> float:
    """A user's function.

    It keeps its decorator, its annotations and this paragraph.
    """
    return x


def test_show_source_displays_the_real_code(shown):
    reporting.show_source("pso.move", psolab.schedules.tangent)
    code = shown[0][0]["text/plain"]
    assert "def move(" in code and "def tangent(" in code
    package = Path(psolab.__file__).parent
    sources = "".join(
        (package / name).read_text(encoding="utf-8") for name in ("_algorithms/pso.py", "schedules.py")
    )
    assert "def move(s, own, first, last):" in code and "@" not in code and "Parameters" not in code
    body = [line for line in code.splitlines() if not line.startswith("def ") and '"""' not in line]
    assert len(body) > 5 and all(line in sources for line in body)
    reporting.show_source(shown_as_written)
    assert shown[1][0]["text/plain"] == inspect.getsource(shown_as_written)
    for name in ("pso.fly_away", "nowhere.move", "move"):
        with pytest.raises(ValueError, match="has no"):
            reporting.show_source(name)


def test_new_names_of_one_plot_differ_however_many_came_before():
    for i in range(30):
        reporting.style(f"earlier {i % 11}")
        figure = reporting.plot_curves({name: [2, 1] for name in (f"a{i}", f"b{i}", f"c{i}", "osc")})
        plt.close(figure)
        assert len({line.get_color() for line in figure.axes[0].lines}) == 4


def test_a_small_png_keeps_the_colours_of_pale_bands(start):
    report, rng = start(), np.random.default_rng(0)
    figure = reporting.plot_curves({name: rng.lognormal(size=(9, 30)) for name in ("osc", "step", "rnd")})
    figure.savefig("full.png", dpi=200, bbox_inches="tight")
    report.figure(1, figure, "A caption.", "Bands.")
    full, small = (
        np.array(Image.open(path).convert("RGB"), int) for path in ("full.png", report.out / "fig01.png")
    )
    assert (full == small).all(axis=2).mean() > 0.85
    assert np.abs(full - small).max() < 40
    assert (report.out / "fig01.png").stat().st_size < Path("full.png").stat().st_size / 2
