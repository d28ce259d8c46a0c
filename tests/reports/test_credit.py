"""No backend is credited with another's beamformers, or blamed for a problem that it declined."""

import io
import sys

import numpy as np
import pytest

from reports import wording
from reports.cases import split_cases
from reports.figures.profiles import own_shortfalls, shortfalls, time_ratios
from reports.outline import build_document
from reports.terminal.plan import print_plans
from reports.terminal.summary import print_summary
from tests.reports.runs import case_info, made_up, run_of, summary_line, swept
from tests.reports.test_tables import numbers, opening, table

SUMS = np.array([70.0, 77.0, 84.0])
# Rounding alone puts a borrower first.
TIED = {
    "accelerated": (SUMS + 1e-6, {"delivery": "quasi-newton", "training_sum_rate": 75.7}),
    "quasi-newton": (SUMS, {"training_sum_rate": 78.4}),
    "first-order": (SUMS, {"delivery": "quasi-newton", "training_sum_rate": 75.4}),
    "uniform": (SUMS - 5, {"delivery": "quasi-newton", "training_sum_rate": 73.0}),
    "direct": (SUMS / 10, {"note": "even cache", "status": "time-limit", "delivery_status": "time-limit"}),
}
SKIPS = {
    "a": (SUMS, {}),
    "sca-ipm": ([], {"status": "skipped", "delivery_status": "", "message": "It needs one antenna."}),
    "half": (
        [],
        {"delivery": "a", "delivery_status": "skipped", "training_sum_rate": 76.0, "message": "Too large."},
    ),
}


def headline(results):
    return build_document(results).sections[0].blocks[0].sentences[0]


def test_the_headline_and_the_first_table_tell_a_cache_from_a_method():
    assert headline(run_of(TIED)).startswith(
        "With its own beamformers, quasi-newton has the highest training sum-rate: 78.40 bit/s/Hz, against "
        "75.70 for accelerated and 75.40 for first-order. The caches of quasi-newton, accelerated and "
        "first-order with quasi-newton's beamformers tie for the highest held-out sum-rate: 77.00"
    )
    document = build_document(run_of(TIED))
    assert [row[:3] for row in document.tables()[0].rows[:2]] == [
        ("quasi-newton", "78.40", "itself"),
        ("accelerated", "75.70", "quasi-newton"),
    ]
    ranking = document.plots()[0].caption
    assert "The beamformers of quasi-newton deliver the caches of accelerated, first-order and" in ranking
    assert "accelerated 75.70" in ranking


def test_a_borrower_wins_with_its_cache_alone():
    rows = TIED | {"accelerated": (SUMS + 1, TIED["accelerated"][1])}
    assert "The cache of accelerated with quasi-newton's beamformers has the highest" in headline(
        run_of(rows)
    )


def test_several_cases_tell_a_cache_from_a_method():
    results = run_of(TIED, swept(cache_budget=[1, 2]))
    assert headline(results) == (
        "With its own beamformers, quasi-newton has the highest training sum-rate in 2 of 2 cases. The cache "
        "of quasi-newton has the highest held-out sum-rate in 2 of 2 cases (accelerated in 2 and first-order "
        "in 2; a tie counts for each)."
    )
    document = build_document(results)
    line = numbers(document, "standings", "solver").loc["accelerated"]
    assert line[["best", "own_best", "delivery"]].tolist() == [2, 0, "quasi-newton"]
    assert line["own_shortfall_percent"] == pytest.approx(100 * 2.7 / 78.4)
    for name in ("sweep-1-cache-budget", "cases"):
        assert table(document, name).rows[0][1].endswith("(75.70)")
        assert "The beamformers of quasi-newton deliver" in table(document, name).caption
    assert {"profile-own", "sweep-1-cache-budget-own"} < {plot.name for plot in document.plots()}


class Screen(io.StringIO):
    def isatty(self):
        return True


