"""The suite `paper`, scaled down and really run: its verdicts do not depend on the machine."""

import os
import re
import shutil
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from benchmark.suite import load_suite
from tests.benchmark.running.suites import TIMES, finish

SMALL = {
    "scenario.transmit_antennas": 12,
    "scenario.receive_antennas": 1,
    "scenario.training_samples": 2,
    "scenario.test_samples": 3,
    "run.repeats": 1,
    "run.max_points": 4,
    "solvers.sca-ipm-ones.max_points": 3,
    "solvers.sca-ipm-leakage.max_points": 3,
}
STAGES = ["status", "delivery_status"]


def run(folder, *flags, threads=1):
    """Two seeds of the suite, stored in `folder`."""
    text = files("benchmark.suite").joinpath("builtin/paper.toml").read_text("utf-8")
    suite = folder.with_name("paper.toml")
    suite.write_text(re.sub(r"(sweep\.seed = \[\d+).*", r"\1]", text), encoding="utf-8")
    settings = [f"--set={key}={value}" for key, value in SMALL.items()]
    status, output, errors = finish("run", suite, "--out", folder, "--threads", threads, *settings, *flags)
    assert status == 0, output + errors
    return folder


def claims(folder):
    return pd.read_csv(folder / "tables/claims.csv", index_col="number")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return run(tmp_path_factory.mktemp("paper") / "run")


def test_every_claim_is_measured_and_no_row_ends_on_time(stored):
    ends = pd.read_csv(stored / "summary.csv")[STAGES]
    assert set(ends.to_numpy().ravel()) == {"converged", "max-points"}
    found = claims(stored)
    assert "not measured" not in set(found["verdict"])
    assert {"holds", "does not hold", "undecided"} <= set(found["verdict"])
    assert list(found.index[found["seeds_leakage"] == 2]) == [1, 2, 3, 7, 8, 9, *range(18, 24)]


def test_a_slower_machine_gives_the_same_verdicts(stored, tmp_path):
    slower = shutil.copytree(stored, tmp_path / "run")
    rng = np.random.default_rng(0)
    tables = {name: pd.read_csv(slower / f"{name}.csv") for name in ("summary", "traces")}
    rows = tables["summary"].set_index(["case", "solver"]).index
    slowing = pd.Series(5 * rng.uniform(0.8, 1.25, len(rows)), rows)
    for name, table in tables.items():
        times = table.columns.intersection(TIMES)
        table[times] = table[times].mul(table.join(slowing.rename("by"), on=["case", "solver"])["by"], axis=0)
        table.to_csv(slower / f"{name}.csv", index=False)
    status, _, errors = finish("report", slower)
    assert status == 0, errors
    before, after = claims(stored), claims(slower)
    assert after["measured_leakage"][4] != before["measured_leakage"][4]
    assert_same_verdicts(after, before)


def assert_same_verdicts(after, before):
    """The clock may carry a ratio to the edge of its margin, but never across to the other answer."""
    answers, timed = ["holds_ones", "holds_leakage"], [4, 5]
    assert after["verdict"].drop(timed).to_dict() == before["verdict"].drop(timed).to_dict()
    assert after[answers].drop(timed).astype(float).equals(before[answers].drop(timed).astype(float))
    assert not (after[answers].astype(float) - before[answers].astype(float)).abs().eq(1).any(axis=None)


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")
def test_more_threads_give_the_same_verdicts(stored, tmp_path):
    other = run(tmp_path / "run", threads=2)
    assert set(pd.read_csv(other / "summary.csv")["threads"]) == {2}
    assert_same_verdicts(claims(other), claims(stored))


def test_a_row_cut_by_time_leaves_its_claims_undecided(stored, tmp_path):
    limits = ["time-division.time_limit", "uniform-leakage.delivery_time_limit"]
    cut = run(shutil.copytree(stored, tmp_path / "run"), *(f"--set=solvers.{key}=1e-9" for key in limits))
    before, after, resting = claims(stored), claims(cut), [7, 10, 13, 14, 16, 17]
    assert list(after.index[after["time_limit_leakage"]]) == resting
    assert set(after["verdict"][resting]) == {"undecided"} != set(before["verdict"][resting])
    assert after["verdict"].drop(resting).equals(before["verdict"].drop(resting))


def test_time_limits_are_far_off_and_the_interior_point_rows_count_their_steps():
    for entry in (entry for case in load_suite("paper").cases for entry in case.entries):
        assert min(entry.limits.time_limit, entry.delivery_limits.time_limit) >= 3600
        assert entry.limits.max_points or entry.backend.name != "sca-ipm"
        assert entry.delivery_limits.max_points is None


@pytest.mark.parametrize("flags", [{"seed": 3}, {"settings": ["scenario.seed=3"]}])
def test_a_seed_on_the_command_line_reaches_every_case(flags):
    assert {case.scenario["seed"] for case in load_suite("paper", **flags).cases} == {3}
