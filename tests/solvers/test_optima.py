"""Known optima and reference values."""

from dataclasses import replace

import cvxpy as cp
import numba
import numpy as np
import pytest
from scipy.io import loadmat
from scipy.optimize import brentq

from benchmark import deliver, solve
from solvers import Problem
from tests.networks import paper_problem, published_file, small_problem
from tests.solvers.variants import METHODS

POINTS = {"quasi-newton": None, "accelerated": 600, "first-order": 600, "sca-ipm": 25}


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("power", [0.3, 40])
def test_one_station_reaches_water_filling_capacity(name, power):
    problem = small_problem(samples=2, clusters=[1], rx=3, tx=4, power=power, cache_budget=20)
    capacities = []
    for gains in np.linalg.svd(problem.channels[:, 0], compute_uv=False) ** 2:
        level = brentq(lambda level, g=gains: np.maximum(level - 1 / g, 0).sum() - power, 0, 1e6)
        capacities.append(np.log2(np.maximum(level * gains, 1)).sum())
    result = solve(problem, name, max_points=POINTS[name])
    np.testing.assert_allclose(result.rates[:, 0], np.array(capacities) / 0.8, rtol=2e-3)


@pytest.mark.parametrize("name", METHODS)
def test_one_cluster_agrees_with_the_convex_relaxation(name):
    problem, cache = small_problem(samples=1, clusters=[1, 1, 1], tx=3, streams=3), np.array([0, 20, 40])
    covariance, rate = cp.Variable((3, 3), hermitian=True), cp.Variable()
    constraints = [covariance >> 0, cp.real(cp.trace(covariance)) <= problem.power]
    for h, held in zip(problem.channels[0], cache, strict=True):
        constraints.append(cp.log_det(np.eye(2) + h @ covariance @ h.conj().T) >= rate * (1 - held / 100))
    bound = cp.Problem(cp.Maximize(rate), constraints).solve(cp.CLARABEL) / np.log(2)
    assert 0.997 * bound < deliver(problem, cache, name, max_points=POINTS[name]).sum_rate < 1.00001 * bound


def test_first_order_does_not_give_up_while_its_multipliers_catch_up():
    problem = small_problem(samples=1, clusters=[1, 1, 1], tx=3)
    assert solve(problem, "first-order").sum_rate > 0.998 * solve(problem).sum_rate


SHAPES = {
    "uneven clusters": {"clusters": [1, 2, 2, 2, 3, 3], "tx": 8},
    "single stations": {"clusters": [1, 2, 3, 4], "rx": 1, "tx": 4},
    "more stations than antennas": {"clusters": [1, 1, 2, 2, 3, 3], "tx": 3},
    "four receive antennas": {"rx": 4, "tx": 8},
    "low power": {"power": 0.04},
    "high power": {"power": 4e4},
    "two files": {"popularity": [0.7, 0.3]},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_quasi_newton_is_at_least_as_good_as_the_others(shape):
    problem = small_problem(samples=4, seed=3, **SHAPES[shape])
    best = solve(problem, threads=1)
    assert best.status == "converged"
    for name in "accelerated", "first-order", "uniform", "most-popular", "time-division", "direct":
        assert best.sum_rate >= 0.9995 * solve(problem, name, max_points=300, threads=1).sum_rate, name


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two cores")
@pytest.mark.parametrize(("name", "points"), [("quasi-newton", None), ("accelerated", 30)])
@pytest.mark.parametrize("popularity", [None, [0.7, 0.3]], ids=["one file", "two files"])
def test_the_thread_count_does_not_change_the_answer(name, points, popularity):
    problem = paper_problem(19, distances_m=[[160, 260, 360], [200, 280, 360]], popularity=popularity)
    one, two = (solve(problem, name, max_points=points, threads=threads) for threads in (1, 2))
    assert len(one.trace) == len(two.trace) > 20
    np.testing.assert_array_equal(one.cache, two.cache)
    np.testing.assert_array_equal(one.beamformers, two.beamformers)


def test_the_leakage_start_on_the_reference_instance():
    assert solve(paper_problem(), search=False, max_points=1).sum_rate == pytest.approx(53.25, abs=0.05)


def test_quasi_newton_reaches_the_best_known_value_on_the_reference_instance():
    result = solve(paper_problem())
    assert result.sum_rate >= 78.0
    np.testing.assert_allclose(result.cache, [27, 42, 51] + [0] * 9, atol=2)


def test_one_local_ascent_ends_at_the_optimum_near_the_uniform_cache():
    assert 72.5 < solve(paper_problem(), search=False).sum_rate < 76


@pytest.mark.parametrize(("share", "best_known"), [(0.5, 53.8), (0.7, 57.6), (0.9, 61.4)])
def test_quasi_newton_reaches_the_best_known_values_with_two_files(share, best_known):
    problem = paper_problem(distances_m=[[160, 260, 360]] * 2, popularity=[share, 1 - share])
    assert solve(problem).sum_rate >= best_known - 0.2


@pytest.mark.parametrize(("name", "shortfall"), [("quasi-newton", 5e-4), ("accelerated", 1e-2)])
def test_the_best_known_value_on_ray_traced_channels(name, shortfall):
    channels = loadmat(published_file("raytraced.mat"))["H_mu_test"][:100, :, None]
    problem = Problem(channels, [1, 1, 2], noise_power=0.1, power=1, file_size=100, cache_budget=40)
    result = solve(problem, name, max_points=1000)
    assert result.sum_rate >= 11.005 * (1 - shortfall)
    np.testing.assert_allclose(result.cache, [0, 0, 40], atol=0.5)


def test_a_file_that_nobody_requests_gets_no_cache_and_changes_nothing():
    problem = small_problem()
    result = solve(replace(problem, popularity=[0, 1], file_size=100))
    assert not result.cache[:, 0].any()
    assert result.sum_rate == pytest.approx(solve(problem).sum_rate, rel=1e-3)
