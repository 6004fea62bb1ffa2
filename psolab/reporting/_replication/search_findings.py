"""What a search found: the best settings, the choices that are pinned down, and the claims that survive."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from .._output.tables import markdown_text
from .._plots.style import COLOURS, literal, panels, styled
from .._statistics.differences import LEVEL
from .report import Report

CHANCE = 0.03  # the share of numbers that may differ for the right algorithm
CAPTION = (
    "A row for each choice. Its first value is the one as described, and wins a near tie. Dark is the "
    "best, light is about as good, and grey fitted clearly worse wherever we tried it. The number says how "
    "much worse: over {:.0f} is beyond luck. “Favoured” beat its rivals in the combinations that we tried, "
    "and “pinned” in every combination of these values."
)


@dataclass(frozen=True, repr=False)
class Reconstruction:
    """What `reconstruct` found. A combination of settings has one value for each choice.

    Attributes
    ----------
    choices : pandas.DataFrame
        The declared choices, with their values and sources.

    See Also
    --------
    reconstruct : Makes one, and has an example.
    """

    _report: Report
    _suffix: str  # of its files' names
    _values: dict[str, dict[str, Any]]  # {choice: {label: value}}
    _found: dict[str, Any]  # what the stored search holds
    choices: pd.DataFrame

    @property
    def tried(self) -> pd.DataFrame:
        """A row of labels for each combination tried, best first, with its ``loss`` above the lowest."""
        table = pd.DataFrame(self._found["tried"], columns=[*self._values, "loss"])
        for name, labels in self._values.items():
            table[name] = table[name].map(dict(enumerate(labels)))
        return table

    @property
    def plausible(self) -> pd.DataFrame:
        """The rows of `tried` that luck alone could have put behind the best."""
        return self.tried.query(f"loss <= {self._found['margin']}")

    @property
    def labels(self) -> dict[str, str]:
        """The label of each choice's value in the best combination."""
        return self.tried.iloc[0][list(self._values)].to_dict()  # type: ignore[return-value]

    @property
    def settings(self) -> dict[str, Any]:
        """The best combination, as ``{choice: value}``: the fitted settings."""
        return {name: self._values[name][label] for name, label in self.labels.items()}

    @property
    def printed(self) -> dict[str, Any]:
        """The first value of each choice: the settings as the paper describes them."""
        return {name: next(iter(values.values())) for name, values in self._values.items()}

    @property
    def favoured(self) -> dict[str, str]:
        """The choices, with their labels, whose other values were each tried and always fitted worse.

        This is a hint, and no proof: another value may fit in a combination that was not tried.
        """
        tried, plausible = self.tried.nunique(), self.plausible.nunique()
        return {
            name: label
            for name, label in self.labels.items()
            if plausible[name] == 1 and tried[name] == len(self._values[name]) > 1
        }

    @property
    def pinned(self) -> dict[str, str]:
        """The `favoured` choices for which every combination with another value was tried and ruled out.

        That takes at least half of the grid. Nothing is pinned unless the best combination `fits`. A pin
        can still be wrong if the paper's true settings are not among the choices.
        """
        pinned = {}
        for name, label in self.favoured.items():
            rivals = self._grid - self._grid // len(self._values[name])  # combinations with another value
            if self.fits and (self.tried[name] != label).sum() == rivals:
                pinned[name] = label
        return pinned

    @property
    def fits(self) -> bool:
        """Whether, on fresh seeds, the best combination misses no more than chance allows, and none by far.

        A search stored in format 1 was not checked for far misses.
        """
        differ, tested = self._found["differ"], self._found["agree"] + self._found["differ"]
        chance_of_so_many = stats.binom.sf(differ - 1, tested, CHANCE)
        return bool(tested and chance_of_so_many >= LEVEL and not self._found.get("far misses"))

    @property
    def beats_printed(self) -> bool:
        """Whether it does clearly better than `printed` on fresh seeds and numbers kept from the search."""
        return bool(self._found["gain"] > self._found["gain needed"])

    @property
    def shares(self) -> pd.Series:
        """For each claim, the share of the plausible combinations that support it. It is no probability."""
        return pd.Series(self._found["claims"], dtype=float).rename_axis("claim")

    @property
    def outcome(self) -> str:
        """What the search found, in two plain sentences for ``report.say``."""
        changes = [
            (name, label) for name, label in self.labels.items() if label != next(iter(self._values[name]))
        ]
        best = markdown_text("; ".join(f"{name} = {label}" for name, label in changes))
        closest = f"Of the {len(self.tried)} combinations of settings that we tried, the closest to the paper"
        whole = "its numbers fit" if self.fits else "nothing that we tried fits all the paper's numbers"
        if not changes:
            return f"{closest} is the one that it describes, and {whole}."
        better = "does clearly better" if self.beats_printed else "does not do clearly better"
        whole = "it fits the paper's numbers as a whole" if self.fits else whole
        return (
            f"{closest} has {best}. On numbers kept from the search it {better} than the settings as "
            f"described, {'and' if self.fits == self.beats_printed else 'but'} {whole}."
        )

    @property
    def summary(self) -> str:
        """The counts behind the `outcome`, as a paragraph of Markdown."""
        found = self._found
        text = (
            f"We tried {len(self.tried)} of the {self._grid:,} combinations on {found['fitted']} of the "
            f"paper's numbers, and kept {found['unseen']} aside. That leaves {len(self.plausible)} "
            "plausible: the best, and any that only luck may have put behind it. We then reran the best. "
            f"On the numbers kept aside, **{'it' if self.beats_printed else 'nothing clearly'} beats the "
            f"settings as described**. Of all {found['agree'] + found['differ']} numbers that the rerun can "
            f"test, it misses {found['differ']} (the score comes from other runs, so its count can differ). "
        )
        text += "**It fits**, as closely as luck allows." if self.fits else "**Nothing that we tried fits.**"
        if "far misses" not in found:
            text += " This search is in an older format, and was not checked for single large misses."
        elif far := found["far misses"]:
            *where, number = map(markdown_text, far[0])
            text += f" It misses {len(far)} by far. "
            text += f"The worst miss is where the paper has {number} ({', '.join(where)})."
        if untested := markdown_text("; ".join(self._untested)):
            text += f" These choices move no number that we fitted, so they were not tested: {untested}."
        return text

    @property
    def _grid(self) -> int:
        return math.prod(len(labels) for labels in self._values.values())

    @property
    def _untested(self) -> list[str]:
        """The choices that we changed, with all else the same, and never saw the loss move."""
        tried = self.tried.assign(_=0)  # The constant keeps a table of one choice from emptying.
        untested = []
        for name in self._values:
            others = tried.drop(columns=name)
            differs_only_here = others.drop(columns="loss").duplicated()
            has_same_loss_too = others.duplicated()
            if differs_only_here.any() and has_same_loss_too[differs_only_here].all():
                untested.append(name)
        return untested

    @styled
    def plot(self, ax: Axes | None = None) -> Any:
        """Draw a row of tiles for each choice. A tile gives the least loss of any combination with its value.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the tiles.

        Examples
        --------
        >>> from pathlib import Path
        >>> from psolab.reporting import Report, predict, reconstruct
        >>> Path("published").mkdir(exist_ok=True)
        >>> header = "item,row,column,statistic,published\\n"
        >>> _ = Path("published/demo.csv").write_text(header + "T,a,x,exact,3.0\\nT,b,x,exact,3.0")
        >>> report, choices = Report("demo", "A demonstration"), {"x": ([1, 2, 3], "unstated")}
        >>> search = reconstruct(report, choices, lambda s, *_: s["x"], lambda x, _: predict("exact", x))
        >>> search.plot().savefig("choices.png")
        """
        ax = ax or panels(figsize=(7.5, 0.2 + 0.42 * len(self._values)))[1][0]
        best, margin = self.labels, self._found["margin"]
        states = dict.fromkeys(self.favoured, "favoured") | dict.fromkeys(self.pinned, "pinned")
        states |= dict.fromkeys(self._untested, "not tested")
        for y, (name, labels) in enumerate(self._values.items()):
            least, width = self.tried.groupby(name)["loss"].min().reindex(list(labels)), 1 / len(labels)
            for x, (label, loss) in enumerate(least.items()):
                is_best = label == best[name] and states.get(name) != "not tested"
                fill = COLOURS[0] if is_best else "#BBDDF2" if loss <= margin else "0.95"
                ax.barh(y, width, 0.9, x * width, color=fill, edgecolor="white", linewidth=2)
                text = f"{literal(str(label))}\n" + ("not tried" if pd.isna(loss) else f"+{loss:.0f}")
                ink = "white" if is_best else "0.2"
                ax.text((x + 0.5) * width, y, text, ha="center", va="center", size=7.5, color=ink)
            ax.text(1.01, y, states.get(name, "narrowed" if (least > margin).any() else "open"), va="center")
        ax.set_yticks(range(len(self._values)), map(literal, self._values))
        ax.set(xlim=(0, 1), ylim=(len(self._values) - 0.5, -0.5), xticks=[], frame_on=False)
        ax.tick_params(length=0, grid_alpha=0)
        return ax.figure

    def show(self) -> None:
        """Display the `plot`, the `summary` and the `shares`, and save fig_choices and table_shares.

        This is the audit, so it belongs in a folded section. The `outcome` is for the reader.

        Examples
        --------
        >>> from pathlib import Path
        >>> from psolab.reporting import Report, predict, reconstruct
        >>> Path("published").mkdir(exist_ok=True)
        >>> header = "item,row,column,statistic,published\\n"
        >>> _ = Path("published/demo.csv").write_text(header + "T,a,x,exact,3.0\\nT,b,x,exact,3.0")
        >>> report, choices = Report("demo", "A demonstration"), {"x": ([1, 2, 3], "unstated")}
        >>> search = reconstruct(report, choices, lambda s, *_: s["x"], lambda x, _: predict("exact", x))
        >>> search.show()
        >>> (report.out / "fig_choices.png").exists()
        True
        """
        alt = f"A row of values for each choice. Favoured: {', '.join(self.favoured) or 'none'}."
        self._report.figure(f"choices{self._suffix}", self.plot(), CAPTION.format(self._found["margin"]), alt)
        self._report.say(self.summary)
        if len(self.shares):
            judged, plausible = self._found["judged"], len(self.plausible)
            caption = f"Do the claims depend on our guess? We tested them under {judged} of the {plausible} "
            caption += "plausible combinations of settings, spread evenly from the best to the worst."
            table = self.shares.map("{:.0%}".format).to_frame("supported in")
            self._report.table(f"shares{self._suffix}", table, caption)
