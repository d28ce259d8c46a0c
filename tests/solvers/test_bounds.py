"""Bounds are never exceeded, and are met where the optimum is known."""

import subprocess
import sys
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from benchmark import deliver, score, upper_bound
from benchmark.backends.registry import BUILT_IN, make_backend
from solvers import Problem, bounds
from solvers.backend import reason_to_decline
from solvers.bounds.barrier import follow_path
from solvers.bounds.covariance import COVARIANCE
from solvers.bounds.demands import Demands
from solvers.bounds.prices import PRICES
from solvers.model.feasibility import power_load, repair
from solvers.model.objectives import OBJECTIVES
from tests.networks import gaussian, pick, small_problem

pytestmark = pytest.mark.filterwarnings("ignore:channels are all zero", "error::RuntimeWarning")


def uncached(channels, clusters, power, **changes):
    problem = Problem(channels, clusters, 1, power, 1, 0, **{"objective": "max-min"} | changes)
    return problem.with_cache(np.zeros(len(clusters)))


def unit_gain(clusters, stations, tx, db, samples=20, rx=1, **changes):
    channels = gaussian(np.random.default_rng(1), (samples, clusters * stations, rx, tx))
    return uncached(channels, np.repeat(range(clusters), stations), 10 ** (db / 10), **changes)


def value_of(problem, beamformers, time_shared=False):
    return problem.objective_value(score(problem, problem.fixed_cache, beamformers, time_shared))


def bounded_problem(seed):
    rng = np.random.default_rng(seed)
    clusters = rng.choice(list(pick(rng, "a", "abc")), rng.integers(1, 6)).tolist()
    stations, count, tx, files = len(clusters), len(set(clusters)), rng.integers(1, 6), rng.integers(1, 3)
    channels = gaussian(rng, (2, stations, rng.integers(1, 4) if count == 1 else 1, tx))
    oddity = pick(rng, "none", "identical", "silent", "all silent", "far", "full")
    channels[:, -1] = channels[:, 0] if oddity == "identical" else channels[:, -1]
    channels[0, 0] *= {"silent": 0, "far": 1e-4}.get(oddity, 1)
    channels[0] *= oddity != "all silent"
    sizes = rng.uniform(50, 150, (count, files))
    held = rng.uniform(0, 0.9 / stations / files / 3, (stations, files))
    # One full station, where that cannot make the objective infinite.
    held[0, 0] = 1 if oddity == "full" and clusters.count(clusters[0]) > 3 else held[0, 0]
    cache = held * sizes[[list(dict.fromkeys(clusters)).index(label) for label in clusters]]
    return Problem(
        channels,
        clusters,
        noise_power=rng.uniform(0.5, 2, stations),
        power=pick(rng, 10.0, 1e-13, 0.1, 1e3, 1e8),
        file_size=sizes,
        cache_budget=cache.sum(),
        streams=rng.integers(1, min(tx, 3) + 1),
        popularity=None if files == 1 else [0.7, 0.3],
        fixed_cache=cache[:, 0] if files == 1 else cache,
        objective=pick(rng, *OBJECTIVES) if count == 1 else "max-min",
        cluster_weights=rng.uniform(0.2, 5, count),
    )


@pytest.mark.parametrize("seed", range(60))
def test_no_random_point_exceeds_a_bound_and_stopping_early_only_loosens_it(seed):
    problem, steps = bounded_problem(seed), seed % 13
    bound, rng = bounds.upper_bound(problem).value, np.random.default_rng(0)
    assert bound * (1 - 1e-4) <= bounds.upper_bound(problem, max_steps=steps).value < np.inf
    for time_shared in [False, True] * 5:
        point = gaussian(rng, problem.beamformer_shape)
        point /= np.sqrt(power_load(problem, point, time_shared))[:, :, None, None]
        assert value_of(problem, point, time_shared) <= bound


@pytest.mark.parametrize("name", BUILT_IN)
def test_no_backend_exceeds_a_bound(name):
    backend = make_backend(name, {})
    taken = (p for p in map(bounded_problem, range(200)) if not reason_to_decline(backend, p))
    for steps in range(0, 24, 3):
        problem = next(taken)
        bound = min(bounds.upper_bound(problem).value, bounds.upper_bound(problem, max_steps=steps).value)
        *_, last = islice(backend.iterate(problem), 3 if name == "sca-ipm" else 30)
        point, _ = repair(problem, last)
        assert value_of(problem, point.beamformers, point.time_shared) <= bound


