"""What a search found: the best reading, the choices that are pinned down, and the claims that survive."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from .._output.tables import markdown_text
from .._plots.style import COLOURS, literal, panels, styled
from .report import Report

CHANCE = 0.03  # the share of numbers that may differ for the right algorithm


@dataclass(frozen=True, repr=False)
class Reconstruction:
    """Made by `reconstruct`. docs/reconstruction.md describes each member."""

    _report: Report
    _suffix: str
    _values: dict[str, dict[str, Any]]
    _found: dict[str, Any]
    choices: pd.DataFrame

    @property
    def tried(self) -> pd.DataFrame:
        """A row of labels per reading, best first, and its loss above the lowest."""
        table = pd.DataFrame(self._found["tried"], columns=[*self._values, "loss"])
        return table.assign(
            **{name: table[name].map(dict(enumerate(labels))) for name, labels in self._values.items()}
        )

    @property
    def plausible(self) -> pd.DataFrame:
        return self.tried.query(f"loss <= {self._found['margin']}")

    @property
    def labels(self) -> dict[str, str]:
        return {name: self.plausible[name].iloc[0] for name in self._values}

    @property
    def settings(self) -> dict[str, Any]:
        return {name: self._values[name][label] for name, label in self.labels.items()}

    @property
    def printed(self) -> dict[str, Any]:
        return {name: next(iter(values.values())) for name, values in self._values.items()}

    @property
    def pinned(self) -> dict[str, str]:
        """The choices whose other values were all tried, and ruled out."""
        one = self.plausible.nunique().eq(1) & self.tried.nunique().eq(pd.Series(self._values).map(len))
        return {name: label for name, label in self.labels.items() if one[name]}

    @property
    def fits(self) -> bool:
        tested = self._found["agree"] + self._found["differ"]
        return bool(tested and stats.binom.sf(self._found["differ"] - 1, tested, CHANCE) >= 0.01)

    @property
    def beats_printed(self) -> bool:
        return bool(self._found["gain"] > self._found["gain needed"])

    @property
    def shares(self) -> pd.Series:
        return pd.Series(self._found["claims"], dtype=float).rename_axis("claim")

    @property
    def outcome(self) -> str:
        """What the search found, in two plain sentences for ``report.say``."""
        changes = [
            markdown_text(f"{name} = {label}")
            for name, label in self.labels.items()
            if label != next(iter(self._values[name]))
        ]
        tried = f"Of the {len(self.tried)} combinations of settings that we tried, the closest to the paper"
        if not changes:
            whole = "It fits the paper's numbers." if self.fits else "Even that does not fit all its numbers."
            return f"{tried} is the one that it describes. {whole}"
        better = "clearly better" if self.beats_printed else "not clearly better"
        whole = (
            "taken together, the paper's numbers fit it" if self.fits else "nothing that we tried fits all"
        )
        return (
            f"{tried} has {'; '.join(changes)}. On numbers kept from the search, it does {better} than the "
            f"settings as described, {'and' if self.fits == self.beats_printed else 'but'} {whole}."
        )

    @property
    def summary(self) -> str:
        found, grid = self._found, pd.Series(self._values).map(len).astype(float).prod()
        best = "; ".join(markdown_text(f"{name} = {label}") for name, label in self.labels.items())
        differ = f"it misses {found['differ']} of {found['agree'] + found['differ']} testable numbers"
        return " ".join([
            f"We tried {len(self.tried)} of {grid:,.0f} readings on {found['fitted']} of the published",
            f"numbers, which leave {len(self.plausible)} plausible. The best has {best}.",
            f"On fresh seeds and the {found['unseen']} numbers that the search never saw,",
            f"**{'it' if self.beats_printed else 'nothing clearly'} beats the printed reading**",
            f"(a gain of {found['gain']:.1f}, where {found['gain needed']:.1f} would count).",
            f"It fits: {differ}, as chance allows." if self.fits else
            f"**Nothing that we tried fits** the whole: {differ}, so “plausible” means least bad.",
        ])  # fmt: skip

    @styled
    def plot(self, ax: Axes | None = None) -> Any:
        """A row of tiles per choice. Each gives the least loss of any reading with that value."""
        ax = ax or panels(figsize=(7.5, 0.2 + 0.42 * len(self._values)))[1][0]
        best, pinned = self.labels, self.pinned
        for y, (name, labels) in enumerate(self._values.items()):
            least, width = self.tried.groupby(name)["loss"].min().reindex(list(labels)), 1 / len(labels)
            for x, (label, loss) in enumerate(least.items()):
                fill = COLOURS[0] if label == best[name] else "#BBDDF2"
                fill = fill if loss <= self._found["margin"] else "0.95"
                ax.barh(y, width, 0.9, x * width, color=fill, edgecolor="white", linewidth=2)
                text = f"{literal(str(label))}\n" + ("not tried" if pd.isna(loss) else f"+{loss:.0f}")
                ink = "white" if fill == COLOURS[0] else "0.2"
                ax.text((x + 0.5) * width, y, text, ha="center", va="center", size=7.5, color=ink)
            state = "narrowed" if (least > self._found["margin"]).any() else "open"
            ax.text(1.01, y, "pinned" if name in pinned else state, va="center")
        ax.set_yticks(range(len(self._values)), map(literal, self._values))
        ax.set(xlim=(0, 1), ylim=(len(self._values) - 0.5, -0.5), xticks=[], frame_on=False)
        ax.tick_params(length=0, grid_alpha=0)
        return ax.figure

    def show(self) -> None:
        """Display and save the picture and the claims' shares, with the summary."""
        caption = (
            "Dark: the best reading. Light: also plausible. Grey: ruled out. The printed value comes first. "
            f"Under each value is its least extra loss: over {self._found['margin']:.0f} rules it out."
        )
        alt = f"A row of values for each choice. Pinned down: {', '.join(self.pinned) or 'none'}."
        self._report.figure(f"choices{self._suffix}", self.plot(), caption, alt)
        self._report.say(self.summary)
        if len(self.shares):
            caption = f"The share of {self._found['judged']} plausible readings that support each claim."
            table = self.shares.map("{:.0%}".format).to_frame("supported in")
            self._report.table(f"shares{self._suffix}", table, caption)
