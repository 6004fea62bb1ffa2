"""`psolab run`, `list`, `verify` and `init`, on tiny notebooks."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from tiny import WRITE, contents, psolab, write_notebook

from psolab._project import layout
from psolab._support.writing import write_whole
from psolab._workflow import runner, summary, verify

posix_only = pytest.mark.skipif(os.name != "posix", reason="It sends signals.")


@pytest.fixture
def project(tmp_path, monkeypatch):
    root = tmp_path / "my {project} é"
    write_notebook(root)
    monkeypatch.chdir(root)
    return root


def earlier_results(folder):
    folder.mkdir(parents=True)
    (folder / "record.json").write_text(json.dumps({"notebook": folder.name}))
    (folder / "table09.csv").write_text("earlier")
    return contents(folder)


def read(path):
    return json.loads(path.read_bytes())


def test_the_papers_protocol_replaces_figures_and_verifies(project, tmp_path, monkeypatch):
    other = tmp_path / "jupyter" / "kernels" / "python3"  # A registered kernel must not be used.
    other.mkdir(parents=True)
    (other / "kernel.json").write_text('{"argv": ["false"], "display_name": "Other", "language": "python"}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.chdir(project / "notebooks")
    results = project / "figures" / "tiny"
    earlier_results(results)

    assert psolab("run", "--jobs", 3).exit_code == 0
    assert set(contents(results)) == {"README.md", "notebook.md", "record.json", "seen.json", "table01.csv"}
    assert {path.name for path in results.parent.iterdir()} == {"README.md", "tiny"}
    seen, record = read(results / "seen.json"), read(results / "record.json")
    assert (seen["python"], seen["folder"]) == (sys.executable, str(project / "notebooks"))
    assert (seen["context"]["jobs"], seen["context"]["cache"]) == (3, str(project / "build" / "cache"))
    assert (record["format"], record["protocol"], record["parameters"]["runs"]) == (1, "paper", 50)
    assert read(project / "build/executed/tiny.ipynb")["cells"][-1]["execution_count"] == 3

    assert psolab("verify").exit_code == 0
    assert read(project / "build/verify/tiny/seen.json")["context"]["cache"] is None
    (results / "table01.csv").write_text("function,runs,rate\nsphere,50,0.6\n")
    outcome = psolab("verify", "tiny")
    assert outcome.exit_code == 1
    assert (
        "tiny/table01.csv: line 2 (sphere), column 'rate': committed '0.6', regenerated '0.5'"
        in outcome.output
    )
    assert "0.6" in (results / "table01.csv").read_text()


def test_changed_parameters_arrive_as_values_and_stay_out_of_figures(project):
    label = "\"); open('ran', 'w') # {runs} \\n é \n'''"
    (project / "p.yml").write_text("runs: 9\nexact: no\n")
    outcome = psolab(
        "run", "-f", "p.yml", "-p", "runs=7", "-p", f"label={label}", "--params", "rate=1e-5 dims=[3, 4]"
    )
    assert "not the paper's protocol" in outcome.output
    seen = read(project / "build/custom/tiny/seen.json")
    expected = {"runs": 7, "rate": 1e-5, "exact": False, "label": label, "dims": [3, 4]}
    assert {name: seen[name] for name in expected} == seen["context"]["changed"] == expected
    assert (project / "build/custom/tiny/tiny.ipynb").exists()
    assert not (project / "figures").exists()


def test_where_each_kind_of_run_goes(project):
    (notebook,) = layout.select(["notebooks/01_tiny.ipynb"])
    assert runner.request(notebook, {"runs": "50"}).folder == project / "figures/tiny"
    assert runner.request(notebook, {}, quick=True).folder == project / "build/quick/tiny"
    assert runner.request(notebook, {}, out=Path("mine")).executed == project / "mine/tiny/tiny.ipynb"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run tniy", "Did you mean 'tiny'?"),
        ("run -p runs=3", "second has no parameter 'runs'"),
        ("run tiny --quick --out figures", "figures/ is kept"),
        ("run tiny --out mine", "not the result of a psolab run"),
        ("run tiny --jobs 0", "--jobs"),
        ("run tiny -f absent.yml", "absent.yml"),
        ("run optional", "bbob"),
        ("run tiny --scheduler tcp://127.0.0.1:1", "cluster"),
        ("verify", "to compare with"),
    ],
)
def test_everything_is_checked_before_anything_runs(project, monkeypatch, arguments, message):
    write_notebook(project, "02_second.ipynb", parameters="seed: int = 0")
    write_notebook(project, "04_optional.ipynb", extra="bbob")
    monkeypatch.setitem(sys.modules, "ioh", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    (project / "mine/tiny").mkdir(parents=True)
    (project / "mine/tiny/thesis.tex").write_text("precious")
    before = contents(project)
    outcome = psolab(*arguments.split())
    assert outcome.exit_code != 0
    assert message in outcome.output
    assert contents(project) == before


@pytest.mark.parametrize(
    ("ending", "cause"), [("raise", "ZeroDivisionError"), ("exit", "SystemExit"), ("die", "kernel died")]
)
def test_a_failure_names_the_cell_and_keeps_the_previous_results(project, ending, cause):
    before = earlier_results(project / "out/tiny")
    outcome = psolab("run", "--out", "out", "-p", f"then={ending}")
    assert outcome.exit_code == 1
    assert (
        "cell [4]" in outcome.output and 'if then == "raise":' in outcome.output and cause in outcome.output
    )
    assert contents(project / "out") == {f"tiny/{name}": content for name, content in before.items()}


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("It never happened.")


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def as_in_a_terminal():  # A shell's background job ignores SIGINT.
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@posix_only
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_process_and_keeps_the_previous_results(project, stop):
    before = earlier_results(project / "out/tiny")
    command = [sys.executable, "-m", "psolab", "run", "--out", "out", "-p", "then=hang"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal) as process:
        wait_until((project / "notebooks/pids").exists)
        process.send_signal(stop)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "cell [4]" in errors and "Interrupted" in errors and "Traceback" not in errors
    wait_until(lambda: all(has_ended(int(pid)) for pid in (project / "notebooks/pids").read_text().split()))
    assert contents(project / "out") == {f"tiny/{name}": content for name, content in before.items()}


MEET = """\
pathlib.Path(f"arrived-{os.getpid()}").touch()
for _ in range(1200):
    if len(list(pathlib.Path().glob("arrived-*"))) == 2:
        break
    time.sleep(0.05)
