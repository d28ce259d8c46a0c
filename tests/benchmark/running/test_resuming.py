"""Only what is new is run, and nothing stale is served."""

import hashlib
import shutil
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from benchmark import solve
from benchmark.backends.sources import read_source
from benchmark.commands.report import open_results
from benchmark.errors import InputError
from benchmark.running import execution, fingerprints
from benchmark.running.isolation.launcher import Launcher
from benchmark.store.writing import write_results
from tests.benchmark.running.suites import DRAWN, METHODS, method, run, trainings, write_suite
from tests.networks import gaussian, small_problem

FROM_FILE = "noise_w = 1\npower_w = 10\ncache_budget = 40"
CHANNELS = '[channels]\nfile = "h.npy"\naxes = "sample,station,rx,tx"\nclusters = [1, 1, 2]'


@pytest.fixture(scope="module")
def launcher():
    with Launcher() as started:
        yield started


@pytest.fixture(autouse=True)
def _one_launcher(monkeypatch, launcher):
    """These tests make many runs, and a launcher takes a second to start."""
    monkeypatch.setattr(execution, "Launcher", lambda: nullcontext(launcher))


def test_only_new_backends_and_sweep_values_run(tmp_path):
    log, out = tmp_path / "log", tmp_path / "out"
    one, two = {"a": method(log=log)}, {"b": method(log=log, seed=1), "a": method(log=log)}
    first = run(write_suite(tmp_path, one), out)
    assert trainings(log) == [(40, 0)]
    pd.testing.assert_frame_equal(run(write_suite(tmp_path, one), out).summary, first.summary)
    assert trainings(log) == []
    run(write_suite(tmp_path, two), out)
    assert trainings(log) == [(40, 1)]
    swept = run(write_suite(tmp_path, two, more="[sweep]\ncache_budget = [20, 40]"), out)
    assert trainings(log) == [(20, 1), (20, 0)]
    assert list(swept.summary["solver"]) == ["b", "a", "b", "a"]
    pd.testing.assert_frame_equal(run(write_suite(tmp_path, one), out).summary, first.summary)
    assert trainings(log) == []


@pytest.mark.parametrize(
    "change",
    [
        {"scenario": DRAWN + "seed = 2"},
        {"scenario": DRAWN + "power_w = 41"},
        {"run": "max_points = 2"},
        {"run": "time_limit = 20"},
        {"run": "delivery_time_limit = 20"},
        {"more": "points = 2"},
        {"more": "test_samples = 2"},
    ],
)
def test_a_changed_setting_runs_again(tmp_path, change):
    solvers = {"a": method(log=tmp_path / "log")}
    run(write_suite(tmp_path, solvers), tmp_path / "out")
    run(write_suite(tmp_path, solvers, **change), tmp_path / "out")
    assert len(trainings(tmp_path / "log")) == 2


def test_a_channel_file_counts_by_its_content(tmp_path):
    suite = write_suite(tmp_path, {"a": method(log=tmp_path / "log")}, FROM_FILE, more=CHANNELS)
    seen = []
    for seed in (0, 0, 1):
        np.save(tmp_path / "h.npy", gaussian(np.random.default_rng(seed), (10, 3, 1, 3)))
        results = run(suite, tmp_path / "out")
        seen.append((len(trainings(tmp_path / "log")), results.summary["test_sum_rate"][0]))
    assert [count for count, _ in seen] == [1, 0, 1]
    assert seen[0][1] == seen[1][1] != seen[2][1]
    digest = hashlib.sha256((tmp_path / "h.npy").read_bytes()).hexdigest()
    assert results.run["cases"][0]["channel_file"] == {"name": "h.npy", "sha256": digest}


def test_an_edit_to_the_backend_or_to_its_neighbour_runs_again(tmp_path):
    shutil.copy(METHODS, tmp_path / "resumed_base.py")
    (tmp_path / "mine.py").write_text("from resumed_base import Steady\n")
    (tmp_path / "unrelated.py").write_text("")
    suite = write_suite(tmp_path, {"a": {"backend": "mine.py:Steady", "log": str(tmp_path / "log")}})
    run(suite, tmp_path / "out")
    trainings(tmp_path / "log")
    for name, runs in [("mine.py", 1), ("resumed_base.py", 1), ("unrelated.py", 0)]:
        with (tmp_path / name).open("a") as stream:
            stream.write("EDITED = True\n")
        run(suite, tmp_path / "out")
        assert len(trainings(tmp_path / "log")) == runs, name


def test_an_edit_during_the_run_does_not_reach_its_rows(tmp_path):
    editing = "        if is_training(problem):\n            Path(__file__).write_text('1 / 0')\n"
    (tmp_path / "mine.py").write_text(
        METHODS.read_text().replace("        if self.log", editing + "        if self.log")
    )
    solvers = {label: {"backend": "mine.py:Steady"} for label in "ab"}
    results = run(write_suite(tmp_path, solvers), tmp_path / "out")
    assert (tmp_path / "mine.py").read_text() == "1 / 0"
    assert list(results.summary["status"]) == ["converged", "converged"]


