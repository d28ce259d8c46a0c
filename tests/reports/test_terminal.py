"""The summary on standard output."""

import io
import sys

from reports.terminal.summary import print_summary
from tests.reports.runs import HOSTILE, case_info, made_up, swept


def test_rates_megabits_and_failures(capsys):
    results = made_up(["[bold]mine[/]", "uniform", "broken"], failed=["broken"])
    print_summary(results)
    text, best = capsys.readouterr().out, results.summary.iloc[0]
    line = next(line for line in text.splitlines() if line.startswith("[bold]mine[/]"))
    assert f"{best.test_sum_rate:.2f} ± {best.test_high - best.test_sum_rate:.2f}" in line
    assert f" {20 * best.test_sum_rate:.0f} " in line
    assert text.startswith("Held-out sum-rate")
    assert "broken failed: ValueError: broken broke" in text


def test_training_figures_without_a_bandwidth(capsys):
    print_summary(made_up(cases=[case_info(held_out=False, bandwidth_mhz=None)]))
    text = capsys.readouterr().out
    assert text.startswith("Training sum-rate")
    assert "Mbit" not in text
    assert "held-out" not in text.lower()


def test_a_long_sweep_is_cut_short_but_a_late_failure_is_shown(capsys):
    results = made_up(["a", "b"], swept(seed=list(range(50))), samples=2)
    results.summary.loc[99, ["status", "message"]] = "failed", "MemoryError"
    print_summary(results)
    text = capsys.readouterr().out
    assert "38 more cases" in text
    assert "b failed in seed=49: MemoryError" in text


def test_an_ascii_terminal_gets_no_control_code_and_no_error(hostile_results, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    print_summary(hostile_results)
    stream.seek(0)
    text = stream.read()
    assert HOSTILE[2] in text
    assert "+/-" in text
    assert "\x1b" not in text
