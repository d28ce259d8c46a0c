"""Telling noise from change between two runs."""

from pathlib import Path

import numpy as np
import pytest

from benchmark.commands import compare as command
from benchmark.errors import InputError
from reports.comparison import Verdict, compare
from tests.reports.runs import assemble, case_info, summary_line

SAMPLES = np.random.default_rng(1).normal(50, 5, 100)


def run(rates=SAMPLES, times=(1.0,), *, case="c", solver="m", curve=((0.1, 10), (1, 50)), info=None, **line):
    """One row. Each of `times` is a repeat, which follows `curve` stretched to that length."""
    traces = [(case, solver, n, end * at, value) for n, end in enumerate(times, 1) for at, value in curve]
    timing = {"seconds": np.median(times), "seconds_min": min(times), "seconds_max": max(times)}
    return assemble(
        [case_info(case, **info or {})],
        [summary_line(case, solver, rates, repeats=len(times), **timing | line)],
        rates=[(case, solver, n, "1", 0.01, "1", rate) for n, rate in enumerate(rates, 1)],
        traces=traces,
    )


def change(first, second):
    (only,) = compare(first, second).changes
    return only


@pytest.fixture
def compare_runs(monkeypatch):
    def invoke(first, second, fail=True):
        monkeypatch.setattr(command, "open_results", {Path("a"): first, Path("b"): second}.get)
        return command.compare_runs(Path("a"), Path("b"), fail_on_regression=fail)

    return invoke


@pytest.mark.parametrize(
    ("rates", "verdict"),
    [
        (SAMPLES, Verdict.SAME),
        (SAMPLES - 0.01, Verdict.SAME),
        # Well inside each run's own interval of about ±1, and seen only by pairing.
        (SAMPLES - 0.4, Verdict.WORSE),
        (SAMPLES + 0.4, Verdict.BETTER),
        (SAMPLES[::-1] - 0.4, Verdict.SAME),
        (SAMPLES[:10] - 0.4, Verdict.WORSE),
        (SAMPLES[:1] - 5, Verdict.WORSE),
    ],
)
def test_sum_rates(rates, verdict):
    assert change(run(), run(rates)).rate is verdict


@pytest.mark.parametrize(("early", "verdict"), [(47, Verdict.SAME), (49.9, Verdict.WORSE)])
def test_a_run_that_ends_on_time_may_vary_as_much_as_its_curve_still_rises(early, verdict):
    timed = {"status": "time-limit", "curve": ((0.5, early), (1, 50))}
    assert change(run(**timed), run(SAMPLES - 1, **timed)).rate is verdict


@pytest.mark.parametrize(
    ("before", "after", "verdict"),
    [
        ([1], [1.4], Verdict.SAME),
        ([1], [2], Verdict.WORSE),
        ([2], [1], Verdict.BETTER),
        ([0.01], [0.04], Verdict.SAME),
        ([1, 1.05, 1.1], [1.3, 1.4, 1.5], Verdict.WORSE),
        ([1, 1.05, 2.5], [2, 2.1, 2.2], Verdict.SAME),
    ],
)
def test_times(before, after, verdict):
    result = change(run(times=before), run(times=after))
    assert result.time is verdict
    assert result.regressed == (verdict is Verdict.WORSE)


def test_another_processor_warns_and_its_times_are_no_regression():
    other = run(times=[3])
    other.run["processor"] = "A slower one"
    comparison = compare(run(), other)
    assert "processor (A processor against A slower one)" in comparison.warnings[0]
    assert comparison.changes[0].time is Verdict.WORSE
    assert not comparison.changes[0].regressed


@pytest.mark.parametrize(
    ("info", "words"),
    [
        ({"scenario": {"power_w": 20}}, "power_w (not set against 20)"),
        ({"channel_file": {"name": "h.mat", "sha256": "00"}}, "the channel file"),
        ({"solvers": {"m": {"time_limit": 5}}}, "m's time_limit"),
    ],
)
def test_differing_suites_are_named(info, words):
    (warning,) = compare(run(), run(info=info)).warnings
    assert words in warning


def test_equal_runs_pass_without_a_warning(compare_runs, capsys):
    first, second = (run(info={"solvers": {"m": {"fingerprint": code}}}) for code in ("old", "new"))
    assert compare_runs(first, second) == 0
    text, warnings = capsys.readouterr()
    assert "within noise" in text
    assert "0 regressed" in text
    assert warnings == ""


def test_a_regression_fails_only_when_asked_to(compare_runs, capsys):
    assert compare_runs(run(), run(SAMPLES - 2), fail=False) == 0
    assert compare_runs(run(), run(SAMPLES - 2)) == 1
    text = capsys.readouterr().out
    assert "−2.00 ± 0.00" in text
    assert "REGRESSION: worse" in text


def test_a_new_failure_is_a_regression_and_an_old_one_is_not(compare_runs, capsys):
    failed = run([], curve=(), status="failed", message="MemoryError")
    assert compare_runs(run(), failed) == 1
    assert "MemoryError" in capsys.readouterr().out
    assert compare_runs(failed, failed) == compare_runs(failed, run()) == 0


def test_single_cases_match_whatever_their_names(compare_runs):
    assert compare_runs(run(), run(SAMPLES - 2, case="renamed")) == 1


def test_runs_with_nothing_in_common_are_refused(compare_runs):
    with pytest.raises(InputError, match="no case and backend in common"):
        compare_runs(run(), run(solver="other"))
