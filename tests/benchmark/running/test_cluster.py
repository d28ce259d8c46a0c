"""Dask, with real processes on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pandas as pd
import psutil
import pytest

from benchmark.commands.report import open_results
from benchmark.errors import InputError
from tests.benchmark.running.suites import (
    METHODS,
    TIMES,
    command,
    finish,
    method,
    run,
    survivors,
    wait_until,
    write_suite,
)
from tests.benchmark.test_guides import blocks
from tests.networks import gaussian

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

# Loaded by every Python process that these tests start. It stops a socket before it leaves loopback.
GUARD = """
import pathlib, sys

def guard(event, arguments):
    if event in ("socket.bind", "socket.connect") and isinstance(arguments[1], tuple):
        allowed = arguments[1][0] in ("127.0.0.1", "::1")
        with pathlib.Path(__file__).with_name("allowed" if allowed else "refused").open("a") as log:
            print(event, arguments[1], file=log)
        if not allowed:
            raise PermissionError(f"{event} to {arguments[1]}")

sys.addaudithook(guard)
"""
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def guarded(tmp_path):
    """An environment whose processes stay on loopback; a test fails if one tried otherwise."""
    folder = tmp_path / "guard"
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(GUARD)
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    yield os.environ | {"PYTHONPATH": path, "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    assert (folder / "allowed").exists()
    assert not (folder / "refused").exists(), (folder / "refused").read_text()


@pytest.fixture
def cluster(tmp_path, guarded):
    """The address of a scheduler, its process, and those of its two workers."""
    with ExitStack() as stack:

        def start(*arguments):
            line = [sys.executable, "-m", "dask", *arguments, *ON_LOOPBACK]
            process = stack.enter_context(
                subprocess.Popen(line, env=guarded, cwd="/", stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        address = f"tcp://127.0.0.1:{free_port()}"
        scheduler = start("scheduler", "--port", address.rpartition(":")[2])
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, scheduler, workers


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def logged_pids(log):
    return [int(line.split()[2]) for line in log.read_text().splitlines()] if log.exists() else []


def assert_same(results, serial):
    def comparable(table):
        return table.drop(columns=[*TIMES, "shared_machine"], errors="ignore")

    for name in ("summary", "traces", "rates", "caches"):
        ours, theirs = comparable(getattr(results, name)), comparable(getattr(serial, name))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_a_cluster_without_our_files_and_with_a_killed_worker_equals_the_serial_run(
    tmp_path, guarded, cluster
):
    address, _, workers = cluster
    home, log, hold = tmp_path / "home", tmp_path / "log", tmp_path / "hold"
    home.mkdir()
    shutil.copy(METHODS, home / "shipped_base.py")
    (home / "mine.py").write_text("from shipped_base import Steady\n")
    np.save(home / "h.npy", gaussian(np.random.default_rng(0), (10, 3, 1, 3)))
    suite = write_suite(
        home,
        {
            "held": {"backend": "mine.py:Steady", "log": str(log), "hold": str(hold), "max_points": 9},
            "capped": {"backend": "mine.py:Steady", "points": 9, "seed": 1, "max_points": 4},
        },
        "noise_w = 1\npower_w = 10",
        run="time_limit = 600",
        more='[channels]\nfile = "h.npy"\naxes = "sample,station,rx,tx"\nclusters = [1, 1, 2]\n'
        "[sweep]\ncache_budget = [10, 20]",
    )
    serial = run(suite, tmp_path / "serial")
    log.unlink()
    hold.touch()
    with command("run", suite, "--out", tmp_path / "out", "--scheduler", address, env=guarded) as process:
        wait_until(lambda: len(logged_pids(log)) == 2 or process.poll() is not None)
        # From here on, the workers can have the backend and the channels only from their tasks.
        shutil.rmtree(home)
        orphans = [child.pid for child in psutil.Process(workers[0].pid).children(recursive=True)]
        assert set(orphans) & set(logged_pids(log))
        workers[0].kill()
        wait_until(lambda: not survivors(orphans))
        hold.unlink()
        _, errors = process.communicate(timeout=180)
    assert process.returncode == 0, errors
    assert len(logged_pids(log)) == 3
    results = open_results(tmp_path / "out")
    assert_same(results, serial)
    assert set(results.summary["machine"]) == {socket.gethostname()}
    assert results.summary["shared_machine"].all()
    wait_until(lambda: not psutil.Process(workers[1].pid).children())


def test_a_cluster_drops_the_rows_of_a_killed_command_and_a_lost_scheduler_is_reported(
    tmp_path, guarded, cluster
):
    address, scheduler, _ = cluster
    log, hold = tmp_path / "log", tmp_path / "hold"
    hold.touch()
    suite = write_suite(tmp_path, {"a": method(log=log, hold=hold, time_limit=600)})
    arguments = ("run", suite, "--out", tmp_path / "out", "--scheduler", address)
    with command(*arguments, env=guarded) as process:
        wait_until(lambda: logged_pids(log))
        process.send_signal(signal.SIGKILL)
    wait_until(lambda: not survivors(logged_pids(log)))
    with command(*arguments, env=guarded) as process:
        wait_until(lambda: len(logged_pids(log)) == 2)
        scheduler.kill()
        _, errors = process.communicate(timeout=90)
    assert process.returncode == 2
    assert "scheduler was lost" in errors
    assert "Traceback" not in errors, errors
    wait_until(lambda: not survivors(logged_pids(log)))


def test_local_workers_stay_on_loopback_and_equal_the_serial_run(tmp_path, guarded):
    solvers = {"a": method(points=9, max_points=4), "b": method("Faulty", fault="exits")}
    suite = write_suite(tmp_path, solvers, more="[sweep]\nseed = [1, 2]")
    status, _, errors = finish("run", suite, "--out", tmp_path / "out", "--workers", 2, env=guarded)
    assert status == 1, errors
    results = open_results(tmp_path / "out")
    assert_same(results, run(suite, tmp_path / "serial"))
    assert results.summary["shared_machine"].all()


@pytest.mark.skipif(shutil.which("ip") is None, reason="the script asks `ip` for the address")
def test_the_slurm_script_keeps_to_its_interface_in_a_folder_with_a_users_modules(tmp_path, guarded):
    ((_, script),) = blocks("running.md")
    assert "--mem=0" in script
    stand_ins = f"""
        srun() {{ shift; exec {sys.executable} -m "$@"; }}
        dask() {{ exec {sys.executable} -m dask "$@"; }}
        backhaul-bench() {{ {sys.executable} -m benchmark "$@"; }}
    """
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/bin/activate").write_text(stand_ins)
    (tmp_path / "solvers.py").write_text("raise SystemExit('the wrong one')")
    shutil.copy(METHODS, tmp_path / "baselines.py")
    write_suite(tmp_path, {"a": {"backend": "baselines.py:Steady"}}).rename(tmp_path / "sweep.toml")
    line = ["bash", "-c", script.replace("ib0", "lo").replace("8786", str(free_port()))]
    done = subprocess.run(line, cwd=tmp_path, env=guarded, capture_output=True, text=True, timeout=180)
    assert done.returncode == 0, done.stderr
    assert open_results(tmp_path / "results/sweep").summary["status"][0] == "converged"


def test_an_absent_scheduler_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr("benchmark.running.cluster._CONNECT_SECONDS", 0.2)
    suite = write_suite(tmp_path, {"a": method()})
    for address in (f"tcp://127.0.0.1:{free_port()}", "smoke://127.0.0.1:1", "127.0.0.1:port"):
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            run(suite, tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_without_dask_the_message_names_a_package_that_exists(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "benchmark.running.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "dask\[distributed\]"'):
        run(write_suite(tmp_path, {"a": method()}), tmp_path / "out", workers=2)
