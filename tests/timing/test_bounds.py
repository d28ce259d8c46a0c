"""The time of a bound, and of `sdr`, for samples of 12 stations. It is in `extra_info`, as processor time."""

import time

import pytest

from baselines.sdr import Sdr
from benchmark.harness.threads import thread_limit
from solvers.bounds import upper_bound
from tests.solvers.test_bounds import unit_gain

SAMPLES = 20


def check_time(benchmark, run):
    def seconds_per_sample():
        start = time.process_time()
        run()
        return (time.process_time() - start) / SAMPLES

    with thread_limit(1):
        seconds = benchmark.pedantic(seconds_per_sample, rounds=3, warmup_rounds=1)
    benchmark.extra_info["seconds_per_sample"] = seconds
    assert seconds < 1


@pytest.mark.parametrize(
    ("clusters", "stations", "db", "rx"), [(3, 4, 10, 1), (3, 4, 80, 1), (12, 1, 10, 1), (1, 12, 10, 2)]
)
def test_bound(benchmark, clusters, stations, db, rx):
    problem = unit_gain(clusters, stations, 16, db, SAMPLES, rx)
    check_time(benchmark, lambda: upper_bound(problem))


def test_sdr(benchmark):
    problem = unit_gain(3, 4, 16, 10, SAMPLES)
    check_time(benchmark, lambda: list(Sdr().iterate(problem)))
