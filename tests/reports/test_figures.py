"""The figures' layout in awkward runs, and what their curves hold."""

import re
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest

from benchmark.backends.registry import BUILT_IN
from reports.cases import split_cases
from reports.figures.convergence import best_so_far
from reports.figures.export import STYLE, compose, export
from reports.figures.fonts import drawable
from reports.outline import build_document
from reports.series import assign_styles
from tests.reports.runs import HOSTILE, SEVEN, TWELVE, assemble, case_info, made_up, summary_line, swept

MANY_CLUSTERS = [f"site {number}" for number in range(20)]
RATES = [("c", solver, n, "1", 0.5, "1", rate) for solver, rate in (("a", 7), ("b", 6)) for n in (1, 2)]
RUNS = {
    "one backend, one sample": lambda: made_up(["mine"], samples=1),
    "twelve backends, 60 stations, 100 files": lambda: made_up(
        TWELVE, [case_info(stations=60, clusters=MANY_CLUSTERS)], files=100, samples=5
    ),
    "awkward names": lambda: made_up(
        ["W" * 90, *HOSTILE[1:5]], [case_info(clusters=["W" * 40, *HOSTILE[2:5]])], samples=5
    ),
    "sweeps": lambda: made_up(
        SEVEN[::3],
        swept("n", training_samples=[10, 11, 300, 1000, 5000])
        + swept("p", popularity=[[p / 10] * 4 for p in range(6)]),
        samples=3,
        kind="scaling",
    ),
}


@pytest.fixture(autouse=True)
def report_style():
    with mpl.style.context(STYLE, after_reset=True):
        yield


def drawn_texts(figure):
    """Each text that is really drawn, with its box."""
    renderer, texts = figure.canvas.get_renderer(), []
    renderer.draw_text = lambda *arguments, mtext=None, **keywords: texts.append(mtext)
    figure.draw(renderer)
    return [(text.get_text(), text.get_window_extent()) for text in dict.fromkeys(texts) if text]


def plot_named(results, name):
    return next(plot for plot in build_document(results).plots() if plot.name == name)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("run", RUNS)
def test_no_label_overlaps_or_is_clipped_and_no_panel_is_empty(run):
    plots = [
        plot
        for plot in build_document(RUNS[run]()).plots()
        if not re.match(r"case-|.*-time-9[09]", plot.name)
    ]
    assert len(plots) >= 5
    for plot in plots:
        figure = compose(plot)
        ax, texts = figure.axes[0], drawn_texts(figure)
        assert len(texts) > 3
        assert ax.has_data()
        assert min(ax.bbox.size) / figure.dpi > 0.9, plot.name
        assert "(" in ax.get_xlabel() + ax.get_ylabel() + figure.axes[-1].get_ylabel(), plot.name
        for text, box in texts:
            assert all(figure.bbox.padded(1).contains(*corner) for corner in box.corners()), (plot.name, text)
        for (one, box), (other, other_box) in combinations(texts, 2):
            assert not box.overlaps(other_box), (plot.name, one, other)


@pytest.mark.parametrize("cases", [None, swept(cache_budget=[0, 60])])
def test_a_run_in_which_all_failed_has_messages_and_no_figure(cases):
    document = build_document(made_up(cases=cases, failed=SEVEN, kind="scaling"))
    assert document.plots() == []
    assert "Every backend failed" in document.sections[0].blocks[0].sentences[0]
    assert any("direct broke" in note for table in document.tables() for note in table.notes)


def test_a_backend_looks_the_same_in_every_report_and_unlike_the_others():
    styles = assign_styles(reversed(TWELVE), list(BUILT_IN))
    assert styles["sca-ipm"] == assign_styles(["mine", "sca-ipm"], list(BUILT_IN))["sca-ipm"]
    for key in ("color", "linestyle", "marker"):
        assert len({series.line[key] for series in styles.values()}) == 12


