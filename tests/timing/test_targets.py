"""The figures of docs/performance.md, at full size. They are in `extra_info`, by the harness's clock.

The unit of time is one outer step of `sca-ipm` on the reference instance, measured in the same run.
"""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from benchmark import deliver, solve
from benchmark.harness.limits import Limits
from benchmark.harness.loop import drive
from benchmark.suite import build_network, load_suite
from solvers import Problem
from solvers.quasi_newton import QuasiNewton
from tests.networks import paper_problem, published_file

pytestmark = pytest.mark.full


@pytest.fixture(scope="module")
def step():
    trace = solve(paper_problem(), "sca-ipm", threads=1, max_points=4).trace
    return float(trace["seconds"].diff().median())


def seconds_to(result, target):
    assert result.objective_value >= target
    return float(result.trace.query(f"objective_value >= {target}")["seconds"].min())


def note_targets(benchmark, step, run, targets):
    """The median of three runs."""
    results = []
    benchmark.pedantic(lambda: results.append(run()), rounds=3)
    seconds = {str(target): float(np.median([seconds_to(r, target) for r in results])) for target in targets}
    benchmark.extra_info.update(
        step=step,
        seconds=seconds,
        steps={target: time / step for target, time in seconds.items()},
        sum_rate=results[0].sum_rate,
        seconds_in_all=float(np.median([result.seconds for result in results])),
    )


@pytest.mark.parametrize(
    ("name", "targets"),
    [
        ("quasi-newton", [64.2, 72.0, 76.5, 78.0]),
        ("accelerated", [64.2, 72.0]),
        ("first-order", [64.2, 72.0]),
    ],
)
def test_training(benchmark, step, name, targets):
    note_targets(benchmark, step, lambda: solve(paper_problem(), name, threads=1), targets)


@pytest.mark.parametrize(("cache", "target"), [("uniform", 67.3), ("optimised", 78.0)])
def test_delivery(benchmark, step, cache, target):
    test = paper_problem(400, seed=2)
    held = test.uniform_cache() if cache == "uniform" else solve(paper_problem()).cache
    note_targets(benchmark, step, lambda: deliver(test, held, threads=1), [target])


@pytest.mark.parametrize(
    ("objective", "budget", "target", "allowed"),
    [
        ("download-time", 120, 17.60, 2),
        ("max-min", 120, 17.56, 2),
        ("proportional-fair", 120, 17.66, 2),
        ("download-time", 480, 28.35, 5),
    ],
)
def test_objectives(benchmark, objective, budget, target, allowed):
    """Times are relative to a whole run for the sum-rate, with which the runs alternate."""
    problem, pairs = paper_problem(objective=objective, cache_budget=budget), []
    benchmark.pedantic(
        lambda: pairs.append([solve(p, threads=1) for p in (problem, paper_problem())]), rounds=3
    )
    benchmark.extra_info.update(
        value=pairs[0][0].objective_value,
        accelerated=solve(problem, "accelerated", time_limit=60).objective_value,
        to_target=float(np.median([seconds_to(own, target) / base.seconds for own, base in pairs])),
        to_its_end=float(np.median([own.seconds / base.seconds for own, base in pairs])),
        allowed=allowed,
    )


@pytest.mark.parametrize("tx", [20, 128])
def test_antenna_limits(benchmark, tx):
    """Times are relative to the same delivery without the limits, with which the runs alternate."""
    problems, pairs = [paper_problem(tx=tx, antenna_power=limit) for limit in (40 / tx, None)], []
    benchmark.pedantic(lambda: pairs.append([solve(p, "uniform", threads=1) for p in problems]), rounds=3)
    benchmark.extra_info.update(
        values=[result.sum_rate for result in pairs[0]],
        time=float(np.median([limited.seconds / free.seconds for limited, free in pairs])),
    )
    assert pairs[0][0].sum_rate >= 66.9 / 68.73 * pairs[0][1].sum_rate


