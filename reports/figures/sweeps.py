"""Value and time along a swept key."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reports import wording
from reports.bounds import BOUND_MEANING
from reports.cases import TARGETS, any_borrows, common_kind
from reports.document import Plot, Switch
from reports.figures.axes import band, category_ticks, curve, log_scale, rate_label, spaced_markers
from reports.series import BOUND, Styles
from reports.sweeps import Sweep

# Where the largest value is this many times the median, most would crowd at the left of a linear axis.
_CROWDED = 6


def value_plot(sweep: Sweep, styles: Styles, *, logarithmic: bool) -> Plot | None:
    kind = common_kind(sweep.cases)
    caption = f"Mean {kind} {sweep.goal.title} against {sweep.key}. {averaging(sweep, 'A band is')}"
    title = sweep.goal.title.capitalize() if " or " in kind else f"{kind.capitalize()} {sweep.goal.title}"
    plot = _rate_plot(sweep, sweep.sum_rates, styles, (sweep.name, caption, title), logarithmic)
    if plot is None or sweep.bounds.empty:
        return plot

    def draw(ax: Axes) -> None:
        marker = "_" if len(sweep.bounds) < len(sweep.positions) else ""
        curve(ax, sweep.bounds.index.map(sweep.positions), sweep.bounds, BOUND, marker=marker)
        plot.draw(ax)

    return replace(plot, caption=f"{caption} {BOUND_MEANING}", draw=draw, legend=[*plot.legend, BOUND])


def own_value_plot(sweep: Sweep, styles: Styles, *, logarithmic: bool) -> Plot | None:
    """None where the figures on the test samples are each backend's own already."""
    if not any_borrows(sweep.rows):
        return None
    lines = sweep.sum_rates.assign(
        test_value=sweep.sum_rates["training_value"], test_value_low=np.nan, test_value_high=np.nan
    )
    caption = f"Each backend by itself: its training {sweep.goal.title} with its own beamformers"
    caption += f", against {sweep.key}."
    return _rate_plot(
        sweep, lines, styles, (f"{sweep.name}-own", caption, f"Training {sweep.goal.title}"), logarithmic
    )


def _rate_plot(
    sweep: Sweep, lines: pd.DataFrame, styles: Styles, words: tuple[str, str, str], logarithmic: bool
) -> Plot | None:
    """`words` are the plot's name, its caption and the title of its y axis."""
    lines, (name, caption, title) = lines.dropna(subset="test_value"), words
    if lines.empty:
        return None

    def draw(ax: Axes) -> None:
        for solver, own in lines.groupby("solver", sort=False):
            places, series = own["value"].map(sweep.positions), styles[str(solver)]
            markers = spaced_markers(series) if len(own) > 20 else None
            curve(ax, places, own["test_value"], series, markevery=markers)
            band(ax, places, own["test_value_low"], own["test_value_high"], series)
        ax.set_ylabel(rate_label(title))
        key_axis(ax, sweep, logarithmic)

    return Plot(name, caption, draw, [styles[solver] for solver in lines["solver"].unique()])


def time_plots(sweep: Sweep, styles: Styles) -> Switch | None:
    """A view for each target, since a method that ends at a lower optimum has only bounds for the highest."""
    lines = sweep.times[sweep.times["seconds"] > 0]
    if lines.empty:
        return None
    return Switch(
        {
            f"{target:.0%} of the best": _time_plot(sweep, target, lines[lines["target"] == target], styles)
            for target in TARGETS
        },
        # The starting point alone often meets the lowest target.
        opens_on=1,
    )


def _time_plot(sweep: Sweep, target: float, lines: pd.DataFrame, styles: Styles) -> Plot:
    def draw(ax: Axes) -> None:
        for solver, own in lines.groupby("solver", sort=False):
            places, series, reached = own["value"].map(sweep.positions), styles[str(solver)], own["reached"]
            if reached.any():
                curve(ax, places[reached], own["seconds"][reached], series)
                slowest = own["slowest"].where(np.isfinite(own["slowest"]), own["seconds"])
                band(ax, places[reached], own["fastest"][reached], slowest[reached], series)
            if not reached.all():
                bounds = places[~reached], own["seconds"][~reached]
                curve(ax, *bounds, series, linestyle="", markerfacecolor="white")
                arrow = {"arrowstyle": "<-", "color": series.colour, "linewidth": 0.6, "shrinkA": 0}
                for point in zip(*bounds, strict=True):
                    mark = ax.annotate("", point, (0, 10), textcoords="offset points", arrowprops=arrow)
                    if mark.arrow_patch:
                        mark.arrow_patch.set_gid(f"{series.gid}-arrow{len(ax.texts)}")
        ax.set_ylabel(f"Time to {target:.0%} of the best (s)")
        ax.margins(y=0.1)
        log_scale(ax, "y")
        key_axis(ax, sweep, logarithmic=True)

    caption = f"Time to {target:.0%} of the best training {sweep.goal.title} against {sweep.key}."
    if (lines["reached"] & (lines["fastest"] < lines["slowest"])).any():
        caption += " Lines are medians, and bands span the timings."
    if not lines["reached"].all():
        caption += " A hollow marker with an arrow is a lower bound: the backend stopped short of the target."
    if remark := start_remark(sweep, target):
        caption += f" {remark}"
    legend = [styles[solver] for solver in lines["solver"].unique()]
    return Plot(f"{sweep.name}-time-{100 * target:.0f}", caption, draw, legend)


def start_remark(sweep: Sweep, target: float) -> str | None:
    """A warning where the times to `target` say nothing of the backends' steps."""
    values = sweep.met_at_start(target)
    if not values:
        return None
    where = "" if len(values) == len(sweep.positions) else f" at {sweep.key} = {wording.listing(values)}"
    return f"Every backend's first point meets {target:.0%}{where}, so those times are of the start alone."


def averaging(sweep: Sweep, mark: str = "± is") -> str:
    """Sentences on what the intervals are over, and on what stands behind each point. `mark` opens them."""
    rows, others = sweep.rows, sweep.other_keys
    text = (
        f"{mark} the 95% interval over the seeds." if sweep.over_seeds else wording.interval_note(rows, mark)
    )
    if others:
        text += (
            f" Each value is averaged over {wording.listing(others)}, and has no mean if a case is missing."
        )
    if sweep.from_file and "seed" in (sweep.key, *others):
        text += " Every seed has the same channels, from the file."
    if sweep.from_file and len({tuple(row.file_samples.dropna()) for row in rows} - {()}) > 1:
        text += " The test samples from the file are not the same throughout, which alone can move a curve."
    text += wording.deliveries(rows) + wording.uneven_samples(rows)
    counts = {fate: int(sweep.sum_rates[fate].sum()) for fate in ("failed", "skipped")}
    if left_out := [wording.counted(count, f"{fate} row") for fate, count in counts.items() if count]:
        text += f" Left out: {wording.listing(left_out)}."
    if late := Counter(row.label for row in rows if row.cut_short):
        names = (f"{label} ({wording.counted(count, 'case')})" for label, count in late.items())
        text += f" Stopped at the time limit: {wording.listing(names)}."
    return text


def key_axis(ax: Axes, sweep: Sweep, logarithmic: bool) -> None:
    places = list(sweep.positions.values())
    ax.set_xlabel(sweep.title)
    if not sweep.numeric:
        category_ticks(ax, list(sweep.positions))
    elif places[0] > 0 and (logarithmic or places[-1] > _CROWDED * np.median(places)):
        log_scale(ax, "x", places)
    else:
        ax.locator_params(axis="x", nbins=7, integer=all(float(place).is_integer() for place in places))
