"""The suite `paper`, scaled down and really run: its verdicts do not depend on the machine."""

import os
import re
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from benchmark.commands.report import open_results
from benchmark.suite import load_suite
from reports.cases import split_cases
from reports.claims.rows import PaperRun
from reports.claims.summary import judge_claims
from tests.benchmark.running.suites import finish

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


def run(folder, *flags, threads=1, without=()):
    """The suite with one further seed, and without the named cases or the row that no claim needs."""
    text = files("benchmark.suite").joinpath("builtin/paper.toml").read_text("utf-8")
    text = re.sub(r"(sweep\.seed = \[\d+).*", r"\1]", re.sub(r',\s*"quasi-newton"', "", text))
    parts = [part for part in text.split("[[cases]]") if not any(f'{name}"' in part for name in without)]
    suite = folder.with_name("paper.toml")
    suite.write_text("[[cases]]".join(parts), encoding="utf-8")
    settings = [f"--set={key}={value}" for key, value in SMALL.items()]
    status, output, errors = finish("run", suite, "--out", folder, "--threads", threads, *settings, *flags)
    assert status == 0, output + errors
    return folder


def claims(folder):
    return pd.read_csv(folder / "tables/claims.csv", index_col="number")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    without = ["one subproblem, further seeds", "two files, further seeds"]
    return run(tmp_path_factory.mktemp("paper") / "run", without=without)


def test_every_claim_is_measured_and_no_row_ends_on_time(stored):
    ends = pd.read_csv(stored / "summary.csv")[["status", "delivery_status"]]
    assert set(ends.to_numpy().ravel()) == {"converged", "max-points"}
    found = claims(stored)
    assert "not measured" not in set(found["verdict"])
    assert {"holds", "does not hold", "undecided"} <= set(found["verdict"])
    assert list(found.index[found["seeds_leakage"] == 2]) == [7, 8, 9, 18, 19, 20]


@pytest.mark.parametrize("jitter", [1, 2.5])
def test_a_slower_machine_gives_the_same_verdicts(stored, jitter):
    results, before, rng = open_results(stored), claims(stored), np.random.default_rng(0)
    rows = results.traces.groupby(["case", "solver"], observed=True).ngroup().to_numpy()
    slowing = 8 * jitter ** rng.uniform(-1, 1, rows.max() + 1)
    slower = replace(results, traces=results.traces.assign(seconds=results.traces["seconds"] * slowing[rows]))
    for number, claim in enumerate(judge_claims(PaperRun(split_cases(slower))), start=1):
        if jitter == 1 or claim.source != "Fig. 5(b)":
            assert claim.verdict == before["verdict"][number]
        # Uneven slowing may carry a ratio of times over the edge of its margin, but not to the other answer.
        for start, shown in claim.evidence.items():
            assert {shown.holds, before[f"holds_{start}"][number]} != {True, False}


@pytest.fixture(scope="module")
def elsewhere(tmp_path_factory):
    """Fig. 8 again, on two threads if there are two, and with no time for one row."""
    return run(
        tmp_path_factory.mktemp("elsewhere") / "run",
        "--set=solvers.algorithm-3-ones.time_limit=1e-9",
        threads=min(2, os.cpu_count() or 1),
        without=["one subproblem", "one file", "further seeds"],
    )


def test_another_thread_count_gives_the_same_answers(stored, elsewhere):
    before, after = (
        claims(own).loc[21:23, ["measured_leakage", "holds_leakage"]] for own in (stored, elsewhere)
    )
    assert before["holds_leakage"].notna().all()
    assert after.to_dict() == before.to_dict()


def test_a_row_cut_by_time_leaves_its_claims_undecided(elsewhere):
    found = claims(elsewhere)
    cut = found[found["time_limit_ones"]]
    assert cut["verdict"].to_dict() == dict.fromkeys([21, 22, 23], "undecided")
    assert cut["reason"].str.contains("a time limit cut algorithm-3-ones short").all()


def test_time_limits_are_far_off_and_the_interior_point_rows_count_their_steps():
    for entry in (entry for case in load_suite("paper").cases for entry in case.entries):
        assert min(entry.limits.time_limit, entry.delivery_limits.time_limit) >= 3600
        assert entry.limits.max_points or entry.backend.name != "sca-ipm"
        assert entry.delivery_limits.max_points is None


@pytest.mark.parametrize("flags", [{"seed": 3}, {"settings": ["scenario.seed=3"]}])
def test_a_seed_on_the_command_line_reaches_every_case(flags):
    assert {case.scenario["seed"] for case in load_suite("paper", **flags).cases} == {3}
