"""What all commands share: start-up, messages and exit statuses."""

import subprocess
import sys
import warnings

import pytest
from typer.testing import CliRunner

from benchmark.backends.spec import BackendSpec
from benchmark.cli import app
from benchmark.harness.limits import Limits


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "--help"]])
def test_help_loads_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "benchmark", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "scipy", "cvxpy", "numba", "matplotlib"}
    assert "Usage" in done.stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run quik", "Did you mean 'quick'?"),
        ("run quick --solvers uniform,nonesuch", "unknown backend 'nonesuch'"),
        ("run quick --set scenario.power_w=-1", "power_w must be"),
        ("run quick --channels absent.mat", "absent.mat"),
        ("solve quick --set scenario.cache_budget=200", "unbounded"),
        ("solve quick --time-limit soon", "time_limit must be"),
        ("report absent", "absent"),
        ("compare absent other", "absent"),
        ("inspect absent.mat", "absent.mat"),
    ],
)
def test_bad_input_is_one_message_and_status_2(tmp_path, monkeypatch, line, words):
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(app, line.split())
    (message,) = done.stderr.splitlines()
    assert (done.exit_code, done.stdout) == (2, "")
    assert message.startswith("Error: ")
    assert words in message
    assert not list(tmp_path.iterdir())


def test_flags_reach_the_suite_and_the_status_reaches_the_shell(monkeypatch):
    suites = []
    monkeypatch.setattr("benchmark.commands.run.run_suite", lambda suite, **flags: suites.append(suite) or 1)
    line = "run --solvers sca-ipm,no-cache, --seed 7 --threads 1 --time-limit 2m"
    line += " --set solvers.sca-ipm.start=ones"
    assert CliRunner().invoke(app, line.split()).exit_code == 1
    ((case,),) = [suite.cases for suite in suites]
    assert [entry.backend for entry in case.entries] == [
        BackendSpec("sca-ipm", {"start": "ones"}),
        BackendSpec("no-cache"),
    ]
    assert (case.scenario["seed"], case.entries[0].limits) == (7, Limits(120, None, 1))


def test_a_warning_is_one_line_however_often_it_comes(monkeypatch):
    def repetitive():
        warnings.warn("Short file.", stacklevel=1)
        warnings.warn("Short file.", stacklevel=1)
        return 0

    monkeypatch.setattr("benchmark.commands.list.list_all", repetitive)
    assert CliRunner().invoke(app, ["list"]).stderr == "Warning: Short file.\n"


def test_an_interruption_is_a_short_message_and_status_130(monkeypatch):
    def interrupted():
        raise KeyboardInterrupt

    monkeypatch.setattr("benchmark.commands.list.list_all", interrupted)
    done = CliRunner().invoke(app, ["list"])
    assert (done.exit_code, done.stderr) == (130, "Interrupted.\n")
