"""The `solve` command, with a backend whose plan is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import loadmat
from typer.testing import CliRunner

from benchmark import score
from benchmark.cli import app
from benchmark.commands.report import open_results
from benchmark.suite import build_network, load_suite
from reports.cases import split_cases
from reports.statistics import mean_interval

BACKEND = """
from dataclasses import dataclass
import numpy as np
from solvers import Point

@dataclass(frozen=True)
class Fixed:
    def iterate(self, problem):
        if problem.cache_budget == 13:
            raise RuntimeError("unlucky budget")
        plan = np.array([[10.6, 0], [20.7, 0], [0, 3.7]])
        cache = plan if problem.fixed_cache is None else problem.fixed_cache
        ones = np.ones(problem.beamformer_shape, dtype=complex)
        yield Point(cache, ones * np.sqrt(problem.power / ones[0, 0].size), time_shared=True)
"""
SUITE = """
run.max_points = 2
solvers.mine.backend = "fixed.py:Fixed"
[scenario]
distances_m = [[160, 260], [200]]
cluster_names = ["[red]北", "south"]
transmit_antennas = 3
popularity = [0.7, 0.3]
cache_budget = 35
training_samples = 2
test_samples = 3
"""


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fixed.py").write_text(BACKEND)
    (tmp_path / "s.toml").write_text(SUITE, encoding="utf-8")
    return lambda *flags: CliRunner().invoke(
        app, ["solve", "s.toml", "--solver", "mine", "--out", "o", *flags]
    )


def test_a_rounded_plan_is_printed_stored_and_can_be_rescored(solve):
    done = solve("--round")
    assert done.exit_code == 0, done.output
    rates = pd.read_csv("o/summary.csv", index_col="solver")["test_sum_rate"]
    printed = " ".join(done.stdout.split())
    assert "ended on time" not in printed
    assert list(rates.index) == ["mine", "mine unrounded", "uniform"]
    assert "1 [red]北 160 10 10 0 2 [red]北 260 21 21 0 3 south 200 4 0 4" in printed
    assert f"before rounding: {rates['mine unrounded']:.2f}" in printed
    assert f"after rounding: {rates['mine']:.2f}" in printed
    assert f"Gain over a uniform cache: {rates['mine'] - rates['uniform']:+.2f}" in printed.replace("−", "-")

    saved, matlab = dict(np.load("o/beamformers.npz")), loadmat("o/beamformers.mat")
    problem = build_network(load_suite("s.toml").cases[0]).test
    rescored = score(problem, saved["cache"], saved["beamformers"], bool(saved["time_shared"]))
    assert saved["probability"] @ rescored.sum(axis=1) == pytest.approx(rates["mine"])
    assert_array_equal(saved["cache"], [[10, 0], [21, 0], [0, 4]])
    assert_array_equal(saved["request"][:4], [[1, 1], [1, 2], [2, 1], [2, 2]])
    assert_array_equal(matlab["beamformers"], saved["beamformers"])
    assert [cell.item() for cell in matlab["clusters"].ravel()] == ["[red]北", "south"]


def test_the_stored_value_and_interval_are_those_that_the_report_derives(solve):
    flags = ["scenario.cluster_weights=[1, 3]", "scenario.file_size=[[100, 50]]", "scenario.file_unit='MB'"]
    done = solve("--objective", "download-time", *(f"--set={flag}" for flag in flags))
    assert done.exit_code == 0, done.output
    assert "Held-out weighted effective rate" in done.stdout
    assert "Held-out download time (s)" in done.stdout
    for row in split_cases(open_results(Path("o")))[0].rows:
        assert mean_interval(row.terms) == pytest.approx(row.value)


def test_a_failed_case_leaves_no_beamformers_and_harms_no_other(solve, tmp_path):
    assert solve().exit_code == 0
    assert (tmp_path / "o/beamformers.npz").exists()
    done = solve("--set", "sweep.cache_budget=[13, 35]", "--set", "run.delivery_time_limit=1e-9")
    assert "ended on time for mine and uniform" in " ".join(done.stdout.split())
    assert done.exit_code == 1, done.output
    assert "unlucky budget" in done.stdout
    assert "35.00 of a budget of 35" in done.stdout
    assert sorted(file.name for file in tmp_path.glob("o/beamformers*")) == [
        "beamformers-2.mat",
        "beamformers-2.npz",
    ]


def test_a_plan_is_set_aside_with_its_beamformers_only_when_it_is_replaced(solve, tmp_path):
    assert solve("--round").exit_code == solve("--round").exit_code == 0
    assert not (tmp_path / "o/earlier").exists()
    plan = {name: (tmp_path / "o" / name).read_bytes() for name in ("caches.csv", "beamformers.npz")}
    done = CliRunner().invoke(app, ["run", "s.toml", "--solvers", "mine", "--seed", "2", "--out", "o"])
    assert done.exit_code == 0, done.output
    assert not list(tmp_path.glob("o/beamformers*"))
    assert {name: (tmp_path / "o/earlier/1" / name).read_bytes() for name in plan} == plan


def test_rounding_into_the_folder_of_an_earlier_plan_rounds_it(solve):
    assert solve().exit_code == 0
    done = solve("--round")
    assert "1 of 3 rows are already in" in done.output
    assert_array_equal(np.load("o/beamformers.npz")["cache"], [[10, 0], [21, 0], [0, 4]])


@pytest.mark.parametrize(
    ("flag", "status"), [("scenario.cache_budget=13", "failed"), ("run.time_limit=1e-9", "time-limit")]
)
def test_a_rounded_plan_says_how_its_search_ended(solve, flag, status):
    done = solve("--round", "--set", flag)
    assert pd.read_csv("o/summary.csv", index_col="solver")["status"]["mine"] == status
    assert ("The plan is in" in done.output) == (status != "failed")
