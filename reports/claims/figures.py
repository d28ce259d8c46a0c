"""Figs. 5 to 8, drawn from the stored results. A figure without data is left out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from reports import wording
from reports.cases import CaseResults, Row
from reports.claims.inner import TOLERANCE, DualCurve, ascents
from reports.claims.rates import EVEN_SPLIT, NAMES
from reports.claims.rows import POPULARITIES, STARTS, NotMeasuredError, PaperRun, available
from reports.document import Plot
from reports.figures.axes import band, curve, dodge, log_scale, spaced_markers
from reports.figures.caches import station_axis
from reports.figures.convergence import convergence_plots
from reports.figures.rates import distribution_plot
from reports.series import Series, Styles

_CACHING = (*(f"algorithm-3-{start}" for start in STARTS), "quasi-newton")
# Smaller gaps are drawn at this height. They are far past the tolerance, and may be 0.
_SMALLEST_GAP = 1e-6
_MOST_STEPS = 200


def inner_plots(run: PaperRun) -> Iterator[Plot]:
    for start, name in STARTS.items():
        try:
            *both, optimum = ascents(run, start)
        except NotMeasuredError:
            continue
        caption = (
            f"Fig. 5(a), from the {name} start. How far the dual value of the first subproblem lies below "
            f"the highest, {wording.rate(optimum)}. Lines are the best so far, bands show how far "
            "the value falls back, and the dotted line is the tolerance. Gaps below "
            f"{_SMALLEST_GAP:g} are drawn at that height."
        )
        # Each algorithm looks alike from both starts.
        legend = [Series(ascent.row.label, number) for ascent, number in zip(both, (1, 0), strict=True)]
        yield Plot(f"fig-5a-{start}", caption, partial(_gaps, both, optimum, legend), legend)


def outer_plots(run: PaperRun, styles: Styles) -> Iterator[Plot]:
    for start, name in STARTS.items():
        case = _only(run.one_file, [f"algorithm-3-{start}", f"sca-ipm-{start}"])
        if case and (switch := convergence_plots(case, styles, "")):
            plot = switch.views["Logarithmic time"]
            caption = f"Fig. 5(b), from the {name} start. {plot.caption}"
            if late := [row.label for row in case.rows if row.summary["status"] == "time-limit"]:
                caption += f" {wording.listing(late)} ended on the time limit."
            yield replace(plot, name=f"fig-5b-{start}", caption=caption)


def distribution_plots(run: PaperRun, styles: Styles) -> Iterator[Plot]:
    for start, name in STARTS.items():
        if case := _only(run.one_file, [*(label.format(start=start) for label in NAMES), "quasi-newton"]):
            plot = distribution_plot(case, styles, "")
            caption = f"Fig. 6, from the {name} start. {plot.caption}"
            if available(case, ["direct"]):
                caption += f" {EVEN_SPLIT}"
            yield replace(plot, name=f"fig-6-{start}", caption=caption)


def cache_bar_plots(run: PaperRun, styles: Styles) -> Iterator[Plot]:
    panels = [("fig-7", "Fig. 7. Cache of each station, with one file.", run.one_file)]
    for letter, popularity in zip("abc", POPULARITIES, strict=True):
        caption = (
            f"Fig. 8({letter}). Cache of each station, with popularities {popularity} and "
            f"{1 - popularity:.1f}. File 1 is filled, and file 2 is hatched."
        )
        panels.append((f"fig-8{letter}", caption, run.two_files(popularity)))
    for name, caption, case in panels:
        rows = [row for row in available(case, _CACHING) if len(row.cache)]
        if case and rows:
            legend = [styles[row.label] for row in rows]
            yield Plot(name, caption, partial(_bars, case, rows, styles), legend, 2.5)


def _only(case: CaseResults | None, labels: Sequence[str]) -> CaseResults | None:
    rows = available(case, labels)
    return replace(case, rows=rows) if case and rows else None


def _gaps(both: Sequence[DualCurve], optimum: float, legend: Sequence[Series], ax: Axes) -> None:
    for ascent, series in zip(both, legend, strict=True):
        # The value before the first step belongs to time 0, which a logarithmic axis lacks.
        gaps = np.maximum(ascent.gaps(optimum)[1:], _SMALLEST_GAP)
        if not gaps.size:
            continue
        steps = np.unique(np.geomspace(1, gaps.size, _MOST_STEPS).round().astype(int))
        times, best = 1e3 * ascent.step_seconds * steps, np.minimum.accumulate(gaps)[steps - 1]
        worst_to_come = np.maximum.accumulate(gaps[::-1])[::-1][steps - 1]
        curve(ax, times, best, series, markevery=spaced_markers(series))
        band(ax, times, best, worst_to_come, series)
    ax.axhline(TOLERANCE, color="0.3", linestyle=":", linewidth=0.8)
    ax.set(xlabel="Time (ms)", ylabel="Relative gap of the dual value")
    log_scale(ax, "x")
    log_scale(ax, "y")


def _bars(case: CaseResults, rows: list[Row], styles: Styles, ax: Axes) -> None:
    order = station_axis(ax, case.info["stations"])
    for number, row in enumerate(rows):
        cache, colour = row.cache.to_numpy()[order], styles[row.label].colour
        first, others = cache[:, 0], cache[:, 1:].sum(axis=1)
        places = np.arange(len(order)) + dodge(number, len(rows), 0.8)
        bars = partial(ax.bar, places, width=0.7 / len(rows), edgecolor=colour, linewidth=0.5)
        bars(first, color=colour)
        if others.any():
            bars(others, bottom=first, color="white", hatch="//////")
    # Each stacked bar would otherwise pin the axis to its base.
    ax.use_sticky_edges = False
    ax.set_ylim(bottom=0)
