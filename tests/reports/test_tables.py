"""The tables' numbers, against a run that is small enough to work out by hand."""

import io
import math

import pandas as pd
import pytest

from reports.formats.spreadsheet import csv_table
from reports.outline import build_document
from tests.reports.runs import assemble, case_info, made_up, summary_line, swept

# Student's t at 97.5% with two degrees of freedom, from a printed table.
T2 = 4.302653
# By solver and sample, the rates of the clusters a and b. Sum-rates: 10 12 17, 8 9 13, and 9 12.
RATES = {"new": [(6, 4), (7, 5), (11, 6)], "uniform": [(5, 3), (4, 5), (6, 7)], "ipm-paper": [(5, 4), (6, 6)]}
# By solver, each repeat's (seconds, sum-rate). The best is 20, so the targets are 16, 18, 19 and 19.8.
TRACES = {
    "new": [[(1, 16), (2, 19), (4, 20)], [(2, 16), (3, 19), (5, 20)], [(6, 16), (7, 19), (8, 19.5)]],
    "uniform": [[(0.5, 10), (1, 17)]],
    "ipm-paper": [[(10, 17), (30, 18.5)]],
}


@pytest.fixture(scope="module")
def document():
    sums = {solver: [sum(pair) for pair in own] for solver, own in RATES.items()}
    summary = [
        summary_line("c", "uniform", sums["uniform"], seconds=1.5),
        summary_line("c", "broken", status="failed", message="ValueError: no luck"),
        summary_line(
            "c",
            "ipm-paper",
            sums["ipm-paper"],
            backend="sca-ipm",
            status="time-limit",
            seconds=60.0,
            message="Stopped.",
        ),
        summary_line(
            "c",
            "new",
            sums["new"],
            repeats=3,
            seconds=5.0,
            seconds_min=4.0,
            seconds_max=8.0,
            repaired=True,
            message="Repaired.",
        ),
    ]
    # Each sample has two requests, whose rates average to the sample's under the weights 3 : 1.
    rates = [
        ("c", solver, sample, request, weight / len(own), cluster, rate + shift)
        for solver, own in RATES.items()
        for sample, pair in enumerate(own, start=1)
        for request, weight, shift in (("1-1", 0.75, 1), ("2-1", 0.25, -3))
        for cluster, rate in zip("ab", pair, strict=True)
    ]
    traces = [
        ("c", solver, repeat, *point)
        for solver, own in TRACES.items()
        for repeat, points in enumerate(own, start=1)
        for point in points
    ]
    caches = [
        ("c", "new", 1, "a", 1, 3.0),
        ("c", "new", 1, "a", 2, 1.0),
        ("c", "new", 2, "b", 1, 6.0),
        ("c", "new", 2, "b", 2, 0.5),
    ]
    info = case_info("c", stations=2, clusters="ab")
    return build_document(assemble([info], summary, rates=rates, traces=traces, caches=caches))


def table(document, name):
    return next(table for table in document.tables() if table.name == name)


def numbers(document, name, *index):
    return pd.read_csv(io.BytesIO(csv_table(table(document, name)))).set_index(list(index))


def opening(document):
    findings, *cautions = document.sections[0].blocks
    return " ".join([*findings.sentences, *(caution.text for caution in cautions)])


def test_sum_rates(document):
    lines = numbers(document, "sum-rates", "solver")
    assert list(lines.index) == ["new", "ipm-paper", "uniform", "broken"]
    half, paired_half = T2 * math.sqrt(13 / 3), T2 * math.sqrt(1 / 3)
    expected = {
        "sum_rate": 13, "low": 13 - half, "high": 13 + half, "mbit_per_s": 260, "percentile_5": 10.2,
        "gain": 3, "gain_low": 3 - paired_half, "gain_high": 3 + paired_half, "gain_percent": 30,
        "weakest_cluster_rate": 5,
    }  # fmt: skip
    assert lines.loc["new", list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)
    assert lines.loc["new", "weakest_cluster"] == "b"
    assert table(document, "sum-rates").rows[0] == (
        "new", "13.00", "itself", "13.00 ± 8.96", "260", "+3.00 ± 2.48 (+30.0%)", "10.20", "5.00",
        "3", "converged, repaired",
    )  # fmt: skip


def test_a_row_with_fewer_samples_is_paired_over_those(document):
    line = numbers(document, "sum-rates", "solver").loc["ipm-paper"]
    assert line["gain"] == pytest.approx(2)
    assert line["gain_percent"] == pytest.approx(100 * 2 / 8.5)


