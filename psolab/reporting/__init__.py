"""Tables, plots and verdicts, in one style.

`summary`, `compare` and `rank` say which algorithm did better, and the ``plot_`` functions draw it.
`predict` judges a published number, and `reconstruct` searches the settings that a paper leaves open.
A notebook shows and saves all this through one `Report`. docs/reporting.md has examples.
"""

from ._live import live_swarm
from ._output.source import show_source
from ._plots.curves import plot_convergence, plot_curves, plot_runtimes, plot_schedules
from ._plots.flowchart import plot_flowchart
from ._plots.grid import plot_grid
from ._plots.landscapes import plot_landscapes
from ._plots.ranking import plot_ranking
from ._plots.stability import plot_stability
from ._plots.style import panels, style
from ._plots.swarm import SwarmView
from ._plots.update import plot_update
from ._replication.reconstruct import reconstruct
from ._replication.report import Report
from ._replication.verdicts import Prediction, predict
from ._statistics.differences import compare_distributions
from ._statistics.ranking import rank
from ._statistics.summaries import compare, per_run, summary

__all__ = [
    "Prediction",
    "Report",
    "SwarmView",
    "compare",
    "compare_distributions",
    "live_swarm",
    "panels",
    "per_run",
    "plot_convergence",
    "plot_curves",
    "plot_flowchart",
    "plot_grid",
    "plot_landscapes",
    "plot_ranking",
    "plot_runtimes",
    "plot_schedules",
    "plot_stability",
    "plot_update",
    "predict",
    "rank",
    "reconstruct",
    "show_source",
    "style",
    "summary",
]
