"""Each fault, in a real process."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from benchmark.backends.spec import BackendSpec
from benchmark.harness.limits import Limits
from benchmark.running.isolation import launcher as isolation
from benchmark.running.isolation import load
from benchmark.running.isolation.launcher import Launcher
from benchmark.running.isolation.messages import Job
from tests.benchmark.running.suites import METHODS, method, run, survivors, wait_until, write_suite
from tests.networks import small_problem

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the faults use POSIX signals")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands orphans to the launcher")

FAILURES = {
    "raises": "RuntimeError: no luck [2Jtoday",
    "segfault": "crashed (SIGSEGV)",
    "exits": "exited with status 3",
    "killed": "out of memory",
    "allocates": "out of memory",
    "nan": "NaN",
    "shape": "shape",
    "writes": "read-only",
}
PARALLEL = """
import numba
from tests.benchmark.running.methods import point

@numba.njit(parallel=True)
def total(count):
    result = 0
    for number in numba.prange(count):
        result += number
    return result

class Parallel:
    def iterate(self, problem):
        yield point(problem, total(10))
"""


def job(name, time_limit=60.0, **options):
    return Job(BackendSpec(f"{METHODS}:{name}", options), small_problem(tx=3), Limits(time_limit, threads=1))


def patched_launcher(monkeypatch, code):
    """A launcher whose process runs `code` first, with the module `watchdog` at hand."""
    serve = f"from benchmark.running.isolation import watchdog; {code}; {isolation._SERVE}"
    monkeypatch.setattr(isolation, "_SERVE", serve)
    return Launcher()


@pytest.fixture(scope="module")
def launcher():
    with Launcher() as started:
        yield started


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """One run with every quick fault between two sound rows."""
    folder = tmp_path_factory.mktemp("faults")
    faults = {fault: method("Faulty", fault=fault) for fault in [*FAILURES, "writes_natively", "overspends"]}
    solvers = {
        "before": method(),
        **faults,
        "at once": method("Faulty", fault="exits", after=0, during="always"),
        "warm-up too": method("Faulty", fault="segfault", during="always"),
        "in delivery": method("Faulty", fault="raises", during="delivery"),
        "after": method(),
    }
    results = run(write_suite(folder, solvers), folder / "out")
    assert list(results.summary["solver"]) == list(solvers)
    return SimpleNamespace(rows=results.summary.set_index("solver"), results=results)


@pytest.fixture(scope="module")
def hangs():
    """The slow faults wait side by side."""
    jobs = {
        "sleep": job("Faulty", 1.0, fault="sleep"),
        "deaf": job("Faulty", 1.0, fault="spin_deaf"),
        "sleep in warm-up too": job("Faulty", 1.0, fault="sleep", during="always"),
        "deaf in warm-up too": job("Faulty", 1.0, fault="spin_deaf", during="always"),
        "no point": job("Faulty", 1.0, fault="sleep", after=0),
    }
    late = job("Faulty", 1.0, fault="sleep", after=0, during="delivery")
    jobs["no delivery"] = replace(late, problem=late.problem.with_cache(late.problem.uniform_cache()))

    def outcome(name):
        with Launcher() as own:
            return name, own.run(jobs[name])

    with ThreadPoolExecutor(len(jobs)) as pool:
        return dict(pool.map(outcome, jobs))


@pytest.mark.parametrize(("fault", "words"), FAILURES.items())
def test_a_failure_keeps_its_row_and_its_curve(table, fault, words):
    row = table.rows.loc[fault]
    assert row["status"] == "failed"
    assert words in row["message"]
    assert np.isnan(row["test_sum_rate"])
    curves = table.results.traces.groupby("solver")["sum_rate"]
    assert list(curves.get_group(fault)) == list(curves.get_group("before"))[:2]


def test_faults_harm_no_other_row(table):
    before, after = table.rows.loc["before"], table.rows.loc["after"]
    assert before["status"] == after["status"] == "converged"
    assert before["test_sum_rate"] == after["test_sum_rate"] > 0


def test_writing_past_the_read_only_flag_voids_the_scores(table):
    row = table.rows.loc["writes_natively"]
    assert (row["status"], row["points"]) == ("failed", 0)
    assert "problem.channels" in row["message"]


def test_only_the_repaired_row_is_flagged(table):
    assert list(table.rows.index[table.rows["repaired"]]) == ["overspends"]
    assert table.rows.loc["overspends", "message"].count("repaired") == 1


def test_a_crash_in_the_warm_up_is_judged_on_the_real_problem(table):
    assert table.rows.loc[["at once", "warm-up too"], "points"].tolist() == [0, 2]
    assert set(table.rows.loc[["at once", "warm-up too"], "status"]) == {"failed"}


def test_a_failed_delivery_fails_the_row_and_keeps_the_training(table):
    row = table.rows.loc["in delivery"]
    assert row["status"] == row["delivery_status"] == "failed"
    assert row["message"].startswith("Delivery (own) failed. RuntimeError")
    assert row["training_sum_rate"] > 0


@pytest.mark.parametrize("name", ["sleep", "deaf", "sleep in warm-up too", "deaf in warm-up too"])
def test_a_hang_is_stopped_and_keeps_its_curve(hangs, name):
    outcome = hangs[name]
    assert (outcome.status, outcome.seconds, len(outcome.trace)) == ("time-limit", 1.0, 2)
    assert outcome.sum_rate == outcome.trace["sum_rate"][1]
    assert ("warm-up did not finish" in outcome.message) == ("warm-up" in name)


def test_a_hang_before_any_point_is_a_failure(hangs):
    assert hangs["no point"].status == "failed"
    assert "no point. Raise run.time_limit" in hangs["no point"].message
    assert "no point. Raise run.delivery_time_limit" in hangs["no delivery"].message


def test_an_empty_loop_around_yield_is_stopped(launcher):
    outcome = launcher.run(job("Faulty", 1.0, fault="loop"))
    assert outcome.status == "time-limit"
    assert len(outcome.trace) > 2


@pytest.mark.parametrize(
    "little",
    [
        "import psutil as p; m = p.virtual_memory()._replace(available=5e7); p.virtual_memory = lambda: m",
        "watchdog.machine_memory = lambda: watchdog.resident_bytes(watchdog.os.getpid()) + 5e7",
    ],
    ids=["machine", "cgroup"],
)
def test_a_backend_that_takes_the_free_memory_is_stopped(little, monkeypatch):
    with patched_launcher(monkeypatch, little) as own:
        outcome = own.run(job("Faulty", fault="hoards"))
    assert (outcome.status, len(outcome.trace)) == ("failed", 2)
    assert "out of memory" in outcome.message


def test_spawned_workers_give_what_forked_ones_do(monkeypatch, launcher):
    forked = launcher.run(job("Steady"))
    with patched_launcher(monkeypatch, "watchdog.START_METHOD = 'spawn'") as own:
        spawned = own.run(job("Steady"))
    assert spawned.status == "converged"
    assert np.array_equal(spawned.rates, forked.rates)


def test_parallel_kernels_run_in_one_worker_after_another(tmp_path):
    """Numba's threads do not survive a fork, so this fails if the launcher has started them."""
    (tmp_path / "kernels.py").write_text(PARALLEL)
    results = run(write_suite(tmp_path, {"a": {"backend": "kernels.py:Parallel"}}), tmp_path / "out")
    assert list(results.summary.loc[0, ["status", "delivery_status"]]) == ["converged", "converged"]


