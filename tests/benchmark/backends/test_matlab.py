"""MATLAB functions as backends, run by Octave."""

import re
import shutil
import sys
import tempfile
from dataclasses import fields

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy.io import loadmat

from benchmark import check_backend, deliver, solve
from benchmark.backends.sources import read_source
from benchmark.errors import InputError
from benchmark.harness import loop, warmup
from solvers import Problem
from tests.benchmark.backends.octave import needs_octave
from tests.benchmark.running.suites import command, finish, run, survivors, wait_until, write_suite
from tests.benchmark.test_guides import follow

pytestmark = needs_octave

START = """V = ones(size(p.H, 2), p.streams, max(p.cluster), size(p.H, 4));
V = V * sqrt(p.power * size(V, 4) / numel(V));"""
# The warm-up's problem has six transmit antennas, and those of these tests have three.
IS_REAL = "size(p.H, 2) == 3"
LOG_PID = "f = fopen(p.options.log, 'a'); fprintf(f, '%d\\n', getpid()); fclose(f);"


def network(samples=3, clusters=(1, 2, 1), rx=2, tx=3, **keywords):
    real, imaginary = np.random.default_rng(0).standard_normal((2, samples, len(clusters), rx, tx))
    return Problem(real + 1j * imaginary, clusters, 1 + np.arange(len(clusters)), 10, 100, 40, **keywords)


def function(folder, body="", name="method", outputs="V"):
    """Its `body` starts at line 4, with a feasible V at hand."""
    path = folder / f"{name}.m"
    path.write_text(f"function {outputs} = {name}(p)\n{START}\n{body}\nend\n", encoding="utf-8")
    return str(path)


@pytest.fixture(autouse=True)
def scratch(tmp_path_factory, monkeypatch):
    """Every test also checks that no interpreter and no temporary file is left."""
    folder = tmp_path_factory.mktemp("it's [scratch]")
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    yield folder
    assert not [child for child in psutil.Process().children(recursive=True) if "octave" in child.name()]
    assert not list(folder.iterdir())


@pytest.fixture
def guide(tmp_path):
    follow("writing-a-backend.md", tmp_path, lambda line: False)
    return f"{tmp_path}/my_method.py:ZeroForcing", f"{tmp_path}/zero_forcing.m"


@pytest.mark.parametrize(
    "shape",
    [
        {"popularity": [0.7, 0.3]},
        {"clusters": [1]},
        {"streams": 1},
        {"samples": 1},
        {"samples": 1, "clusters": [1], "rx": 1, "tx": 1},
    ],
    ids=str,
)
def test_a_method_in_both_languages_gives_the_same_rates(guide, shape):
    ours, theirs = (solve(network(**shape), name, loadings=[30, 3]) for name in guide)
    assert (theirs.status, theirs.notes) == ("converged", ())
    np.testing.assert_allclose(theirs.rates, ours.rates, rtol=1e-9)
    np.testing.assert_allclose(theirs.trace["sum_rate"], ours.trace["sum_rate"], rtol=1e-9)


def test_the_function_gets_the_problem_and_its_options_as_data(tmp_path, capfd):
    home = tmp_path / """it's a "földer"; $(exit) %d [1]: x"""
    home.mkdir()
    body = """disp(p.options.text); q = rmfield(p, 'report'); q.threads = getenv('OPENBLAS_NUM_THREADS');
    q.kinds = {class(p.streams), class(p.options.flag), class(p.options.deep.mixed), class(p.options.empty)};
    q.options.text = double(p.options.text); save('-v6', 'seen.mat', '-struct', 'q');"""
    problem, text = network(popularity=[0.7, 0.3]), "'); exit(3); % é\n\"→"
    options = {"text": text, "flag": True, "row": [1, 2], "deep": {"mixed": ["a", 1]}, "empty": ""}
    result = deliver(problem, np.full((3, 2), 5), function(home, body), threads=1, **options)
    assert result.status == "converged", result.message
    printed = capfd.readouterr()
    assert (printed.out, text in printed.err) == ("", True)
    seen = loadmat(home / "seen.mat", simplify_cells=True)
    assert {field.name for field in fields(Problem)} - {*seen} == {"channels"}
    assert bytes(seen["options"]["text"].astype(np.uint8)).decode() == text
    assert list(seen["kinds"]) == ["double", "logical", "cell", "char"]
    assert (seen["threads"], seen["objective"], seen["cache_is_fixed"]) == ("1", "sum-rate", 1)
    np.testing.assert_array_equal(seen["request"], problem.scenes.request.T + 1)
    np.testing.assert_array_equal(seen["probability"], problem.scenes.probability)
    np.testing.assert_array_equal(seen["H"][:, :, 2, -1], problem.channels[-1, 2])
    np.testing.assert_array_equal(seen["cache"], 5)


