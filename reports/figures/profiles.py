"""Performance profiles over all cases, after Dolan and Moré (2002)."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from reports import wording
from reports.cases import MAIN_TARGET, CaseResults, all_rows, any_borrows, common_kind
from reports.document import Plot
from reports.figures.axes import curve, log_scale
from reports.series import Styles

_MARKERS = 5


def time_ratios(cases: list[CaseResults]) -> dict[str, list[float]]:
    """By solver, its time to the main target over the fastest's in each case it ran; infinite for a miss."""
    ratios = defaultdict(list)
    for case in cases:
        times = {row: case.time_to(row) for row in case.rows if not row.failed}
        reached = {row: time.seconds for row, time in times.items() if time.reached and time.seconds > 0}
        for row in case.rows:
            if row.ran:
                ratios[row.label].append(reached[row] / min(reached.values()) if row in reached else math.inf)
    return dict(ratios)


def shortfalls(cases: list[CaseResults]) -> dict[str, list[float]]:
    """By solver, its percentage below each case's winner on the samples that both have.

    It is infinite where the solver failed, and left out where it was skipped.
    """
    gaps = defaultdict(list)
    for case in cases:
        for row in case.rows:
            if row in case.ranking:
                gaps[row.label].append(_percent_below(*row.common_means(case.ranking[0])))
            elif not row.skipped:
                gaps[row.label].append(math.inf)
    return dict(gaps)


def own_shortfalls(cases: list[CaseResults]) -> dict[str, list[float]]:
    """As `shortfalls`, on the training samples and with each solver's own beamformers."""
    gaps = defaultdict(list)
    for case in cases:
        for row in case.rows:
            if row in case.own_ranking:
                gaps[row.label].append(_percent_below(row.own_value, case.own_ranking[0].own_value))
            elif row.ran:
                gaps[row.label].append(math.inf)
    return dict(gaps)


def profile_plots(cases: list[CaseResults], styles: Styles, suffix: str = "") -> list[Plot]:
    """Of cases with one goal; none where no case has two backends to compare. `suffix` ends each name."""
    if not any(case.ranking and sum(row.ran for row in case.rows) > 1 for case in cases):
        return []
    rows, kind, title = all_rows(cases), common_kind(cases), cases[0].goal.title
    share = "the share of its cases in which a backend"
    skipped = " A case in which it was skipped does not count." * any(row.skipped for row in rows)

    def quality(name: str, caption: str, gaps: Mapping[str, Sequence[float]], best: str) -> Plot:
        def draw(ax: Axes) -> None:
            _profile(ax, gaps, styles, np.linspace(0, 1.08 * _largest(gaps, 0.1), 100))
            ax.set_xlabel(textwrap.fill(f"Shortfall from the best {best} (%)", 52))

        return Plot(
            name + suffix, f"{caption} Higher is better.{skipped}", draw, [styles[label] for label in gaps]
        )

    plots = []
    caption = f"Profile of quality: {share} comes this close to the best {kind} {title}."
    if any_borrows(rows):
        own = (
            f"Profile of each backend by itself: {share} comes this close to the best training {title}, "
            "with its own beamformers."
        )
        plots.append(quality("profile-own", own, own_shortfalls(cases), f"training {title}"))
        caption = (
            f"Profile of the caches: {share}'s cache comes this close to the best {kind} {title}."
            + wording.deliveries(rows)
        )
    plots.append(quality("profile-quality", caption, shortfalls(cases), title))
    ratios = time_ratios(cases)

    def draw_time(ax: Axes) -> None:
        _profile(ax, ratios, styles, np.geomspace(1, _largest(ratios, 2) ** 1.08, 100))
        log_scale(ax, "x")
        ax.set_xlabel("Time relative to the fastest backend (ratio)")

    time = (
        f"Profile of time: {share} reaches {MAIN_TARGET:.0%} of the best training {title} within this "
        "multiple of the fastest time. A curve that ends below 100% missed the target in the other cases."
    )
    return [
        *plots,
        Plot(f"profile-time{suffix}", time + skipped, draw_time, [styles[label] for label in ratios]),
    ]


def _percent_below(value: float, best: float) -> float:
    return max(0.0, 100 * (1 - value / best)) if best > 0 else 0.0


def _largest(values: Mapping[str, Sequence[float]], least: float) -> float:
    return max([least, *(value for own in values.values() for value in own if math.isfinite(value))])


def _profile(
    ax: Axes, values: Mapping[str, Sequence[float]], styles: Styles, grid: NDArray[np.float64]
) -> None:
    for label, own in values.items():
        series, ordered = styles[label], np.sort(own)
        steps = np.union1d(grid, ordered[np.isfinite(ordered)])
        shares = 100 * np.searchsorted(ordered, steps, side="right") / len(ordered)
        marked = np.searchsorted(steps, grid[3 * (series.number % 7) :: len(grid) // _MARKERS])
        curve(ax, steps, shares, series, drawstyle="steps-post", markevery=marked.tolist())
    ax.set(ylabel="Cases (%)", ylim=(-4, 104))
