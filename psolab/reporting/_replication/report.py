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
from .calibration import HEADINGS, calibrate
from .claims import CAPTION, TESTS_CAPTION, Claim, Fact, Judgement, judged, side_by_side
from .published import KEY, read_published
from .verdicts import Prediction
from .words import WORDS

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
        self._findings: dict[tuple[str, str], Claim | Fact] = {}  # our own claims
        # `reconstruct` notes each search here, by its part: which numbers it was fitted to, and if it fits.
        self._searches: dict[str, tuple[pd.Series, bool]] = {}

    def paper_table(self, key: int | str, item: str | Sequence[str], caption: str) -> None:
        """The paper's own table `item`, with ours, the interval and the verdict beside each number."""
        card, items = self._card(), [item] if isinstance(item, str) else item
        for name in items:
            checks.choice("item", name, list(card["item"].unique()))
        card = card[card["item"].isin(items)]
        saved, shown = (cards.in_paper_form(card, for_reader) for for_reader in (False, True))
        stem, label = stem_and_label("table", "Table", key)
        links = self._save_table(stem, tables.as_rows(saved, 4), caption)
        rows = tables.as_rows(shown, 4)
        self._show_table(stem, label, f"{caption} {cards.LEGEND}", rows, links, fold=len(rows) > LONG)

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
        rows = cards.tallies(self._card())
        if self._methods:
            rows = {reading: counts | self._calibration(reading)[1] for reading, counts in rows.items()}
        counts = pd.DataFrame.from_dict(rows, orient="index").astype(object)  # a row then keeps its integers
        return counts.rename_axis("reading")

    @property
    def outcome(self) -> str:
        """How many of the paper's numbers we match, in one or two plain sentences for `say`."""
        return cards.outcome(cards.tallies(self._card()))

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
        alt = "A mark for each of the paper's numbers, placed by how far ours is from it."
        figure = cards.plot_agreement(card, self._methods)
        self._save_figure("agreement", "The paper's numbers against ours", figure, self.outcome, alt)
        self._show_scores(card, scores)
        if "group" in card and len(differences):
            self._table_in_words("differences", differences, "How many numbers differ, and the likely cause.")
        if self._methods:
            self._write("scores.csv", tables.to_csv(tables.as_rows(scores, digits=4)))
            self._show_calibration(scores)
        return card

    def claim(
        self, text: str, a: ArrayLike, b: ArrayLike, expect: str = "lower", *,
        reading: str = "printed", margin: float | None = None, ours: bool = False,
    ) -> None:  # fmt: skip
        """Note the claim that runs `a` are "lower" than runs `b`, or whatever else `expect` says."""
        checks.choice("reading", reading, READINGS)
        self._noted(ours)[text, reading] = Claim.about(a, b, expect, margin)

    def fact(
        self, text: str, holds: bool | None, evidence: str, *, reading: str = "printed", ours: bool = False
    ) -> None:
        """Note a claim that needs no statistics, only a computed `holds`: None if it cannot be tested."""
        checks.choice("reading", reading, READINGS)
        self._noted(ours)[text, reading] = Fact(None if holds is None else bool(holds), evidence)

    def claims(self, *, ours: bool = False) -> pd.DataFrame:
        """Judge and display the paper's claims (claims.csv) or ours (findings.csv)."""
        stem, label = ("findings", "Our findings") if ours else ("claims", "Claims")
        judgements = judged(self._noted(ours))
        rows = [(*key, *judgement) for key, judgement in judgements.items()]
        table = pd.DataFrame(rows, columns=["claim", "reading", *Judgement._fields])
        self._write(f"{stem}.csv", tables.to_csv(tables.as_rows(table, digits=2)))
        wide = tables.as_rows(side_by_side(judgements), digits=2)
        caption = CAPTION + TESTS_CAPTION if table["p"].notna().any() else CAPTION
        self._show_table(stem, label, caption, wide, f"[CSV]({stem}.csv)", fold=len(wide) > LONG)
        return table

    def finish(self, finding: str) -> None:
        """Display the main finding (Markdown), and write README.md with it and all that was shown."""
        if Path("published", f"{self._name}.csv").exists() and "agreement" not in self._sections:
            raise ValueError(f"published/{self._name}.csv is not covered: call report.scorecard() first")
        if self._claims and "claims" not in self._sections:
            raise ValueError("the claims have not been judged: call report.claims() first")
        if self._findings and "findings" not in self._sections:
            raise ValueError("our own claims have not been judged: call report.claims(ours=True) first")
        self._conclude(finding, first=["findings", "agreement", "scores", "claims"])

    def _noted(self, ours: bool) -> dict[tuple[str, str], Claim | Fact]:
        return self._findings if ours else self._claims

    def _card(self) -> pd.DataFrame:
        if "printed" not in self._scores:
            raise ValueError("the scorecard needs report.score('printed', ...) first")
        return pd.concat([self._scores[name] for name in READINGS if name in self._scores], ignore_index=True)

    def _calibration(self, reading: str) -> tuple[pd.DataFrame, dict[str, float]]:
        if reading not in self._calibrations:
            card, found = self._scores[reading], self._predictions[reading]
            self._calibrations[reading] = calibrate(card, found, str(self._methods))
        return self._calibrations[reading]

    def _table_in_words(self, key: str, table: pd.DataFrame, caption: str, fold: bool = False) -> None:
        """As `table`, but only the saved files keep the short names."""
        stem, label = stem_and_label("table", "Table", key)
        links = self._save_table(stem, tables.as_rows(table, 4), caption)
        shown = table.rename(index=WORDS, columns=WORDS | HEADINGS).rename_axis(index={"reading": "ours"})
        self._show_table(stem, label, caption, tables.as_rows(shown, 4), links, fold)

    def _show_scores(self, card: pd.DataFrame, scores: pd.DataFrame) -> None:
        shown = scores.filter(list(cards.COUNTS)).rename(columns=cards.COUNTS)
        if unseen := self._save_searches(card):
            shown["Numbers kept from the search"] = [counts["numbers"] for counts in unseen.values()]
            shown["… of which agree with ours"] = [counts["agree"] for counts in unseen.values()]
        caption = "A number agrees if a repeat of the paper's experiment with our code could well give it."
        caption += cards.explain_controls(card, self._methods)
        rows = tables.as_rows(shown.rename(index=WORDS).T.rename_axis("count"), digits=4)
        links = "Every number, with its range: [scorecard.csv](scorecard.csv)."
        self._show_table("scores", "The score", caption, rows, links, fold=False)

    def _save_searches(self, card: pd.DataFrame) -> dict[str, dict[str, Any]]:
        """Save whether each search fits. Save and return the counts on the numbers kept from them all."""
        if not self._searches:
            return {}
        rows = [[part, str(fits)] for part, (_, fits) in self._searches.items()]
        self._write("searches.csv", tables.to_csv([["part", "fits"], *rows]))
        # A number that is in no search, such as a rank, may derive from fitted ones. So it does not count.
        ever_fitted = pd.concat([fitted for fitted, _ in self._searches.values()]).groupby(level=0).any()
        is_unseen = card.groupby("reading").cumcount().isin(ever_fitted.index[~ever_fitted])
        unseen = cards.tallies(card[is_unseen])
        table = pd.DataFrame.from_dict(unseen, orient="index").rename_axis("reading")
        self._write("scores_unseen.csv", tables.to_csv(tables.as_rows(table, digits=4)))
        return unseen

    def _show_calibration(self, scores: pd.DataFrame) -> None:
        samples = [p._sample for predictions in self._predictions.values() for p in predictions]
        if not any(samples):  # exact digits have no interval to put on trial
            return
        rates = pd.concat({r: self._calibration(r)[0] for r in scores.index}, names=["reading", "statistic"])
        measured = sum(sample.measured for sample in samples if sample)
        spread = " and ".join(f"±{counts['spread']:g} {WORDS[str(r)]}" for r, counts in scores.iterrows())
        caption = (
            "How often are these verdicts wrong? We let some of our own runs play the paper, and judge them "
            "by the rest. A false alarm is a “differs” for the very same method. With another seed, the "
            f"count of numbers that agree would move by about {spread}. For {measured} of our "
            f"{len(samples)} ranges we made enough runs to measure both ends, and not estimate them."
        )
        self._table_in_words("calibration", rates, caption, fold=True)
