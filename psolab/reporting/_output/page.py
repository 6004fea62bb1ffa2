"""What a notebook shows and saves: prose, figures, tables and a README."""

import base64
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

from .._plots.style import RC
from . import tables
from .pictures import save_gif, save_png

UNDATED: dict[str, Any] = {"png": None, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


class Page:
    def __init__(self, name: str, title: str, formats: Sequence[str]) -> None:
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
        """Display prose, typically an f-string with computed numbers."""
        display(Markdown(_unindented(markdown)))

    def figure(self, key: int | str, figure: Figure, caption: str, alt: str) -> None:
        """Save and display a figure: key 3 gives fig03.png, and "ablation" gives fig_ablation.png."""
        self._save_figure(*stem_and_label("fig", "Figure", key), figure, caption, alt)

    def animation(self, key: str, frames: Iterable[bytes], caption: str, alt: str, fps: float = 10) -> None:
        """Save and display a GIF. Each frame is a PNG picture, such as `SwarmView.png` gives."""
        stem, label = stem_and_label("fig", "Animation", key)
        path = self.out / f"{stem}.gif"
        save_gif(frames, path, fps)
        source = "data:image/gif;base64," + base64.b64encode(path.read_bytes()).decode()
        display(HTML(f'<img src="{source}" alt="{escape(alt)}" style="max-width: 100%">'))
        self._describe(stem, label, caption, f"![{tables.markdown_text(alt)}]({path.name})")

    def table(
        self, key: int | str, table: pd.DataFrame, caption: str, digits: int = 4, *, fold: bool = False
    ) -> None:
        """Save and display a table: key 3 gives table03.csv and .tex, and "gains" gives table_gains.csv."""
        stem, label = stem_and_label("table", "Table", key)
        rows = tables.as_rows(table, digits)
        self._show_table(stem, label, caption, rows, self._save_table(stem, rows, caption), fold)

    def _conclude(self, finding: str, first: Sequence[str]) -> None:
        """Display the finding, and write README.md with it and all the sections, these first."""
        finding = _unindented(finding)
        self.say(f"{finding}\n\n{self._notice}")
        order = sorted(self._sections, key=lambda stem: [stem != leading for leading in first])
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
        display(
            HTML(
                f"<details><summary>Show all {len(rows) - 1} rows</summary>{html}</details>" if fold else html
            )
        )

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
    """Markdown would take the indented lines of a string in Python code for a block of code."""
    return re.sub(r"(?m)^ {4,}", "", markdown).strip()
