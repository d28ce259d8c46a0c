"""Tiny suites, and ways to run them in this process or as a command."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

from benchmark.commands.report import open_results
from benchmark.running.execution import executed
from benchmark.running.isolation.processes import is_alive
from benchmark.suite import load_suite
from reports.terminal.progress import ProgressBar

METHODS = Path(__file__).with_name("methods.py")
DRAWN = """
distances_m = [[160, 260], [200, 280]]
transmit_antennas = 3
receive_antennas = 1
training_samples = 3
test_samples = 5
cache_budget = 40
"""
TIMES = ["seconds", "delivery_seconds", "warmup_seconds", "seconds_min", "seconds_max"]


def method(name="Steady", **keys):
    return {"backend": f"{METHODS}:{name}"} | {
        k: str(v) if isinstance(v, Path) else v for k, v in keys.items()
    }


def write_suite(folder, solvers, scenario=DRAWN, run="", more=""):
    """`solvers` holds each label's table. `scenario`, `run` and `more` are TOML."""
    lines = ["[scenario]", scenario, "[run]", f"solvers = {json.dumps(list(solvers))}", "threads = 1", run]
    for label, table in solvers.items():
        lines += [f"[solvers.{json.dumps(label)}]", *(f"{k} = {json.dumps(v)}" for k, v in table.items())]
    path = folder / "suite.toml"
    path.write_text("\n".join([*lines, more]), encoding="utf-8")
    return path


def run(suite, out, **keywords):
    """The results of the suite file, without the report."""
    with executed(load_suite(str(suite)), ProgressBar(), out=out, command="test", **keywords) as folder:
        return open_results(folder)


@contextmanager
def command(*arguments, **keywords):
    """The running command. It and its descendants are killed if a test leaves them."""
    keywords = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | keywords
    line = [sys.executable, "-m", "benchmark", *map(str, arguments)]
    # Tests that run as a background job ignore Ctrl-C, and the command would inherit that.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(line, start_new_session=True, **keywords)
    signal.signal(signal.SIGINT, usual)
    with process:
        try:
            yield process
        finally:
            process.kill()


def finish(*arguments, **keywords):
    """The command's exit status, standard output and standard error."""
    with command(*arguments, **keywords) as process:
        output, errors = process.communicate(timeout=180)
    assert "Traceback" not in errors, errors
    return process.returncode, output, errors


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def trainings(log):
    """The (budget, seed) of each training that `Steady` noted, and the log is emptied."""
    lines = log.read_text().splitlines() if log.exists() else []
    log.write_text("")
    return [tuple(map(int, line.split()[:2])) for line in lines]


def survivors(pids):
    found = []
    for pid in pids:
        try:
            found += [pid] if is_alive(psutil.Process(pid)) else []
        except psutil.NoSuchProcess:
            continue
    return found
