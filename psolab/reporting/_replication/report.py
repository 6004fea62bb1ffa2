"""A notebook's report: its page, with the verdicts on a paper's numbers and claims."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ..._support import checks
from .._output import tables
from .._output.page import Page, stem_and_label
from . import scorecard as cards
from .calibration import calibrate
from .claims import Claim, Fact, Judgement, judged, side_by_side
from .published import KEY, read_published
from .verdicts import Prediction

READINGS = ("printed", "reconstructed")
LONG = 14  # a table of verdicts with more rows is folded


class Report(Page):
    """The outputs of the notebook `name`. Creating one also sets Matplotlib's style.

    methods: "row" or "column", whichever names the method in the published numbers. It turns on the controls.
    """

    def __init__(
        self, name: str, title: str, formats: Sequence[str] = ("png",), *, methods: str | None = None
    ) -> None:
        if methods is not None:
            checks.choice("methods", methods, ["row", "column"])
        super().__init__(name, title, formats)
        self._methods = methods
        self._scores: dict[str, pd.DataFrame] = {}
        self._predictions: dict[str, list[Prediction]] = {}
        self._calibrations: dict[str, tuple[pd.DataFrame, dict[str, float]]] = {}
        self._claims: dict[tuple[str, str], Claim | Fact] = {}

    def paper_table(self, key: int | str, item: str | Sequence[str], caption: str) -> None:
        """The paper's own table `item`, with ours, the interval and the verdict beside each number."""
        card, items = self._card(), [item] if isinstance(item, str) else item
        for name in items:
            checks.choice("item", name, list(card["item"].unique()))
        stem, label = stem_and_label("table", "Table", key)
        bare, full = (tables.as_rows(t, 4) for t in cards.in_paper_form(card[card["item"].isin(items)]))
        links = self._save_table(stem, bare, caption)
        self._show_table(stem, label, f"{caption} {cards.LEGEND}", full, links, fold=len(full) > LONG)

    @cached_property
    def published(self) -> pd.DataFrame:
        """published/<name>.csv: item, row, column, statistic, published (text) and value (a float)."""
        return read_published(Path("published") / f"{self._name}.csv")

    def score(self, reading: str, predict: Callable[[Any], Prediction]) -> pd.DataFrame:
        """Judge every published number. `predict(cell)` gets each row of `published` in turn."""
        checks.choice("reading", reading, READINGS)
        rows, predictions = [], []
        for cell in self.published.itertuples(index=False):
            where = f"the {reading} reading of {', '.join(cell[:4])}"
            try:
                found = predict(cell)
            except Exception as error:
                error.add_note(f"while scoring {where}")
                raise
            if not isinstance(found, Prediction):
                raise ValueError(f"{where} is not covered: expected a Prediction, but got {found!r}")
            numbers = map(float, (found.typical, found.low, found.high))
            predictions.append(found)
            rows.append((*cell[:4], reading, cell.published, *numbers, found.verdict(cell.published)))
        columns = [*KEY, "reading", "published", "ours", "low", "high", "verdict"]
        more = cards.controls(self.published, predictions, self._methods) if self._methods else {}
        self._scores[reading] = pd.DataFrame(rows, columns=columns).assign(**more)
        self._predictions[reading] = predictions
        self._calibrations.pop(reading, None)
        return self._scores[reading].copy()

    @property
    def scores(self) -> pd.DataFrame:
        """The counts of each scored reading, with their controls and their spread between seeds."""
        rows = {
            reading: cards.tally(card) | (self._calibration(str(reading))[1] if self._methods else {})
            for reading, card in self._card().groupby("reading", sort=False)
        }
        counts = pd.DataFrame.from_dict(rows, orient="index").astype(object)  # a row then keeps its integers
        return counts.rename_axis("reading")

    def scorecard(self, groups: Mapping[str, tuple[str, str]] | None = None) -> pd.DataFrame:
        """Save and display the scores. `groups` is {name: (query, cause)}, for the numbers that differ."""
        card, scores = self._card(), self.scores
        if self._methods or groups:
            card["group"], differences = cards.grouped(card, groups or {})
        header, *rows = tables.as_rows(card, digits=4)
        for row, cell in zip(rows, card.itertuples(), strict=True):
            digits = cards.digits_of(cell.published, 4)
            row[6:9] = [tables.as_text(value, digits) for value in (cell.ours, cell.low, cell.high)]
        self._write("scorecard.csv", tables.to_csv([header, *rows]))
        words = " ".join(cards.in_words(*score) for score in scores.to_dict("index").items())
        alt = "A mark per published number, placed by how far ours is from it. Dots agree and crosses differ."
        figure = cards.plot_agreement(card, self._methods)
        self._save_figure("agreement", "Published against ours", figure, words, alt)
        self._sections["agreement"] += "\n\nEvery number, with its interval: [scorecard.csv](scorecard.csv)."
        if "group" in card:
            self.table(
                "differences", differences, "How many numbers differ in each reading, and the likely cause."
            )
        if self._methods:
            self._write("scores.csv", tables.to_csv(tables.as_rows(scores, digits=4)))
            self._show_calibration(scores)
        return card

    def claim(
        self, text: str, a: ArrayLike, b: ArrayLike, expect: str = "lower", *,
        reading: str = "printed", margin: float | None = None,
    ) -> None:  # fmt: skip
        """Note the claim that runs `a` are "lower" than runs `b`, or whatever else `expect` says."""
        checks.choice("reading", reading, READINGS)
        self._claims[text, reading] = Claim.about(a, b, expect, margin)

    def fact(self, text: str, holds: bool, evidence: str, *, reading: str = "printed") -> None:
        """Note a claim that needs no statistics, only a computed `holds`."""
        checks.choice("reading", reading, READINGS)
        self._claims[text, reading] = Fact(bool(holds), evidence)

    def claims(self) -> pd.DataFrame:
        """Judge the claims noted so far, under one Holm correction. Save claims.csv and display it."""
        judgements = judged(self._claims)
        rows = [(*key, *judgement) for key, judgement in judgements.items()]
        table = pd.DataFrame(rows, columns=["claim", "reading", *Judgement._fields])
        self._write("claims.csv", tables.to_csv(tables.as_rows(table, digits=2)))
        wide = tables.as_rows(side_by_side(judgements), digits=2)
        caption = "Tested at the 1% level, with Holm's correction. The effect is Cliff's delta, from −1 to 1."
        self._show_table("claims", "Claims", caption, wide, "[CSV](claims.csv)", fold=len(wide) > LONG)
        return table

    def finish(self, finding: str) -> None:
        """Display the main finding (Markdown), and write README.md with it and all that was shown."""
        if Path("published", f"{self._name}.csv").exists() and "agreement" not in self._sections:
            raise ValueError(f"published/{self._name}.csv is not covered: call report.scorecard() first")
        if self._claims and "claims" not in self._sections:
            raise ValueError("the claims have not been judged: call report.claims() first")
        self._conclude(finding, first=["agreement", "claims"])

    def _card(self) -> pd.DataFrame:
        if "printed" not in self._scores:
            raise ValueError("the scorecard needs report.score('printed', ...) first")
        return pd.concat([self._scores[name] for name in READINGS if name in self._scores], ignore_index=True)

    def _calibration(self, reading: str) -> tuple[pd.DataFrame, dict[str, float]]:
        if reading not in self._calibrations:
            card, found = self._scores[reading], self._predictions[reading]
            self._calibrations[reading] = calibrate(card, found, str(self._methods))
        return self._calibrations[reading]

    def _show_calibration(self, scores: pd.DataFrame) -> None:
        samples = [p._sample for predictions in self._predictions.values() for p in predictions]
        if not any(samples):  # exact digits have no interval to put on trial
            return
        rates = pd.concat({r: self._calibration(r)[0] for r in scores.index}, names=["reading", "statistic"])
        measured = sum(sample.measured for sample in samples if sample)
        spread = " and ".join(f"±{s['spread']:g} as {r}" for r, s in scores.iterrows())
        caption = "The verdicts on trial, with blocks of our own runs in the paper's place. "
        caption += f"With another seed, the count that agrees moves by about {spread}. "
        caption += f"Our runs are enough to measure the tails of {measured} of the {len(samples)} intervals."
        self.table("calibration", rates, caption, fold=True)
