"""Objective against time."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from reports import wording
from reports.bounds import BOUND_MEANING, highest
from reports.cases import CaseResults
from reports.document import Plot, Switch
from reports.figures.axes import band, curve, log_scale, rate_label
from reports.series import BOUND, Series, Styles

# A longer curve is thinned to about this many steps, which no eye tells from the whole.
_MOST_STEPS = 600
_MARKERS = 6
# No clock resolves less, and a logarithmic axis has no place for 0.
_EARLIEST = 1e-6

_ON_ESTIMATE = " The point that seems best on the estimate is drawn, at its value on the true channels."
_Curve = tuple[NDArray[np.float64], NDArray[np.float64]]


def convergence_plots(case: CaseResults, styles: Styles, prefix: str) -> Switch | None:
    """The best training value so far, on logarithmic and on linear time. None without a curve."""
    rows = [row for row in case.rows if len(row.trace)]
    if not rows:
        return None
    caption = (
        f"Best training {case.goal.title} so far, against {{}} time, with each backend's own beamformers. "
        "Each curve ends where its backend stopped."
    )
    caption += _ON_ESTIMATE * any(row.on_estimate for row in rows)
    if any(row.summary["repeats"] > 1 for row in rows):
        caption += " Lines are medians over the repeats, and bands span the repeats."
    curves = {
        styles[row.label]: best_so_far(row.trace, row.summary["seconds"], row.on_estimate) for row in rows
    }
    views = {
        f"{scale.capitalize()} time": Plot(
            f"{prefix}convergence-{name}",
            caption.format(scale),
            partial(_draw, curves, f"Training {case.goal.title}", name),
            list(curves),
        )
        for name, scale in (("log", "logarithmic"), ("linear", "linear"))
    }
    return Switch(views)


def delivery_plot(case: CaseResults, styles: Styles, prefix: str) -> Plot | None:
    """The search for beamformers on the test samples. None without a curve."""
    rows = [row for row in case.rows if len(row.delivery_trace)]
    if not rows:
        return None
    curves, title = {}, f"{case.kind} {case.goal.title}"
    for row in rows:
        label = f"{row.label}, by {row.deliverer}" if row.borrows else row.label
        series = replace(styles[row.label], label=label)
        curves[series] = best_so_far(row.delivery_trace, row.summary["delivery_seconds"], row.on_estimate)
    caption = f"Delivery: the best {title} so far against time, with each row's cache fixed."
    caption += _ON_ESTIMATE * any(row.on_estimate for row in rows)
    if borrowed := wording.deliveries(rows):
        caption += borrowed + ("" if all(row.borrows for row in rows) else " The others have their own.")
    else:
        caption += " Each backend finds its own beamformers."
    if len({row.summary["test_samples"] for row in rows}) > 1:
        caption += " The rows have different numbers of samples, so their times do not compare."
    bound = highest(rows)

    def draw(ax: Axes) -> None:
        _draw(curves, title.capitalize(), "log", ax)
        if np.isfinite(bound):
            ax.plot(ax.get_xlim(), [bound] * 2, scalex=False, **BOUND.line)

    if np.isfinite(bound):
        return Plot(f"{prefix}delivery", f"{caption} {BOUND_MEANING}", draw, [*curves, BOUND])
    return Plot(f"{prefix}delivery", caption, draw, list(curves))


def best_so_far(trace: pd.DataFrame, stopped: float, chosen: bool = False) -> _Curve:
    """Times up to `stopped`, and at each the best value of each repeat: (repeats, times).

    With `chosen`, the trace follows the best point already, by what the backend believed, and may fall.
    """
    repeats = [
        (
            np.maximum(own["seconds"].to_numpy(), _EARLIEST),
            (own["objective_value"] if chosen else own["objective_value"].cummax()).to_numpy(),
        )
        for _, own in trace.groupby("repeat")
    ]
    times = np.unique(np.concatenate([seconds for seconds, _ in repeats]))
    first, last = max(seconds[0] for seconds, _ in repeats), np.fmax(times[-1], stopped)
    if len(times) > _MOST_STEPS:
        times = np.append(*(space(first, last, _MOST_STEPS // 2) for space in (np.linspace, np.geomspace)))
    times = np.unique(np.append(times[times >= first], last))
    return times, np.array([best[np.searchsorted(seconds, times, "right") - 1] for seconds, best in repeats])


def _draw(curves: Mapping[Series, _Curve], title: str, scale: str, ax: Axes) -> None:
    position = np.log if scale == "log" else np.asarray
    spans = np.array([times[[0, -1]] for times, _ in curves.values()])
    ends = position([spans.min(), spans.max()])
    for series, (times, values) in curves.items():
        spots = np.linspace(ends[0], ends[1], _MARKERS) + np.ptp(ends) / _MARKERS * (series.number % 7) / 7
        marked = np.unique(np.append(np.searchsorted(position(times[:-1]), spots), len(times) - 1))
        curve(ax, times, np.median(values, axis=0), series, drawstyle="steps-post", markevery=marked.tolist())
        if len(values) > 1:
            band(ax, times, values.min(axis=0), values.max(axis=0), series, step="post")
    ax.set(xlabel="Time (s)", ylabel=rate_label(title))
    if scale == "log":
        log_scale(ax, "x")
    else:
        ax.set_xlim(left=-0.02 * ends[1])
