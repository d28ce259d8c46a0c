"""What the harness itself costs: for one row, and along a sweep of tiny cases."""

import time
from contextlib import closing
from itertools import pairwise

import psutil
import pytest

from benchmark.commands.report import open_results
from benchmark.running.execution import carry_out, run_here
from benchmark.running.isolation.launcher import Launcher
from benchmark.running.plan import Plan
from benchmark.running.row import run_row
from benchmark.store.folder import claim
from benchmark.suite import load_suite
from reports.terminal.progress import ProgressBar
from tests.benchmark.running.suites import method, write_suite


def make_plan(suite):
    return Plan(load_suite(str(suite)), command="timing", threads=1)


def test_one_row(benchmark, tmp_path):
    """Two processes, two warm-ups and the scoring, around a backend that takes no time."""
    plan = make_plan(write_suite(tmp_path, {"idle": method()}))
    [task] = plan.tasks(plan.missing(tmp_path), tmp_path)
    settings = {"threads": 1, "shared_machine": False, "on_tick": lambda stage, tick: None}
    with Launcher() as launcher:
        row = benchmark.pedantic(run_row, (task, launcher), settings, rounds=5, warmup_rounds=1)
    assert row.summary["status"] == row.summary["delivery_status"] == "converged"


@pytest.mark.parametrize("cases", [20, pytest.param(1000, marks=pytest.mark.full)])
def test_sweep(benchmark, tmp_path, cases):
    """`extra_info` gives the time per case and the memory in each quarter of the sweep."""
    suite = write_suite(tmp_path, {"idle": method()}, more=f"[sweep]\nseed = {list(range(cases))}")
    marks, this = [], psutil.Process()

    def observed(tasks, progress):
        with closing(run_here(tasks, progress)) as rows:
            for number, finished in enumerate(rows):
                if number % (cases // 4) == 0 or number == cases - 1:
                    memory = sum(process.memory_info().rss for process in [this, *this.children()])
                    marks.append((number, time.perf_counter(), memory / 1e6))
                yield finished

    def sweep():
        with claim(tmp_path / "out"):
            carry_out(make_plan(suite), tmp_path / "out", observed, ProgressBar(), compile_here=True)

    benchmark.pedantic(sweep, rounds=1)
    benchmark.extra_info["seconds_per_case"] = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(marks)]
    benchmark.extra_info["megabytes"] = [mark[2] for mark in marks]
    summary = open_results(tmp_path / "out").summary
    assert list(summary["status"]) == ["converged"] * cases
    assert summary["test_sum_rate"].nunique() == cases
