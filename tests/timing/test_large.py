"""Large networks, one sample and a busy machine. The figures are in `extra_info`, by the harness's clock."""

import subprocess
import sys

import numpy as np
import pytest

from benchmark import solve
from tests.networks import paper_problem
from tests.timing.test_targets import in_a_new_process, seconds_to

pytestmark = pytest.mark.full

# Clusters, their stations, rx, tx and the budget.
MASSIVE, CROWDED, LARGEST = (16, 4, 2, 128, 300), (4, 50, 1, 128, 1000), (32, 4, 2, 256, 300)


def large(clusters, stations, rx, tx, budget, samples=16, **changes):
    distances = np.random.default_rng(101).uniform(140, 420, (clusters, stations))
    return paper_problem(samples, 1, distances, rx, tx, cache_budget=budget, **changes)


@pytest.mark.parametrize("objective", ["sum-rate", "download-time"])
@pytest.mark.parametrize("shape", [MASSIVE, CROWDED], ids=["massive", "crowded"])
def test_training(benchmark, shape, objective):
    problem = large(*shape, objective=objective)
    result = benchmark.pedantic(lambda: solve(problem, threads=1, time_limit=25), rounds=1)
    times = {str(share): seconds_to(result, share * result.objective_value) for share in (0.95, 0.99)}
    benchmark.extra_info.update(value=result.objective_value, seconds=times)


@pytest.mark.parametrize("shape", [MASSIVE, CROWDED], ids=["massive", "crowded"])
def test_against_wmmse(benchmark, shape):
    """Both have the uniform cache, and the target is what wmmse reaches."""
    problem = large(*shape)
    problem = problem.with_cache(problem.uniform_cache())
    ours, rival = benchmark.pedantic(
        lambda: [solve(problem, name, threads=1, time_limit=15) for name in ("quasi-newton", "wmmse")],
        rounds=1,
    )
    benchmark.extra_info.update(
        values=[ours.sum_rate, rival.sum_rate],
        seconds=[seconds_to(result, 0.995 * rival.sum_rate) for result in (ours, rival)],
    )


def solve_largest():
    result = solve(large(*LARGEST))
    return result.status, result.seconds, result.sum_rate


def test_the_largest_converges(benchmark):
    (status, seconds, value), peak = benchmark.pedantic(in_a_new_process, (solve_largest,), rounds=1)
    benchmark.extra_info.update(seconds=seconds, sum_rate=value, megabytes=peak)
    assert status == "converged"
    assert peak < 2000


def test_one_sample(benchmark):
    problems = [paper_problem(1, seed, cache_budget=0) for seed in range(1, 9)]
    results = benchmark.pedantic(lambda: [solve(problem, threads=1) for problem in problems], rounds=2)
    benchmark.extra_info.update(
        seconds=float(np.mean([result.seconds for result in results])),
        to_99=float(np.median([seconds_to(result, 0.99 * result.sum_rate) for result in results])),
    )


@pytest.mark.parametrize(("name", "points"), [("quasi-newton", 60), ("accelerated", 100)])
def test_two_threads_with_a_core_taken(benchmark, name, points):
    """On two cores."""
    problem, pairs = paper_problem(), []

    def pair():
        pairs.append([solve(problem, name, threads=threads, max_points=points) for threads in (1, 2)])

    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
        try:
            benchmark.pedantic(pair, rounds=5)
        finally:
            other.kill()
    benchmark.extra_info["two_over_one"] = float(np.median([two.seconds / one.seconds for one, two in pairs]))
    assert len({result.sum_rate for results in pairs for result in results}) == 1