def test_it_may_choose_the_cache_and_name_its_objectives(tmp_path):
    name = function(tmp_path, "p.report(V); cache = [0, 30, 0];", name="report", outputs="[V, cache]")
    result = solve(network(objective="max-min"), name, objectives=["max-min"])
    assert (len(result.trace), result.notes) == (2, ())
    only = function(tmp_path, "cache = [0; 30; 0];", outputs="[V, cache]")
    result = solve(network(objective="max-min"), only)
    assert (result.cache.tolist(), result.notes) == ([0, 30, 0], ("sum-rate only",))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("x = (1 + ;", r"line 4 of file method\.m"),
        ("helper();", r"helper\.m, line 2: no luck: 100% é"),
        ("V = V(:, :, 1, :);", "tx x streams x clusters x scenes = 3 x 2 x 2 x 3, not 3 x 2 x 1 x 3"),
        ("p.report(V, [1, 2]);", "stations x files = 3 x 1, not 1 x 2"),
        ("p.report({V});", r"method\.m, line 4: V must be a numeric array, not a cell"),
        ("V(1) = NaN;", "finite"),
        ("exit(3);", "Octave exited with status 3"),
    ],
)
def test_a_fault_is_named_without_the_folder(tmp_path, body, message):
    (tmp_path / "helper.m").write_text("function helper()\nerror('%s', 'no luck: 100% é');\nend\n", "utf-8")
    result = solve(network(), function(tmp_path, body))
    assert result.status == "failed"
    assert re.search(message, result.message), result.message
    assert tmp_path.name not in result.message


