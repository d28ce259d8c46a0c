"""Other working folders, other systems and other limits than the usual ones."""

import errno
import io
import os
import platform
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path, PureWindowsPath
from unittest.mock import Mock, call

import pytest
from packaging.requirements import Requirement

from benchmark import capacity, errors
from benchmark.backends.registry import make_backend
from benchmark.errors import InputError
from benchmark.harness import threads
from benchmark.import_path import PACKAGES
from benchmark.store.folder import replacing, writing_to
from solvers.kernels import storage
from tests.benchmark.running.suites import METHODS, finish, run, write_suite

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
WITH_ROOT = os.environ | {"PYTHONPATH": str(ROOT)}
SPAWNING = """
from pathlib import Path
import sys
if "-P" in sys.orig_argv and "serve" in " ".join(sys.orig_argv):
    import multiprocessing
    multiprocessing.get_context = lambda method, get=multiprocessing.get_context: get("spawn")
    Path("spawned").touch()
"""


def python(*arguments, **keywords):
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, timeout=180, **keywords
    )


@pytest.mark.parametrize("script", [False, True])
def test_a_users_files_hide_no_package_and_can_hold_a_backend(script, tmp_path):
    # Python itself gives `-m benchmark` to a user's benchmark.py.
    for name in PACKAGES if script else {*PACKAGES} - {"benchmark"}:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong one')")
    checks = "\nimport baselines.placements, reports.results\n"
    (tmp_path / "baselines.py").write_text(METHODS.read_text("utf-8") + checks, "utf-8")
    solvers = {
        "mine": {"backend": "baselines.py:Steady"},
        "even": {"backend": "uniform", "solver": "baselines:Steady"},
    }
    write_suite(tmp_path, solvers)
    path, entry = [str(ROOT)], ["-m", "benchmark"]
    if script:
        (tmp_path / "site").mkdir()
        for source, installed in PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"][
            "force-include"
        ].items():
            shutil.copy(ROOT / source, tmp_path / "site" / installed)
        module, _, function = PROJECT["project"]["scripts"]["backhaul-bench"].partition(":")
        path, entry = ["", "site", *path], ["-P", "-c", f"import {module}; {module}.{function}()"]
        # As on macOS and Windows, where each backend's process imports everything anew.
        (tmp_path / "site" / "sitecustomize.py").write_text(SPAWNING)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path)}
    done = python(*entry, "run", "suite.toml", cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    assert "[2/2] even" in done.stderr
    assert (tmp_path / "spawned").exists() == script


def test_the_script_of_an_earlier_install_still_starts():
    assert (
        "quasi-newton" in python("-c", "from benchmark.cli import main; main()", "list", env=WITH_ROOT).stdout
    )


def test_a_script_is_told_which_file_hides_a_built_in_backend(tmp_path):
    (tmp_path / "baselines.py").write_text("raise SystemExit('it was run')")
    done = python("-c", "import benchmark; benchmark.check_backend('wmmse')", cwd=tmp_path, env=WITH_ROOT)
    assert "baselines.py hides the package that holds the backend 'wmmse'. Rename it." in done.stderr


def test_a_backend_that_means_its_own_solvers_is_told_to_rename_it(tmp_path):
    (tmp_path / "solvers.py").write_text("helper = 1")
    (tmp_path / "mine.py").write_text("from solvers import helper")
    with pytest.raises(InputError, match="To import your own, rename it"):
        make_backend(f"{tmp_path / 'mine.py'}:Mine", {})


def test_a_switched_off_compiler_is_named(tmp_path):
    environment = WITH_ROOT | {"NUMBA_DISABLE_JIT": "1"}
    status, _, said = finish("run", "quick", "--out", tmp_path / "out", env=environment)
    assert (status, said.count("\n")) == (2, 1)
    assert "NUMBA_DISABLE_JIT is set" in said
    script = """
from benchmark import solve
from tests.benchmark.running.methods import Steady
from tests.networks import small_problem
for name in "quasi-newton", "accelerated", "sca-ipm":
    try:
        print(solve(small_problem(), name).message)
    except Exception as error:
        print(error)
print(solve(small_problem(), Steady()).status)
"""
    printed = python("-c", script, env=environment).stdout
    assert (printed.count("NUMBA_DISABLE_JIT is set"), printed.split()[-1]) == (3, "converged")


@pytest.mark.parametrize(("system", "machine", "newest"), [("darwin", "x86_64", 62), ("darwin", "arm64", 68)])
def test_numba_is_held_to_the_releases_that_work(system, machine, newest):
    here, allowed = {"sys_platform": system, "platform_machine": machine}, [f"0.{n}" for n in range(99)]
    for each in map(Requirement, PROJECT["project"]["dependencies"]):
        if each.name == "numba" and (each.marker is None or each.marker.evaluate(here)):
            allowed = list(each.specifier.filter(allowed))
    assert allowed[-1] == f"0.{newest}"


def test_a_run_goes_on_and_says_so_when_the_kernels_were_not_stored(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("benchmark.running.execution.needs_compiling", lambda *backends: True)
    monkeypatch.setattr("benchmark.running.execution.compile_kernels", lambda: None)
    monkeypatch.setattr(storage, "kernel_folder", lambda: tmp_path / "full")
    results = run(write_suite(tmp_path, {"a": {"backend": f"{METHODS}:Steady"}}), tmp_path / "out")
    assert results.summary["status"][0] == "converged"
    assert "set NUMBA_CACHE_DIR" in capsys.readouterr().err


def test_a_kernel_runs_though_its_cache_is_full_or_damaged(tmp_path, monkeypatch):
    from numba.core.caching import IndexDataCacheFile

    from solvers.kernels import jit

    def double(number):
        return 2 * number

    for module in jit, storage:
        monkeypatch.setattr(module, "kernel_folder", lambda: tmp_path / "kernels")
    with monkeypatch.context() as full:
        unstored = set()
        for module in jit, storage:
            full.setattr(module, "UNSTORED", unstored)
        full.setattr(IndexDataCacheFile, "_save_data", Mock(side_effect=OSError(errno.ENOSPC, "full")))
        assert jit.kernel_entry(double)(2) == 4
        storage.mark_compiled()
        assert not storage.is_compiled()
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert jit.kernel_entry(double)(3) == 6
    mended = jit.kernel_entry(double)
    assert (mended(4), mended.stats.cache_hits.total()) == (8, 1)


@pytest.mark.parametrize(
    ("path", "drive"),
    [(r"C:\a", r"\\?\C:"), (r"\\host\share\a", r"\\?\UNC\host\share"), (r"\\?\C:\a", r"\\?\C:")],
)
def test_the_kernels_path_has_no_length_limit_on_windows(path, drive):
    assert PureWindowsPath(storage._without_length_limit(path)) == PureWindowsPath(drive + r"\a")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has cgroups")
@pytest.mark.parametrize(
    ("line", "folder", "file"),
    [("0::", "", "memory.max"), ("4:cpu,memory:", "memory", "memory.limit_in_bytes")],
)
@pytest.mark.parametrize("limited", ["", "job", "job/step"])
def test_the_limit_of_any_enclosing_cgroup_counts(line, folder, file, limited, tmp_path, monkeypatch):
    (tmp_path / "own").write_text(f"9:pids:/other\n{line}/job/step\n")
    for group, limit in (
        {"": "max", "job": "max", "job/step": "9000", "other": "1"} | {limited: "5000"}
    ).items():
        (tmp_path / folder / group).mkdir(parents=True, exist_ok=True)
        (tmp_path / folder / group / file).write_text(limit)
    monkeypatch.setattr(capacity, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(capacity, "_CGROUPS", tmp_path)
    assert capacity.machine_memory() == 5000


def test_a_file_that_excel_holds_is_named_and_left_whole(tmp_path, monkeypatch):
    table = tmp_path / "summary.csv"
    table.write_text("earlier")
    held = PermissionError(errno.EACCES, "Access is denied", "partial", None, str(table))
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    monkeypatch.setattr(Path, "replace", Mock(side_effect=held))
    with pytest.raises(InputError, match=r"summary\.csv .* Excel"), writing_to(tmp_path), replacing(table):
        pass
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(("depth", "advice"), [(1, "Choose a folder"), (150, "too long for Windows")])
def test_a_path_too_long_for_windows_is_named(depth, advice, tmp_path, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    with pytest.raises(InputError, match=advice), writing_to(tmp_path):
        tmp_path.joinpath(*"a" * depth, "run.json").touch()


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in is an eventfd")
def test_an_invalid_argument_on_standard_output_is_a_closed_pipe():
    # It refuses a short write with EINVAL, as a closed pipe does on Windows.
    with io.TextIOWrapper(io.FileIO(os.eventfd(0), "w")) as stream:
        wrapped = errors.with_pipe_errors(stream)
        with pytest.raises(BrokenPipeError):
            print("a", file=wrapped)
        with pytest.raises(BrokenPipeError):
            wrapped.close()


def test_accelerate_is_held_to_one_thread_and_then_released(monkeypatch):
    library = Mock(**{"BLASGetThreading.return_value": 0})
    monkeypatch.setattr(threads, "_accelerate", lambda: library)
    with threads.thread_limit(1):
        assert library.BLASSetThreading.mock_calls == [call(1)]
    assert library.BLASSetThreading.mock_calls == [call(1), call(0)]


def test_a_backends_process_has_the_thread_count_that_accelerate_reads(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os\nclass Mine:\n    def iterate(self, problem):\n"
        "        raise RuntimeError('count ' + os.environ['VECLIB_MAXIMUM_THREADS'])"
    )
    results = run(write_suite(tmp_path, {"a": {"backend": "mine.py:Mine"}}), tmp_path / "out")
    assert "RuntimeError: count 1" in results.summary["message"][0]