@pytest.mark.parametrize(
    ("relaxation", "rx", "cluster"), [(PRICES, 1, [0, 0, 1]), (COVARIANCE, 2, [0, 0, 0])]
)
def test_wrong_multipliers_prove_nothing_false_and_a_failure_keeps_what_was_proven(relaxation, rx, cluster):
    rng = np.random.default_rng(0)
    demands = Demands(3 * gaussian(rng, (1, 3, rx, 3)), np.array([[1, 0.5, 2]]), np.array(cluster))
    [best], point = follow_path(relaxation, demands)
    _, _, right = relaxation.newton(demands, point, np.array([1e-6]))
    wrong = right * (1 + np.logspace(-8, -0.7, 300)[:, None] * rng.standard_normal((300, right.size)))
    proven = relaxation.proven(demands[np.zeros(300, dtype=int)], wrong)
    assert best * (1 - 2e-5) <= proven.min() <= best * (1 + 2e-5)

    def failing(demands, point, weight):
        if weight[0] < 5e-3:
            raise np.linalg.LinAlgError
        return relaxation.newton(demands, point, weight)

    assert best < follow_path(replace(relaxation, newton=failing), demands)[0][0] < 1.5 * best


@pytest.mark.parametrize("power", [1e-9, 0.3, 10, 1e8])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_identical_stations_reach_the_water_filling_capacity(objective, power):
    link = gaussian(np.random.default_rng(0), (2, 4))
    problem = Problem(np.tile(link, (1, 3, 1, 1)), "aaa", 1, power, 10, 17, objective=objective)
    gains = np.linalg.svd(link, compute_uv=False) ** 2
    level = min(power + 1 / gains[0], (power + (1 / gains).sum()) / 2)
    capacity = np.log2(np.maximum(level * gains, 1)).sum()
    assert capacity / 0.8 <= upper_bound(problem, [10, 2, 5]).value <= capacity / 0.8 * (1 + 1e-4)


@pytest.mark.parametrize("power", [1e-9, 10, 1e8, 1e12])
def test_orthogonal_stations_split_the_power(power):
    gains = np.array([1, 4, 0.25])
    problem = uncached(np.diag(np.sqrt(gains))[None, :, None], "abc", power)
    optimum = np.log1p(power / (1 / gains).sum()) / np.log(2)
    in_turn = np.log1p(power * gains.min()) / np.log(2) / 3
    assert bounds.upper_bound(problem).value == pytest.approx(max(optimum, in_turn), rel=1e-4, abs=0)


def test_clusters_that_cannot_be_told_apart_do_best_in_turn():
    """At once, no SINR is above 1. In turn, each cluster splits the power over its two stations."""
    problem = uncached(np.tile(np.eye(2), (2, 1))[None, :, None], "aabb", 1e8, cluster_weights=[1, 2])
    assert bounds.upper_bound(problem).value == pytest.approx(np.log2(1 + 1e8 / 2) / 4, rel=1e-4)


def test_outages_and_full_clusters_are_left_out():
    channels = np.tile(np.eye(3)[:, None], (3, 1, 1, 1))
    channels[0, 1] = channels[2, 1:] = 0
    problem = Problem(channels[:2], "abc", 1, 6, 1, 1, objective="max-min")
    assert upper_bound(problem, [1, 0, 0]).value == pytest.approx((np.log2(7) + np.log2(4)) / 2, rel=1e-4)
    assert bounds.upper_bound(uncached(channels, "aaa", 6, objective="sum-rate")).value == pytest.approx(
        np.log2(3) / 3, rel=1e-4
    )


@pytest.mark.parametrize(
    ("network", "value"),
    [((3, 4, 16, 10), 3.5532), ((3, 4, 8, 10), 2.085), ((2, 8, 16, 20), 6.709), ((1, 16, 8, 10), 3.915)],
)
def test_the_values_of_the_semidefinite_program(network, value):
    assert bounds.upper_bound(unit_gain(*network)).value == pytest.approx(value, rel=2e-4)


@pytest.mark.parametrize(
    ("clusters", "rx", "objective"), [("aaa", 2, "download-time"), ("abab", 1, "max-min")]
)
def test_the_best_method_meets_the_bound_with_several_files(clusters, rx, objective):
    problem = small_problem(clusters=clusters, rx=rx, popularity=[0.6, 0.4], objective=objective)
    cache = np.random.default_rng(0).dirichlet(np.ones(2 * len(clusters))).reshape(-1, 2) * 60
    bound = upper_bound(problem, cache)
    assert 0.998 * bound.value <= deliver(problem, cache, threads=1).objective_value <= bound.value
    assert upper_bound(problem, cache) == bound


@pytest.mark.parametrize(("rx", "objective"), [(1, "sum-rate"), (2, "max-min")])
def test_where_no_bound_is_known(rx, objective):
    problem = small_problem(rx=rx, objective=objective)
    assert not bounds.has_bound(problem)
    assert upper_bound(problem, problem.uniform_cache()) is None


def test_a_bound_needs_a_feasible_cache():
    with pytest.raises(ValueError, match="with_cache"):
        bounds.upper_bound(small_problem())
    with pytest.raises(ValueError, match="more than the cache_budget"):
        upper_bound(small_problem(), [50] * 4)


def test_a_bound_loads_no_slow_library():
    script = """
import sys, benchmark, solvers
assert benchmark.upper_bound(solvers.Problem([[[[1.0]]]], [1], 1, 1, 1, 0), [0]).value > 1
assert not {"numba", "cvxpy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