def test_the_source_of_a_package_follows_its_imports(tmp_path, monkeypatch):
    files = {
        "resumed_package/__init__.py": "from .method import Mine",
        "resumed_package/method.py": "import os, numpy\nfrom . import steps\nclass Mine:\n def iterate(s): 0",
        "resumed_package/steps.py": "def late():\n from resumed_package.deep.kernel import step",
        "resumed_package/deep/kernel.py": "step = 1",
        "resumed_package/unused.py": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    assert set(read_source("resumed_package:Mine").files) == set(files) - {"resumed_package/unused.py"}


def test_an_edit_to_a_built_in_solver_changes_every_fingerprint(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "_PACKAGE_ROOT", tmp_path)
    (tmp_path / "solvers" / "kernels").mkdir(parents=True)
    suite = write_suite(tmp_path, {"a": method(log=tmp_path / "log")})
    for text in ("step = 1", "step = 2"):
        (tmp_path / "solvers" / "kernels" / "dual.py").write_text(text)
        run(suite, tmp_path / "out")
    assert len(trainings(tmp_path / "log")) == 2


def test_damaged_rows_and_tables_are_made_again(tmp_path):
    log, out = tmp_path / "log", tmp_path / "out"
    suite = write_suite(tmp_path, {"a": method(log=log), "b": method(log=log, seed=1)})
    first = run(suite, out)
    trainings(log)
    row = out / "rows" / f"{first.run['cases'][0]['solvers']['b']['fingerprint']}.npz"
    row.write_bytes(row.read_bytes()[:-100])
    (out / "rates.csv").unlink()
    (out / "notes.txt").write_text("mine")
    run(suite, out)
    assert trainings(log) == [(40, 1)]
    pd.testing.assert_frame_equal(open_results(out).rates, first.rates)
    assert (out / "notes.txt").read_text() == "mine"


def test_a_failed_row_is_tried_again(tmp_path):
    log = tmp_path / "missing" / "log"
    suite = write_suite(tmp_path, {"a": method(log=log)})
    assert run(suite, tmp_path / "out").summary["status"][0] == "failed"
    log.parent.mkdir()
    assert run(suite, tmp_path / "out").summary["status"][0] == "converged"


@pytest.mark.parametrize("state", ["finished", "unfinished", "without rows"])
def test_results_that_a_command_does_not_cover_are_set_aside(state, tmp_path, capsys):
    out = tmp_path / "out"
    first = run(write_suite(tmp_path, {"a": method()}), out)
    if state == "unfinished":
        write_results(out, first.run, finished=False)
    elif state == "without rows":
        shutil.rmtree(out / "rows")
    run(write_suite(tmp_path, {"b": method()}), out)
    assert f"kept in {out / 'earlier' / '1'}" in capsys.readouterr().err
    kept = open_results(out / "earlier" / "1")
    pd.testing.assert_frame_equal(kept.summary, first.summary)
    pd.testing.assert_frame_equal(kept.rates, first.rates)
    run(write_suite(tmp_path, {"b": method(), "a": method()}), out)
    assert [path.name for path in (out / "earlier").iterdir()] == ["1"]


def test_an_edit_to_a_file_that_the_backend_depends_on_runs_again(tmp_path, capsys):
    (tmp_path / "model").mkdir()
    files = [tmp_path / "weights.bin", tmp_path / "model" / "layer.bin"]
    for file in files:
        file.write_text("first")
    solvers = {"a": method(log=tmp_path / "log", depends_on=["weights.bin", "model"])}
    suite, counts = write_suite(tmp_path, solvers), []
    for edited in ([], [], files[:1], files[1:]):
        for file in edited:
            file.write_text("second")
        run(suite, tmp_path / "out")
        counts.append(len(trainings(tmp_path / "log")))
    assert counts == [1, 0, 1, 1]
    assert "To run them again, give --out a new folder" in capsys.readouterr().err


def test_backends_in_two_folders_each_import_their_own_helper(tmp_path):
    code = "from helper import Steady\n"
    code += "class Late:\n def iterate(s, p):\n  import late\n  return Steady(late.N).iterate(p)"
    for number, name in enumerate("ab", start=1):
        (tmp_path / name).mkdir()
        (tmp_path / name / "mine.py").write_text(code)
        (tmp_path / name / "late.py").write_text(f"N = {number}")
        (tmp_path / name / "helper.py").write_text(
            METHODS.read_text().replace("= 3\n    seed", f"= {number + 4}\n    seed")
        )
    names = ["a/mine.py:Steady", "b/mine.py:Steady", "a/mine.py:Late", "b/mine.py:Late"]
    suite = write_suite(tmp_path, {name: {} for name in names})
    assert list(run(suite, tmp_path / "out").summary["points"]) == [5, 6, 1, 2]
    assert [len(solve(small_problem(), f"{tmp_path}/{name}").trace) for name in names] == [5, 6, 1, 2]


def test_data_that_change_during_a_run_keep_its_row_from_being_stored(tmp_path):
    (tmp_path / "log").touch()
    suite = write_suite(tmp_path, {"a": method(log=tmp_path / "log", depends_on=["log"])})
    with pytest.raises(InputError, match="log changed during the run"):
        run(suite, tmp_path / "out")
    assert not list((tmp_path / "out").glob("rows/*"))


def test_a_backend_that_is_edited_during_the_run_still_finds_its_data(tmp_path):
    (tmp_path / "points.txt").write_text("2")
    lines = ["class Reader:", " def iterate(self, problem):", "  open(ORIGINAL, 'a').write('#')"]
    lines += ["  return Steady(int(Path(__file__).with_name('points.txt').read_text())).iterate(problem)"]
    code = f"{METHODS.read_text()}\nORIGINAL = {str(tmp_path / 'mine.py')!r}\n" + "\n".join(lines) + "\n"
    (tmp_path / "mine.py").write_text(code)
    suite = write_suite(tmp_path, {"a": {"backend": "mine.py:Reader", "depends_on": ["points.txt"]}})
    assert run(suite, tmp_path / "out").summary["delivery_status"][0] == "converged"