def test_built_in_backends_keep_their_released_looks_and_later_ones_get_their_own():
    released = ["accelerated", "first-order", "sca-ipm", "quasi-newton", "uniform"]
    released += ["time-division", "direct", "most-popular", "no-cache"]
    later = ["w", "x", "y", "z"]
    built_in = [*list(BUILT_IN)[:9], *later]
    styles = assign_styles(["mine", *built_in], built_in)
    assert [styles[name].number for name in released] == list(range(9))
    assert {styles[name].number for name in [*later, "mine"]} == set(range(9, 14))
    assert len({styles[name].colour for name in built_in}) == 13
    assert assign_styles(["z"], built_in)["z"] == styles["z"]


def test_delivery_curves_say_whose_beamformers_they_are():
    lines = [
        summary_line("c", "a", [7, 7], delivery_seconds=4.0),
        summary_line("c", "b", [6, 6], delivery="a"),
    ]
    curves = [("c", "a", 1, 5), ("c", "a", 2, 7), ("c", "b", 3, 6)]
    plot = plot_named(assemble([case_info("c")], lines, delivery_traces=curves, rates=RATES), "delivery")
    assert [series.label for series in plot.legend] == ["a", "b, by a"]
    assert "The beamformers of a deliver the cache of b." in plot.caption
    ax = compose(plot).axes[0]
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[1, 5], [2, 7], [4, 7]])
    assert ax.get_ylabel().startswith("Held-out")


def test_curves_hold_the_best_so_far_until_the_backend_stopped():
    traces = [("c", "m", 1, 1, 5), ("c", "m", 1, 2, 4), ("c", "m", 1, 3, 7), ("c", "m", 2, 2, 6)]
    results = assemble([case_info("c")], [summary_line("c", "m", seconds=9.0)], traces=traces)
    times, values = best_so_far(split_cases(results)[0].rows[0].trace, 9.0)
    assert times.tolist() == [2, 3, 9]
    assert values.tolist() == [[5, 7, 7], [6, 6, 6]]


def test_a_long_curve_is_thinned_and_keeps_its_ends():
    traces = [("c", "m", 1, point / 100, point) for point in range(1, 20_001)]
    results = assemble([case_info("c")], [summary_line("c", "m", seconds=200.0)], traces=traces)
    times, (values,) = best_so_far(split_cases(results)[0].rows[0].trace, 200.0)
    assert len(times) < 1000
    assert (values[0], values[-1]) == (1, 20_000)


def test_scaling_is_log_log_and_a_miss_is_a_hollow_marker():
    results = made_up(SEVEN, swept(transmit_antennas=[8, 16]), samples=3, kind="scaling")
    ax = compose(plot_named(results, "sweep-1-transmit-antennas-time-95")).axes[0]
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    ran_for = results.summary.query("solver == 'time-division'")["seconds"]
    assert ax.lines[-1].get_markerfacecolor() == "white"
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), ran_for)


def test_every_mark_of_a_series_can_be_hidden():
    results = made_up(
        ["best", *"abcde", "uniform"], swept(transmit_antennas=[8, 16]), samples=3, kind="scaling"
    )
    svg = export(plot_named(results, "sweep-1-transmit-antennas-time-99"))["svg"].decode()
    ids = re.findall(r'<g id="(series-4-[^"]*)"', svg)
    # Its markers, an arrow for each of two bounds, and the line and the text of its legend entry.
    assert len(set(ids)) == len(ids) == 5


def test_a_profile_counts_a_failure_as_never():
    results = made_up(["a", "b"], swept(seed=[1, 2, 3, 4]), samples=3)
    results.summary.loc[0, "status"] = "failed"
    first, second = compose(plot_named(results, "profile-time")).axes[0].lines
    assert first.get_ydata()[[0, -1]].tolist() == [75, 75]
    assert second.get_ydata()[[0, -1]].tolist() == [25, 100]


def test_a_character_without_a_font_is_named():
    assert drawable("é\U0010fffd") == "é[U+10FFFD]"


def test_the_users_settings_neither_count_nor_change():
    plot = plot_named(made_up(["mine"], samples=3), "distribution")
    plain = export(plot)
    with mpl.rc_context({"text.usetex": True, "savefig.bbox": "tight", "pdf.fonttype": 3}):
        assert export(plot) == plain
        assert mpl.rcParams["pdf.fonttype"] == 3
