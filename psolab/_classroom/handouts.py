"""Make an assignment's three files with otter: handout.zip, solution.ipynb and gradescope.zip."""

import json
import tempfile
import zipfile
from dataclasses import asdict
from pathlib import Path

import nbformat
import otter.assign
import yaml
from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode

from psolab._project import kernel, layout
from psolab._support.writing import write_whole

from . import installing, masters, package_copy
from .bundle import RECORD, STAMP_COMMENT, Bundle, Stamp, digest, zipped


def find_bundles(assignment: str, variant: str, handed_out: Path) -> list[Bundle]:
    """The current edition, then earlier ones. If none was kept, it is made again from the notebook."""
    path = Path(assignment).expanduser()
    if not path.is_file() and not (path / "gradescope.zip").is_file():
        path = handed_out / Stamp(assignment, variant).label
    if path.is_file():
        bundles = [Bundle(path)]
    elif (path / "gradescope.zip").is_file():
        bundles = [Bundle(file) for file in [path / "gradescope.zip", *sorted(path.glob("earlier/*.zip"))]]
    else:
        with tempfile.TemporaryDirectory() as scratch:
            bundles = [build(masters.find([assignment])[0], variant, Path(scratch))]
    if variant and variant != bundles[0].stamp.variant:
        raise ValueError(f"{assignment} holds the variant {bundles[0].stamp.variant!r}, not {variant!r}.")
    return bundles


def publish(master: Path, variant: str, out: Path) -> Path:
    """Write the three files, once the solution has passed every check. Earlier editions' checks are kept."""
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        stamp = build(master, variant, work).stamp
        _run_solution(work / "autograder" / master.name, work / "solution.ipynb")
        folder = out / stamp.label
        previous = folder / "gradescope.zip"
        if previous.exists() and (edition := Bundle(previous).stamp.edition) != stamp.edition:
            write_whole(folder / "earlier" / f"{edition}.zip", previous.read_bytes())
        for name in ("gradescope.zip", "handout.zip", "solution.ipynb"):
            write_whole(folder / name, (work / name).read_bytes())
    return folder


def build(master: Path, variant: str, work: Path) -> Bundle:
    """Write handout.zip and gradescope.zip into the empty folder `work`."""
    name, label = master.stem, Stamp(master.stem, variant).label
    requirements = [line for _, line in package_copy.requirements("psolab")]
    config = (installing.TEMPLATES / "otter.yml").read_text("utf-8").format(json.dumps(requirements))
    try:
        notebook = masters.prepare(master, variant)
        notebook.cells.insert(0, nbformat.v4.new_raw_cell(config))
        nbformat.write(notebook, work / master.name)
        otter.assign.main(str(work / master.name), str(work), no_run_tests=True)
    except Exception as error:  # otter reports a teacher's slips with errors of many kinds
        raise ValueError(f"{master} cannot be made into an assignment: {error}") from error

    handout, solution = (nbformat.read(work / who / master.name, 4) for who in ("student", "autograder"))
    stamp = Stamp(name, variant, digest([cell.source for cell in handout.cells]))
    _add_stamp(handout, stamp)
    _add_stamp(solution, stamp)
    solved = [cell.source for cell in solution.cells if cell.cell_type == "code"]
    public = {f"tests/{test.name}": test.read_text("utf-8") for test in work.glob("student/tests/*.py")}
    # Turn any magics into Python, so that the code can be parsed for its imports.
    code = "\n".join(map(TransformerManager().transform_cell, [*solved, *public.values()]))
    files, colab = installing.instructions(name, label, code, "".join(cell.source for cell in handout.cells))
    first = next(at for at, cell in enumerate(handout.cells) if cell.cell_type == "code")
    handout.cells.insert(first, nbformat.v4.new_code_cell(colab, id="psolab-colab"))
    files |= public | {master.name: nbformat.writes(handout)}
    write_whole(work / "handout.zip", zipped({f"{label}/{file}": files[file] for file in sorted(files)}))
    nbformat.write(solution, work / "autograder" / master.name)

    coded, written = _questions(notebook)
    record = {
        "stamp": asdict(stamp),
        "coded": coded,
        "written": written,
        "given": [cell.source for cell in masters.tagged(handout, "given", "variant")],
        "solution": solved,
        "handout": {cell.id: cell.source for cell in handout.cells},
    }
    write_whole(work / "gradescope.zip", _autograder(next(work.glob("autograder/*.zip")), record))
    return Bundle(work / "gradescope.zip")


