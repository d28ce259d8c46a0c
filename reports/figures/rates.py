"""Rates on the test samples: their means, their distribution, and each cluster's share."""

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes

from reports import wording
from reports.cases import CaseResults, any_borrows
from reports.document import Plot
from reports.figures.axes import category_ticks, curve, dodge, fitting, from_zero, rate_label, spaced_markers
from reports.series import BOUND, Styles
from reports.statistics import mean_interval, quantiles

# A distribution of more samples is drawn from this many of its quantiles.
_MOST_QUANTILES = 1000


def _label(case: CaseResults) -> str:
    return rate_label(f"{case.kind.capitalize()} {case.goal.title}")


def ranking_plot(case: CaseResults, styles: Styles, prefix: str) -> Plot:
    uneven = len({wording.samples(row) for row in case.ranking}) > 1
    rows = sorted(case.ranking, key=lambda row: -row.value.mean) if uneven else case.ranking

    def draw(ax: Axes) -> None:
        means, _, highs = np.array([row.value for row in rows]).T
        places = list(range(len(rows)))
        colours = [styles[row.label].colour for row in rows]
        sns.barplot(
            x=means, y=places, hue=places, palette=colours, saturation=1, width=0.65,
            orient="h", errorbar=None, legend=False, ax=ax,
        )  # fmt: skip
        ax.errorbar(means, places, xerr=highs - means, fmt="none", ecolor="0.45", elinewidth=0.9, capsize=2)
        ax.plot([row.bound for row in rows], places, "|", color=BOUND.colour, markersize=11)
        ax.set_yticks(places, [fitting(wording.name(row) + " †" * row.borrows, 0.5) for row in rows])
        ax.set(xlabel=_label(case), ylabel="", xlim=(0, None))

    caption = f"Mean {case.kind} {case.goal.title}, {'highest' if uneven else 'best'} first. "
    caption += wording.interval_note(rows, "A whisker is") + wording.uneven_samples(rows)
    if any(np.isfinite(row.bound) for row in rows):
        caption += " A stroke marks the upper bound for the row's cache."
    if any_borrows(rows):
        own = ", ".join(f"{row.label} {wording.rate(row.own_value)}" for row in case.own_ranking)
        caption += (
            f" † judges a cache alone.{wording.deliveries(rows)} With their own beamformers, the training "
            f"{case.goal.title}s in bit/s/Hz are: {own}."
        )
    return Plot(f"{prefix}ranking", caption, draw, height=0.55 + 0.19 * len(rows))


def distribution_plot(case: CaseResults, styles: Styles, prefix: str) -> Plot:
    def draw(ax: Axes) -> None:
        for row in case.scored:
            values, series = row.goal.sample_values(row.scenes).to_numpy(), styles[row.label]
            if len(values) > _MOST_QUANTILES:
                values = quantiles(values, np.linspace(0, 1, _MOST_QUANTILES))
            values = np.sort(np.append(values, values.min()))
            shares, finite = np.linspace(0, 100, len(values)), np.isfinite(values)
            markers = spaced_markers(series) if len(values) > 12 else None
            if finite.any():
                curve(ax, values[finite], shares[finite], series, drawstyle="steps-post", markevery=markers)
        ax.set(xlabel=_label(case), ylabel="Samples at or below (%)")

    caption = f"Distribution of the {case.goal.title} over the {case.kind} samples. Further right is better."
    caption += wording.deliveries(case.scored)
    return Plot(f"{prefix}distribution", caption, draw, [styles[row.label] for row in case.scored])


def cluster_plot(case: CaseResults, styles: Styles, prefix: str) -> Plot:
    rows = case.scored

    def draw(ax: Axes) -> None:
        clusters = list(rows[0].cluster_rates.columns)
        for number, row in enumerate(rows):
            means, _, highs = np.array([mean_interval(row.cluster_rates[name]) for name in clusters]).T
            places = np.arange(len(clusters)) + dodge(number, len(rows), 0.7)
            places, means, highs = (part[np.isfinite(means)] for part in (places, means, highs))
            if not len(places):
                continue
            curve(ax, places, means, styles[row.label], linestyle="")
            ax.errorbar(
                places, means, highs - means, fmt="none", ecolor=styles[row.label].colour, elinewidth=0.7
            )
        for place in range(1, len(clusters), 2):
            ax.axvspan(place - 0.5, place + 0.5, color="0.95", linewidth=0, zorder=0)
        category_ticks(ax, clusters)
        ax.set(xlabel="Cluster", ylabel=f"{case.kind.capitalize()} rate (bit/s/Hz)")
        from_zero(ax)

    caption = f"Mean {case.kind} rate of each cluster. {wording.interval_note(rows, 'A whisker is')}"
    caption += wording.deliveries(rows)
    if any(row.sum_rate.mean == np.inf for row in rows):
        caption += " A cluster that holds a whole file has an infinite rate, which is not drawn."
    return Plot(f"{prefix}cluster-rates", caption, draw, [styles[row.label] for row in rows])
