"""Backends see an estimate, and are scored on the true channels."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from typer.testing import CliRunner

from benchmark import score
from benchmark.cli import app
from benchmark.commands.report import open_results
from benchmark.errors import InputError
from benchmark.harness.limits import Limits
from benchmark.harness.loop import drive
from benchmark.suite import build_network, load_suite
from reports.cases import split_cases
from solvers.quasi_newton import QuasiNewton
from tests.networks import gaussian, small_problem

SUITE = """
[scenario]
distances_m = [[160, 360], [200, 300]]
transmit_antennas = 6
training_samples = 4
test_samples = 6
channel_error_db = -10
antenna_power_w = 9
[solvers.trusting]
backend = "quasi-newton"
trust_estimate = true
test_samples = 5
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(SUITE)


def network(*settings, **flags):
    return build_network(load_suite("s.toml", settings=settings, **flags).cases[0])


def printed(*arguments):
    result = CliRunner().invoke(app, [*arguments, "s.toml", "--out", "out"])
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


def test_the_error_has_its_variance_and_is_uncorrelated_with_the_estimate():
    built = network("scenario.test_samples=4000")
    true, seen = built.test, built.estimates[1].posed(built.test)
    error, gain = true.channels - seen.channels, (abs(true.channels) ** 2).mean(axis=(0, 2, 3))
    assert_allclose((abs(error) ** 2).mean(axis=(0, 2, 3)), 0.1 * gain, rtol=0.03)
    assert (abs((error * seen.channels.conj()).mean(axis=(0, 2, 3))) < 0.01 * gain).all()
    assert_allclose(seen.noise_power, true.noise_power + 0.1 * gain * 40)
    assert_array_equal(built.estimates[1].posed(true, trusted=True).noise_power, true.noise_power)


@pytest.mark.filterwarnings("ignore:The channel file replaces")
def test_the_test_samples_of_a_file_do_not_reach_the_training_estimate(tmp_path):
    channels, seen = gaussian(np.random.default_rng(0), (10, 4, 2, 6)), []
    for factor in 1, 3:
        channels[4:] *= factor
        np.save("h.npy", channels)
        settings = "channels.clusters=[1,1,2,2]", "channels.axes=sample,station,rx,tx", "scenario.power_db=10"
        seen.append(network(*settings, channels=tmp_path / "h.npy").estimates[0])
    assert_array_equal(seen[0].channels, seen[1].channels)


def test_the_true_channels_steer_nothing():
    seen = small_problem()
    blind, *results = (
        drive(QuasiNewton(), seen, Limits(), truth=truth)
        for truth in (None, small_problem(seed=1), replace(seen, channels=seen.channels.real))
    )
    for result in results:
        assert_array_equal(result.beamformers, blind.beamformers)
        assert_array_equal(result.cache, blind.cache)
        assert result.believed_value == blind.objective_value > result.objective_value
        assert result.trace["objective_value"].iloc[-1] == result.objective_value


def test_a_run_reports_true_rates_beside_the_believed_ones():
    text = printed("run", "--solvers", "quasi-newton,trusting")
    wary, trusting = pd.read_csv("out/summary.csv").itertuples()
    assert trusting.test_believed > 1.5 * trusting.test_value
    assert trusting.training_believed > 1.5 * trusting.training_value
    assert wary.test_value > trusting.test_value
    assert f"{trusting.test_believed:.2f}" in text
    (case,) = split_cases(open_results(Path("out")))
    assert [row.best_value for row in case.rows] == pytest.approx(
        [wary.training_value, trusting.training_value]
    )


def test_a_rounded_plans_beamformers_give_its_rates_on_the_true_channels():
    text, exported = printed("solve", "--round"), np.load("out/beamformers.npz")
    plan = pd.read_csv("out/summary.csv").iloc[0]
    rates = score(network().test, exported["cache"], exported["beamformers"])
    assert rates.sum(axis=1).mean() == pytest.approx(plan["test_value"])
    assert f"believed {plan['test_believed']:.2f}" in text


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("channel_error_db=0", "below 0, such as -20"),
        ("antenna_power_w=-1", "watts above 0"),
        ("antenna_power_w=[1, 2]", "antenna_power_w must be one value or one for each of the 6"),
    ],
)
def test_bad_values_are_refused(setting, words):
    with pytest.raises(InputError, match=words):
        network(f"scenario.{setting}")


def test_power_that_the_antennas_cannot_send_adds_no_noise():
    assert_allclose(*(network(f"scenario.power_w={p}").estimates[0].added_noise for p in (54, 500)))
