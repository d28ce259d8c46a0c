"""Download time along a swept key."""

import numpy as np
from matplotlib.axes import Axes

from reports import wording
from reports.cases import common_kind
from reports.document import Plot
from reports.figures.axes import curve, from_zero
from reports.figures.sweeps import key_axis
from reports.savings import clearest, savings
from reports.series import Styles
from reports.sweeps import Sweep


def download_plot(sweep: Sweep, styles: Styles) -> Plot | None:
    lines = sweep.sum_rates[np.isfinite(sweep.sum_rates["mean_time"])]
    if lines.empty:
        return None
    saving = clearest(savings(sweep))
    saving = saving if saving and saving.share >= 0.005 else None

    def draw(ax: Axes) -> None:
        for solver, own in lines.groupby("solver", sort=False):
            curve(ax, own["value"].map(sweep.positions), own["mean_time"], styles[str(solver)])
        if saving:
            ends = (saving.budget, saving.time), (saving.uniform_budget, saving.time)
            arrow = {"arrowstyle": "->", "color": "0.15", "linewidth": 0.8, "shrinkA": 0}
            ax.annotate("", *ends, arrowprops=arrow)
            # Times fall as the budget grows, which leaves this corner free.
            text = f"Arrow: the same time\nwith {saving.share:.0%} less cache"
            ax.text(0.03, 0.06, text, transform=ax.transAxes, fontsize="small")
        ax.set_ylabel(f"Mean download time ({sweep.cases[0].time_unit})")
        from_zero(ax)
        key_axis(ax, sweep, logarithmic=False)

    caption = f"Mean {common_kind(sweep.cases)} download time against {sweep.key}. Lower is better."
    if saving:
        caption += " The horizontal distance between two curves is the cache saved for the same service."
    if others := sweep.other_keys:
        caption += f" Each point is averaged over {wording.listing(others)}."
    legend = [styles[solver] for solver in lines["solver"].unique()]
    return Plot(f"{sweep.name}-download", caption, draw, legend)
