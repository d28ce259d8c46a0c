"""The harness's clock, limits and statuses, on a fake clock."""

from dataclasses import dataclass

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmark.harness import loop as harness
from benchmark.harness import scoring
from benchmark.harness.limits import Limits
from solvers import Point, Problem

# One antenna and unit noise: the power 2ʳ − 1 gives the rate r.
PROBLEM = Problem(np.ones((1, 1, 1, 1)), [1], noise_power=1, power=255, file_size=1, cache_budget=0)


class Clock:
    now = 0.0

    def advance(self, seconds):
        self.now += seconds


@dataclass(frozen=True)
class Scripted:
    """Takes 2 s for each step, be it a rate to reach, an error to raise or anything else to yield."""

    clock: Clock
    steps: tuple

    def iterate(self, problem):
        if problem is not PROBLEM:
            self.clock.advance(50)
            return
        beamformers = np.zeros((1, 1, 1, 1), complex)
        for step in self.steps:
            self.clock.advance(2)
            if isinstance(step, BaseException):
                raise step
            if not isinstance(step, str):
                beamformers[:] = np.sqrt(2**step - 1)
            yield step if isinstance(step, str) else Point(np.zeros(1), beamformers, diagnostics={"r": step})
        self.clock.advance(1)


@pytest.fixture
def drive(monkeypatch):
    """Runs a script. Scoring and callbacks take long, and none of that may count."""
    clock, rates = Clock(), scoring.cluster_rates
    for module in "loop", "clock":
        monkeypatch.setattr(f"benchmark.harness.{module}.perf_counter", lambda: clock.now)
    monkeypatch.setattr(scoring, "cluster_rates", lambda *point: clock.advance(100) or rates(*point))
    callbacks = dict.fromkeys(["on_start", "on_point"], lambda _: clock.advance(1000))
    return lambda *steps, **limits: harness.drive(
        Scripted(clock, steps), PROBLEM, Limits(**limits), **callbacks
    )


def test_only_the_backends_own_time_counts_and_the_best_point_is_kept(drive):
    result = drive(1, 3, 2)
    assert (result.status, result.seconds, result.warmup_seconds) == ("converged", 7, 50)
    assert_allclose(result.trace, [[2, 1, 1], [4, 3, 3], [6, 2, 2]])
    assert_allclose(result.beamformers, np.sqrt(7))
    assert result.sum_rate == pytest.approx(3)
    assert not result.repaired
    assert {point: list(series["r"]) for point, series in result.diagnostics.items()} == {
        1: [1],
        2: [3],
        3: [2],
    }


@pytest.mark.parametrize(
    ("limits", "status", "seconds", "best"),
    [
        ({"time_limit": 5}, "time-limit", 5, 2),
        ({"time_limit": 4}, "time-limit", 4, 2),
        ({"time_limit": 1}, "time-limit", 2, 1),
        ({"time_limit": 6.5}, "converged", 6.5, 3),
        ({"max_points": 2}, "max-points", 4, 2),
        ({"max_points": 4}, "converged", 7, 3),
    ],
    ids=str,
)
def test_a_point_past_a_limit_does_not_count_unless_it_is_the_start(drive, limits, status, seconds, best):
    result = drive(1, 2, 3, **limits)
    assert (result.status, result.seconds, len(result.trace)) == (status, seconds, best)
    assert result.sum_rate == pytest.approx(best)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (RuntimeError("no luck"), "RuntimeError: no luck"),
        (SystemExit(3), "SystemExit: 3"),
        (np.nan, "beamformers holds NaN"),
        ("a point", "must yield solvers.Point, not str"),
    ],
)
def test_a_failure_keeps_what_came_before(drive, step, message):
    result = drive(2, step, 5)
    assert (result.status, result.seconds) == ("failed", 4)
    assert message in result.message
    assert result.sum_rate == pytest.approx(2)


def test_a_backend_without_a_point_fails_with_nan(drive):
    result = drive()
    assert (result.status, len(result.trace)) == ("failed", 0)
    assert_array_equal([result.sum_rate, *result.cache, *result.beamformers.flat], np.nan)


def test_an_interrupt_is_not_swallowed(drive):
    with pytest.raises(KeyboardInterrupt):
        drive(1, KeyboardInterrupt())


@pytest.mark.parametrize(("rate", "flagged"), [(8.001, False), (9, True)])
def test_excess_power_gains_nothing_and_much_of_it_is_flagged(drive, rate, flagged):
    result = drive(rate)
    assert result.sum_rate == pytest.approx(8)
    assert result.repaired == ("repaired" in result.message) == flagged


def test_the_warm_up_is_of_the_same_kind_and_the_thread_limit_is_lifted_afterwards():
    seen, before = [], numba.get_num_threads()

    class Watcher:
        def iterate(self, problem):
            seen.append((problem is PROBLEM, problem.fixed_cache is not None, numba.get_num_threads()))
            yield Point(problem.uniform_cache(), np.zeros(problem.beamformer_shape))

    for problem in PROBLEM, PROBLEM.with_cache([0]):
        harness.drive(Watcher(), problem, Limits(threads=1))
    assert seen == [(False, False, 1), (True, False, 1), (False, True, 1), (False, True, 1)]
    assert numba.get_num_threads() == before