@pytest.mark.parametrize(
    ("error", "trusting", "wary"), [(-30, 55.6, 61.4), (-20, 37.4, 44.5), (-10, 16.9, 23.5)]
)
def test_channel_error(benchmark, error, trusting, wary):
    network = build_network(load_suite("default", settings=[f"scenario.channel_error_db={error}"]).cases[0])
    true = network.training.with_cache(network.training.uniform_cache())
    seen = [network.estimates[0].posed(true, trusted=trusted) for trusted in (True, False)]
    results = benchmark.pedantic(
        lambda: [drive(QuasiNewton(), p, Limits(), truth=true) for p in seen], rounds=1
    )
    benchmark.extra_info.update(
        true=[result.sum_rate for result in results], believed=[result.believed_value for result in results]
    )
    assert benchmark.extra_info["true"] == pytest.approx([trusting, wary], abs=0.8)


def test_ray_traced_channels(benchmark, step):
    channels = loadmat(published_file("raytraced.mat"))["H_mu_test"][:, :, None]
    problem = Problem(channels, [1, 2, 3], noise_power=0.1, power=1, file_size=100, cache_budget=0)
    note_targets(benchmark, step, lambda: solve(problem, threads=1), [11.93])


@pytest.mark.parametrize(
    ("name", "samples", "max_points"),
    [("quasi-newton", 100, None), ("quasi-newton", 400, None), ("accelerated", 100, 300)],
)
def test_two_threads(benchmark, name, samples, max_points):
    """Runs alternate, since a shared machine's speed drifts."""
    problem, pairs = paper_problem(samples), []

    def pair():
        pairs.append([solve(problem, name, threads=threads, max_points=max_points) for threads in (1, 2)])

    benchmark.pedantic(pair, rounds=9)
    ratios = [one.seconds / two.seconds for one, two in pairs]
    benchmark.extra_info["speed_up_quartiles"] = np.quantile(ratios, [0.25, 0.5, 0.75]).tolist()
    assert len({result.sum_rate for results in pairs for result in results}) == 1


def test_many_antennas(benchmark):
    def seconds_a_round(tx):
        result = solve(paper_problem(tx=tx), search=False, threads=1)
        assert result.sum_rate > result.trace["sum_rate"][0]
        return float(result.trace["seconds"].diff().median())

    few, many = benchmark.pedantic(lambda: (seconds_a_round(32), seconds_a_round(256)), rounds=1)
    benchmark.extra_info.update(seconds_a_round=[few, many], ratio=many / few)


def in_a_new_process(function, *arguments):
    """What `function` returns, and the peak memory of the process in MB."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function, *arguments):
    # Linux only. The portable ru_maxrss starts at the parent's peak.
    result = function(*arguments)
    return result, int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3


def solve_samples(samples, fixed):
    problem = paper_problem(samples)
    result = solve(problem.with_cache(problem.uniform_cache()) if fixed else problem, threads=1)
    return result.seconds, result.sum_rate


@pytest.mark.parametrize(("samples", "fixed"), [(100, False), (1000, True)], ids=["training", "delivery"])
def test_ten_times_the_samples(benchmark, samples, fixed):
    def both():
        return [in_a_new_process(solve_samples, count, fixed) for count in (samples, 10 * samples)]

    ((short, few), _), ((long, many), peak) = benchmark.pedantic(both, rounds=1)
    benchmark.extra_info.update(seconds=[short, long], ratio=long / short, megabytes=peak, sum_rate=many)
    assert many == pytest.approx(few, rel=0.02)


def solve_zipf():
    popularity = np.arange(1, 101) ** -0.8
    popularity /= popularity.sum()
    training, test = paper_problem(popularity=popularity), paper_problem(400, seed=2, popularity=popularity)
    results = {name: solve(training, name, threads=1) for name in ("quasi-newton", "uniform", "most-popular")}
    held_out = {name: deliver(test, result.cache).sum_rate for name, result in results.items()}
    return results["quasi-newton"].seconds, held_out


def test_a_hundred_files(benchmark):
    (seconds, held_out), peak = benchmark.pedantic(in_a_new_process, (solve_zipf,), rounds=1)
    benchmark.extra_info.update(seconds=seconds, megabytes=peak, held_out=held_out)
    assert held_out["quasi-newton"] > max(held_out["uniform"], held_out["most-popular"])
