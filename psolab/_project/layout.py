"""Where the notebooks are, and where their results go."""

import difflib
import json
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import click
from click import ClickException

from psolab._support.files import read_text

PACKAGE = Path(__file__).resolve().parents[1]
NOTEBOOK_FILE = re.compile(r"\d+_([\w-]+)\.ipynb")
NOTEBOOK_MEGABYTES, DEEPEST = 100, 100
TOO_DEEP = f"it is nested deeper than the limit of {DEEPEST} levels"
NOT_NOTEBOOKS = {  # a pattern in a file that is not JSON, and what it means
    r"\A\s*\Z": "it is empty",
    r"\A\s*<[!h]": "it is a web page. Download the raw file",
    r"(?m)^<{7} ": "it holds a merge conflict. Resolve it",
}


class UserPath(click.Path):
    """A path on the command line. The shell leaves `~` alone in `--out=~/runs`, and so does make."""

    def __init__(self, **checks: Any) -> None:
        super().__init__(path_type=Path, **checks)

    def convert(self, value: Any, *context: Any) -> Any:
        return super().convert(os.path.expanduser(value), *context)


def project_root() -> Path:
    """The checkout or `psolab init` folder that we are in, or else the current folder."""
    here = Path.cwd()
    return next((p for p in (here, *here.parents) if (p / "notebooks" / "published").is_dir()), here)


def shipped_notebooks() -> Path:
    """The notebooks that came with the package: inside it when installed, beside it in a checkout."""
    installed = PACKAGE / "_notebooks"
    return installed if installed.is_dir() else PACKAGE.parent / "notebooks"


def notebooks_folder() -> Path:
    """The project's own notebooks if we are in a project, or else those that came with the package."""
    own = project_root() / "notebooks"
    return own if (own / "published").is_dir() else shipped_notebooks()


def shown(path: Path) -> str:
    """A path as short as it can be said from the current folder."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The sentences that follow "there is no such name"."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(known) or '(none)'}."


def read_notebook(path: Path) -> dict[str, Any]:
    """A notebook as plain JSON, since nbformat is slow to import. Each cell's source is one text."""
    try:
        text = read_text(path, NOTEBOOK_MEGABYTES, warn=lambda guess: click.echo(guess, err=True))
    except ValueError as error:
        raise ClickException(str(error)) from None
    try:
        return _tidied(json.loads(text))
    except json.JSONDecodeError as error:
        causes = (cause for sign, cause in NOT_NOTEBOOKS.items() if re.search(sign, text))
        cause = next(causes, f"its JSON is broken or cut short at line {error.lineno}")
    except RecursionError:
        cause = TOO_DEEP
    except ValueError as error:
        cause = str(error)
    except (KeyError, TypeError, AttributeError):
        cause = "it has no list of cells as Jupyter writes them. Open it in JupyterLab, and save it again"
    raise ClickException(f"{shown(path)} is not a valid notebook: {cause}.")


def _tidied(notebook: Any) -> dict[str, Any]:
    """The notebook with the parts that other tools leave out. Raise ValueError if it is nested too deeply."""
    level = [notebook]  # the lists and dictionaries at one depth
    for _ in range(DEEPEST):
        inside = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for items in inside for item in items if isinstance(item, dict | list)]
    if level:
        raise ValueError(TOO_DEEP)
    for cell in notebook["cells"]:
        cell["source"] = "".join(cell.get("source") or "").replace("\r\n", "\n")
        cell["metadata"] = dict(cell.get("metadata") or {})
        if cell["cell_type"] == "code":  # Tools that strip outputs may drop these.
            cell.update({"outputs": [], "execution_count": None} | cell)
    return {"nbformat": 4, "nbformat_minor": 4, **notebook, "metadata": dict(notebook.get("metadata") or {})}


@dataclass(frozen=True)
class Notebook:
    """One notebooks/NN_name.ipynb."""

    name: str
    path: Path

    @cached_property
    def content(self) -> dict[str, Any]:
        return read_notebook(self.path)

    @property
    def extra(self) -> str | None:
        """The optional dependencies that it needs. Such a notebook runs only when asked for by name."""
        return self.content["metadata"].get("psolab", {}).get("extra")

    @property
    def interactive(self) -> bool:
        """Whether it is for JupyterLab alone, and writes no results."""
        return self.content["metadata"].get("psolab", {}).get("interactive", False)

    @property
    def searches(self) -> bool:
        """Whether it calls `reporting.reconstruct`."""
        code = (cell["source"] for cell in self.content["cells"] if cell["cell_type"] == "code")
        return any(re.search(r"\breconstruct\(", source) for source in code)

    @property
    def title(self) -> str:
        prose = "\n".join(c["source"] for c in self.content["cells"] if c["cell_type"] == "markdown")
        heading = re.search(r"^# +(.+)", prose, re.MULTILINE)
        return heading[1].strip() if heading else self.name

    @property
    def parameters_cell(self) -> str:
        tagged = (c for c in self.content["cells"] if "parameters" in c["metadata"].get("tags", []))
        return next((cell["source"] for cell in tagged), "")


def all_notebooks() -> list[Notebook]:
    """Every notebook, in reading order."""
    found: dict[str, Notebook] = {}
    for path in sorted(notebooks_folder().glob("*.ipynb")):
        if match := NOTEBOOK_FILE.fullmatch(path.name):
            name = match[1]
            if name in found:
                raise ClickException(f"{found[name].path.name} and {path.name} share a name. Rename one.")
            found[name] = Notebook(name, path)
    return list(found.values())


def select(names: Sequence[str]) -> list[Notebook]:
    """The named notebooks. With no names, all that write results and need no extra."""
    known = {notebook.name: notebook for notebook in all_notebooks()}
    if not names:
        return [notebook for notebook in known.values() if not notebook.extra and not notebook.interactive]
    # Tab completion gives notebooks/03_tangent.ipynb or figures/tangent/, which are as clear as the name.
    names = [name if name in known else re.sub(r"^\d+_", "", Path(name).stem) for name in names]
    files = list(notebooks_folder().glob("*.ipynb"))
    for name in names:
        if name not in known:
            if any(path.stem.endswith(name) and not NOTEBOOK_FILE.fullmatch(path.name) for path in files):
                raise ClickException(
                    f"To run {name!r}, name its file like 11_my-paper.ipynb, with no spaces."
                )
            raise ClickException(f"There is no notebook {name!r}. {suggestion(name, known)}")
    return [known[name] for name in dict.fromkeys(names)]
