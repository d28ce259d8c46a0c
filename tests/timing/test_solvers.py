"""One step of each method, and its time to a target, at one thread. Scoring is off the clock."""

from collections import deque
from itertools import islice

import pytest

from benchmark import score, solve
from benchmark.backends.registry import make_backend
from benchmark.harness.threads import thread_limit
from benchmark.harness.warmup import warm_up
from tests.networks import paper_problem

METHODS = ["quasi-newton", "accelerated", "first-order", "sca-ipm"]
SIZES = [4, pytest.param(100, marks=pytest.mark.full)]


@pytest.fixture(autouse=True)
def one_thread():
    with thread_limit(1):
        yield


def sum_rate(problem, point):
    return float(score(problem, point.cache, point.beamformers).sum(axis=1).mean())


@pytest.mark.parametrize("samples", SIZES)
@pytest.mark.parametrize("name", METHODS)
def test_one_step(benchmark, name, samples):
    problem, backend = paper_problem(samples), make_backend(name, {})
    warm_up(backend, problem)
    points = backend.iterate(problem)
    start = sum_rate(problem, next(points))
    benchmark.group = f"one step, {samples} samples"
    reached = sum_rate(problem, benchmark.pedantic(next, (points,), rounds=3))
    benchmark.extra_info["sum_rate"] = reached
    assert reached > 1.03 * start


@pytest.mark.parametrize("samples", SIZES)
@pytest.mark.parametrize("name", METHODS)
def test_time_to_target(benchmark, name, samples):
    """To a fifth above the start. Runs are repeatable, so a first one finds how many points that takes."""
    problem, backend = paper_problem(samples), make_backend(name, {})
    target = 1.2 * solve(problem, backend, max_points=1).sum_rate
    points = next(
        n for n, point in enumerate(backend.iterate(problem), 1) if sum_rate(problem, point) >= target
    )
    benchmark.group = f"time to target, {samples} samples"
    [last] = benchmark.pedantic(lambda: deque(islice(backend.iterate(problem), points), maxlen=1), rounds=1)
    benchmark.extra_info.update(sum_rate=sum_rate(problem, last), target=target, points=points)
    assert benchmark.extra_info["sum_rate"] >= target