@linux_only
@pytest.mark.parametrize("fault", ["spawns", "spawns_and_dies"])
def test_what_a_backend_starts_ends_with_it(launcher, tmp_path, fault):
    launcher.run(job("Faulty", fault=fault, log=str(tmp_path / "pids")))
    worker, server, *children = map(int, (tmp_path / "pids").read_text().split())
    assert survivors([worker, *children]) == []
    assert psutil.Process(server).children() == []


@linux_only
def test_a_killed_launcher_costs_one_job(launcher, tmp_path):
    log, pids = tmp_path / "pids", []

    def kill_launcher(tick):
        if log.exists() and not pids:
            pids.extend(map(int, log.read_text().split()))
            os.kill(pids[1], signal.SIGKILL)
            # With the launcher gone, nothing knows of the daemon.
            os.kill(pids[3], signal.SIGKILL)

    outcome = launcher.run(job("Faulty", fault="spawns_and_sleeps", log=str(log)), kill_launcher)
    assert outcome.status == "failed"
    assert "SIGKILL" in outcome.message
    wait_until(lambda: not survivors(pids))
    assert launcher.run(job("Steady")).status == "converged"


def test_the_clock_shows_the_sleeps_between_points_and_not_the_warm_up(launcher, tmp_path):
    outcome = launcher.run(job("Sleeper", first=1.0, between=0.2, log=str(tmp_path / "slept")))
    # What the backend measured itself, since a busy machine oversleeps.
    slept = np.loadtxt(tmp_path / "slept")
    timed = np.diff([0, *outcome.trace["seconds"]])
    assert (slept >= 0.2).all()
    assert (timed >= slept).all()
    assert np.median(timed - slept) < 0.05
    assert (timed - slept).sum() < 1.0 <= outcome.warmup_seconds


def test_scoring_is_off_the_clock_and_outside_the_limit(launcher):
    outcome = launcher.run(job("SlowToScore", time_limit=0.4, seconds=0.5))
    assert (outcome.status, len(outcome.trace)) == ("converged", 2)


def test_a_row_is_flagged_when_other_programs_take_the_cores(tmp_path):
    suite = write_suite(tmp_path, {"a": method("Sleeper", first=0.0, between=0.15, log=tmp_path / "slept")})
    spinners = [
        subprocess.Popen([sys.executable, "-S", "-c", "while True: pass"]) for _ in range(os.cpu_count())
    ]
    try:
        assert run(suite, tmp_path / "out").summary["shared_machine"][0]
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


@pytest.mark.parametrize(
    ("threads", "others", "own", "crowded"),
    [(4, 0.1, 3.9, False), (4, 1, 3, True), (1, 2, 1, False), (1, 3.5, 0.5, True)],
)
def test_only_others_work_on_cores_that_the_backend_needs_is_crowding(
    monkeypatch, threads, others, own, crowded
):
    clock = SimpleNamespace(now=0.0)
    process = SimpleNamespace(
        pid=0, cpu_affinity=lambda: range(4), cpu_times=lambda: (own * clock.now, 0, 0, 0)
    )
    monkeypatch.setattr(load, "monotonic", lambda: clock.now)
    monkeypatch.setattr(load, "descendants", lambda pid: [])
    monkeypatch.setattr(psutil, "Process", lambda: process)
    monkeypatch.setattr(
        psutil, "cpu_times", lambda percpu: [SimpleNamespace(user=(others + own) / 4 * clock.now)] * 8
    )
    meter, clock.now = load.LoadMeter(threads), 10.0
    meter.look()
    assert meter.crowded == crowded
