"""Curves, scales and tick labels that several figures share."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

from reports.figures.fonts import drawable, shortened, width_in_digits
from reports.series import Series

# About this many digits of a tick label fit side by side along a column-wide axis.
_AXIS_DIGITS = 54
_DIGIT_INCHES = 0.052


def curve(ax: Axes, x: ArrayLike, y: ArrayLike, series: Series, **changes: Any) -> None:
    """Draw the points in their order, in the look of `series`."""
    data = {"x": np.asarray(x, dtype=np.float64), "y": np.asarray(y, dtype=np.float64)}
    sns.lineplot(**data, estimator=None, sort=False, legend=False, ax=ax, **series.line | changes)


def band(ax: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, series: Series, **changes: Any) -> None:
    ax.fill_between(x, low, high, color=series.colour, alpha=0.15, linewidth=0, gid=series.gid, **changes)


def spaced_markers(series: Series) -> tuple[float, float]:
    """A `markevery` that spaces markers along a curve, and staggers those of curves that coincide."""
    return 0.02 + 0.023 * (series.number % 7), 0.17


def dodge(number: int, count: int, width: float) -> float:
    """The sideways shift of one of `count` series, so that equal values do not hide each other."""
    return width * ((number + 0.5) / count - 0.5)


def log_scale(ax: Axes, which: Literal["x", "y"], ticks: Sequence[float] = ()) -> None:
    """Make an axis logarithmic, with plain numbers as labels. Call it once the data are drawn."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = ax.get_xlim() if which == "x" else ax.get_ylim()
    decades = math.log10(high / low)
    if len(ticks) > 1 and np.diff(np.log10(ticks)).min() > decades / 12:
        axis.set_major_locator(FixedLocator(ticks))
    else:
        axis.set_major_locator(LogLocator(subs=(1,) if decades > 2.5 else (1, 2, 5), numticks=8))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_minor_locator(NullLocator())


def category_ticks(ax: Axes, labels: Sequence[str]) -> None:
    """Label the positions 0, 1, … of the x axis: upright if that fits, else turned. Many are thinned."""
    names = [drawable(shortened(label, 18)) for label in labels]
    widest = max(width_in_digits(name) for name in names) + 1
    if widest <= 4 or widest * len(names) <= _AXIS_DIGITS:
        step, rotation = math.ceil(widest * len(names) / _AXIS_DIGITS), 0
    else:
        step, rotation = math.ceil(len(names) / 24), 90
        # The panel keeps its height, and the figure grows by that of the labels.
        figure = ax.figure.figure
        figure.set_figheight(figure.get_figheight() + (widest - 2) * _DIGIT_INCHES)
    ax.set_xticks(range(0, len(names), step), names[::step], rotation=rotation)
    ax.set_xlim(-0.5, len(names) - 0.5)
    ax.grid(visible=False, axis="x")


def rate_label(title: str) -> str:
    """An axis label in bit/s/Hz, on two lines where one would be longer than a panel is high."""
    return textwrap.fill(f"{title} (bit/s/Hz)", 36, break_on_hyphens=False)


def from_zero(ax: Axes) -> None:
    """Extend the y axis to 0, with the usual margin, so that heights compare as amounts."""
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale_view(scalex=False)


def fitting(text: str, share: float) -> str:
    """`text`, shortened to fit `share` of the x axis. Empty where nothing useful would be left."""
    room = share * _AXIS_DIGITS - 0.5
    choices = (drawable(shortened(text, most)) for most in (len(text), *range(min(len(text), 40), 3, -1)))
    return next((choice for choice in choices if width_in_digits(choice) <= room), "")