else:
    raise TimeoutError("The other notebook never started.")"""
WAIT_FOR_HANG = 'while not os.path.exists("pids"):\n    time.sleep(0.05)\n'


def test_quick_runs_go_side_by_side_and_share_the_jobs(project):
    for file in ("01_tiny.ipynb", "02_other.ipynb"):
        write_notebook(project, file, code=(WRITE, MEET))
    outcome = psolab("run", "--quick", "--jobs", 4, "-p", "rate=0.25")
    assert outcome.exit_code == 0
    for name in ("tiny", "other"):
        assert f"{name}: not the paper's protocol" in outcome.output
        seen = read(project / "build/quick" / name / "seen.json")
        assert (seen["runs"], seen["rate"], seen["context"]["jobs"]) == (5, 0.25, 2)


def test_full_runs_go_side_by_side_and_each_may_use_every_core(project, monkeypatch):
    monkeypatch.setattr("psolab._workflow.side_by_side.usable_cores", lambda: 2)
    for file in ("01_tiny.ipynb", "02_other.ipynb"):
        write_notebook(project, file, code=(WRITE, MEET))
    assert psolab("run").exit_code == 0
    for name in ("tiny", "other"):
        assert read(project / "figures" / name / "seen.json")["context"]["jobs"] is None
        assert f"{name}/README.md" in (project / "figures/README.md").read_text("utf-8")


@posix_only
@pytest.mark.parametrize(
    ("ending", "status", "cause"),
    [("1 / 0", 1, "ZeroDivisionError"), ("time.sleep(120)", 130, "Interrupted")],
)
def test_a_failure_or_ctrl_c_stops_every_quick_run(project, ending, status, cause):
    write_notebook(project, "02_other.ipynb", code=(WRITE, WAIT_FOR_HANG + ending))
    write_notebook(project, "03_never.ipynb")
    before = earlier_results(project / "out/tiny")
    options = ["--quick", "--jobs", "2", "--out", "out", "-p", "then=hang"]
    with subprocess.Popen(
        [sys.executable, "-m", "psolab", "run", *options],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=as_in_a_terminal,
        start_new_session=True,
    ) as process:
        wait_until((project / "notebooks/pids").exists)
        if status == 130:
            os.killpg(process.pid, signal.SIGINT)  # As Ctrl-C does.
        _, errors = process.communicate(timeout=60)
    assert process.returncode == status
    assert cause in errors and "tiny stopped at cell [4]" in errors and "Traceback" not in errors
    wait_until(lambda: all(has_ended(int(pid)) for pid in (project / "notebooks/pids").read_text().split()))
    assert contents(project / "out") == {f"tiny/{name}": content for name, content in before.items()}


def test_results_come_back_after_a_kill_between_the_two_renames(tmp_path):
    before = earlier_results(tmp_path / ".tiny.partial" / "old")
    with pytest.raises(OSError), runner.staged(tmp_path / "tiny"):
        raise OSError("No space left on device")
    assert contents(tmp_path / "tiny") == before


def test_a_tilde_in_a_path_is_the_home_folder(project, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "mine.yml").write_text("runs: 7")
    assert psolab("run", "--out=~/results", "--file=~/mine.yml").exit_code == 0
    assert read(tmp_path / "results/tiny/seen.json")["runs"] == 7


def test_list_shows_notebooks_and_parameters(project):
    write_notebook(project, "02_optional.ipynb", extra="bbob")
    write_notebook(project, "Untitled.ipynb")
    assert psolab("list").output.split("\n") == [
        "tiny         A tiny paper",
        "optional     A tiny paper (needs the bbob extra)",
        "",
    ]
    assert (
        "runs: int = 50\n      Runs per cell. (min 2; max 100000; quick 5)" in psolab("list", "tiny").output
    )
    assert [notebook.name for notebook in layout.select([])] == ["tiny"]


def test_the_command_starts_without_the_heavy_libraries():
    code = "import sys, psolab._cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "pandas", "matplotlib", "papermill", "otter"} & set(loaded)


def test_verify_names_missing_files_rows_and_cells(tmp_path):
    tables = {
        "old": {"a.csv": "row,x,y\r\nf,1,2\r\ng,3,4\r\n", "a.tex": "%\nf & 1 & 2\n", "gone.csv": ""},
        "new": {"a.csv": "row,x,y\nf,1.0,2\n", "a.tex": "%\nf & 1 & 3\n", "more.csv": "", "fig.png": ""},
    }
    for folder, files in tables.items():
        (tmp_path / folder).mkdir()
        for name, text in files.items():
            (tmp_path / folder / name).write_bytes(text.encode())
    assert list(verify.differences(tmp_path / "old", tmp_path / "new")) == [
        "a.csv: line 2 (f), column 'x': committed '1', regenerated '1.0'",
        "a.csv: line 3 is only in the committed table: g,3,4",
        "a.tex: line 2 (f), column 3: committed '2', regenerated '3'",
        "gone.csv: is committed, but was not regenerated",
        "more.csv: was regenerated, but is not committed",
    ]


def test_the_summary_counts_each_published_number_once(project):
    write_notebook(project, "02_another.ipynb")
    header = "item,row,column,statistic,reading,verdict\n"
    files = {
        "tiny/README.md": "# Tiny\n\nIt replicates.\n\n## Table 1",
        "tiny/scorecard.csv": header + "T,a,x,mean,printed,differs\nT,b,x,mean,printed,agrees\n"
        "T,a,x,mean,reconstructed,agrees\nT,b,x,mean,reconstructed,agrees\n",
        "tiny/claims.csv": "reading,verdict\nprinted,supported\nprinted,contradicted\nprinted,contradicted\n",
        "another/README.md": "# Another\n\nIt does not.\n",
        "another/scorecard.csv": header + "T,a,x,mean,printed,untestable\nT,b,x,mean,printed,agrees\n",
    }
    for name, text in files.items():
        write_whole(project / "figures" / name, text.encode())
    summary.write_summary()
    page = (project / "figures/README.md").read_text("utf-8")
    assert "| [tiny](tiny/README.md) | in part | 1 of 2 | 2 of 2 |" in page
    assert "| [tiny](tiny/README.md) | as described | 2 | 1 |  | 1 | 0 |" in page
    assert "| [tiny](tiny/README.md) | as described | 1 | 0 | 2 | 0 | 3 |" in page
    assert page.index("It replicates.") < page.index("It does not.")


def test_init_adds_no_twin_of_a_notebook_that_had_another_number_in_an_earlier_release(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    psolab("init", ".")
    (tmp_path / "notebooks/03_tangent.ipynb").rename(tmp_path / "notebooks/02_tangent.ipynb")
    assert "Wrote 0 files" in psolab("init", ".").output
    assert psolab("list").exit_code == 0


def test_init_overwrites_nothing_and_makes_a_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert layout.notebooks_folder() == layout.shipped_notebooks()
    assert psolab("init", "my course").exit_code == 0
    notebooks = tmp_path / "my course" / "notebooks"
    whole = contents(notebooks)
    assert (
        whole["published/tangent.csv"] == (layout.shipped_notebooks() / "published/tangent.csv").read_bytes()
    )
    (notebooks / "03_tangent.ipynb").write_text("edited")
    (notebooks / "published/tangent.csv").unlink()
    assert "Wrote 1 file" in psolab("init", "my course").output
    assert contents(notebooks) == whole | {"03_tangent.ipynb": b"edited"}
    monkeypatch.chdir(notebooks)
    assert layout.notebooks_folder() == notebooks
    assert "03_tangent.ipynb is not a valid notebook" in psolab("list").output
