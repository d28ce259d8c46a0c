"""`run` and `report` as real commands: their streams, their exit status, and ending them early."""

import os
import signal
import sys

import pytest

from benchmark.commands.report import open_results
from benchmark.commands.run import run_suite
from benchmark.errors import InputError
from benchmark.running import execution
from benchmark.suite import load_suite
from solvers.kernels import storage
from tests.benchmark.running.suites import (
    DRAWN,
    command,
    finish,
    method,
    run,
    survivors,
    trainings,
    wait_until,
    write_suite,
)

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and limits of Linux")


def test_a_run_prints_only_the_table_and_report_rebuilds_the_report(tmp_path):
    solvers = {"talker": method("Faulty", fault="prints"), "broken": method("Faulty", fault="raises")}
    status, output, errors = finish("run", write_suite(tmp_path, solvers), cwd=tmp_path)
    [folder] = (tmp_path / "results").iterdir()
    summary = open_results(folder).summary
    assert status == 1
    assert list(summary["status"]) == ["converged", "failed"]
    assert f"{summary['test_sum_rate'][0]:.2f}" in output
    assert "chatter" not in output
    assert "[1/2]" not in output
    for words in ("chatter from Python", "chatter from C", "[1/2] talker", "no luck", folder.name):
        assert words in errors
    written = (folder / "report.md").read_text(encoding="utf-8")
    (folder / "report.md").unlink()
    assert finish("report", folder)[:2] == (0, output)
    assert (folder / "report.md").read_text(encoding="utf-8") == written


@linux_only
@pytest.mark.parametrize(
    ("kill", "number", "flags"),
    [
        (os.killpg, signal.SIGINT, []),
        (os.kill, signal.SIGKILL, []),
        (os.killpg, signal.SIGINT, ["--workers", 1]),
    ],
    ids=["Ctrl-C", "kill -9", "Ctrl-C with workers"],
)
def test_an_ended_run_leaves_no_process_and_carries_on(tmp_path, kill, number, flags):
    if flags:
        pytest.importorskip("distributed")
    log, pids, out = tmp_path / "log", tmp_path / "pids", tmp_path / "out"
    stuck = method("Faulty", fault="spawns_and_sleeps", log=pids, time_limit=600)
    with command(
        "run", write_suite(tmp_path, {"a": method(log=log), "b": stuck}), "--out", out, *flags
    ) as process:
        wait_until(lambda: pids.exists() and list(out.glob("rows/*.npz")))
        with pytest.raises(InputError, match="another run is writing"):
            run(tmp_path / "suite.toml", out)
        kill(process.pid, number)
        _, errors = process.communicate(timeout=60)
    started = list(map(int, pids.read_text().split()))
    assert "Traceback" not in errors, errors
    if number == signal.SIGINT:
        assert process.returncode == 130
        assert f"--out {out}" in errors
        assert survivors(started) == []
        assert len((out / "summary.csv").read_text().splitlines()) == 2
    wait_until(lambda: not survivors(started))
    with pytest.warns(UserWarning, match="finished 1 of 2 rows"):
        assert list(open_results(out).summary["solver"]) == ["a"]
    assert trainings(log) == [(40, 0)]
    results = run(write_suite(tmp_path, {"a": method(log=log), "b": method(log=log, seed=1)}), out)
    assert trainings(log) == [(40, 1)]
    assert list(results.summary["status"]) == ["converged", "converged"]


@linux_only
def test_a_full_disk_loses_no_stored_row(tmp_path):
    import resource

    def cap_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    log, out = tmp_path / "log", tmp_path / "out"
    solvers = {"small": method(log=log, test_samples=2), "large": method(log=log, seed=1)}
    suite = write_suite(tmp_path, solvers, DRAWN.replace("test_samples = 5", "test_samples = 3000"))
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    status, _, errors = finish("run", suite, "--out", out, preexec_fn=cap_file_size, env=environment)
    assert status == 2
    assert "free some disk space" in errors
    assert not list(out.rglob("*.partial"))
    trainings(log)
    assert finish("run", suite, "--out", out)[0] == 0
    assert trainings(log) == [(40, 1)]
    assert list(open_results(out).summary["test_samples"]) == [2, 3000]


def test_compilation_is_announced_once_before_any_row(tmp_path, monkeypatch, capsys):
    def stop():
        raise InputError("compiling")

    monkeypatch.setattr(storage, "is_compiled", lambda: False)
    monkeypatch.setattr(execution, "compile_kernels", stop)
    with pytest.raises(InputError, match="compiling"):
        run(write_suite(tmp_path, {"a": method(), "uniform": {}}), tmp_path / "out")
    assert capsys.readouterr().err.count("Compiling") == 1
    assert not (tmp_path / "out" / "rows").exists()


def test_bad_flags_are_refused_before_a_folder_is_made(tmp_path):
    path, out = write_suite(tmp_path, {"a": method()}), tmp_path / "out"
    with pytest.raises(InputError, match="only one"):
        run(path, out, workers=2, scheduler="tcp://127.0.0.1:1")
    with pytest.raises(InputError, match="threads is 9999"):
        run_suite(load_suite(str(path), threads=9999), out=out, command="test", workers=None, scheduler=None)
    assert not out.exists()
