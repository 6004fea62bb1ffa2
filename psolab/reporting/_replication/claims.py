"""A paper's claims, judged together under Holm's correction."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ..._support import checks
from .._output.tables import as_text
from .._statistics.differences import LEVEL, Difference, difference, holm
from .words import WORDS

# The signs of a - b that each kind of claim allows.
EXPECTATIONS = {"lower": [-1], "higher": [1], "same": [0], "no higher": [-1, 0], "no lower": [0, 1]}
MARGINS = {"Fisher": 0.2, "Mann-Whitney": 0.43}  # the default for rates of success, and for ranks
FACT_VERDICTS = {True: "supported", False: "contradicted", None: "untestable"}
CAPTION = "Each claim, checked against our runs."
TESTS_CAPTION = (
    " “Not supported” means that the runs leave it open. The effect runs from −1 (the first set of runs is "
    "always lower) to 1 (always higher). A gap counts if p, the chance of one as large by luck alone, is "
    "under 0.01, allowing for the number of tests."
)


class Claim(NamedTuple):
    """A claim about two sets of runs, and the test of their difference."""

    found: Difference
    expect: str
    margin: float  # the largest effect that still counts as none

    @classmethod
    def about(cls, a: ArrayLike, b: ArrayLike, expect: str, margin: float | None = None) -> "Claim":
        checks.choice("expect", expect, EXPECTATIONS)
        found = difference(a, b)
        return cls(found, expect, MARGINS[found.test] if margin is None else margin)

    def verdict(self, p_holm: float) -> str:
        found, allowed = self.found, EXPECTATIONS[self.expect]
        if p_holm < LEVEL:
            return "supported" if np.sign(found.effect) in allowed else "contradicted"
        # Finding no difference is not enough: the runs must also rule out one as large as the margin.
        effect_against = max(side * found.effect for side in (-1, 1) if side not in allowed)
        upper_bound = effect_against + stats.norm.isf(LEVEL) * found.error
        if 0 in allowed and upper_bound < self.margin:
            return "supported"
        return "not supported"


class Fact(NamedTuple):
    """A claim that needs no statistics. `holds` is None if it cannot be tested."""

    holds: bool | None
    evidence: str = ""


class Judgement(NamedTuple):
    evidence: str
    effect: float | None
    p: float | None
    p_holm: float | None
    verdict: str

    def __str__(self) -> str:
        if self.effect is None:
            return f"{WORDS.get(self.verdict, self.verdict)} ({self.evidence})"
        return f"{self.verdict} (effect {as_text(self.effect, 2)}, p = {as_text(self.p_holm, 2)})"


def judged(claims: Mapping[Any, Claim | Fact]) -> dict[Any, Judgement]:
    """The verdict on each claim. The more tests there are among them, the stricter each one is."""
    tests = {key: claim.found.p for key, claim in claims.items() if isinstance(claim, Claim)}
    adjusted = dict(zip(tests, holm(list(tests.values())), strict=True))

    def judgement(key: Any, claim: Claim | Fact) -> Judgement:
        if isinstance(claim, Fact):
            return Judgement(claim.evidence, None, None, None, FACT_VERDICTS[claim.holds])
        found, p_holm = claim.found, adjusted[key]
        return Judgement(found.test, round(found.effect, 2), found.p, p_holm, claim.verdict(p_holm))

    return {key: judgement(key, claim) for key, claim in claims.items()}


def side_by_side(judgements: Mapping[tuple[str, str], Judgement]) -> pd.DataFrame:
    """A row per claim, and a column per reading."""
    any_fitted = any(reading == "reconstructed" for _, reading in judgements)
    rows: dict[str, dict[str, str]] = {}
    for (text, reading), judgement in judgements.items():
        rows.setdefault(text, {})[WORDS[reading] if any_fitted else "verdict"] = str(judgement)
    return pd.DataFrame(list(rows.values()), list(rows)).rename_axis("claim")