def test_bad_input_is_refused_before_anything_runs(tmp_path, monkeypatch):
    name = function(tmp_path)
    for backend, options, message in [
        (f"{tmp_path}/absent.m", {}, "does not exist"),
        (function(tmp_path, name="a;exit"), {}, "cannot call a file of this name"),
        (name, {"step-size": 1}, "'step-size', which is no name in MATLAB"),
        (name, {"step": object()}, "options.step is a object"),
        (name, {"objectives": "maxmin"}, "Did you mean 'max-min'"),
        (name, {"interpreter": "absent"}, "'absent' is not on the PATH"),
    ]:
        with pytest.raises(InputError, match=message):
            solve(network(), backend, **options)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="neither matlab nor octave is on the PATH"):
        run(write_suite(tmp_path, {"mine": {"backend": "method.m"}}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
def test_matlab_is_preferred_and_only_the_function_is_on_the_clock(tmp_path, monkeypatch):
    stand_in, octave = tmp_path / "matlab", shutil.which("octave")
    stand_in.write_text(
        f'#!/bin/sh\n[ $1 = -batch ] && echo >> "$0.log" && sleep 1 && {octave} -qW --eval "$2"\n'
    )
    stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    body = f"if {IS_REAL}, pause(0.2); end; tic; for k = 1:5, p.report(V); end"
    # The warm-up reaches two clusters, so the third interpreter starts during the run.
    name = function(tmp_path, body)
    result = solve(network(clusters=[1, 2, 3]), "time-division", solver=name)
    assert (result.status, len(result.trace)) == ("converged", 5)
    assert 0.6 <= result.trace["seconds"][0] <= result.seconds < 1.5
    assert (tmp_path / "matlab.log").read_text() == "\n" * 3


@pytest.mark.parametrize(
    ("body", "limits", "status", "points"),
    [
        ("while true, end", {"time_limit": 0.1}, "failed", 0),
        ("p.report(V); while true, end", {"time_limit": 0.1}, "time-limit", 1),
        ("while true, p.report(V); end", {"max_points": 4}, "max-points", 4),
    ],
)
def test_limits_end_an_endless_loop(tmp_path, monkeypatch, body, limits, status, points):
    monkeypatch.setattr(warmup, "_LEAST_ALLOWANCE", 0.1)
    monkeypatch.setattr(loop, "GRACE", 0.2)
    result = solve(network(), function(tmp_path, body), **limits)
    assert (result.status, len(result.trace)) == (status, points), result.message
    assert ("not warmed up" in result.notes) == (status == "time-limit")


def test_the_contract_is_checked(tmp_path):
    check_backend(function(tmp_path, "p.report(V / 2);"))
    with pytest.raises(AssertionError, match=r"method\.m breaks the contract .* exceeds problem\.power"):
        check_backend(function(tmp_path, "V = 2 * V;"))


def test_a_suite_runs_it_in_every_role(tmp_path):
    function(tmp_path, "disp('chatter');")
    function(tmp_path, f"p.report(V); while {IS_REAL}, end", name="endless")
    function(tmp_path, "x = (1 + ;", name="broken")
    solvers = {
        "method.m": {},
        "no-cache": {"solver": "method.m"},
        "endless": {"backend": "endless.m", "time_limit": 0.2, "delivery": "method.m"},
        "broken.m": {},
    }
    suite = write_suite(tmp_path, solvers, run='delivery = "method.m"')
    summary = run(suite, tmp_path / "out").summary
    assert summary["status"].tolist() == ["converged", "converged", "time-limit", "failed"]
    assert summary["test_sum_rate"][0] == summary["test_sum_rate"][2] > summary["test_sum_rate"][1]
    assert "line 4 of file broken.m" in summary["message"][3]
    for name in "summary.csv", "run.json":
        assert str(tmp_path) not in (tmp_path / "out" / name).read_text(encoding="utf-8")


def test_a_row_depends_on_the_helpers_and_runs_from_a_copy_of_them(tmp_path, monkeypatch):
    home = tmp_path / "home"
    (home / "private").mkdir(parents=True)
    function(home, "V = helper(p);")
    function(home / "private", name="helper")
    suite = write_suite(home, {"mine": {"backend": "method.m"}})
    before = run(suite, tmp_path / "out").summary
    function(home / "private", "V = V / 100;", name="helper")

    def read_and_remove(name):
        source = read_source(name)
        shutil.rmtree(home / "private")
        return source

    monkeypatch.setattr("benchmark.running.fingerprints.read_source", read_and_remove)
    after = run(suite, tmp_path / "out").summary
    assert 0 < after["test_sum_rate"][0] < before["test_sum_rate"][0]


def test_a_killed_command_leaves_nothing(tmp_path, scratch):
    function(tmp_path, f"{LOG_PID} while true, end")
    log = tmp_path / "log"
    suite = write_suite(tmp_path, {"mine": {"backend": "method.m", "log": str(log)}})
    with command("run", suite, "--out", tmp_path / "out") as process:
        wait_until(lambda: log.exists() and log.read_text())
        process.kill()
    wait_until(lambda: not survivors([int(log.read_text())]) and not list(scratch.iterdir()), 10)


def test_the_solve_command_plans_with_it(tmp_path):
    function(
        tmp_path, "cache = p.cache; if ~p.cache_is_fixed, cache = [10; 20; 0; 10]; end", outputs="[V, cache]"
    )
    suite = write_suite(tmp_path, {"uniform": {"solver": "method.m"}}, run='delivery = "method.m"')
    status, _, errors = finish("solve", suite, "--solver", "method.m", "--out", "plan", cwd=tmp_path)
    assert status == 0, errors
    caches = pd.read_csv(tmp_path / "plan/caches.csv").query("solver == 'method.m'")
    assert caches["cache"].tolist() == [10, 20, 0, 10]