def test_failed_timed_out_and_repaired_rows_keep_their_messages(document):
    rates = table(document, "sum-rates")
    assert rates.rows[-1] == ("broken", *"––––––––", "failed")
    assert rates.notes[:3] == ["new: Repaired.", "ipm-paper: Stopped.", "broken: ValueError: no luck"]


def test_times_are_medians_with_their_spread_or_bounds(document):
    rows = {row[0]: row[1:] for row in table(document, "times").rows}
    assert rows["new"] == [
        "2.00 (1.00–6.00)",
        "3.00 (2.00–7.00)",
        "3.00 (2.00–7.00)",
        "5.00 (4.00–never)",
        "5.00 (4.00–8.00)",
        "20.00",
    ]
    assert rows["ipm-paper"][:4] == ["10.0", "30.0", "> 60.0", "> 60.0"]
    assert rows["uniform"][:4] == ["1.00", "> 1.50", "> 1.50", "> 1.50"]
    assert rows["broken"][:4] == list("––––")


def test_speed_ups_find_the_reference_by_its_backend(document):
    rows = {row[0]: row[1:] for row in table(document, "speed-ups").rows}
    assert rows["new"] == ["5.00", "10.0", "> 20.0", "> 12.0"]
    assert rows["uniform"] == ["10.0", "< 20.0", "–", "–"]
    assert numbers(document, "speed-ups", "solver", "target").loc["new", 0.99].tolist()[:2] == [12, "lower"]


def test_clusters_and_caches(document):
    cluster = numbers(document, "cluster-rates", "solver", "cluster").loc["new", "b"][:3]
    assert cluster.tolist() == pytest.approx([5, 5 - T2 / math.sqrt(3), 5 + T2 / math.sqrt(3)], rel=1e-5)
    assert table(document, "caches").rows == [["1", "a", "160", "4.00"], ["2", "b", "263", "6.50"]]


def test_findings_say_who_wins_by_how_much_and_how_surely(document):
    text = opening(document)
    assert text.startswith("new has the highest held-out sum-rate: 13.00 ± 8.96 bit/s/Hz (260 Mbit/s)")
    assert "not clearly ahead of ipm-paper: it leads ipm-paper by 0.50 bit/s/Hz" in text
    assert "over uniform is 3.00 bit/s/Hz (+30.0%; paired 95% interval 0.52 to 5.48)" in text
    assert "in 3.00 s; ipm-paper had not reached it when it stopped, after 60.0 s" in text
    assert all(part in text for part in ("broken failed", "ipm-paper stopped at the time limit", "repaired"))


def test_the_winner_is_judged_on_common_samples():
    sums = {"few": [10, 11], "all": [12, 13, 2]}
    rates = [("c", s, n, "1", 1, "a", rate) for s, own in sums.items() for n, rate in enumerate(own, start=1)]
    results = assemble([case_info("c")], [summary_line("c", *item) for item in sums.items()], rates=rates)
    assert opening(build_document(results)).startswith("all has the highest")


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (
            [49, 58.9, 69.1],
            "clearly ahead of the next, b: by 1.00 bit/s/Hz (+1.7%; paired 95% interval 0.75 to",
        ),
        ([49.999, 59.999, 69.999], "a and b tie for the highest held-out sum-rate: 60.00"),
        ([50, 60, 70], "a and b tie for the highest"),
        ([0, 0, 0], "by 60.00 bit/s/Hz (paired 95% interval"),
    ],
)
def test_the_lead_is_worded_by_its_size_and_its_interval(second, words):
    sums = {"a": [50, 60, 70], "b": second}
    rates = [("c", s, n, "1", 1, "a", rate) for s, own in sums.items() for n, rate in enumerate(own, start=1)]
    results = assemble([case_info("c")], [summary_line("c", *item) for item in sums.items()], rates=rates)
    assert words in opening(build_document(results))


def test_a_tie_says_which_backend_trains_best():
    sums, trained = [50, 60, 70], {"a": 55.0, "b": 59.0}
    rates = [("c", s, n, "1", 1, "a", rate) for s in trained for n, rate in enumerate(sums, start=1)]
    traces = [("c", s, 1, 1.0, value) for s, value in trained.items()]
    lines = [summary_line("c", s, sums, training_sum_rate=value) for s, value in trained.items()]
    text = opening(build_document(assemble([case_info("c")], lines, rates=rates, traces=traces)))
    assert "b has the highest training sum-rate: 59.00 bit/s/Hz, against 55.00 for a" in text


