"""Telling noise from change between two runs."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from benchmark.commands import compare as command
from benchmark.errors import InputError
from reports.comparison import Verdict, compare
from tests.reports.runs import assemble, case_info, run_of, summary_line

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
    warning = compare(run(), run(info=info)).warnings[0]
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


def from_file(rates=SAMPLES, *, sha256="00", training=20, variable="H", **keywords):
    info = case_info(
        "c", channel_file={"name": "h", "sha256": sha256}, scenario={"training_samples": training}
    )
    results = run_of({"m": (rates, {})}, [info], **keywords)
    results.run["suite"] = {"channels": {"variable": variable}}
    return results


def drawn(rates=SAMPLES, **scenario):
    return run(rates, info={"scenario": {"seed": 1, "test_samples": 100} | scenario})


@pytest.mark.parametrize(
    ("make", "changes", "paired"),
    [
        (drawn, {"power_w": 20}, True),
        (drawn, {"seed": 2}, False),
        (drawn, {"test_samples": 200}, False),
        (drawn, {"transmit_antennas": 8}, False),
        (from_file, {"first_place": 21}, True),
        (from_file, {"first_place": 33}, False),
        (from_file, {"training": 30}, False),
        (from_file, {"sha256": "11"}, False),
        (from_file, {"variable": "G"}, False),
    ],
)
def test_only_the_same_samples_are_paired(make, changes, paired):
    comparison = compare(make(), make(SAMPLES - 0.4, **changes))
    (only,) = comparison.changes
    assert only.regressed == paired
    assert any("different test samples" in warning for warning in comparison.warnings) != paired
    if not paired:
        welch = stats.ttest_ind(SAMPLES - 0.4, SAMPLES, equal_var=False).confidence_interval()
        assert only.gain == pytest.approx((-0.4, *welch))


def test_a_run_without_drops_is_paired_over_those_of_the_other():
    shifts, drops = np.repeat([-3, -1, -1, 1], 25), np.repeat([1, 2, 3, 4], 25).tolist()
    only = change(from_file(), from_file(SAMPLES + shifts, drops=drops, first_place=21))
    assert only.gain == pytest.approx((-1, *stats.ttest_1samp([-3, -1, -1, 1], 0).confidence_interval()))


def test_other_samples_of_one_drop_decide_nothing():
    assert change(from_file(), from_file(SAMPLES - 9, drops=[1] * 100, first_place=2)).rate is Verdict.UNKNOWN


def delivered(shift=0, own=40.0, delivery="best"):
    borrower = {"delivery": delivery, "training_sum_rate": own}
    return run_of({"best": (SAMPLES + shift, {}), "m": (SAMPLES + shift, borrower)})


def test_a_method_regresses_by_itself_though_its_cache_is_as_good(compare_runs, capsys):
    assert compare_runs(delivered(), delivered(own=36.0)) == 1
    cache, itself = (line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("m "))
    assert cache[1] == "best"
    assert cache[-2:] == ["within", "noise"]
    assert itself[1:3] + itself[-2:] == ["40.00", "36.00", "REGRESSION:", "worse"]


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (delivered(), delivered(2), "better, as is best"),
        (delivered(delivery="own"), delivered(2), "other delivery"),
    ],
)
def test_better_beamformers_of_another_are_no_improvement(first, second, words, compare_runs, capsys):
    compare_runs(first, second)
    text = capsys.readouterr().out
    assert words in text
    assert "0 regressed, 1 improved" in text


def test_a_skip_is_no_regression_and_no_cure(compare_runs, capsys):
    skipped = run([], curve=(), status="skipped", message="It needs one antenna.")
    assert compare_runs(run(), skipped) == 0
    text = capsys.readouterr().out
    assert "skipped in B" in text
    assert "B: m was skipped: It needs one antenna." in text
    assert not change(run([], curve=(), status="failed"), skipped).improved
