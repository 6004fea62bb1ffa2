"""The exponential notebook's published numbers."""

from pathlib import Path

import numpy as np
import pandas as pd

PUBLISHED = Path(__file__).parents[1] / "notebooks" / "published" / "exponential.csv"


def test_the_published_tables_are_whole_and_match_the_papers_own_summary():
    table = pd.read_csv(PUBLISHED).pivot(index=["item", "row", "column"], columns="statistic")["published"]
    assert table.shape == (2 * 8 * 5, 4) and table.notna().all(axis=None)
    assert (table["Minimum"] < table["Mean"]).all()
    ranks = table["Rank"].unstack()
    assert (np.sort(ranks) == [1, 2, 3, 4, 5]).all()
    assert (ranks["ExDyPSO"] == 1).groupby("item").sum().to_dict() == {"Table II": 7, "Table III": 6}