def _autograder(made_by_otter: Path, record: dict) -> bytes:
    """Otter's autograder, with our record and our plugin.

    psolab goes among its files, and not its requirements: the image is built before the files are added.
    """
    with zipfile.ZipFile(made_by_otter) as archive:
        contents = {file: archive.read(file).decode() for file in archive.namelist()}
    ours = {"show_hidden": True, "plugins": ["psolab._classroom.gradescope.Plugin"]}
    contents["otter_config.json"] = json.dumps(json.loads(contents["otter_config.json"]) | ours, indent=1)
    contents["run_otter.py"] = (installing.TEMPLATES / "run_otter.txt").read_text("utf-8")
    contents[RECORD] = contents[f"files/{RECORD}"] = json.dumps(record, indent=1)
    return zipped(contents | {f"files/{path}": source for path, source in package_copy.whole().items()})


def _add_stamp(notebook: NotebookNode, stamp: Stamp) -> None:
    notebook.metadata.psolab = asdict(stamp)
    # Some editors drop a notebook's metadata, so the stamp also stands in a cell.
    first = next(cell for cell in notebook.cells if cell.cell_type == "code")
    first.source += f"\n\n{STAMP_COMMENT}{json.dumps(asdict(stamp))}"


def _questions(master: NotebookNode) -> tuple[list[str], dict[str, dict]]:
    """The names of the coding questions, and the text and marking guide of each written one."""
    coded: list[str] = []
    written: dict[str, dict] = {}
    block, question = "", None
    for cell in master.cells:
        if cell.cell_type == "raw":
            block = cell.source.partition("\n")[0].strip().upper()
        if cell.cell_type == "raw" and block == "# BEGIN QUESTION":
            config, question = yaml.safe_load(cell.source), None
            if config.get("manual"):
                question = {"points": config.get("points", 0), "prompt": "", "guide": "", "cell": cell.id}
                written[config["name"]] = question
            else:
                coded.append(config["name"])
        elif question and cell.cell_type == "markdown" and block == "# BEGIN QUESTION":
            question.update(prompt=question["prompt"] + cell.source + "\n\n", cell=cell.id)
        elif question and cell.cell_type == "markdown" and block == "# BEGIN SOLUTION":
            question["guide"] += cell.source + "\n\n"
    return coded, written


def _run_solution(source: Path, target: Path) -> None:
    """Execute the teacher's copy, which must get full marks, and save it with its outputs as `target`."""
    notebook = nbformat.read(source, 4)
    verdict = "marks = grader.check_all()\nassert marks.total == marks.possible, marks.summary()"
    notebook.cells.append(nbformat.v4.new_code_cell(verdict))
    nbformat.write(notebook, source)
    failed = layout.project_root() / "build/failed" / f"{source.stem}-solution.ipynb"
    kernel.execute(layout.Notebook(f"The solution of {source.stem}", source), {}, "{}", target, failed)
    notebook = nbformat.read(target, 4)
    # The checks are not beside the teacher's copy, so the cells that call them would fail in a second run.
    del notebook.cells[-3:]  # otter's two closing cells, and the verdict
    del notebook.metadata["papermill"]
    notebook.cells = [cell for cell in notebook.cells if not cell.source.startswith("grader.check")]
    nbformat.write(notebook, target)
