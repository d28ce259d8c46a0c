"""The Python calls `solve`, `deliver` and `score`."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from baselines.placements import Uniform
from benchmark import deliver, score, solve
from solvers import Point, Problem
from solvers.quasi_newton import QuasiNewton
from solvers.sca import Accelerated
from tests.networks import published_file, small_problem

PROBLEM = small_problem()
FULL_POWER = np.full(PROBLEM.beamformer_shape, np.sqrt(2))


@pytest.mark.parametrize("name", ["quasi-newton", "accelerated", "time-division"])
def test_a_result_is_what_score_gives_for_its_point(name):
    problem = small_problem(popularity=[0.7, 0.3])
    result = solve(problem, name, max_points=5)
    rates = score(problem, result.cache, result.beamformers, result.time_shared)
    assert (result.cache.shape, result.beamformers.shape) == ((4, 2), (12, 2, 5, 2))
    assert_allclose(result.rates, rates)
    assert result.sum_rate == pytest.approx(problem.scenes.probability @ rates.sum(axis=1))
    assert result.sum_rate == result.trace.sum_rate.max()


@pytest.mark.parametrize(
    ("backend", "options", "meant"),
    [
        (None, {}, QuasiNewton()),
        ("accelerated", {"start": "ones"}, Accelerated(start="ones")),
        (Accelerated(start="ones"), {"preset": "paper"}, Accelerated("paper", "ones")),
        ("uniform", {"solver": "accelerated"}, Uniform(Accelerated())),
    ],
)
def test_names_objects_and_options_choose_the_backend(backend, options, meant):
    found, expected = solve(PROBLEM, backend, max_points=3, **options), solve(PROBLEM, meant, max_points=3)
    assert_array_equal(found.trace.sum_rate, expected.trace.sum_rate)


def test_deliver_keeps_the_cache_and_improves_the_beamformers():
    result = deliver(PROBLEM, [0, 35, 5, 20], time_limit="5m")
    assert result.status == "converged"
    assert_array_equal(result.cache, [0, 35, 5, 20])
    assert result.sum_rate > 1.05 * result.trace.sum_rate[0]
    assert PROBLEM.fixed_cache is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problem": "default"}, "^problem must"),
        ({"backend": "acelerated"}, "unknown backend.*accelerated"),
        ({"backend": Accelerated}, r"Pass Accelerated\(\)"),
        ({"backend": 3}, "^backend must"),
        ({"backend": Accelerated(), "speed": 1}, "speed"),
        ({"backend": "accelerated", "preset": "fast"}, "preset must"),
        ({"backend": "accelerated", "inner_tolerance": -1}, "inner_tolerance must"),
        ({"strats": 2}, "no option 'strats'.*starts"),
        ({"time_limit": 0}, "^time_limit"),
        ({"time_limit": "soon"}, "^time_limit"),
        ({"max_points": 0}, "^max_points"),
        ({"threads": 0}, "^threads"),
        ({"threads": 10**6}, "^threads"),
    ],
    ids=str,
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(**{"problem": PROBLEM} | arguments)


@pytest.mark.parametrize(
    ("cache", "beamformers", "message"),
    [
        ([15.0001] * 4, FULL_POWER, "^cache sums to"),
        ([15] * 4, FULL_POWER * 1.00001, "^beamformers use"),
        ([15] * 4, FULL_POWER[0], "^beamformers must have the shape"),
        ([15] * 4, FULL_POWER * np.nan, "^beamformers holds NaN"),
    ],
)
def test_score_refuses_an_infeasible_point(cache, beamformers, message):
    with pytest.raises(ValueError, match=message):
        score(PROBLEM, cache, beamformers)


def test_score_allows_rounding_and_gives_each_time_slot_the_whole_power():
    problem = Problem(np.ones((1, 2, 1, 1)), [1, 2], noise_power=1, power=3, file_size=10, cache_budget=5)
    beamformers = np.full((1, 2, 1, 1), np.sqrt(3 + 1e-6))
    assert_allclose(score(problem, [5 + 1e-6, 0], beamformers, time_shared=True), [[2, 1]], rtol=1e-6)
    with pytest.raises(ValueError, match="beamformers use 6"):
        score(problem, [5, 0], beamformers)


def test_score_gives_the_published_value_for_published_precoders():
    channels = loadmat(published_file("raytraced.mat"))["H_mu_test"][:, :, None]
    precoders = loadmat(published_file("raytraced-precoders.mat"))["data"].swapaxes(1, 2)[..., None]
    problem = Problem(channels, [1, 2, 3], noise_power=0.1, power=1, file_size=100, cache_budget=0)
    assert score(problem, [0, 0, 0], precoders).sum(axis=1).mean() == pytest.approx(10.6731, abs=1e-4)


def test_an_option_may_have_the_name_of_an_argument():
    @dataclass(frozen=True)
    class Named:
        problem: int = 0
        cache: int = 0
        backend: int = 0

        def iterate(self, problem):
            yield Point(
                problem.uniform_cache(), FULL_POWER[:1].repeat(len(problem.scenes), 0), False, vars(self)
            )

    cache = PROBLEM.uniform_cache()
    given = deliver(PROBLEM, cache, Named(), problem=1, cache=2, backend=3).diagnostics[1]
    assert {name: series.item() for name, series in given.items()} == {"problem": 1, "cache": 2, "backend": 3}
    assert deliver(PROBLEM, cache, "time-division", cache="uniform", max_points=1).time_shared


def test_direct_says_how_it_splits_the_cache():
    assert solve(PROBLEM, "direct").notes == ("even cache",)