def test_a_label_comes_before_a_backend_as_the_reference():
    results = made_up(["best", "variant", "uniform"])
    results.summary.loc[1, "backend"] = "uniform"
    assert "Gain over uniform\n(bit/s/Hz)" in table(build_document(results), "sum-rates").header


def test_training_figures_warnings_and_shared_machines_are_named():
    results = made_up(cases=[case_info(held_out=False, warnings=["station 3 is silent."])])
    results.summary["shared_machine"] = True
    document = build_document(results)
    captions = " ".join(block.caption for block in [*document.tables(), *document.plots()])
    assert "held-out" not in (opening(document) + captions).lower()
    assert "these are training figures" in opening(document)
    assert "shared a machine" in opening(document)
    assert "Station 3 is silent." in opening(document)


def test_a_sweep_averages_over_seeds_unless_one_failed():
    cases = swept(cache_budget=[60, 0], seed=[1, 2, 3])
    means = [20, 22, 27, 10, 12, None]
    summary = [
        summary_line(info["name"], "m", [mean - 1, mean + 1])
        if mean
        else summary_line(info["name"], "m", status="failed")
        for info, mean in zip(cases, means, strict=True)
    ]
    document = build_document(assemble(cases, summary))
    lines = numbers(document, "sweep-1-cache-budget", "cache_budget")
    assert list(lines.index) == [0, 60]
    assert lines.loc[60, ["sum_rate", "high"]].tolist() == pytest.approx([23, 23 + T2 * math.sqrt(13 / 3)])
    assert lines.loc[0, ["cases", "failed"]].tolist() == [2, 1]
    assert lines["sum_rate"].isna()[0]
    assert "Left out: 1 failed row" in table(document, "sweep-1-cache-budget").caption


def test_scaling_fits_slopes_and_counts_wins():
    cases, summary, traces = swept("g", training_samples=[10, 100, 1000]), [], []
    for info in cases:
        size = info["sweep"]["training_samples"]
        for solver, seconds, value in (("linear", size, 10), ("square", size**2 / 50, 9.8)):
            summary.append(summary_line(info["name"], solver, [value, value], seconds=seconds))
            traces.append((info["name"], solver, 1, seconds, value))
    document = build_document(assemble(cases, summary, traces=traces, kind="scaling"))
    assert table(document, "sweep-1-training-samples-time").notes[-2:] == [
        "Log-log slopes at 95%, without bounds: linear 1.00, square 2.00.",
        "Log-log slopes at 99%, without bounds: linear 1.00.",
    ]
    standings = numbers(document, "standings", "solver")
    assert standings.loc["linear"].tolist()[:6] == [3, 3, 0, 3, 2, 0]
    assert standings.loc["square"].tolist()[:6] == pytest.approx([3, 0, 2, 3, 1, 0])


def test_scaling_says_where_a_time_is_the_starts_alone_and_who_ran_out_of_time():
    cases, summary, traces = swept("g", cluster_count=[1, 2]), [], []
    for info, first in zip(cases, (9.2, 8.5), strict=True):
        summary.append(summary_line(info["name"], "slow", [10, 10], status="time-limit"))
        traces += [(info["name"], "slow", 1, 0.1, first), (info["name"], "slow", 1, 1.0, 10)]
    document = build_document(assemble(cases, summary, traces=traces, kind="scaling"))
    assert table(document, "sweep-1-cluster-count-time").notes[1:] == [
        "Every backend's first point meets 80%, so those times are of the start alone.",
        "Every backend's first point meets 90% at cluster_count = 1, so those times are of the start alone.",
    ]
    assert table(document, "sweep-1-cluster-count").caption.endswith("time limit: slow (2 cases).")


def test_a_long_sweep_draws_no_more_than_a_short_one_and_loses_no_case():
    short, long = (
        build_document(made_up(["a", "b"], swept(cache_budget=list(range(n))), samples=2)) for n in (10, 200)
    )
    assert len(long.plots()) == len(short.plots())
    assert len(numbers(long, "cases", "case")) == 400
    assert "first 40 of 200" in table(long, "cases").notes[0]
    assert (
        "2 of the 200 cases" in next(s for s in long.sections if s.title == "Cases in detail").blocks[0].text
    )
