"""Changes of description that leave the network the same must leave the result the same."""

from dataclasses import replace

import numpy as np
import pytest

from benchmark import solve
from benchmark.backends.registry import BUILT_IN, make_backend
from solvers import Problem
from tests.networks import gaussian, paper_problem, small_problem
from tests.solvers.variants import METHODS, skip_if_declined

PROBLEM = small_problem(samples=2, noise_power=[1.0, 0.5, 2.0, 0.7], file_size=[100.0, 80.0])


def run(problem, name):
    skip_if_declined(make_backend(name, {}), problem)
    result = solve(problem, name, max_points=3, threads=1)
    assert result.status != "failed", result.message
    return result


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize(
    ("watt", "gain", "bit"), [(1e3, 1, 1), (1, 1e-7, 1), (1, 1, 1e-2), (1, 1, 1e7)], ids=str
)
def test_units_do_not_matter(name, watt, gain, bit):
    other = replace(
        PROBLEM,
        channels=PROBLEM.channels * gain,
        noise_power=PROBLEM.noise_power * watt * gain**2,
        power=PROBLEM.power * watt,
        file_size=PROBLEM.file_size * bit,
        cache_budget=PROBLEM.cache_budget * bit,
    )
    expected, found = run(PROBLEM, name), run(other, name)
    # `direct` runs to convergence, where rounding decides between equally good points.
    np.testing.assert_allclose(
        found.trace.sum_rate, expected.trace.sum_rate, rtol=1e-4 if name != "direct" else 1e-2
    )
    np.testing.assert_allclose(found.cache / bit, expected.cache, atol=1e-2)
    assert (abs(found.beamformers) ** 2).sum() == pytest.approx(watt * (abs(expected.beamformers) ** 2).sum())


@pytest.mark.parametrize("name", METHODS)
def test_unitary_rotations_at_both_ends_do_not_matter(name):
    rng = np.random.default_rng(1)
    receive, transmit = np.linalg.qr(gaussian(rng, (2, 4, 2, 2)))[0], np.linalg.qr(gaussian(rng, (5, 5)))[0]
    rotated = replace(PROBLEM, channels=receive @ PROBLEM.channels @ transmit)
    # The start's subspace iteration begins from the same random vectors, which are not rotated.
    np.testing.assert_allclose(
        run(rotated, name).trace.sum_rate, run(PROBLEM, name).trace.sum_rate, rtol=5e-3
    )


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("popularity", [None, [[0.8, 0.2], [0.3, 0.7]]], ids=["one file", "two files"])
def test_interleaved_stations_get_the_same_caches(name, popularity):
    order = [0, 2, 1, 3]
    settings = {"power": 40, "file_size": [100, 80], "cache_budget": 60, "popularity": popularity}
    plain = Problem(PROBLEM.channels, [1, 1, 2, 2], PROBLEM.noise_power, **settings)
    mixed = Problem(PROBLEM.channels[:, order], "zaza", PROBLEM.noise_power[order], **settings)
    expected, found = run(plain, name), run(mixed, name)
    np.testing.assert_allclose(found.rates, expected.rates, rtol=1e-4)
    np.testing.assert_allclose(found.cache, expected.cache[order], atol=1e-2)


@pytest.mark.parametrize("name", BUILT_IN)
def test_one_file_of_popularity_one_is_exactly_the_single_file_problem(name):
    expected, found = run(PROBLEM, name), run(replace(PROBLEM, popularity=[1]), name)
    assert found.cache.shape == (4, 1)
    np.testing.assert_array_equal(found.cache[:, 0], expected.cache)
    np.testing.assert_array_equal(found.beamformers, expected.beamformers)
    assert found.sum_rate == expected.sum_rate


def test_a_whole_search_ends_at_the_same_point_in_other_units():
    problem = paper_problem(10, seed=3)
    other = replace(
        problem,
        channels=problem.channels * 1e-7,
        noise_power=problem.noise_power * 1e-11,
        power=problem.power * 1e3,
        file_size=0.7,
        cache_budget=0.84,
    )
    assert solve(other, threads=1).sum_rate == pytest.approx(solve(problem, threads=1).sum_rate, rel=1e-12)
