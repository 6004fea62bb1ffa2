"""One look for every figure, and one colour, dash and marker for every algorithm."""

import zlib
from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette for colour-blind readers, with Tol's wine in place of its faint yellow.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#000000"]
DASHES = ["-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1)), (0, (2.5, 1.5)), (0, (4, 1, 1, 1, 1, 1))]
MARKERS = "os^DvPX*<>"

# Positions in those three lists. Names on one line are one strategy, as different papers call it.
KNOWN = {
    name.casefold(): look
    for names, look in {
        ("const", "constant"): (7, 3, 0),
        ("lin dec", "linear", "LIW", "PSO-LDW"): (0, 1, 1),
        ("nonlin dec", "nonlinear"): (5, 4, 4),
        ("lin inc",): (6, 5, 5),
        ("rnd",): (4, 3, 6),
        ("osc", "oscillating"): (1, 0, 2),
        ("osc dec", "damped"): (2, 2, 3),
        ("step",): (3, 5, 7),
        ("TANW", "tangent"): (4, 0, 8),
        ("ATW", "arctangent"): (6, 2, 9),
        ("MPSO-RA",): (3, 0, 5),
        ("ExDyPSO",): (6, 0, 0),
        ("PSO-TVAC", "TVAC"): (5, 1, 3),
        ("MDPSO",): (4, 2, 2),
        ("MAPSO",): (2, 3, 6),
        ("QDPSO",): (1, 4, 4),
        ("random search",): (7, 5, 6),
        ("CMA-ES",): (7, 0, 7),
    }.items()
    for name in names
}
_used: dict[str, tuple[int, ...]] = {}  # the most recently used comes last

RC: Any = {
    **sns.axes_style("ticks"),
    "font.family": "DejaVu Sans",  # ships with Matplotlib, so text is the same everywhere
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # or Matplotlib measures every label once more, to place the title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "0.92",
    "axes.prop_cycle": plt.cycler(color=COLOURS),
    "image.cmap": "viridis",
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "figure.figsize": (5.5, 3.4),
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
    "svg.hashsalt": "psolab",
}
styled: Any = plt.rc_context(RC)  # a decorator: plot in this style, and leave the user's own as it was


def style(name: str) -> dict[str, Any]:
    """Give an algorithm's look, so that your own plots match psolab's.

    The papers' algorithms have fixed looks. Any other name gets one at its first use, and keeps it until
    Python exits.

    Parameters
    ----------
    name : str
        The algorithm's name. Capitals make no difference to the look.

    Returns
    -------
    dict
        Keywords for ``ax.plot``: ``color``, ``linestyle``, ``marker``, ``markevery`` and ``label``.

    Examples
    --------
    >>> from psolab import reporting
    >>> reporting.style("linear")["color"]
    '#0072B2'
    """
    key = str(name).casefold()
    colour, dash, marker = _used.pop(key, None) or KNOWN.get(key) or _new_look(key)
    _used[key] = colour, dash, marker  # which puts it last
    return {
        "color": COLOURS[colour],
        "linestyle": DASHES[dash],
        "marker": MARKERS[marker],
        "markevery": (0.02 * (marker + 1), 0.2),
        "label": literal(name),
    }


def reserve(names: Iterable[str]) -> None:
    """Call this before a plot: names that have a look then count as just used, so new names avoid theirs."""
    for name in names:
        if str(name).casefold() in KNOWN | _used:
            style(name)


def _new_look(name: str) -> tuple[int, ...]:
    """The colour, the dash and the marker that have gone unused for longest. The name breaks ties."""
    start = zlib.crc32(name.encode())
    look = []
    for part, size in enumerate([len(COLOURS), len(DASHES), len(MARKERS)]):
        last_use = {other[part]: when for when, other in enumerate(_used.values())}
        first = start >> (8 * part)  # other bits of the name's checksum for each part
        choices = [(first + i) % size for i in range(size)]
        look.append(min(choices, key=lambda choice: last_use.get(choice, -1)))
    return tuple(look)


def literal(text: str) -> str:
    """Matplotlib reads $...$ as mathematics, and hides labels that start with an underscore."""
    text = str(text).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


@styled
def panels(count: int = 1, columns: int = 3, **options: Any) -> tuple[Figure, list[Axes]]:
    """Make an empty figure in psolab's style, as wide as a page.

    Parameters
    ----------
    count : int
        The number of panels.
    columns : int
        The most panels in a row.
    **options
        They go to ``matplotlib.pyplot.subplots``, such as ``sharey=True`` or ``figsize=(6, 3)``.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    axes : list of matplotlib.axes.Axes
        Its panels, row by row.

    Examples
    --------
    >>> from psolab import reporting
    >>> figure, (left, right) = reporting.panels(2, sharey=True)
    """
    columns = min(columns, count)
    rows = -(-count // columns)
    size = (5.5, 3.4 * rows) if columns == 1 else (7.5, 0.3 + rows * (2.6 if columns == 2 else 2.2))
    figure, grid = plt.subplots(rows, columns, squeeze=False, **{"figsize": size, **options})
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def finish(ax: Axes, legend: bool, **settings: Any) -> Figure:
    """Apply the settings to the axes, add a legend if one is wanted, and return their figure."""
    ax.set(**settings)
    if legend:
        ax.legend()
    return ax.get_figure(root=True)  # type: ignore[return-value]
