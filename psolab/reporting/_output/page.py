"""What a notebook shows and saves: prose, figures, tables and a README."""

import base64
import inspect
import json
import os
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import HTML, Image, Markdown, display
from matplotlib.figure import Figure

from ..._support import checks
from .._plots.style import RC
from . import tables
from .pictures import save_gif, save_png

UNDATED: dict[str, Any] = {"png": None, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


class Page:
    """The half of a `Report` that shows and saves things, and knows nothing of published numbers."""

    def __init__(self, name: str, title: str, formats: Sequence[str]) -> None:
        formats = checks.listed(formats)
        if unknown := sorted(set(formats) - set(UNDATED)):
            raise ValueError(f"formats must be a list drawn from {list(UNDATED)}, but holds {unknown}")
        self._name, self._title, self._formats = name, title, formats
        context = json.loads(os.environ.get("PSOLAB_CONTEXT") or "{}")
        self.out = Path(context.get("out") or f"../build/lab/{name}")
        self.out.mkdir(parents=True, exist_ok=True)
        self.resources: dict[str, Any] = {
            "jobs": context.get("jobs"),
            "cache": context.get("cache", "../build/cache"),
            "client": context.get("scheduler"),
        }
        # Keyed, so that running a cell again replaces what it made before.
        self._sections: dict[str, str] = {}
        self._stamp = self._notice = ""
        if context.get("protocol", "paper") != "paper":
            changed = ", ".join(f"{key} = {value}" for key, value in context.get("changed", {}).items())
            self._stamp = f"This {context['protocol']} run is not the paper's protocol"
            self._notice = f"> **{self._stamp}** ({tables.markdown_text(changed)}). "
            self._notice += (
                "Its verdicts say nothing about the paper, and the text describes the default run."
            )
            self.say(self._notice)
        elif not context:
            self._notice = "> If you changed a parameter, this run is not the paper's protocol."
        plt.rcParams.update(RC)

    def say(self, markdown: str) -> None:
        """Display prose, typically an f-string with computed numbers.

        Parameters
        ----------
        markdown : str
            The text. A triple-quoted string loses the indentation that it owes to the code around it.
            Nested lists and indented code keep theirs.

        Examples
        --------
        >>> from psolab.reporting import Report
        >>> report = Report("demo", "A demonstration")
        >>> report.say(f"The swarm took **{17 + 25}** iterations.")
        """
        display(Markdown(_unindented(markdown)))

    def figure(self, key: int | str, figure: Figure, caption: str, alt: str) -> None:
        """Save a figure in each of the report's formats, display it, and close it.

        Parameters
        ----------
        key : int or str
            The paper's number for it, or a word: 3 gives fig03.png, and "ablation" gives fig_ablation.png.
        figure : matplotlib.figure.Figure
            The picture.
        caption : str
            Plain text to go under it. Write ω, and not its LaTeX.
        alt : str
            What the picture shows, for those who cannot see it.

        Examples
        --------
        >>> from psolab import reporting, schedules
        >>> report = reporting.Report("demo", "A demonstration")
        >>> figure = reporting.plot_schedules({"linear": schedules.linear()}, iterations=100)
        >>> report.figure(3, figure, "The weight over a run.", "A falling line.")
        >>> (report.out / "fig03.png").exists()
        True
        """
        self._save_figure(*stem_and_label("fig", "Figure", key), figure, caption, alt)

    def animation(self, key: str, frames: Iterable[bytes], caption: str, alt: str, fps: float = 10) -> None:
        """Save and display a GIF.

        Parameters
        ----------
        key : str
            A word that names it: "swarm" gives fig_swarm.gif.
        frames : iterable of bytes
            PNG pictures of one size, such as `SwarmView.png` gives.
        caption : str
            Plain text to go under it.
        alt : str
            What the animation shows, for those who cannot see it.
        fps : float
            Frames per second.

        Examples
        --------
        >>> import numpy as np
        >>> from psolab import problem, reporting
        >>> positions = np.linspace([[4, 4], [-4, 2]], 0, 3)  # two particles head for the origin
        >>> view = reporting.SwarmView(problem("sphere", 2), (-5, 5), positions)
        >>> report = reporting.Report("demo", "A demonstration")
        >>> report.animation("swarm", map(view.png, range(3)), "Two steps.", "Two dots meet.")
        """
        stem, label = stem_and_label("fig", "Animation", key)
        path = self.out / f"{stem}.gif"
        width = save_gif(frames, path, fps)
        source = "data:image/gif;base64," + base64.b64encode(path.read_bytes()).decode()
        display(HTML(f'<img src="{source}" alt="{escape(alt)}" width="{width}" style="max-width: 100%">'))
        self._describe(stem, label, caption, f"![{tables.markdown_text(alt)}]({path.name})")

    def table(
        self, key: int | str, table: pd.DataFrame, caption: str, digits: int = 4, *, fold: bool = False
    ) -> None:
        """Save a table as CSV and LaTeX, and display it.

        Cells are plain text. One that a spreadsheet would run as a formula gets a leading apostrophe in
        the CSV. The LaTeX needs the packages booktabs and graphicx. A table that is wider than the line
        shrinks to fit it, and one of more than 36 rows comes in parts.

        Parameters
        ----------
        key : int or str
            The paper's number for it, or a word: 3 gives table03.csv, and "gains" gives table_gains.csv.
        table : pandas.DataFrame
            Its index is shown too, unless it has no name and only numbers the rows, as 0, 1, 2 or
            ``range(1, 4)`` does. To hide any other, pass ``table.reset_index(drop=True)``.
        caption : str
            Plain text to go above it.
        digits : int
            The significant digits of a number that is not whole.
        fold : bool
            Show the rows only when the reader asks.

        Examples
        --------
        >>> import pandas as pd
        >>> from psolab.reporting import Report
        >>> report = Report("demo", "A demonstration")
        >>> errors = pd.DataFrame({"error": [0.12345, 6.789]}, pd.Index([10, 30], name="dim"))
        >>> report.table(3, errors, "Final errors.", digits=2)
        >>> print((report.out / "table03.csv").read_text())
        dim,error
        10,0.12
        30,6.8
        """
        stem, label = stem_and_label("table", "Table", key)
        rows = tables.as_rows(table, digits)
        self._show_table(stem, label, caption, rows, self._save_table(stem, rows, caption), fold)

    def _conclude(self, finding: str, first: Sequence[str]) -> None:
        """Display the finding, and write README.md with it and all the sections, these first."""
        finding = _unindented(finding)
        self.say(f"{finding}\n\n{self._notice}")
        leading = [stem for stem in first if stem in self._sections]
        order = leading + [stem for stem in self._sections if stem not in first]
        parts = [f"# {tables.markdown_text(self._title)}", self._notice, finding]
        self._write("README.md", "\n\n".join(filter(None, parts + [self._sections[s] for s in order])) + "\n")

    def _save_table(self, stem: str, rows: tables.Rows, caption: str) -> str:
        self._write(f"{stem}.csv", tables.to_csv(rows))
        self._write(f"{stem}.tex", tables.to_latex(rows, f"{caption} {self._stamp}"))
        return f"[CSV]({stem}.csv), [LaTeX]({stem}.tex)"

    def _show_table(
        self, stem: str, label: str, caption: str, rows: tables.Rows, links: str, fold: bool
    ) -> None:
        self._describe(stem, label, caption, f"{tables.to_markdown(rows)}\n\n{links}")
        html = tables.to_html(rows)
        if fold:
            html = f"<details><summary>Show all {len(rows) - 1} rows</summary>{html}</details>"
        display(HTML(html))

    def _save_figure(self, stem: str, label: str, figure: Figure, caption: str, alt: str) -> None:
        self._mark(figure)
        path = self.out / f"{stem}.png"  # always, since the README and the notebook show it
        width = save_png(figure, path)
        for suffix in set(self._formats) - {"png"}:
            figure.savefig(path.with_suffix(f".{suffix}"), bbox_inches="tight", metadata=UNDATED[suffix])
        plt.close(figure)
        display(Image(path.read_bytes(), alt=alt, width=width // 2))
        self._describe(stem, label, caption, f"![{tables.markdown_text(alt)}]({path.name})")

    def _mark(self, figure: Figure) -> None:
        if self._stamp:
            figure.text(1, 0, self._stamp, ha="right", va="top", size=7, color="0.4")

    def _describe(self, stem: str, label: str, caption: str, body: str) -> None:
        self._sections[stem] = f"## {label}\n\n{tables.markdown_text(caption)}\n\n{body}"
        text = f"<b>{label}.</b> {escape(caption)}"
        display(HTML(f'<p id="{stem}" class="tex2jax_ignore mathjax_ignore">{text}</p>'))

    def _write(self, name: str, text: str) -> None:
        (self.out / name).write_text(text, encoding="utf-8", newline="\n")


def stem_and_label(prefix: str, kind: str, key: int | str) -> tuple[str, str]:
    """A file's stem, and the label of its caption."""
    if not re.fullmatch(r"[A-Za-z0-9][\w-]*", str(key), re.ASCII):
        raise ValueError(f"{key!r} cannot name a file: use the paper's number, or a word such as 'ablation'")
    if str(key).isdigit():
        return f"{prefix}{int(key):02}", f"{kind} {key}"
    return f"{prefix}_{key}", f"{kind} ({str(key).replace('_', ' ')})"


def _unindented(markdown: str) -> str:
    """Take away the indentation that a string owes to the Python code around it, and no other."""
    first, _, rest = markdown.rstrip().partition("\n")
    if not first.strip():  # the text starts under the quotes, so its first line shows the margin
        rest = rest.lstrip("\n")
        margin = len(rest) - len(rest.lstrip(" "))
        return re.sub(rf"(?m)^ {{,{margin}}}", "", rest)
    opens_a_list_or_code = re.match(r" {4}| *([-*+]|\d+[.)]) ", first)
    code_follows = rest.startswith("\n") and not re.search(r"[.!?][*_)]*$", rest)  # prose ends in a full stop
    if opens_a_list_or_code or code_follows:
        return markdown.rstrip()
    return inspect.cleandoc(markdown).rstrip()
