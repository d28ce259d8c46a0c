"""Beamforming alone: a fixed cache, unit gain and bounds, through the commands."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from benchmark import upper_bound
from benchmark.cli import app
from benchmark.commands.report import open_results
from benchmark.errors import InputError
from benchmark.suite import build_network, load_suite
from reports.bounds import rounded_up
from reports.cases import split_cases
from reports.sweeps import find_sweeps
from tests.networks import gaussian

SUITE = """
[scenario]
gain_db = 0
power_db = 10
cluster_count = 2
stations_per_cluster = 2
transmit_antennas = 4
receive_antennas = 1
training_samples = 3
test_samples = 4
objective = "max-min"
fixed_cache = [50, 0, 10, 20]
[run]
solvers = ["quasi-newton", "matched-filter", "uniform"]
bound = true
"""
PLAN = "case,solver,station,cluster,file,cache\n" + "".join(
    f"base,{solver},{k + 1},1,1,{held}\n"
    for solver, cache in (("mine", [1.5, 0, 7, 20]), ("mine unrounded", [1] * 4), ("uniform", [7] * 4))
    for k, held in enumerate(cache)
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(SUITE)


def network(*settings, suite="s.toml"):
    return build_network(load_suite(suite, settings=settings).cases[0])


def printed(*arguments):
    result = CliRunner().invoke(app, [*arguments, "s.toml", "--out", "out"])
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


def test_unit_gain_and_a_power_in_decibels_replace_a_suites_own_link():
    problem = network("scenario.gain_db=0", "scenario.power_db=20", suite="default").training
    assert (problem.power, *set(problem.noise_power)) == (100, 1)
    assert_allclose(problem.channels, gaussian(np.random.default_rng(1), (100, 12, 2, 20)))


def test_rows_share_the_fixed_cache_and_its_bound_and_deliver_for_themselves(tmp_path):
    text, summary = printed("run"), pd.read_csv("out/summary.csv", index_col="solver")
    assert pd.read_csv("out/caches.csv")["cache"].tolist() == [50, 0, 10, 20] * 3
    assert set(summary["delivery"]) == {"own"}
    assert_allclose(summary["test_bound"], upper_bound(network().test, [50, 0, 10, 20]).value)
    assert (summary["test_value"] <= summary["test_bound"]).all()
    assert "of the optimum for this cache: no beamformers exceed" in text
    assert "gain over" not in text
    assert "upper bound" in (tmp_path / "out/report.html").read_text()


def test_solve_sets_a_given_cache_beside_a_uniform_one_as_large():
    text = printed("solve", "--objective", "sum-rate", "--set", "scenario.cache_budget=900")
    assert pd.read_csv("out/caches.csv")["cache"].tolist() == [50, 0, 10, 20, 20, 20, 20, 20]
    assert "Gain over a uniform cache" in text
    assert "No bound is known for this problem" in text


@pytest.mark.parametrize(
    "content",
    [
        PLAN.encode(),
        PLAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-16"),
        b"My cache\n\nCache\tStation\n20\t4\n7\t3\n0\t2\n1.5\t1\n",
    ],
)
def test_a_cache_is_read_from_a_plan(tmp_path, content):
    (tmp_path / "caches.csv").write_bytes(content)
    problem = network("scenario.fixed_cache=caches.csv").test
    assert (problem.fixed_cache.tolist(), problem.cache_budget) == ([1.5, 0, 7, 20], 28.5)


@pytest.mark.parametrize(
    ("setting", "content", "words"),
    [
        ("fixed_cache=[1, 2]", "", "fixed_cache must have the shape"),
        ("cache_budget=30", "", "fixed_cache sums to 80, more than the cache_budget of 30"),
        ("fixed_cache=[1, 2, 3, 400]", "", "gives station 4 400"),
        ("fixed_cache=even", "", "does not exist"),
        ("fixed_cache=caches.csv", PLAN + "other,mine,1,1,1,3\n", "holds 2 caches"),
        ("fixed_cache=caches.csv", PLAN.replace("mine,2,", "mine,1,"), "do not list stations 1 to 4"),
        ("fixed_cache=caches.csv", PLAN.replace("1.5", "1,5"), "Decimal commas"),
        ("fixed_cache=caches.csv", "a,b\n1,2\n", "no line names the columns"),
    ],
)
def test_a_cache_that_does_not_fit_is_refused(tmp_path, setting, content, words):
    (tmp_path / "caches.csv").write_text(content)
    with pytest.raises(InputError, match=words):
        network(f"scenario.{setting}")


@pytest.mark.parametrize("setting", ["power_w=10", "noise_dbm_per_hz=-43.0103"])
def test_restating_the_power_or_the_noise_leaves_the_other(setting):
    problem = network(f"scenario.{setting}").training
    assert (problem.power, problem.noise_power[0]) == pytest.approx((10, 1))


def test_a_sweeps_bound_is_that_of_all_samples_and_is_rounded_up():
    printed("run", "--set", "sweep.power_db=[0,10]", "--set", "solvers.uniform.test_samples=1")
    (sweep,) = find_sweeps(split_cases(open_results(Path("out"))))
    assert sweep.bounds.tolist() == [case.rows[0].bound for case in sweep.cases]
    assert [rounded_up(bound) for bound in (1.3021, 1.308, 1.25)] == ["1.31", "1.31", "1.25"]