def test_the_terminal_shows_both_figures_and_every_mark_in_80_columns(monkeypatch):
    results = run_of(TIED)
    results.summary.loc[0, "shared_machine"] = True
    monkeypatch.setattr(sys, "stdout", screen := Screen())
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "dumb")
    print_summary(results)
    lines = screen.getvalue().splitlines()
    assert max(map(len, lines)) <= 80
    rates, times = (
        " ".join(line.split()) for line in lines if line.startswith("accelerated ") and "." in line[:60]
    )
    assert rates.startswith("accelerated 75.70 quasi-newton 77.00 ± 17.39")
    assert times.startswith("accelerated (shared")
    assert sum(line.startswith("direct (even cache)") for line in lines) == 2


def test_every_table_shows_a_rows_note_and_those_of_times_a_shared_machine():
    results = made_up(["sca-ipm", "direct"], swept(cache_budget=[1, 2]), samples=3, kind="scaling")
    results.summary.loc[[1, 3], ["note", "shared_machine"]] = "even cache", True
    results.summary.loc[1, "note"] = "even cache, not warmed up"
    document = build_document(results)
    for own in document.tables()[:-1]:
        (name,) = (cell for cell in [*own.header, *(row[0] for row in own.rows)] if cell.startswith("direct"))
        assert "(even cache" in name, own.name
        assert ("shared machine" in name) == own.name.endswith(("time", "times", "speed-ups", "standings"))
        assert "note" in own.data
    assert "direct (even cache, not warmed up in 1 case)" in table(document, "cases").header
    assert "direct (2 cases) shared a machine while timed: another row or another program" in opening(
        document
    )


def test_a_skipped_row_is_no_failure_and_no_miss(capsys):
    results = run_of(SKIPS, swept(cache_budget=[1, 2]), kind="scaling")
    cases, document = split_cases(results), build_document(results)
    assert list(shortfalls(cases)) == ["a"]
    assert list(own_shortfalls(cases)) == list(time_ratios(cases)) == ["a", "half"]
    standings = numbers(document, "standings", "solver")
    assert standings.loc["sca-ipm", ["cases", "failed", "skipped"]].tolist() == [0, 0, 2]
    for name in ("cases", "sweep-1-cache-budget"):
        assert table(document, name).rows[0][2:] == ["skipped", "skipped (76.00)"]
    assert table(document, "sweep-1-cache-budget-time").rows[0][2] == "skipped"
    print_summary(run_of(SKIPS))
    text = capsys.readouterr().out
    assert "sca-ipm was skipped: It needs one antenna." in text
    assert "The delivery for half was skipped: Too large." in text
    assert "had not reached" not in text
    assert "failed" not in text + opening(document)


@pytest.mark.parametrize("cases", [None, swept(cache_budget=[1, 2])])
@pytest.mark.parametrize(
    ("label", "words"),
    [("sca-ipm", "Every backend was skipped"), ("half", "half reaches a training sum-rate")],
)
def test_a_run_of_skipped_rows_alone(cases, label, words):
    assert words in headline(run_of({label: SKIPS[label]}, cases, kind="scaling"))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"delivery_status": "time-limit"}, "converged, delivery time-limit"),
        ({"delivery_status": "skipped", "repaired": True}, "converged, delivery skipped, repaired"),
        ({"status": "skipped", "delivery_status": "skipped"}, "skipped"),
        ({"status": "failed", "delivery_status": "failed"}, "failed"),
    ],
)
def test_a_summary_line_alone_gives_the_status(changes, words):
    assert wording.status_of(summary_line("c", "m", **changes)) == words


@pytest.mark.parametrize(
    ("warning", "words"),
    [("No sample is left for testing.", "No sample was left"), ("It is not held out.", "has one drop only")],
)
def test_the_plan_says_why_it_is_not_held_out_and_who_delivered(warning, words, capsys):
    info = case_info(
        held_out=False,
        warnings=[warning],
        scenario={"cache_budget": 120, "file_size": 100, "max_cache_fraction": 1},
    )
    results = made_up(["mine", "uniform"], [info], samples=3)
    results.summary["delivery"] = "best"
    print_plans(split_cases(results), "")
    *_, delivery, caution, _ = capsys.readouterr().out.splitlines()
    assert delivery.startswith("These rates are with best's beamformers.")
    assert words in caution
