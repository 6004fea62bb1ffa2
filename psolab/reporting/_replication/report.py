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

READINGS = ("printed", "reconstructed")  # of a paper: as it is described, and with fitted settings
LONG = 14  # a table of verdicts with more rows is folded


class Report(Page):
    """All that a notebook shows and saves: prose, figures, tables, and verdicts on a paper.

    Make one in each notebook, which runs in ``notebooks/``, and end with `finish`. Making one also sets
    Matplotlib's style. docs/adding-a-paper.md has a whole example.

    Parameters
    ----------
    name : str
        The notebook's name, without its number. The paper's numbers are in ``published/<name>.csv``.
    title : str
        The heading of the README that `finish` writes.
    formats : str or list of str, default ("png",)
        The figures' formats, from "png", "pdf" and "svg". A PNG is always saved.
    methods : {"row", "column"}, optional
        Which of the two names the method in the paper's numbers. With it, each number is also held against
        the paper's other methods, as a control, and the verdicts' own error rates are measured. The latter
        needs the predictions as `predict` returned them.

    Attributes
    ----------
    out : pathlib.Path
        The folder that it writes to. ``psolab run`` chooses it. In JupyterLab it is ``build/lab/<name>``.
    resources : dict
        The user's ``jobs``, ``cache`` and ``client``, for ``psolab.run(..., **report.resources)``.

    Examples
    --------
    >>> from psolab.reporting import Report
    >>> report = Report("demo", "A demonstration")
    >>> report.claim("The first method ends lower", range(20), range(30, 50))
    >>> report.claims().verdict.tolist()
    ['supported']
    >>> report.finish("The first method wins.")
    """

    def __init__(
        self, name: str, title: str, formats: Sequence[str] = ("png",), *, methods: str | None = None
    ) -> None:
        if methods is not None:
            checks.choice("methods", methods, ["row", "column"])
        super().__init__(name, title, formats)
        self._methods = methods
        self._legend_at = ""  # the first of the paper's tables, whose caption explains them all
        self._scores: dict[str, pd.DataFrame] = {}
        self._predictions: dict[str, list[Prediction]] = {}
        self._calibrations: dict[str, tuple[pd.DataFrame, dict[str, float]]] = {}
        self._claims: dict[tuple[str, str], Claim | Fact] = {}
        self._findings: dict[tuple[str, str], Claim | Fact] = {}  # our own claims
        # `reconstruct` notes each search here, by its part: which numbers it was fitted to, and if it fits.
        self._searches: dict[str, tuple[pd.Series, bool]] = {}

    def paper_table(self, key: int | str, item: str | Sequence[str], caption: str) -> None:
        """Display one of the paper's tables, with ours, the interval and the verdict beside each number.

        Call `score` first. The saved CSV and LaTeX hold the values alone.

        Parameters
        ----------
        key : int or str
            The paper's number for it, or a word, as for `table`.
        item : str or list of str
            The table's name in the column ``item`` of `published`. Several are shown as one.
        caption : str
            Plain text to go above it. A key to the marks is added.

        Examples
        --------
        >>> from pathlib import Path
        >>> from psolab.reporting import Prediction, Report
        >>> Path("published").mkdir(exist_ok=True)
        >>> header = "item,row,column,statistic,published\\n"
        >>> _ = Path("published/demo.csv").write_text(header + "Table 1,sphere,PSO,mean,0.30")
        >>> report = Report("demo", "A demonstration")
        >>> _ = report.score("printed", lambda cell: Prediction(0.5, low=0.4, high=0.6))
        >>> report.paper_table(1, "Table 1", "Final errors.")
        >>> (report.out / "table01.csv").read_text().splitlines()[1]
        'sphere,0.30,0.5'
        """
        card, items = self._card(), [item] if isinstance(item, str) else item
        for name in items:
            checks.choice("item", name, list(card["item"].unique()))
        card = card[card["item"].isin(items)]
        saved, shown = (cards.in_paper_form(card, for_reader) for for_reader in (False, True))
        stem, label = stem_and_label("table", "Table", key)
        links = self._save_table(stem, tables.as_rows(saved, 4), caption)
        rows = tables.as_rows(shown, 4)
        self._legend_at = self._legend_at or label
        legend = cards.LEGEND if label == self._legend_at else f"{self._legend_at} explains the marks."
        self._show_table(stem, label, f"{caption} {legend}", rows, links, fold=len(rows) > LONG)

    @cached_property
    def published(self) -> pd.DataFrame:
        """The paper's numbers, from ``published/<name>.csv``, with a row for each.

        ``item``, ``row``, ``column`` and ``statistic`` say which number it is. ``published`` holds its
        digits as text, and ``value`` holds it as a float.
        """
        return read_published(Path("published") / f"{self._name}.csv")

    def score(self, reading: str, predict: Callable[[Any], Prediction]) -> pd.DataFrame:
        """Judge every one of the paper's numbers. `paper_table` and `scorecard` then show the verdicts.

        Parameters
        ----------
        reading : {"printed", "reconstructed"}
            Whether our runs follow the paper as described, or use fitted settings. The first is required.
        predict : callable
            Gets each row of `published` as a named tuple, and must return its `Prediction`. For a number
            that cannot be tested, return ``Prediction()``.

        Returns
        -------
        pandas.DataFrame
            A row per number, with ``ours``, ``low``, ``high`` and the ``verdict``. With ``methods``, also
            whether it is ``telling``, and its ``control``: the share of other methods that it agrees with.

        Examples
        --------
        >>> from pathlib import Path
        >>> from psolab.reporting import Prediction, Report
        >>> Path("published").mkdir(exist_ok=True)
        >>> header = "item,row,column,statistic,published\\n"
        >>> _ = Path("published/demo.csv").write_text(header + "Table 1,sphere,PSO,mean,0.30")
        >>> report = Report("demo", "A demonstration")
        >>> report.score("printed", lambda cell: Prediction(0.5, low=0.4, high=0.6)).verdict.tolist()
        ['differs']
        """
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
        """A row of counts for each scored reading: ``numbers``, ``agree``, ``differ`` and ``untestable``.

        With ``methods``, ``control`` is how many would agree with the wrong method, and ``spread`` is the
        standard deviation of ``agree`` between seeds. ``telling`` counts the numbers that tell the methods
        apart, which have their own ``telling_agree``, ``telling_differ``, ``telling_control`` and
        ``telling_spread``.
        """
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
        """Display the audit of the paper's numbers, and save every verdict in scorecard.csv.

        It shows how far off each number is, the counts, the causes of the differences, and how often the
        verdicts are wrong. Call it after `score`, and after every `reconstruct`, so that it can count the
        numbers that were kept from the searches.

        Parameters
        ----------
        groups : dict, optional
            ``{name: (query, cause)}``. A number that differs joins the first group whose pandas query it
            meets, such as ``"statistic == 'mean'"``. The rest are called unexplained.

        Returns
        -------
        pandas.DataFrame
            The rows that `score` gave for each reading. With ``groups`` or ``methods``, also their ``group``.

        Examples
        --------
        >>> from pathlib import Path
        >>> from psolab.reporting import Prediction, Report
        >>> Path("published").mkdir(exist_ok=True)
        >>> header = "item,row,column,statistic,published\\n"
        >>> _ = Path("published/demo.csv").write_text(header + "Table 1,sphere,PSO,mean,0.30")
        >>> report = Report("demo", "A demonstration")
        >>> _ = report.score("printed", lambda cell: Prediction(0.5, low=0.4, high=0.6))
        >>> report.scorecard({"Sphere": ("row == 'sphere'", "Perhaps another range.")}).group.tolist()
        ['Sphere']
        """
        card, scores = self._card(), self.scores
        if self._methods or groups:
            card["group"], differences = cards.grouped(card, groups or {})
        self._write("scorecard.csv", tables.to_csv(tables.as_rows(cards.with_papers_digits(card), 4)))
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
        """Note a claim about two sets of runs, for `claims` to judge.

        Parameters
        ----------
        text : str
            The claim in words. Noting it again for the same reading replaces it.
        a, b : array_like
            One value per run. True and False are tested as rates, and numbers by their ranks, with NaN last.
        expect : {"lower", "higher", "same", "no lower", "no higher"}, default "lower"
            How ``a`` should compare with ``b``.
        reading : {"printed", "reconstructed"}, default "printed"
            Whether the evidence is from the paper as described, or from fitted settings.
        margin : float, optional
            For the last three, the largest effect that counts as none. The runs must rule out a larger one.
            By default 0.2 for rates, and 0.43 for Cliff's delta.
        ours : bool, default False
            True for a finding of our own, which is kept apart from the paper's claims.

        Examples
        --------
        >>> from psolab.reporting import Report
        >>> report = Report("demo", "A demonstration")
        >>> report.claim("The new method succeeds more often", [True] * 20, [False] * 20, "higher")
        >>> report.claims().verdict.tolist()
        ['supported']
        """
        checks.choice("reading", reading, READINGS)
        self._noted(ours)[text, reading] = Claim.about(a, b, expect, margin)

    def fact(
        self, text: str, holds: bool | None, evidence: str, *, reading: str = "printed", ours: bool = False
    ) -> None:
        """Note a claim that needs no statistics, for `claims` to show.

        Parameters
        ----------
        text : str
            The claim in words.
        holds : bool or None
            Whether it is true, as the notebook computes it. None if it cannot be tested.
        evidence : str
            The numbers that decide it, or why it cannot be tested.
        reading : {"printed", "reconstructed"}, default "printed"
            Whether the evidence is from the paper as described, or from fitted settings.
        ours : bool, default False
            True for a finding of our own, which is kept apart from the paper's claims.

        Examples
        --------
        >>> from psolab.reporting import Report
        >>> report = Report("demo", "A demonstration")
        >>> last = 0.9 - 0.5
        >>> report.fact("The weight ends at 0.4", abs(last - 0.4) < 1e-9, f"it ends at {last:.2f}")
        >>> report.fact("Other functions behave alike", None, "the paper does not name them")
        >>> report.claims().verdict.tolist()
        ['supported', 'untestable']
        """
        checks.choice("reading", reading, READINGS)
        self._noted(ours)[text, reading] = Fact(None if holds is None else bool(holds), evidence)

    def claims(self, *, ours: bool = False) -> pd.DataFrame:
        """Judge, display and save all that `claim` and `fact` have noted.

        The tests are at the 1% level, after Holm's correction over both readings. The paper's claims and
        our own are corrected apart, so that ours do not make its tests stricter.

        Parameters
        ----------
        ours : bool, default False
            False for the paper's claims, which go to claims.csv. True for our own, which go to findings.csv.

        Returns
        -------
        pandas.DataFrame
            A row per ``claim`` and ``reading``, with its ``evidence``, ``effect``, ``p``, ``p_holm`` and
            ``verdict``: "supported", "not supported" (it is left open), "contradicted" or "untestable".

        Examples
        --------
        >>> from psolab.reporting import Report
        >>> report = Report("demo", "A demonstration")
        >>> report.claim("Three runs show a gain", [1, 2, 3], [2, 3, 4], ours=True)
        >>> report.claims(ours=True).verdict.tolist()
        ['not supported']
        """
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
        """Display the main finding, and write README.md with it and every figure and table. Call it last.

        Parameters
        ----------
        finding : str
            Markdown. Its first paragraph also goes on the page of all results.

        Raises
        ------
        ValueError
            If the paper's numbers have had no `scorecard`, or noted claims were never judged by `claims`.

        Examples
        --------
        >>> from psolab.reporting import Report
        >>> report = Report("demo", "A demonstration")
        >>> report.finish("The swarm **converges**.")
        >>> (report.out / "README.md").read_text().splitlines()[-1]
        'The swarm **converges**.'
        """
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
        row_of_published = card.groupby("reading").cumcount()
        unseen = cards.tallies(card[row_of_published.isin(ever_fitted.index[~ever_fitted])])
        table = pd.DataFrame.from_dict(unseen, orient="index").rename_axis("reading")
        self._write("scores_unseen.csv", tables.to_csv(tables.as_rows(table, digits=4)))
        return unseen

    def _show_calibration(self, scores: pd.DataFrame) -> None:
        samples = [p._sample for predictions in self._predictions.values() for p in predictions]
        if not any(samples):  # exact digits have no interval to put on trial
            return
        rates = pd.concat({r: self._calibration(r)[0] for r in scores.index}, names=["reading", "statistic"])
        measured = sum(sample.shows_tails for sample in samples if sample)
        spread = " and ".join(f"±{counts['spread']:g} {WORDS[str(r)]}" for r, counts in scores.iterrows())
        caption = (
            "How often are these verdicts wrong? We let some of our own runs play the paper, and judge them "
            "by the rest. A false alarm is a “differs” for the very same method. Two halves of our runs "
            f"suggest that another seed would move the count of numbers that agree by {spread}. For "
            f"{measured} of our {len(samples)} ranges we made enough runs to measure both ends, and not "
            "estimate them."
        )
        self._table_in_words("calibration", rates, caption, fold=True)
