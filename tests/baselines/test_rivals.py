"""The matched filter, zero forcing and WMMSE, against closed forms and reference values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat

from benchmark import solve
from solvers import Problem
from solvers.model.objectives import OBJECTIVES
from tests.networks import gaussian, paper_problem, published_file, small_problem

RIVALS = ["matched-filter", "zero-forcing", "wmmse"]
OPTIMISING = RIVALS[1:]

pytestmark = pytest.mark.filterwarnings("ignore:channels are all zero", "error::RuntimeWarning")


def unit_gain(clusters, users, tx, decibels, samples=4, rx=1, **settings):
    channels = gaussian(np.random.default_rng(1), (samples, clusters * users, rx, tx))
    return Problem(channels, np.repeat(range(clusters), users), 1, 10 ** (decibels / 10), 100, 0, **settings)


def run(problem, name, **limits):
    result = solve(problem, name, threads=1, **limits)
    assert result.status in ("converged", "max-points"), result.message
    assert not result.repaired
    return result


def heard(problem, result):
    """(scenes, stations, clusters): the power that arrives."""
    signals = np.einsum("skrt,sgtd->skgrd", problem.channels[problem.scenes.sample], result.beamformers)
    return (abs(signals) ** 2).sum(axis=(3, 4))


def water_filling(gains, power):
    gains = np.sort(gains)[::-1]
    levels = (power + np.cumsum(1 / gains)) / np.arange(1, len(gains) + 1)
    level = levels[levels > 1 / gains][-1]
    return np.log2(np.maximum(level * gains, 1)).sum()


def nulling_gains(problem):
    return 1 / (abs(np.linalg.pinv(problem.channels[:, :, 0])) ** 2).sum(axis=1)


@pytest.mark.parametrize("tx", [3, 9])
def test_the_matched_filter_takes_the_leading_eigenvectors_at_equal_power(tx):
    problem = small_problem(tx=tx)
    result = run(problem, "matched-filter")
    unit = problem.channels / np.linalg.norm(problem.channels, axis=(2, 3), keepdims=True)
    leading = np.linalg.svd(unit.reshape(3, 2, 4, tx))[2][:, :, :2]
    sent = result.beamformers @ result.beamformers.conj().swapaxes(2, 3)
    np.testing.assert_allclose(sent, 10 * leading.conj().swapaxes(2, 3) @ leading, atol=1e-6)


def test_the_matched_filter_is_not_said_to_optimise_another_objective():
    assert run(small_problem(objective="max-min"), "matched-filter").notes == ()


@pytest.mark.parametrize("name", OPTIMISING)
def test_one_station_gets_its_capacity(name):
    problem = unit_gain(1, 1, 4, 0, rx=3)
    capacity = [water_filling(np.linalg.svd(h[0])[1] ** 2, 1) for h in problem.channels]
    np.testing.assert_allclose(run(problem, name).rates[:, 0], capacity, rtol=1e-4)


@pytest.mark.parametrize("decibels", [-10, 10, 80])
def test_zero_forcing_of_single_users_has_the_closed_form_powers(decibels):
    problem = unit_gain(4, 1, 5, decibels)
    gains, result = nulling_gains(problem), run(problem, "zero-forcing")
    equal = np.log2(1 + gains * problem.power / 4).sum(axis=1).mean()
    assert result.trace.sum_rate[0] == pytest.approx(equal, rel=1e-6)
    assert result.sum_rate == pytest.approx(np.mean([water_filling(g, problem.power) for g in gains]), 1e-5)
    fair = run(replace(problem, objective="max-min"), "zero-forcing").objective_value
    assert fair == pytest.approx(np.log2(1 + problem.power / (1 / gains).sum(axis=1)).mean(), rel=1e-5)


@pytest.mark.parametrize("tx", [5, 6, 8, 30])
def test_zero_forcing_leaks_nothing_where_there_is_a_null_space(tx):
    problem = small_problem(tx=tx, objective="proportional-fair")
    power = heard(problem, run(problem, "zero-forcing"))
    own = problem.cluster_index[:, None] == np.arange(2)
    assert power[:, ~own].max() < 1e-12 < 1e-3 < power[:, own].min()


def test_zero_forcing_spends_no_null_on_a_station_that_holds_its_file():
    problem = small_problem(rx=1, tx=2, cache_budget=100).with_cache([0, 0, 100, 0])
    assert heard(problem, run(problem, "zero-forcing"))[:, 3, 0].max() < 1e-12


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("name", "decibels"), [("zero-forcing", 70), ("wmmse", 5), ("wmmse", -30)])
def test_caches_weights_and_files_count_as_they_do_for_quasi_newton(name, decibels, objective):
    """Each at a power that suits it."""
    settings = {"cluster_weights": [1, 3], "popularity": [0.7, 0.3], "file_size": [[100, 50], [80, 200]]}
    problem = small_problem(2, rx=1, tx=8, power=10 ** (decibels / 10), cache_budget=99, **settings)
    problem = replace(problem, objective=objective).with_cache([[40, 0], [0, 20], [0, 0], [39, 0]])
    best = run(problem, "quasi-newton").objective_value
    assert run(problem, name).objective_value == pytest.approx(best, rel=3e-3)


@pytest.mark.parametrize("name", RIVALS)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_cluster_in_outage_gets_no_power_and_training_keeps_the_uniform_cache(name, objective):
    problem = small_problem(objective=objective)
    channels = problem.channels.copy()
    channels[0, 0] = channels[1] = 0
    result = run(replace(problem, channels=channels), name, max_points=8)
    power = (abs(result.beamformers) ** 2).sum(axis=(2, 3))
    np.testing.assert_allclose(power[:2], [[0, 40], [0, 0]])
    np.testing.assert_allclose(result.cache, 15)


@pytest.mark.parametrize("name", RIVALS)
@pytest.mark.parametrize("objective", ["sum-rate", "max-min"])
@pytest.mark.parametrize("decibels", [80, 125])
@pytest.mark.parametrize("kind", ["roomy", "overloaded", "identical"])
def test_high_power_serves_everybody_that_counts(name, objective, decibels, kind):
    problem = unit_gain(3, 2, 3 if kind == "overloaded" else 12, decibels, 2, rx=2, objective=objective)
    if kind == "identical":
        problem = replace(problem, channels=problem.channels[:, [0] * 6])
    least = 40 if kind == "roomy" and name != "matched-filter" else 0.1
    assert least < run(problem, name, max_points=10).objective_value < np.inf


def test_regularised_zero_forcing_beats_the_matched_filter_in_an_overloaded_network():
    problem = unit_gain(3, 4, 8, 10, objective="max-min")
    assert run(problem, "zero-forcing").objective_value > 3 * run(problem, "matched-filter").objective_value


def test_wmmse_ends_by_itself_near_quasi_newton_with_few_points():
    problem = unit_gain(3, 4, 16, 10, samples=10)
    result = run(problem, "wmmse")
    assert result.sum_rate == pytest.approx(run(problem, "quasi-newton").sum_rate, rel=2e-3)
    assert result.trace.sum_rate.is_monotonic_increasing
    assert len(result.trace) < result.diagnostics[len(result.trace)]["steps"].item() / 5


def test_wmmse_reaches_its_reference_value_in_thirty_steps():
    result = run(paper_problem(), "wmmse", max_points=8)
    assert result.diagnostics[8]["steps"].item() <= 30
    assert result.sum_rate > 59.5


@pytest.mark.parametrize("name", RIVALS)
def test_batches_do_not_matter(name, monkeypatch):
    problem = small_problem(popularity=[0.6, 0.4], file_size=[[100, 50], [80, 90]], samples=2)
    together = run(problem, name, max_points=3)
    monkeypatch.setattr(f"baselines.{name.replace('-', '_')}._BATCH_ENTRIES", 150)
    np.testing.assert_allclose(run(problem, name, max_points=3).rates, together.rates, rtol=2e-3)


def test_published_zero_forcing_and_wmmse():
    problem = Problem(
        loadmat(published_file("raytraced.mat"))["H_mu_test"][:, :, None], [1, 2, 3], 0.1, 1, 1, 0
    )
    assert run(problem, "zero-forcing", max_points=1).sum_rate == pytest.approx(10.509803, abs=1e-5)
    assert run(problem, "wmmse", max_points=10).sum_rate > 11.889
